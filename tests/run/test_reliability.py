"""The answer is a solution that works, or else the result says that it is not."""

import math

import numpy as np
import pytest
from support import GENETIC, check_pieces

import gmab

REGIONS = {
    "value": lambda x: x[0] < 16,
    "slant": lambda x: x[0] + x[1] < 30,
    "everywhere": lambda x: True,
}


def bowl(region, rate=0.4):
    def simulate(x, rng):
        fails = REGIONS[region](x) and rng.random() < rate
        return math.nan if fails else ((x - 10) ** 2).sum() / 10 + rng.normal()

    return simulate


def run(fun, **options):
    return gmab.minimize(fun, [(0, 40)] * 2, on_error="skip", **options)


@pytest.mark.parametrize(
    ("region", "strategy", "budget", "least"),
    [("value", "adaptive", 300, 3.6), ("value", GENETIC, 3000, 3.6), ("slant", GENETIC, 3000, 5)],
)
def test_the_best_that_works_is_preferred(region, strategy, budget, least):
    results = [run(bowl(region), budget=budget, seed=seed, strategy=strategy) for seed in range(6)]
    working = [result for result in results if not REGIONS[region](result.x)]
    assert len(working) >= 5
    assert np.median([((result.x - 10) ** 2).sum() / 10 for result in working]) < least + 1.2
    for result in results:
        said = "passed over" if result in working else "The answer itself failed"
        assert any(said in note for note in result.notes)


def test_an_option_that_often_fails_is_not_chosen():
    def cost(policy, n, rng):
        fails = policy == "b" and rng.random() < 0.4
        return math.nan if fails else abs(n - 50) / 10 - 3 * (policy == "b") + rng.normal()

    bounds = {"policy": gmab.Choice(["a", "b", "c"]), "n": (0, 100)}
    result = gmab.minimize(cost, bounds, budget=1500, seed=1, on_error="skip", strategy=GENETIC)
    assert result.params["policy"] != "b" and result.best[0].n_failed == 0


def test_classic_prefers_a_rival_that_is_known_to_work():
    def cost(x, rng):
        return math.nan if x[0] == 0 and rng.random() < 0.4 else x[0] + rng.normal(0, 0.1)

    options = {"budget": 400, "seed": 1, "on_error": "skip", "n_best": 2}
    result = gmab.minimize(cost, [(0, 9)], strategy=gmab.Classic(selection="mean"), **options)
    assert result.x == [1] and result.best[1].n_failed == result.n_failed > 5
    assert f"and {result.n_failed} failed" in str(result)


def test_failures_at_random_are_reported_and_blamed_on_no_solution():
    results = [run(bowl("everywhere"), budget=800, seed=s, strategy=GENETIC) for s in range(20)]
    for result in results:
        failed, worked = result.best[0].n_failed, result.best[0].count
        assert f"itself failed in {failed} of its {failed + worked} replications" in result.notes[0]
    assert sum(not r.success or "passed over" in " ".join(r.notes) for r in results) <= 2


def test_an_answer_that_begins_to_fail_in_confirmation_is_no_success():
    calls = iter(range(10**6))

    def cost(x):
        return math.nan if (call := next(calls)) >= 160 and call % 4 else abs(x[0] - 4)

    options = {"budget": 200, "confirm": 40, "seed": 1, "on_error": "skip", "strategy": GENETIC}
    result = gmab.minimize(cost, [(0, 9)], **options)
    assert not result.success and "often fails at the answer" in result.message
    assert result.best[0].n_failed == 30 and "find the cause" in result.notes[0]


@pytest.mark.parametrize("strategy", ["adaptive", GENETIC], ids=["guided", "genetic"])
@pytest.mark.large_sample
def test_a_run_goes_on_exactly_beside_a_failing_region(strategy, tmp_path):
    options = {"budget": 250, "seed": 2, "on_error": "skip", "strategy": strategy, "n_best": 3}
    result = check_pieces(bowl("slant", 0.6), [(0, 40)] * 2, tmp_path / "run", 9, **options)
    assert "passed over" in " ".join(result.notes)
