"""Properties of the model that take many runs to show. The tests check them without the model."""

import math

import numpy as np
import pytest
from checkpoint.questions import new_questions
from support import gap

import gmab

BOUNDS = [(0, 60)] * 3


@pytest.fixture
def small(request):
    return request.config.getoption("small")


def test_common_seeds_pay_where_draws_align_and_cost_little_where_they_do_not(small):
    def mean_gap(aligned, common_seeds):
        def cost(x, seed):
            shared, own = (math.sin(hash(key) % 10**9) for key in ((seed, 0), (seed, *x.tolist())))
            return gap(x) + 150 * (shared if aligned else own) + 5 * own

        options = {"budget": 120, "confirm": 0, "common_seeds": common_seeds}
        seeds = range(1 if small else 16)
        return np.mean([gap(gmab.minimize(cost, BOUNDS, seed=s, **options).x) for s in seeds])

    alone, aligned, apart = mean_gap(False, False), mean_gap(True, True), mean_gap(False, True)
    if not small:
        assert aligned < alone / 2
        assert apart < 2 * alone


@pytest.mark.parametrize("common_seeds", [False, True])
def test_the_interval_is_unbiased_and_covers(common_seeds, small):
    """Each solution has its own good and bad seeds, so the search does pick a lucky one."""

    def cost(x, rng):
        first, second = rng.normal(0, 5, 2)
        return gap(x) / 100 + first * math.cos(x[0] / 3) + second * math.sin(x[0] / 3)

    options, runs = {"budget": 40, "confirm": 10, "common_seeds": common_seeds}, 2 if small else 300
    results = [gmab.minimize(cost, BOUNDS[:2], seed=seed, **options) for seed in range(runs)]
    truths = np.array([gap(result.x) / 100 for result in results])
    errors = [result.fun for result in results] - truths
    low, high = np.transpose([result.interval for result in results])
    if not small:
        assert abs(errors.mean()) < 3.5 * 5 / math.sqrt(10 * runs)
        assert 0.905 <= np.mean((low <= truths) & (truths <= high)) <= 0.99


def test_a_run_stopped_early_does_not_answer_with_a_lucky_draw(small):
    def cost(x, rng):
        return ((x - 7) ** 2).sum(1) + rng.normal(0, 100, len(x))

    options = {"budget": 20_000, "vectorized": True, "callback": lambda run: run.nfev >= 2000}
    seeds = range(1 if small else 16)
    results = [
        gmab.minimize(cost, [(0, 60)] * 4, seed=seed, confirm=0, **options) for seed in seeds
    ]
    gaps = sum(gap(result.x) for result in results)
    lucky_gaps = sum(gap(result.visited.x[result.visited.mean.argmin()]) for result in results)
    if not small:
        assert gaps < lucky_gaps


def test_a_new_question_on_a_spent_run_is_not_settled_by_luck(tmp_path, small):
    waits, gaps, luckiest = new_questions(tmp_path, range(1 if small else 8))
    if not small:
        assert np.mean(waits) < 2.5 and np.quantile(waits, 0.9) < 3.2
        assert np.mean(gaps) < np.mean(luckiest)
