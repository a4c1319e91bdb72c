import functools

import pytest
from cohorts import SESSIONS, write_cohort

_SIZES = {"anatomy": 8, "timing": 5, "network": 6, "dynamics": 6, "portraits": 3}


@pytest.fixture(scope="session")
def cohort_of(tmp_path_factory):
    """The arguments that name a simulated cohort, which is written once."""

    @functools.cache
    def written(kind, planted):
        size = _SIZES[kind] if planted else min(_SIZES[kind], 4)
        return write_cohort(tmp_path_factory.mktemp(kind), SESSIONS[kind], size, planted=planted)

    return lambda kind, planted=True: written(kind, planted)
