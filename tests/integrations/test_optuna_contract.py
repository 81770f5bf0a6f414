"""Optuna's own cases for a sampler. All apply but those for several objectives."""

import pytest
from support import GENETIC

from gmab.integrations.optuna import GmabSampler

pytest_samplers = pytest.importorskip("optuna.testing.pytest_samplers")


@pytest.mark.filterwarnings("ignore:previous")  # of trials outside a range that has changed
class TestContract(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.SingleOnlySamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: GmabSampler(200, seed=1, strategy=GENETIC)
