import numpy as np
import pytest

from primed.configs.live_settings import AdaptationSettings
from primed.models.adaptation import Adapter
from primed.models.drift import DriftFlag


def corrected(logits, labels=None, **settings):
    adapter, results = Adapter(AdaptationSettings(**settings), center=0.0, spread=1.0), []
    for index, logit in enumerate(logits):
        results.append(adapter.correction(logit))
        adapter.observe(logit)
        if labels is not None:
            adapter.learn(logit, bool(labels[index]))
    return np.array(results)


def test_normalize_takes_out_a_shift_and_leaves_a_steady_session_nearly_alone():
    logits = np.random.default_rng(0).standard_normal(300)
    assert np.abs(corrected(logits) - logits).mean() < 0.02
    shifted = corrected(logits + 4)
    assert shifted[0] == logits[0] + 4
    assert np.abs(shifted - logits)[10:].mean() < 0.2
    assert (corrected(logits + 4, normalize=False) == logits + 4).all()


def test_learn_starts_from_the_frozen_score_and_mends_its_calibration():
    rng = np.random.default_rng(1)
    truth = 1.5 * rng.standard_normal(1500)
    labels, frozen = rng.random(1500) < 1 / (1 + np.exp(-truth)), 2 * truth + 1.5
    learned = corrected(frozen, labels, normalize=False, learn=True)
    assert learned[0] == frozen[0]
    assert np.abs(learned - truth)[-500:].mean() < 0.25 * np.abs(frozen - truth).mean()


@pytest.mark.parametrize(("shift", "raised"), [(0, False), (2, True), (-2, True)])
def test_the_drift_flag_tells_a_shift_from_noise(shift, raised):
    flag = DriftFlag(center=1.0, spread=2.0)
    for value in np.random.default_rng(2).standard_normal(300) + shift * (np.arange(300) >= 270):
        flag.observe(1.0 + 2.0 * value)
    assert flag.raised == raised
