"""Text tables, in and out."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..configs.errors import InputError, listing
from ..configs.text import read_text

MISSING = "n/a"


def read_table(path: Path, required: Sequence[str]) -> list[dict[str, str]]:
    """The rows of a table, keyed by column names in lower case."""
    text = read_text(path)
    separator = max("\t;,", key=text.partition("\n")[0].count)
    rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text), delimiter=separator)]
    header, *body = [row for row in rows if any(row)] or [[]]
    header = [name.casefold() for name in header]
    if missing := [name for name in required if name not in header]:
        raise InputError(f"{path} has no column {listing(missing)}. It has: {listing(header)}.")
    return [dict(zip(header, row, strict=False)) for row in body]


def number(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """UTF-8 TSV; None and NaN become n/a. Wrap the call in `staged` to make it atomic."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(table_cell, header))
        writer.writerows(map(table_cell, row) for row in rows)


def table_cell(value: object) -> str:
    if value is None:
        return MISSING
    if type(value) in (bool, np.bool_):
        return "1" if value else "0"
    if isinstance(value, float | np.floating):
        digits = 7 if isinstance(value, np.float32) else 10
        return MISSING if math.isnan(value) else f"{value:.{digits}g}"
    return str(value)
