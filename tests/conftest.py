import pytest
from hypothesis import settings

import quakeway
from support import CASES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def town():
    return quakeway.load_scenario(CASES / "mixed-town")


@pytest.fixture(scope="session")
def cities():
    return quakeway.load_scenario("four-cities")
