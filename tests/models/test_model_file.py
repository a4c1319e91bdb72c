import io
import json
import zipfile

import numpy as np
import pytest

from primed.configs import InputError
from primed.models import load_model
from primed.offline.scoring import score_recording


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name, data in change({name: old.read(name) for name in old.namelist()}).items():
            new.writestr(name, data)
    return target


def npy(array):
    packed = io.BytesIO()
    np.save(packed, array)
    return packed.getvalue()


def test_a_loaded_model_scores_exactly_as_the_trained_one(model, model_path, second_session):
    loaded = load_model(model_path)
    assert score_recording(loaded, second_session) == score_recording(model, second_session)
    assert (loaded.metrics, loaded.settings.model_dump()) == (model.metrics, model.settings.model_dump())


def test_the_file_holds_only_json_and_arrays(model_path):
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(model_path).namelist()} == {"json", "npy"}


@pytest.mark.parametrize(
    "change",
    [
        lambda files: files | {"model.json": b"[]"},
        lambda files: {name: data for name, data in files.items() if not name.startswith("scorer/")},
        lambda files: files | {"scale/high_amplitude.npy": npy(np.ones(3))},
        lambda files: files | {"scale/high_amplitude.npy": npy(np.array([{}], dtype=object))},
    ],
    ids=["manifest", "no_weights", "wrong_shape", "objects"],
)
def test_a_damaged_model_is_refused(model_path, tmp_path, change):
    with pytest.raises(InputError, match=r"bad\.primed is damaged"):
        load_model(rewritten(model_path, tmp_path / "bad.primed", change))


def test_a_newer_format_asks_for_an_upgrade(model_path, tmp_path):
    def newer(files):
        return files | {"model.json": json.dumps(json.loads(files["model.json"]) | {"version": 99})}

    with pytest.raises(InputError, match="version 99"):
        load_model(rewritten(model_path, tmp_path / "new.primed", newer))
