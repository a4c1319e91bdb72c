"""Held-out scores, made the way a new session would make them."""

from collections.abc import Sequence

import numpy as np

from ..configs.live_settings import AdaptationSettings
from ..features.table import FeatureTable
from ..models.adaptation import Adapter
from ..models.decoder import Decoder
from ..models.folds import Fold
from ..models.outcome import Doubles, auc, cutoffs, extremes, pair_counts


def shifted_outcomes(outcomes: Doubles, n_shifts: int, seed: int) -> Doubles:
    """The outcomes and distinct circular shifts of them, shape (n, 1 + m). NaN stays where it is."""
    known = np.flatnonzero(~np.isnan(outcomes))
    possible = np.arange(1, len(known))
    shifts = [0, *np.random.default_rng(seed).permutation(possible)[:n_shifts]]
    columns = np.full((len(outcomes), len(shifts)), np.nan)
    columns[known] = np.column_stack([np.roll(outcomes[known], shift) for shift in shifts])
    return columns


def held_out_logits(
    tables: Sequence[FeatureTable],
    folds: Sequence[Fold],
    outcomes: Doubles,
    decoder: Decoder,
    adaptation: AdaptationSettings,
) -> Doubles:
    """Log-odds of each trial from the fold that left it out, shape (n, m) like `outcomes`.

    `tables` has the features of all trials for each fold. A trial whose outcome is NaN is scored and adapted to,
    but not learned from.
    """
    logits = np.full(outcomes.shape, np.nan)
    for table, (train, test) in zip(tables, folds, strict=True):
        train = train[~np.isnan(outcomes[train, 0])]
        frozen, centers, spreads = decoder.held_out(table[train], outcomes[train], table[test])
        lows, highs = cutoffs(outcomes[train])
        for column in range(outcomes.shape[1]):
            adapter = Adapter(adaptation, float(centers[column]), float(spreads[column]))
            for trial, logit in zip(test, frozen[:, column].tolist(), strict=True):
                logits[trial, column] = adapter.correction(logit)
                adapter.observe(logit)
                outcome = outcomes[trial, column]
                if outcome <= lows[column] or outcome >= highs[column]:
                    adapter.learn(logit, bool(outcome >= highs[column]))
    return logits


def fold_auc(scores: Doubles, outcomes: Doubles, folds: Sequence[Fold]) -> float:
    """AUC over the pairs of trials within a fold, since scores of different fits share no scale.

    Where no fold holds both classes, it is over all pairs.
    """
    known = ~np.isnan(outcomes)
    signs = np.zeros(len(outcomes), dtype=np.int8)
    signs[known] = extremes(outcomes[known])
    signs[np.isnan(scores)] = 0
    ordered, pairs = np.sum([pair_counts(scores[test], signs[test]) for _, test in folds], axis=0)
    return float(ordered / pairs) if pairs else auc(scores, signs)
