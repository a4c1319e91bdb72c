"""Features of many windows, family by family."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .layout import Floats

FeatureRow = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class FeatureTable:
    blocks: dict[str, Floats]
    """For each family, shape (n_windows, n_columns)."""
    names: dict[str, list[str]]

    @classmethod
    def of_rows(cls, rows: Sequence[FeatureRow], names: dict[str, list[str]]) -> Self:
        blocks = {
            family: np.array([row[family] for row in rows], dtype=np.float32).reshape(len(rows), len(columns))
            for family, columns in names.items()
        }
        return cls(blocks, names)

    def __len__(self) -> int:
        return len(next(iter(self.blocks.values())))

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)({family: block[rows] for family, block in self.blocks.items()}, self.names)

    def only(self, families: Sequence[str]) -> Self:
        return type(self)(
            {family: self.blocks[family] for family in families},
            {family: self.names[family] for family in families},
        )

    @property
    def columns(self) -> list[str]:
        """The names of the columns of `dense`."""
        return [name for names in self.names.values() for name in names]

    def dense(self) -> Floats:
        """All families side by side, shape (n_windows, len(columns))."""
        return np.hstack(list(self.blocks.values()))
