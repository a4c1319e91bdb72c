"""Where a window's time goes at 128 channels and 1 kHz: back to back, and on a core that has slept in between."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from lab import Patient
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from primed.features.quality import measure_quality
from primed.models import Model

SLEEPS_S = (0.0, 0.1)
N_WINDOWS = 150


def steps(model: Model, samples: NDArray[np.float32]) -> Iterator[str]:
    """Do each step of the live path, then name it."""
    model.scale.check(measure_quality(samples, model.layout), model.layout, model.settings.trigger.veto_factor)
    yield "checking the signal"
    window = model.extractor.window(samples)
    _ = window.analytic
    yield "filter bank (one matrix product)"
    _ = window.plv
    yield "PLV graphs (one product a band)"
    features = model.extractor(window)
    yield "power, Lanczos and mini_er"
    model.scorer(features)
    yield "decoder"


def medians_ms(patient: Patient, sleep_s: float) -> dict[str, float]:
    seconds: dict[str, list[float]] = {}
    for index in range(N_WINDOWS):
        time.sleep(sleep_s)
        start = time.perf_counter()
        for name in steps(patient.model, patient.samples[100 * index :][: patient.model.layout.geometry.n_span]):
            seconds.setdefault(name, []).append(time.perf_counter() - start)
            start = time.perf_counter()
    medians = {name: 1000 * float(np.median(values)) for name, values in seconds.items()}
    return medians | {"all": sum(medians.values())}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        simulated = Patient.simulated(Path(folder), 128, 1000)
        busy, rested = (medians_ms(simulated, sleep_s) for sleep_s in SLEEPS_S)
    for step in busy:
        print(f"| {step} | {busy[step]:.2f} | {rested[step]:.2f} |")
