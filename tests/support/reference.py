"""Power, PLV and communicability in plain float64 SciPy, step by step, to check the fast path against."""

import numpy as np
from scipy import linalg, signal

MIRRORS = 8


def without_nuisance(span, sfreq, line_hz):
    """`span` has shape (n_samples, n_channels)."""
    time = np.arange(len(span)) / sfreq
    waves = [np.ones_like(time)]
    for hz in np.arange(line_hz, min(sfreq / 2, 500), line_hz) if line_hz else []:
        waves += [np.sin(2 * np.pi * hz * time), np.cos(2 * np.pi * hz * time)]
    design = np.column_stack(waves + [wave * time for wave in waves])
    return span - design @ linalg.lstsq(design, span)[0]


def analytic(span, sfreq, band, line_hz=None):
    n = len(span)
    clean = without_nuisance(span.astype(np.float64), sfreq, line_hz)
    padded = np.pad(clean, ((MIRRORS * (n - 1), MIRRORS * (n - 1)), (0, 0)), mode="reflect")
    filtered = signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), padded, axis=0)
    one_period = filtered[MIRRORS * (n - 1) :][: 2 * (n - 1)]
    return signal.hilbert(one_period, axis=0)[:n]


def log_power(analytic_signal):
    return np.log(np.mean(np.abs(analytic_signal) ** 2, axis=0))


def plv(analytic_signal):
    phases = np.angle(analytic_signal)
    graph = np.abs(np.exp(1j * (phases[:, :, None] - phases[:, None, :])).mean(axis=0))
    np.fill_diagonal(graph, 0)
    return graph


def log_communicability(graph):
    graph = graph.astype(np.float64)
    top = linalg.eigvalsh(graph)[-1]
    return np.log(linalg.expm(graph - top * np.eye(len(graph))).mean(axis=1)) + top
