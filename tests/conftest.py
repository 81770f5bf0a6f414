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


@pytest.fixture(params=list(STRATEGIES))
def strategy(request):
    return request.param
