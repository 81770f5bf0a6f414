import math

import numpy as np
import pytest
from support import GENETIC, bowl, check_pieces, everything, gap

import gmab

BOX = [(0, 100)] * 3


def search(fun=bowl, **options):
    usual = {"budget": 50_000, "tolerance": 2, "seed": 1, "strategy": GENETIC}
    return gmab.minimize(fun, BOX, **usual | options)


def test_it_ends_long_before_a_generous_budget_with_a_confirmed_answer():
    results = [search(seed=seed) for seed in range(20)]
    assert sum(gap(result.x) <= 2 for result in results) >= 18
    for result in results:
        assert result.success and result.confirmed and result.nfev < 15_000
        assert "not a guarantee" in result.message


def test_a_tighter_tolerance_takes_longer():
    assert search(tolerance=500).nfev < search(tolerance=0.5).nfev


def test_its_early_part_does_not_depend_on_how_generous_the_budget_is():
    options = {"strategy": "adaptive", "tolerance": 30, "confirm": 10}
    results = [search(budget=5000, **options), search(budget=None, max_time=9e9, **options)]
    assert everything(results[0]) == everything(results[1])
    assert results[0].nfev < 1000 and gap(results[0].x) <= 3


def test_a_budget_that_ends_first_is_kept_and_said_to():
    for budget in (30, 95, 400):
        result = search(budget=budget, tolerance=1e-9)
        assert (result.nfev, result.message) == (budget, "the budget is spent")
        assert "before its answer had settled" in " ".join(result.notes)


def test_an_answer_that_stays_the_same_proves_nothing_finer_than_the_noise():
    def near_ties(x, rng):
        return rng.normal(0.05 * x[0])

    options = {"budget": 3000, "tolerance": 0.001, "strategy": GENETIC}
    results = [gmab.minimize(near_ties, [(0, 3)], seed=seed, **options) for seed in range(20)]
    assert sum(result.budget_left > 0 for result in results) <= 3
    clear = gmab.minimize(lambda x, rng: rng.normal(9 * x[0]), [(0, 3)], seed=1, **options)
    assert clear.nfev < 500


def test_it_goes_on_while_no_solution_meets_the_requirements():
    result = search(
        lambda x, rng: {"cost": 1, "wait": rng.normal(9)},
        budget=2000,
        objective="cost",
        require="wait <= 1",
    )
    assert result.nfev == 2000 and not result.success


def test_maximizing_mirrors_minimizing():
    high = gmab.maximize(
        lambda x, rng: -bowl(x, rng), BOX, budget=50_000, tolerance=2, seed=1, strategy=GENETIC
    )
    assert (high.nfev, -high.fun) == ((low := search()).nfev, low.fun)


@pytest.mark.parametrize("common_seeds", [False, True])
def test_a_run_in_pieces_is_the_same(common_seeds, tmp_path):
    options = {"budget": 9000, "tolerance": 20, "seed": 2, "common_seeds": common_seeds}
    result = check_pieces(bowl, BOX, tmp_path / "run.db", 41, strategy=GENETIC, **options)
    assert "judgement" in result.message
    assert everything(result) == everything(search(**options))


def test_the_judgement_stands_unless_the_tolerance_is_tightened(tmp_path):
    path = tmp_path / "run.db"
    first = search(tolerance=500, confirm=10, checkpoint=path)
    again = search(tolerance=500, confirm=10, checkpoint=path, budget=90_000)
    assert everything(again) == everything(first) == everything(gmab.load(path))
    surer = search(tolerance=900, confirm=50, checkpoint=path)
    assert (surer.nfev, surer.outputs["value"].count) == (first.nfev + 40, 50)
    finer = search(tolerance=0.5, checkpoint=path)
    assert finer.nfev > 1.5 * first.nfev and finer.confirmed
    assert search(tolerance=None, budget=finer.nfev + 500, checkpoint=path).budget_left == 0


def test_an_asynchronous_run_ends_too():
    optimizer = gmab.Optimizer(
        BOX, budget=50_000, tolerance=20, seed=1, strategy=GENETIC, asynchronous=True
    )
    pending, rng = [], np.random.default_rng(0)
    while not optimizer.done:
        pending += optimizer.ask(16 - len(pending))
        trial = pending.pop(rng.integers(len(pending)))
        optimizer.tell(trial, bowl(trial.x, rng))
    assert optimizer.result().confirmed and "judgement" in optimizer.result().message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"tolerance": bad}, "tolerance must")
            for bad in (0, -1, math.nan, math.inf, "3%", True)
        ),
        ({"budget": None}, "a generous one will do"),
        ({"strategy": "classic"}, "tolerance needs strategy='adaptive'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        search(lambda x: pytest.fail("it was simulated"), **options)
