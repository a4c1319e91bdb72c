"""From windows to features: the one path of training, scoring and the live loop."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..configs.feature_settings import FamilyName, FeatureSettings
from .communicability import Communicability
from .family import Family
from .layout import Floats, Layout
from .plv_strength import PlvStrength
from .power import Power
from .table import FeatureRow, FeatureTable
from .window import Frontend, Window

FAMILIES: dict[FamilyName, type[Family]] = {
    "power": Power,
    "communicability": Communicability,
    "plv_strength": PlvStrength,
}


class Extractor:
    def __init__(self, layout: Layout, settings: FeatureSettings) -> None:
        self.layout = layout
        self.frontend = Frontend(layout, settings)
        self.families = {name: FAMILIES[name](self.frontend, settings) for name in settings.use}

    @property
    def names(self) -> dict[str, list[str]]:
        """The column names of each family."""
        return {name: family.names for name, family in self.families.items()}

    def window(self, samples: Floats) -> Window:
        """`samples` is context and window in SI units, shape (n_span, n_channels)."""
        return Window(self.frontend, samples)

    def __call__(self, window: Window) -> FeatureRow:
        return {name: family(window) for name, family in self.families.items()}

    def transform(self, windows: Floats) -> FeatureTable:
        """Features of windows of shape (n, n_span, n_channels)."""
        return FeatureTable.of_rows([self(self.window(samples)) for samples in windows], self.names)

    def fit(self, windows: Floats) -> Self:
        """Learn what the features need from training windows. No outcome is seen."""
        return self

    def transform_folds(self, windows: Floats, trainings: list[NDArray[np.intp]]) -> list[FeatureTable]:
        """For each set of training windows, the features of all windows with all fitting done on that set."""
        return [self.transform(windows)] * len(trainings)

    def state(self) -> dict[str, NDArray[Any]]:
        """What `fit` learned, as plain arrays."""
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> Self:
        return self
