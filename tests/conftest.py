import gc

import pytest
from hypothesis import HealthCheck, settings

from gmab._strategy import STRATEGIES

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Or each full collection of garbage walks all that the tests have imported."""
    gc.freeze()


@pytest.fixture(params=list(STRATEGIES))
def strategy(request):
    return request.param
