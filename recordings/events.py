"""Markers from an events table."""

from pathlib import Path

from ..configs.errors import InputError
from ..configs.names import marker_label
from .numerals import number
from .recording import Marker
from .tables import MISSING, read_table

_LABEL_COLUMNS = ("trial_type", "value", "label")


def read_events(path: Path) -> tuple[Marker, ...]:
    markers = []
    for row in read_table(path, required=["onset"]):
        if not any(column in row for column in _LABEL_COLUMNS):
            raise InputError(f"{path} has no column of marker labels. Name that column trial_type.")
        label = next((row[name] for name in _LABEL_COLUMNS if row.get(name, MISSING) not in ("", MISSING)), None)
        if label is None or row["onset"] in ("", MISSING):
            continue
        numbers = {name: value for name, cell in row.items() if (value := number(cell)) is not None}
        if "onset" not in numbers:
            raise InputError(f'{path}: the onset "{row["onset"]}" is not a number of seconds.')
        markers.append(Marker(numbers.pop("onset"), marker_label(label), numbers))
    return tuple(sorted(markers, key=lambda marker: marker.onset))
