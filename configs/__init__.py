"""The settings schema, its presets, and the few conventions that every other package shares."""

from .errors import InputError
from .loading import load_settings
from .settings import Settings

__all__ = ["InputError", "Settings", "load_settings"]
