"""How good a model is, from trials that nothing was fitted or chosen on."""

from typing import Any

import numpy as np

from ..models.folds import contiguous_folds
from ..models.outcome import Doubles
from ..models.registry import make_decoder
from .cross_validation import fold_auc, held_out_logits, shifted_outcomes
from .extraction import make_extractor
from .windows import TrialWindows

_RESAMPLES = 500


def evaluate(trials: TrialWindows, outcomes: Doubles) -> dict[str, Any]:
    """The contents of NAME.metrics.json. `outcomes` has one value for each valid row, NaN where unknown."""
    settings, plan = trials.settings, trials.settings.evaluation
    folds = contiguous_folds(len(outcomes), plan.folds, plan.gap_trials)
    extractor = make_extractor(trials.layout, settings)
    tables = extractor.transform_folds(trials.windows, [fold.train for fold in folds])
    decoder = make_decoder(settings.decoder)

    columns = shifted_outcomes(outcomes, plan.permutations, plan.seed)
    logits = held_out_logits(tables, folds, columns, decoder, settings.adaptation)
    auc, *null = (fold_auc(*pair, folds) for pair in zip(logits.T, columns.T, strict=True))

    by_family = {}
    for family in settings.features.use:
        alone = [table.only([family]) for table in tables]
        scores = held_out_logits(alone, folds, outcomes[:, None], decoder, settings.adaptation)
        by_family[family] = fold_auc(scores[:, 0], outcomes, folds)

    rng = np.random.default_rng(plan.seed)
    resampled = [
        fold_auc(logits[:, 0], outcomes, [f._replace(test=rng.choice(f.test, len(f.test))) for f in folds])
        for _ in range(_RESAMPLES)
    ]
    previous = fold_auc(_previous_speed(trials), outcomes, folds)
    return {
        "auc": auc,
        "auc_ci": np.quantile(resampled, [0.025, 0.975]).tolist(),
        "p_value": (1 + sum(each >= auc for each in null)) / (1 + len(null)) if null else None,
        "n_trials": int(np.count_nonzero(~np.isnan(outcomes))),
        "auc_previous_rt": None if np.isnan(previous) else previous,
        "auc_by_family": by_family,
    }


def _previous_speed(trials: TrialWindows) -> Doubles:
    """Minus the last reaction time before each valid row in its run."""
    speeds, last = [], {}
    for row in trials.rows:
        if row.fault is None:
            speeds.append(last.get(row.run, np.nan))
        if row.trial.reaction_time is not None:
            last[row.run] = -row.trial.reaction_time
    return np.array(speeds)
