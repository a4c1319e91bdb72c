"""Other libraries' cost for one window. Each gives None where it is not installed."""

import os
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from feature_speed import median_ms
from numpy.typing import NDArray

from primed.configs import load_settings


def mne_connectivity_ms(windows: NDArray[np.float32], sfreq: float) -> float | None:
    """PLV of all pairs over time, from Morlet wavelets at one frequency in each of the four bands."""
    if not find_spec("mne_connectivity"):
        return None
    from mne_connectivity import spectral_connectivity_time

    freqs = np.array([np.sqrt(low * high) for low, high in load_settings().features.bands.values()])
    options = {"method": "plv", "sfreq": sfreq, "n_cycles": 0.9 * np.minimum(freqs / 2, 7), "verbose": "error"}
    return median_ms(
        lambda span: spectral_connectivity_time(span.T[None].astype(float), freqs, **options), windows[:3], 1
    )


def py_neuromodulation_ms(windows: NDArray[np.float32], sfreq: float, python: str | None) -> float | None:
    """Its fast preset: notch, common average, FFT band power and normalisation. No connectivity."""
    if python is None:
        return None
    script = Path(__file__).with_name("py_neuromodulation_window.py")
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "windows.npy", windows)
        command = [python, str(script.absolute()), "windows.npy", str(sfreq)]
        return float(subprocess.check_output(command, cwd=folder, env=os.environ | one_thread).split()[-1])
