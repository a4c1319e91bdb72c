"""Tidy tables, as columns by name."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = dict[str, Any]


def grid(axes: dict[str, Any], **values: ArrayLike) -> Table:
    """One row for each combination of the axes' labels. Values broadcast to the shape of the axes."""
    shape = [len(labels) for labels in axes.values()]
    places = np.indices(shape).reshape(len(shape), -1)
    table = {name: np.asarray(labels)[place] for (name, labels), place in zip(axes.items(), places, strict=True)}
    return table | {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}


def select(table: Table, rows: Any = slice(None), columns: Iterable[str] | None = None) -> Table:
    return {name: np.asarray(table[name])[rows] for name in columns or table}


def stack(label: str, tables: dict[str, Table]) -> Table:
    """Tables with the same columns, one under another, with a first column that tells them apart."""
    parts = [{label: np.full(n_rows(table), name), **table} for name, table in tables.items()]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def n_rows(table: Table) -> int:
    return len(next(iter(table.values())))


def rows_of(table: Table) -> Iterable[tuple[Any, ...]]:
    return zip(*(np.asarray(column).tolist() for column in table.values()), strict=True)


def all_labels(label_lists: Iterable[Iterable[str]]) -> list[str]:
    """Every label of any subject, in order of appearance."""
    return list(dict.fromkeys(map(str, itertools.chain(*label_lists))))


def spread(values: NDArray[Any], own: Sequence[str], labels: Sequence[str], n_axes: int = 1) -> NDArray[Any]:
    """Move the first `n_axes` from a subject's own labels to the cohort's, with NaN for those it lacks."""
    places = [labels.index(label) for label in own]
    full = np.full((len(labels),) * n_axes + values.shape[n_axes:], np.nan, dtype=np.result_type(values, np.float32))
    full[np.ix_(*[places] * n_axes)] = values
    return full


def as_part(part: str, table: Table) -> Table:
    """The columns under names that let several tables share one set of arrays."""
    return {f"{part}.{name}": column for name, column in table.items()}


def part_of(arrays: Table, part: str) -> Table:
    return {name.removeprefix(f"{part}."): column for name, column in arrays.items() if name.startswith(f"{part}.")}
