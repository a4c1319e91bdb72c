"""The `primed` command: arguments in, one call, results out."""

__all__: list[str] = []
