"""Oscillatory portraits (Bahuguna et al.): log Morlet power of sources, by band and epoch."""

from collections.abc import Iterable

from .layout import Floats
from .morlet import MorletBank, Tile, band_frequencies


def portrait_bank(
    n_times: int,
    sfreq: float,
    bands: Iterable[tuple[float, float]],
    epochs: Iterable[tuple[int, int]],
    n_cycles: float = 7.0,
) -> MorletBank:
    """Its tiles go band by band, and within a band epoch by epoch. An epoch is (start, stop) in samples."""
    epochs = list(epochs)
    tiles = [Tile(band_frequencies(band), n_cycles, *epoch) for band in bands for epoch in epochs]
    return MorletBank(n_times, sfreq, tiles)


def portraits(
    signals: Floats,
    sfreq: float,
    bands: Iterable[tuple[float, float]],
    epochs: Iterable[tuple[int, int]],
    n_cycles: float = 7.0,
) -> Floats:
    """(..., n_times, n_nodes) in working units; out, (..., n_bands, n_epochs, n_nodes)."""
    *batch, n_times, n_nodes = signals.shape
    bands = list(bands)
    power = portrait_bank(n_times, sfreq, bands, epochs, n_cycles).log_power(signals)
    return power.reshape(*batch, len(bands), -1, n_nodes)
