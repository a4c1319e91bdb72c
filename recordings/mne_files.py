"""Recordings in the formats that MNE reads."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..configs.errors import InputError
from ..configs.names import marker_label
from .recording import Channel, Marker, Recording
from .stim_channel import StimDecoder
from .timeline import RegularTimeline

log = logging.getLogger("primed")

_SPLICES = ("boundary", "edge boundary", "bad boundary", "new segment/")
_COMBINED_STIM_CHANNELS = ("STI101", "STI 014", "Status")
_STIM_CHUNK_S = 10


def read_with_mne(path: Path) -> Recording:
    try:
        return from_raw(mne.io.read_raw(path, preload=False, verbose="error"), path.name)
    except InputError:
        raise
    except Exception as error:  # MNE's readers raise nearly every kind of error on a damaged file.
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"Cannot read {path}: {cause}\nCheck that it is a whole recording.") from error


def from_raw(raw: Any, name: str) -> Recording:
    """Wrap an MNE `Raw`. Its samples stay where they are until they are asked for."""
    sfreq, n_samples = float(raw.info["sfreq"]), int(raw.n_times)
    channels = tuple(
        Channel(ch_name, kind, ch_name in raw.info["bads"])
        for ch_name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    )

    def read(start: int, stop: int, picks: Sequence[int]) -> NDArray[np.float32]:
        try:
            data = raw.get_data(picks=list(picks), start=start, stop=stop, verbose="error")
        except Exception as error:
            raise InputError(f"Cannot read {name} at {start / sfreq:.1f} s: {error}") from error
        return np.ascontiguousarray(data.T, dtype=np.float32)

    markers, starts = [], {0}
    for onset, text in zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True):
        if str(text).casefold() in _SPLICES:
            starts.add(min(max(int(np.ceil(onset * sfreq - 0.25)), 0), n_samples - 1))
        elif label := marker_label(str(text)):
            markers.append(Marker(float(onset), label))
    markers += _stim_markers(raw, channels)
    ordered = tuple(sorted(starts))
    timeline = RegularTimeline(sfreq, n_samples, ordered, tuple(start / sfreq for start in ordered))
    return Recording(name, sfreq, channels, timeline, tuple(sorted(markers, key=lambda m: m.onset)), read)


def _stim_markers(raw: Any, channels: Sequence[Channel]) -> list[Marker]:
    stims = [index for index, channel in enumerate(channels) if channel.type == "stim"]
    # Where one channel sums up the single lines, those would give each marker twice.
    stims = [index for index in stims if channels[index].name in _COMBINED_STIM_CHANNELS][:1] or stims
    if not stims:
        return []
    sfreq, markers = float(raw.info["sfreq"]), []
    decoders = [StimDecoder() for _ in stims]
    step = round(_STIM_CHUNK_S * sfreq)
    for start in range(0, raw.n_times, step):
        chunk = raw.get_data(picks=stims, start=start, stop=min(start + step, raw.n_times), verbose="error")
        for index, decode, values in zip(stims, decoders, chunk, strict=True):
            prefix = f"{channels[index].name}/" if len(stims) > 1 else ""
            markers += [Marker((start + at) / sfreq, prefix + label) for at, label in decode(values)]
    return markers
