from dataclasses import replace

import numpy as np
import pytest
from signals import samples_of, with_samples

from primed.configs import InputError, load_settings
from primed.models.outcome import auc, extremes
from primed.offline.scoring import score_recording
from primed.offline.training import train_model
from primed.recordings.opening import open_recording
from primed.recordings.simulator import Simulation, simulate

NO_NULL = "evaluation.permutations=0"


@pytest.mark.parametrize("kind", ["ridge", "svm"])
@pytest.mark.parametrize(("effect", "family"), [("power", "power"), ("coupling", "communicability")])
def test_a_planted_effect_is_found_in_the_next_session(effect, family, kind):
    first, second = (simulate(Simulation(seed, 24, 120, effect, sfreq=250)) for seed in (1, 2))
    model = train_model([first], load_settings(overrides=[NO_NULL, f"decoder.kind={kind}"]))
    rows = score_recording(model, second)
    p_primed, seconds = np.array([(row.p_primed, row.reaction_time) for row in rows if row.valid]).T
    assert auc(p_primed, extremes(-seconds)) > 0.8
    assert max(model.metrics["auc_by_family"], key=model.metrics["auc_by_family"].get) == family


@pytest.mark.parametrize("kind", ["ridge", "svm"])
def test_noise_stays_at_chance(kind):
    settings = load_settings(overrides=[NO_NULL, f"decoder.kind={kind}"])
    sessions = (simulate(Simulation(seed, 16, 90, "none", sfreq=250)) for seed in range(8))
    assert np.mean([train_model([each], settings).metrics["auc"] for each in sessions]) == pytest.approx(0.5, abs=0.07)


def test_a_flat_channel_is_left_out_and_named(first_session, caplog):
    samples = samples_of(first_session)
    samples[:, 3] = 0
    model = train_model([with_samples(first_session, samples)], load_settings(overrides=[NO_NULL]))
    assert "LA4" not in model.ch_names and "LA4 (flat)" in caplog.text
    assert not model.significant


def test_too_few_trials_are_refused_with_the_reasons(first_session):
    responses = [marker for marker in first_session.markers if marker.label == "response"]
    markers = tuple(marker for marker in first_session.markers if marker not in responses[10:])
    with pytest.raises(InputError, match=r"10 of 80 are usable.*no_response \(70\)"):
        train_model([replace(first_session, markers=markers)], load_settings())


@pytest.mark.public_data
def test_open_eyes_are_told_from_closed(public_data):
    settings = load_settings("eeg", ["task.classes={primed: open, unprimed: closed}"])
    model = train_model([open_recording(public_data / "eyes" / "eyes_interleaved.edf")], settings)
    assert model.metrics["auc"] >= 0.95 and model.significant
