"""Samples for the mixed model, and statsmodels' fit of them."""

import warnings

import numpy as np
from statsmodels.regression.mixed_linear_model import MixedLM


def mixed_sample(trial_counts, n_tests, intercept_sd, slope_sd, change, seed):
    """For each subject, baseline and task values of shape (n_trials, n_tests), with noise of SD 1."""
    rng, sample = np.random.default_rng(seed), []
    for count in trial_counts:
        intercept, slope = rng.normal(0, intercept_sd, n_tests), rng.normal(change / 2, slope_sd, n_tests)
        sample.append(tuple(intercept + side * slope + rng.standard_normal((count, n_tests)) for side in (-1, 1)))
    return sample


def statsmodels_fit(sample, test, **options):
    values = np.concatenate([side[:, test] for subject in sample for side in subject])
    sides = np.concatenate([np.repeat([-1.0, 1.0], len(task)) for _, task in sample])
    groups = np.repeat(np.arange(len(sample)), [2 * len(task) for _, task in sample])
    design = np.column_stack([np.ones(len(sides)), sides])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return MixedLM(values, design, groups, design).fit(**options)


def likeliest_fit(sample, test):
    fits = statsmodels_fit(sample, test), statsmodels_fit(sample, test, method="powell", xtol=1e-5, ftol=1e-9)
    return max(fits, key=lambda fit: fit.llf)
