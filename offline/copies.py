"""Refusing a run that is given twice: it would be tested on the very trials that were learned."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence

from ..configs.errors import InputError
from ..recordings.recording import Recording
from .windows import TrialWindows

_OUTCOMES_IN_A_ROW = 10
_FEWEST_DISTINCT = 7


def refuse_copies(trials: TrialWindows, recordings: Sequence[Recording]) -> None:
    first_seen: dict[Hashable, int] = {}
    for run, what, fingerprint in _fingerprints(trials) if len(recordings) > 1 else ():
        first = first_seen.setdefault(fingerprint, run)
        if first != run:
            raise InputError(
                f"Recordings {first + 1} ({recordings[first].name}) and {run + 1} ({recordings[run].name}) hold "
                f"the same {what}, which would inflate the accuracy.\nGive each run once, raw or cleaned."
            )


def _fingerprints(trials: TrialWindows) -> Iterator[tuple[int, str, Hashable]]:
    """A filtered copy has another signal, but still the same outcomes."""
    for row, window in zip(trials.valid_rows, trials.windows, strict=True):
        yield row.run, "signal", hashlib.sha256(window[-32:].tobytes()).digest()
    known = [(row.run, round(row.trial.outcome, 6)) for row in trials.rows if row.trial.outcome is not None]
    for start, (run, _) in enumerate(known):
        outcomes = tuple(value for other, value in known[start : start + _OUTCOMES_IN_A_ROW] if other == run)
        if len(outcomes) == _OUTCOMES_IN_A_ROW and len(set(outcomes)) >= _FEWEST_DISTINCT:
            yield run, "outcomes, trial for trial", outcomes
