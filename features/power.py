"""Band power."""

import numpy as np

from ..configs.feature_settings import FeatureSettings
from .family import column_names
from .layout import POWER_FLOOR, Floats
from .montage import bipolar_pairs
from .window import Frontend, Window


class Power:
    """Log mean squared amplitude of each band's analytic signal (after Buch et al.)."""

    def __init__(self, frontend: Frontend, settings: FeatureSettings) -> None:
        pairs = bipolar_pairs(frontend.layout) if settings.power.montage == "bipolar" else None
        self._pairs = pairs if pairs and pairs.names else None
        self.names = column_names("power", frontend.bands, self._pairs.names if self._pairs else frontend.nodes)
        rows = frontend.bank.rows
        self._band_means = np.zeros((len(rows), rows[-1].stop), dtype=np.float32)
        for means, band in zip(self._band_means, rows, strict=True):
            means[band] = 2 / (band.stop - band.start)

    def __call__(self, window: Window) -> Floats:
        if self._pairs:
            parts = window.analytic.take(self._pairs.first, 1) - window.analytic.take(self._pairs.second, 1)
        else:
            parts = window.referenced_analytic
        return np.log(self._band_means @ np.square(parts) + POWER_FLOOR).ravel()
