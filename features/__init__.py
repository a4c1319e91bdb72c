"""One window in, named node-features out. No clock and no I/O."""

__all__: list[str] = []
