"""From a path to a recording."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..configs.errors import InputError
from .events import read_events
from .recording import Recording


def open_recording(path: str | Path, events: str | Path | None = None) -> Recording:
    """Open a recording without loading its signal. An events table replaces the markers in the file."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no recording {path}. Check the path.")
    from .mne_files import read_with_mne  # MNE is slow to import, and the live loop does without it.

    recording = read_with_mne(path)
    sidecar = path.with_name(re.sub(r"_(eeg|ieeg|meg)$", "", path.stem) + "_events.tsv")
    table = events or (sidecar if sidecar.is_file() else None)
    return replace(recording, markers=read_events(Path(table))) if table else recording


def open_recordings(paths: Sequence[str | Path], events: Sequence[str | Path] = ()) -> list[Recording]:
    """Open several runs, each with its own events table if any are given."""
    if events and len(events) != len(paths):
        raise InputError(
            f"There are {len(paths)} recordings and {len(events)} events tables.\n"
            "Give --events once for each recording, in the same order."
        )
    return [open_recording(path, events[index] if events else None) for index, path in enumerate(paths)]
