"""The monitor: a client of the decoder in a process of its own."""

__all__: list[str] = []
