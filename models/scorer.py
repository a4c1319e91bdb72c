"""Fitted decoders as plain arrays: what the model file holds and the live loop calls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..features.table import FeatureRow, FeatureTable
from .outcome import Doubles

State = Mapping[str, NDArray[Any]]


class Scorer(Protocol):
    kind: ClassVar[str]

    def __call__(self, row: FeatureRow) -> float:
        """The calibrated log-odds of being primed, for one window."""
        ...

    def logits(self, table: FeatureTable) -> Doubles: ...

    def contributions(self, row: FeatureRow) -> dict[str, Doubles]:
        """For each dense family, what each of its columns adds to the log-odds of this window."""
        ...

    def state(self) -> State: ...

    @classmethod
    def restore(cls, state: State) -> Self: ...


@dataclass(frozen=True)
class LinearScorer:
    kind: ClassVar[str] = "linear"

    means: dict[str, Doubles]
    weights: dict[str, Doubles]
    intercept: float

    def __call__(self, row: FeatureRow) -> float:
        terms = ((row[family] - self.means[family]) @ weights for family, weights in self.weights.items())
        return float(self.intercept + sum(terms))

    def logits(self, table: FeatureTable) -> Doubles:
        terms = [(table.blocks[family] - self.means[family]) @ w for family, w in self.weights.items()]
        return self.intercept + np.sum(terms, axis=0)

    def contributions(self, row: FeatureRow) -> dict[str, Doubles]:
        return {family: (row[family] - self.means[family]) * w for family, w in self.weights.items()}

    def state(self) -> State:
        return {
            "intercept": np.array(self.intercept),
            **{f"means/{family}": means for family, means in self.means.items()},
            **{f"weights/{family}": weights for family, weights in self.weights.items()},
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        return cls(under(state, "means"), under(state, "weights"), float(state["intercept"]))


def under(state: State, folder: str) -> dict[str, NDArray[Any]]:
    """The arrays whose names start with `folder/`, without that start."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): array for name, array in state.items() if name.startswith(prefix)}


SCORERS: dict[str, type[Scorer]] = {LinearScorer.kind: LinearScorer}
