"""What the models see of a chance."""

import math

import numpy as np
import pytest
from scipy import stats

import gmab
from gmab._base.requirement import Event
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.chances import nearness


def seen(values, relation=">", threshold=3.0, limit=0.05):
    return nearness(
        Event("y", relation, threshold), np.array(values, float), limit, tuning.BANDWIDTH
    )


@pytest.mark.parametrize("law", [stats.norm(), stats.expon(), stats.lognorm(0.7), stats.uniform()])
def test_it_overstates_a_chance_a_little_and_varies_less_than_the_crossings(law):
    values = law.ppf((np.arange(4000) + 0.5) / 4000)
    smoothed = seen(values, threshold=law.ppf(0.95))
    assert 0.05 < smoothed.mean() < 0.1
    assert smoothed.std() / smoothed.mean() < 0.75 * math.sqrt(0.95 / 0.05)
    assert 1 - seen(values, "<=", law.ppf(0.95), 0.95) == pytest.approx(smoothed)
    assert seen(-1e9 * values, "<", -1e9 * law.ppf(0.95)) == pytest.approx(smoothed)


def test_values_on_the_threshold_stay_on_their_side():
    assert seen([0, 0, 0, 1, 4], threshold=0) == pytest.approx([0, 0, 0, 1, 1], abs=0.01)
    assert seen([0, 0, 1, 4], ">=", threshold=1) == pytest.approx([0, 0, 1, 1], abs=0.01)
    assert seen([0, 0, 0.01, 4], threshold=0).tolist() == [0, 0, 1, 1]


def test_failures_infinities_and_huge_values():
    smoothed = seen([math.nan, math.inf, -math.inf, 1.7e308, -1.7e308, 1.5, 1.5])
    assert smoothed[:5] == pytest.approx([math.nan, 1, 0, 1, 0], nan_ok=True)
    assert np.isnan(seen([math.nan] * 2)).all()


@pytest.mark.large_sample
def test_the_values_give_a_cheaper_answer_than_the_crossings():
    def day(x, rng):
        wait = (30 / x).sum() * rng.normal(1, 0.1)
        return {"cost": x.sum(), "wait": wait, "late": wait > 4}

    def costs(require):
        options = {"objective": "cost", "require": require, "budget": 150}
        return [gmab.minimize(day, [(3, 200)] * 3, seed=seed, **options).fun for seed in range(4)]

    least, found = 270 * (1 + 0.1645) / 4, np.mean(costs("p95(wait) <= 4"))
    assert found == pytest.approx(least, rel=0.25)
    assert found < np.mean(costs("late <= 0.05"))
