"""The timeline of an XDF signal stream, made by the live loop's clock, and other streams' places on it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .clock import Indices, SampleClock, Times
from .timeline import ClockedTimeline
from .xdf_index import XdfStream

_POSSIBLE_JUMP_S = 0.1
_CLOCK_STEP_S = 1.0
_PIECE_S = 10.0
_OFFSET_INTERVAL_S = 5.0
_OFFSETS_SMOOTHED = 5
# Two measurements of one machine's offset differ by far less than this.
_SAME_OFFSET_S = 0.05


@dataclass(frozen=True)
class _Stretch:
    """Samples between two steps of the sender's clock."""

    start: int
    stop: int
    shift: float


class ClockedStream:
    def __init__(self, signal: XdfStream) -> None:
        self._signal = signal
        self._stretches: list[_Stretch] = []
        clock, stamps = SampleClock(signal.header.sfreq), signal.stamps
        times, since = np.empty(len(stamps)), np.empty(len(stamps), np.int64)
        steps = np.abs(np.diff(stamps, prepend=stamps[0]) - 1 / signal.header.sfreq)
        # The clock's shift changes at a reset, so it is read after each piece that could start with one.
        pieces = range(0, len(stamps), int(_PIECE_S * signal.header.sfreq) + 1)
        cuts = sorted({*pieces, *np.flatnonzero(steps > _POSSIBLE_JUMP_S).tolist(), len(stamps)})
        for start, stop in itertools.pairwise(cuts):
            times[start:stop], since[start:stop] = clock(stamps[start:stop])
            goes_on = start > 0 and clock.shift == self._stretches[-1].shift and not steps[start] > _CLOCK_STEP_S
            self._stretches.append(_Stretch(self._stretches.pop().start if goes_on else start, stop, clock.shift))
        self.timeline = ClockedTimeline(times, since)
        self.n_gaps, self.n_resets = clock.n_gaps, clock.n_resets
        self.stamped_sfreq = self._stamped_sfreq()

    def onsets(self, markers: XdfStream) -> Times:
        """The time of each sample of another stream."""
        signal, times = self._signal, self.timeline.all_times
        own_offsets = _offsets(markers, markers.stamps, markers.positions)
        same_host = markers.header.host == signal.header.host
        candidates, spans = [], []
        for stretch in self._stretches:
            ends = np.array([stretch.start, stretch.stop - 1])
            roughly = _offsets(signal, signal.stamps[ends[:1]], signal.positions[ends[:1]])
            stamps = np.clip(markers.stamps + own_offsets - roughly, *np.sort(times[ends] - stretch.shift))
            between = own_offsets - _offsets(signal, stamps, markers.positions.clip(*signal.positions[ends]))
            # On one machine the two offsets are the same, and their difference would be nothing but noise.
            if same_host and not (len(markers.offsets) and len(signal.offsets)):
                between[:] = 0
            between[same_host & (np.abs(between) < _SAME_OFFSET_S)] = 0
            candidates.append(markers.stamps + between + stretch.shift)
            spans.append((*times[ends], *signal.positions[ends]))
        return np.array(candidates)[_best_span(spans, candidates, markers.positions), np.arange(len(markers.stamps))]

    def _stamped_sfreq(self) -> float:
        """The samples that came in a second, clock steps aside."""
        stamps = self._signal.stamps
        seconds = sum(float(stamps[each.stop - 1] - stamps[each.start]) for each in self._stretches)
        return (len(stamps) - len(self._stretches)) / seconds if seconds > 0 else self._signal.header.sfreq


def _offsets(stream: XdfStream, stamps: Times, positions: Indices) -> Times:
    """What to add to these stamps of the stream to reach the recorder's clock."""
    measured = stream.offsets[np.isfinite(stream.offsets).all(axis=1)]
    if not len(measured):
        return np.zeros(len(stamps))
    resets = (np.diff(measured[:, 0]) < 0) | (np.abs(np.diff(measured[:, 1])) > _CLOCK_STEP_S)
    runs = np.split(measured, np.flatnonzero(resets) + 1)
    # A sender that closes can leave one wild offset behind.
    runs = [run for run in runs if len(run) > 1] or runs
    spans = [(run[0, 0] - _OFFSET_INTERVAL_S, run[-1, 0] + _OFFSET_INTERVAL_S, run[0, 2], run[-1, 2]) for run in runs]
    values = np.array([np.interp(stamps, run[:, 0], _smoothed(run[:, 1])) for run in runs])
    return values[_best_span(spans, [stamps] * len(runs), positions), np.arange(len(stamps))]


def _smoothed(values: Times) -> Times:
    padded = np.pad(values, _OFFSETS_SMOOTHED // 2, "reflect")
    return np.median(sliding_window_view(padded, _OFFSETS_SMOOTHED), axis=1)


def _best_span(spans: Sequence[tuple[float, ...]], times: Sequence[Times], positions: Indices) -> NDArray[np.intp]:
    """For each sample, the span (first and last time, first and last file position) that its time is nearest to.

    After a reset a clock passes the same times again. Then the order in the file decides.
    """
    first, last, first_position, last_position = np.array(spans, dtype=np.float64).T[:, :, None]
    stacked = np.array(times)
    in_time = np.abs(stacked - stacked.clip(first, last))
    in_file = np.abs(positions - positions.clip(first_position, last_position))
    return np.lexsort((in_file, in_time), axis=0)[0]
