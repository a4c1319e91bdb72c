"""Files in and out, markers and trials, sample timing and the simulator."""

__all__: list[str] = []
