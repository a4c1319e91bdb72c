import io
import zipfile

import numpy as np
import pytest

from primed.configs import InputError
from primed.models import load_model

MANIFEST = '{"format": "primed-model", "version": 1}'


def test_a_model_that_unpacks_past_the_limit_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.primed", "w") as archive:
        archive.writestr("model.json", MANIFEST)
        archive.writestr("scorer/weights.npy", b"")
        archive.getinfo("scorer/weights.npy").file_size = 2**31 - 1
    with pytest.raises(InputError, match=r"unpacks to 2048\.0 MB, and the limit is 1024 MB"):
        load_model(tmp_path / "big.primed")


@pytest.mark.parametrize("kind", ["<f8", "|V0"])
def test_an_array_header_that_lies_about_its_size_is_refused(tmp_path, kind):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": kind, "fortran_order": False, "shape": (10**6, 10**6)})
    with zipfile.ZipFile(tmp_path / "lie.primed", "w") as archive:
        archive.writestr("model.json", MANIFEST)
        archive.writestr("scorer/weights.npy", header.getvalue())
    with pytest.raises(InputError, match=r"declares the shape \(1000000, 1000000\), but holds 0 bytes"):
        load_model(tmp_path / "lie.primed")
