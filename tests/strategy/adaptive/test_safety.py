"""What the regressions test when their program has no safe solution, and beside a baseline."""

from types import SimpleNamespace

import numpy as np
import pytest

import gmab
from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.surrogate import Output
from gmab._strategy.adaptive.local.rounds import Round, Task
from gmab._strategy.adaptive.local.trust_region import TrustRegion

DOMAIN = Domain(np.zeros(12, np.int64), np.full(12, 200), np.zeros(12, bool))
CENTRE = np.full(12, 50)


def test_limits_that_cannot_all_have_their_margin_share_what_there_is():
    def relaxed(reach, margin, pressure):
        """Two limits have two standard deviations between them, and the first is served first."""
        return np.array([0, -margin, max(-margin, margin - 2)])

    program = SimpleNamespace(relaxed=relaxed, outputs=lambda at: (at, np.ones(3)))
    region = TrustRegion.about(CENTRE, DOMAIN, 2, False)
    assert (region._within(program, 2.3)[1][1:] < -0.5).all()
    assert region._within(program, 0.9)[0] == 0.9


def test_a_candidate_that_surely_misses_gives_way_to_one_on_the_way_to_a_safe_solution():
    rng = np.random.default_rng(1)
    x = np.vstack([CENTRE + rng.integers(-10, 11, (300, 12)), np.full((9, 12), 150)])
    values = np.column_stack([x.sum(axis=1), 630 - x.sum(axis=1) + rng.normal(0, 10, len(x))])
    task = Task(DOMAIN, [Output(0, None), Output(1, 0.0)], None)
    region = TrustRegion.about(CENTRE, DOMAIN, 1, False)
    with np.errstate(all="ignore"):
        current = Round(task, Data.of(x, values, OWN_SEEDS), region, False, 0.8)
        assert 630 <= current._worth_testing(CENTRE[None]).sum() < 700


@pytest.mark.large_sample
def test_little_is_spent_on_what_costs_more_than_a_good_baseline():
    costs = []

    def sites(x, rng):
        costs.append(x.sum())
        delays = np.exp(0.3 * (9.3 - x)) * rng.gamma(10, 0.1, 12)
        return {"cost": x.sum()} | {f"delay{i}": delay for i, delay in enumerate(delays)}

    options = {"objective": "cost", "require": [f"delay{i} <= 1" for i in range(12)], "confirm": 0}
    gmab.minimize(sites, [(0, 30)] * 12, baseline=[10] * 12, budget=300, seed=1, **options)
    assert np.mean(np.array(costs[40:]) > 120) < 0.03  # once the prices are known
