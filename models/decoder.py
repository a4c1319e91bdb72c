"""What all decoders share: scikit-learn's interface, and a way to fit many sets of outcomes at once."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_array, check_is_fitted

from ..features.table import FeatureTable
from .calibration import logistic
from .outcome import Doubles
from .scorer import Scorer


class HeldOut(NamedTuple):
    logits: Doubles
    """Of the test trials, shape (n_test, m)."""
    center: Doubles
    """The mean of the log-odds that training leads one to expect on new trials, shape (m,)."""
    spread: Doubles
    """Their SD, shape (m,)."""


class Fitted(NamedTuple):
    scorer: Scorer
    center: float
    spread: float


class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """`y` is two classes, of which the greater is primed, or a number that is higher when primed.

    For a number, the classes are its top and bottom thirds. Rows must be in time order.
    """

    @abstractmethod
    def fit_scorer(self, table: FeatureTable, outcomes: Doubles) -> Fitted:
        """Fit outcomes of shape (n,)."""

    @abstractmethod
    def held_out(self, train: FeatureTable, outcomes: Doubles, test: FeatureTable) -> HeldOut:
        """Fit each column of `outcomes` (n_train, m) as `fit_scorer` would, and score the test trials."""

    def fit(self, X: FeatureTable | ArrayLike, y: ArrayLike) -> Self:
        """X has shape (n_trials, n_features), y shape (n_trials,)."""
        table, y = _as_table(X), np.asarray(y)
        values, ranks = np.unique(y, return_inverse=True)
        if y.shape != (len(table),) or len(values) < 2 or (y != y).any():
            raise ValueError(f"y must hold {len(table)} outcomes that are not NaN and not all the same.")
        self.classes_ = values if len(values) == 2 else np.array([False, True])
        self.n_features_in_ = len(table.columns)
        self.scorer_ = self.fit_scorer(table, (ranks if len(values) == 2 else y).astype(np.float64)).scorer
        return self

    def decision_function(self, X: FeatureTable | ArrayLike) -> Doubles:
        """The calibrated log-odds of being primed, shape (n_trials,)."""
        check_is_fitted(self)
        table = _as_table(X)
        if len(table.columns) != self.n_features_in_:
            raise ValueError(f"X has {len(table.columns)} features, but fit saw {self.n_features_in_}.")
        return self.scorer_.logits(table)

    def predict_proba(self, X: FeatureTable | ArrayLike) -> Doubles:
        """Shape (n_trials, 2): unprimed, primed."""
        p_primed = logistic(self.decision_function(X))
        return np.column_stack([1 - p_primed, p_primed])

    def predict(self, X: FeatureTable | ArrayLike) -> NDArray[Any]:
        primed = self.decision_function(X) >= 0
        return self.classes_[primed.astype(np.intp)]


def _as_table(X: FeatureTable | ArrayLike) -> FeatureTable:
    if isinstance(X, FeatureTable):
        return X
    block = check_array(X, dtype=np.float32)
    return FeatureTable({"features": block}, {"features": [str(i) for i in range(block.shape[1])]})
