"""What a feature family is."""

from collections.abc import Iterable
from typing import Protocol

from ..configs.feature_settings import FeatureSettings
from .layout import Floats
from .window import Frontend, Window


class Family(Protocol):
    """All set-up happens once, in `__init__`. Nothing is kept between windows."""

    names: list[str]

    def __init__(self, frontend: Frontend, settings: FeatureSettings) -> None: ...

    def __call__(self, window: Window) -> Floats:
        """Return one value for each of `names`."""
        ...


def column_names(family: str, bands: Iterable[str], nodes: Iterable[str]) -> list[str]:
    nodes = list(nodes)
    return [f"{family}/{band}/{node}" for band in bands for node in nodes]
