"""Extractors for training and analysis."""

from ..configs.settings import Settings
from ..features.extractor import Extractor
from ..features.layout import Layout


def make_extractor(layout: Layout, settings: Settings) -> Extractor:
    """An extractor that is ready to be fitted."""
    return Extractor(layout, settings.features)
