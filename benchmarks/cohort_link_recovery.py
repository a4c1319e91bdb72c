"""The AUC with which correlation and total interdependence recover the links added to a simulated network."""

import numpy as np
from cohort_support import linked_networks

N_SEEDS = 10

if __name__ == "__main__":
    for window in (20, 30, 42, 50, 70, 110):
        runs = [linked_networks.recovery_aucs(window, seed) for seed in range(N_SEEDS)]
        aucs = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        figures = (f"{name} {values.mean():.3f} (lowest {values.min():.3f})" for name, values in aucs.items())
        print(f"{window} samples: {', '.join(figures)}")
