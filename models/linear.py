"""Decoders that weigh standardised features, calibrated on folds inside their training trials."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..features.table import FeatureTable
from .calibration import platt
from .decoder import Decoder, Fitted, HeldOut
from .folds import Fold, contiguous_folds
from .outcome import Doubles, extremes
from .scorer import LinearScorer

INNER_FOLDS = 5
# Below this SD a column is constant but for float32 rounding.
_LEAST_SD = 1e-5


class _Solution(NamedTuple):
    means: Doubles
    weights: Doubles
    intercept: Doubles
    spread: Doubles


class LinearDecoder(Decoder):
    @abstractmethod
    def solve(self, features: Doubles, outcomes: Doubles, folds: list[Fold]) -> tuple[Doubles, Doubles]:
        """From standardised features (n, p) and outcomes (n, m): weights (p, m) and scores held out in `folds`."""

    def fit_scorer(self, table: FeatureTable, outcomes: Doubles) -> Fitted:
        solution = self._calibrated(table, outcomes[:, None])
        edges = np.cumsum([len(names) for names in table.names.values()])[:-1]
        means, weights = (
            dict(zip(table.names, np.split(values, edges), strict=True))
            for values in (solution.means, solution.weights[:, 0])
        )
        intercept = float(solution.intercept[0])
        return Fitted(LinearScorer(means, weights, intercept), intercept, float(solution.spread[0]))

    def held_out(self, train: FeatureTable, outcomes: Doubles, test: FeatureTable) -> HeldOut:
        means, weights, intercept, spread = self._calibrated(train, outcomes)
        return HeldOut((test.dense() - means) @ weights + intercept, intercept, spread)

    def _calibrated(self, table: FeatureTable, outcomes: Doubles) -> _Solution:
        features = table.dense().astype(np.float64)
        means, sds = features.mean(axis=0), features.std(axis=0)
        sds[sds < _LEAST_SD] = np.inf
        folds = contiguous_folds(len(features), INNER_FOLDS)
        weights, scores = self.solve((features - means) / sds, outcomes, folds)
        slope, intercept = platt(scores, extremes(outcomes))
        return _Solution(means, weights * slope / sds[:, None], intercept, slope * scores.std(axis=0))
