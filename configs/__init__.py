"""The settings schema, its presets, and the few conventions that every other package shares."""

from typing import TYPE_CHECKING

from .errors import InputError
from .lazy import lazy_names

if TYPE_CHECKING:
    from .loading import load_settings
    from .settings import Settings

__all__ = ["InputError", "Settings", "load_settings"]

# Clients need only InputError, and should not wait for pydantic.
__getattr__ = lazy_names(__name__, {"Settings": "settings", "load_settings": "loading"})
