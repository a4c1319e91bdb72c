"""From a path to a recording."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..configs.errors import InputError, listing
from .bids import recordings_by_subject
from .events import read_events
from .recording import Recording


def open_recording(path: str | Path, events: str | Path | None = None) -> Recording:
    """Open a recording without loading its signal. An events table replaces the markers in the file."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no recording {path}. Check the path.")
    folder = path.parent if path.name == "session.xdf" else path
    if (folder / "session.json").is_file():
        from .session import read_session

        recording = read_session(folder)
        return replace(recording, markers=read_events(Path(events))) if events else recording
    from .mne_files import read_with_mne  # MNE is slow to import, and the live loop does without it.

    recording = read_with_mne(path)
    sidecar = path.with_name(re.sub(r"_(eeg|ieeg|meg)$", "", path.stem) + "_events.tsv")
    table = events or (sidecar if sidecar.is_file() else None)
    return replace(recording, markers=read_events(Path(table))) if table else recording


def open_recordings(paths: Sequence[str | Path], events: Sequence[str | Path] = ()) -> list[Recording]:
    """Open several runs, each with its own events table if any are given."""
    paths = [run for path in paths for run in _runs(Path(path))]
    if events and len(events) != len(paths):
        raise InputError(
            f"There are {len(paths)} recordings and {len(events)} events tables.\n"
            "Give --events once for each recording, in the same order."
        )
    return [open_recording(path, events[index] if events else None) for index, path in enumerate(paths)]


def _runs(path: Path) -> list[Path]:
    subjects = recordings_by_subject(path) if path.is_dir() else {}
    if len(subjects) > 1:
        raise InputError(f"{path} holds several subjects: {listing(subjects)}. Name the folder of one.")
    return next(iter(subjects.values()), [path])
