"""A trained model: all that it takes to turn a window into a prediction."""

from dataclasses import dataclass
from typing import Any

from ..configs.settings import Settings
from ..features.extractor import Extractor
from ..features.layout import Layout
from ..features.quality import SignalScale
from .scorer import Scorer

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Model:
    """Made by `train` or `load_model`. Of its attributes, `settings`, `metrics`, `ch_names` and `sfreq` are public."""

    settings: Settings
    metrics: dict[str, Any]
    """The evaluation, as in NAME.metrics.json."""
    extractor: Extractor
    scale: SignalScale
    scorer: Scorer
    center: float
    """The mean of the log-odds that training leads one to expect."""
    spread: float
    """Their SD."""
    cutoffs: tuple[float, float]
    """Outcomes up to the first were unprimed in training, and those from the second on were primed."""

    @property
    def layout(self) -> Layout:
        return self.extractor.layout

    @property
    def ch_names(self) -> list[str]:
        return list(self.layout.ch_names)

    @property
    def sfreq(self) -> float:
        return self.layout.geometry.sfreq

    @property
    def significant(self) -> bool:
        p_value = self.metrics.get("p_value")
        return p_value is not None and p_value < SIGNIFICANCE
