"""Analyses across subjects: where and why the state lives."""

__all__: list[str] = []
