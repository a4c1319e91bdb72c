"""Which channels of a recording are used, and in what unit."""

import logging
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..configs.errors import InputError, listing
from ..configs.names import match_channels
from ..configs.settings import ChannelSettings
from .recording import Channel, Recording

log = logging.getLogger("primed")

BRAIN_TYPES = ("seeg", "ecog", "dbs", "eeg", "mag", "grad", "csd")
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_RATE_TOLERANCE = 1e-3

SampleReader = Callable[[int, int], NDArray[np.float32]]


def choose_channels(recording: Recording, settings: ChannelSettings) -> list[Channel]:
    """The channels that `settings` asks for; by default, those that carry brain signal and are not bad."""
    names = recording.ch_names
    excluded = match_channels(settings.exclude, names, recording.name, "Correct channels.exclude.")
    if settings.include is not None:
        picks = match_channels(settings.include, names, recording.name, "Correct channels.include.")
    else:
        channels = recording.channels
        picks = [index for index, ch in enumerate(channels) if ch.type in BRAIN_TYPES and not ch.bad]
        if left_out := [ch for index, ch in enumerate(channels) if index not in {*picks, *excluded}]:
            described = (f"{ch.name} ({'bad' if ch.bad else ch.type})" for ch in left_out)
            log.warning(f"Left out of {recording.name}: {listing(described)}.")
    chosen = [recording.channels[index] for index in dict.fromkeys(picks) if index not in excluded]
    if not chosen:
        raise InputError(f"{recording.name} has no brain channel left. Name some with channels.include.")
    return chosen


def sample_reader(recording: Recording, ch_names: Sequence[str], unit: str | float) -> SampleReader:
    """A function from (start, stop) to these channels in SI units, shape (stop - start, n_channels)."""
    cure = "Use a recording with the same channels, or train without them: channels.exclude."
    picks = match_channels(ch_names, recording.ch_names, recording.name, cure)
    factor = np.float32(VOLTS.get(unit, 1.0) if isinstance(unit, str) else unit)
    if factor == 1 or recording.unit_is_known:
        return lambda start, stop: recording.read(start, stop, picks)
    return lambda start, stop: recording.read(start, stop, picks) * factor


def check_rate(source: str, sfreq: float, wanted: float, wanted_by: str = "the model") -> None:
    if abs(sfreq - wanted) > _RATE_TOLERANCE * wanted:
        raise InputError(
            f"{source} has a rate of {sfreq:g} Hz, but {wanted_by} has {wanted:g} Hz.\n"
            "Record at the same rate, or train on a recording at this one."
        )
