"""When each sample of a recording was taken, in seconds from its start, and where it is broken."""

import bisect
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..configs.geometry import WindowGeometry
from .clock import Indices, Times


class Timeline(Protocol):
    @property
    def n_samples(self) -> int: ...

    def times(self, start: int, stop: int) -> Times: ...

    def since(self, start: int, stop: int) -> Indices:
        """For each sample, the index since which the signal is unbroken."""
        ...

    def first_after(self, time: float) -> int:
        """The first sample later than `time`; `n_samples` if there is none."""
        ...


@dataclass(frozen=True)
class RegularTimeline:
    """Evenly spaced samples, in one segment or several."""

    sfreq: float
    n_samples: int
    starts: tuple[int, ...] = (0,)
    """The first sample of each segment."""
    onsets: tuple[float, ...] = (0.0,)
    """The time of that sample."""

    def times(self, start: int, stop: int) -> Times:
        indices = np.arange(start, stop)
        segments = np.searchsorted(self.starts, indices, "right") - 1
        return np.take(self.onsets, segments) + (indices - np.take(self.starts, segments)) / self.sfreq

    def since(self, start: int, stop: int) -> Indices:
        return np.take(self.starts, np.searchsorted(self.starts, np.arange(start, stop), "right") - 1)

    def first_after(self, time: float) -> int:
        segment = bisect.bisect_right(self.onsets, time) - 1
        if segment < 0:
            return 0
        end = (*self.starts, self.n_samples)[segment + 1]
        return min(end, self.starts[segment] + math.floor((time - self.onsets[segment]) * self.sfreq) + 1)


@dataclass(frozen=True)
class ClockedTimeline:
    """The output of a `SampleClock`."""

    all_times: Times
    all_since: Indices

    @property
    def n_samples(self) -> int:
        return len(self.all_times)

    def times(self, start: int, stop: int) -> Times:
        return self.all_times[start:stop]

    def since(self, start: int, stop: int) -> Indices:
        return self.all_since[start:stop]

    def first_after(self, time: float) -> int:
        return int(self.all_times.searchsorted(time, "right"))


def place_window(timeline: Timeline, geometry: WindowGeometry, anchor: float) -> slice | str:
    """The samples of context and window for an anchor, or the reason why they are not all there."""
    last = timeline.first_after(geometry.last_sample_after(anchor + geometry.stop_s))
    first = last + 1 - geometry.n_span
    if last >= timeline.n_samples or first < 0:
        return "no_signal"
    return "gap" if timeline.since(last, last + 1)[0] > first else slice(first, last + 1)
