"""From recordings to an evaluated model."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..configs.errors import InputError, listing
from ..configs.output import staged
from ..configs.settings import Settings
from ..features.quality import SignalScale, measure_quality
from ..models.model import Model
from ..models.model_file import model_bytes
from ..models.outcome import Doubles, cutoffs, extremes
from ..models.registry import make_decoder
from ..recordings.recording import Recording
from ..recordings.trials import require_responses
from .evaluation import evaluate
from .extraction import make_extractor
from .windows import TrialRow, TrialWindows, cut_trial_windows

_FEWEST_TRIALS = 20
_FEWEST_OF_A_CLASS = 5


def train_model(recordings: Sequence[Recording], settings: Settings) -> Model:
    trials = cut_trial_windows(recordings, settings)
    settings, layout = trials.settings, trials.layout
    if not settings.task.classes:
        for recording in recordings:
            require_responses(recording, settings.task)
    _outcomes(trials)
    scale = SignalScale.of(trials.windows, layout)
    vetoes = [
        scale.check(measure_quality(each, layout), layout, settings.trigger.veto_factor) for each in trials.windows
    ]
    trials = trials.without([veto and veto.reason for veto in vetoes])
    outcomes = _outcomes(trials)
    metrics = evaluate(trials, outcomes)

    known = ~np.isnan(outcomes)
    extractor = make_extractor(layout, settings).fit(trials.windows)
    table = extractor.transform(trials.windows)[known]
    scorer, center, spread = make_decoder(settings.decoder).fit_scorer(table, outcomes[known])
    low, high = cutoffs(outcomes[known])
    return Model(settings, metrics, extractor, scale, scorer, center, spread, (float(low), float(high)))


def write_training(model: Model, path: Path) -> None:
    """Write NAME.primed and NAME.metrics.json, all or none."""
    with staged(path) as file:
        file.write_bytes(model_bytes(model))
        file.with_name(f"{path.name.removesuffix('.primed')}.metrics.json").write_text(
            json.dumps(model.metrics, indent=2, allow_nan=False) + "\n", encoding="utf-8"
        )


def why_dropped(row: TrialRow) -> str | None:
    if row.fault or row.stimulated:
        return row.fault or "stimulated"
    return row.trial.error if row.trial.outcome is None else None


def _outcomes(trials: TrialWindows) -> Doubles:
    """One for each valid row, NaN where it cannot be learned from. Refuses too few."""
    outcomes = np.array([np.nan if why_dropped(row) else row.trial.outcome for row in trials.valid_rows])
    known, plan = outcomes[~np.isnan(outcomes)], trials.settings.evaluation
    needed = max(_FEWEST_TRIALS, 2 * plan.folds, 5 * plan.gap_trials)
    if len(known) < needed:
        dropped = Counter(reason for row in trials.rows if (reason := why_dropped(row)))
        reasons = f" Dropped: {listing(f'{why} ({n})' for why, n in dropped.most_common())}." if dropped else ""
        raise InputError(
            f"Too few trials: {len(known)} of {len(trials.rows)} are usable, and training needs {needed}.{reasons}\n"
            "Add runs, or check the task's markers and task.rt_range_s."
        )
    signs = extremes(known)
    if min(n_primed := (signs > 0).sum(), n_unprimed := (signs < 0).sum()) < _FEWEST_OF_A_CLASS:
        raise InputError(
            f"Too few trials of one kind: {n_primed} primed and {n_unprimed} unprimed, and each needs "
            f"{_FEWEST_OF_A_CLASS}.\nCheck that the outcome varies, and that task.classes names both kinds."
        )
    return outcomes
