"""What `common_seeds=True` promises."""

import math
from collections import defaultdict

import numpy as np
import pytest
from support import GENETIC, bowl, everything, gap, value_of

import gmab

BOUNDS = [(0, 60)] * 3
RUNS = {
    "guided": {"budget": 300},
    "in stages": {"budget": 21_000},
    "genetic": {"budget": 3000, "strategy": GENETIC},
    "a fixed population": {"budget": 200, "strategy": gmab.Adaptive(20)},
}


class Logbook(list):
    """A simulator that keeps each solution, seed and value."""

    def __call__(self, x, seed):
        shared, own = np.random.default_rng(seed), np.random.default_rng([seed, *x])
        self.append((tuple(x.tolist()), seed, gap(x) + shared.normal(50, 30) + own.normal(0, 3)))
        return self[-1][2]


@pytest.fixture(scope="module", params=RUNS)
def run(request):
    log = Logbook()
    options = {"seed": 1, "confirm": 20, "n_best": 3, "common_seeds": True}
    return gmab.minimize(log, BOUNDS, **options, **RUNS[request.param]), log


def test_solutions_share_seeds_but_none_gets_one_twice(run):
    result, log = run
    assert len({(x, seed) for x, seed, _ in log}) == len(log) == result.nfev
    assert result.nit <= len({seed for _, seed, _ in log[:-20]}) < len(log) / 2


def test_confirmation_has_seeds_that_the_search_never_saw(run):
    result, log = run
    solutions, seeds, values = zip(*log[-20:], strict=True)
    assert set(solutions) == {tuple(result.x)}
    assert len(set(seeds) - {seed for _, seed, _ in log[:-20]}) == 20
    assert result.fun == pytest.approx(np.mean(values))


def test_the_result_shows_plain_sample_means(run):
    result, log = run
    values = defaultdict(list)
    for x, _, value in log:
        values[x].append(value)
    visited = [values[tuple(x)] for x in result.visited.x]
    assert result.visited.count.tolist() == list(map(len, visited))
    np.testing.assert_allclose(result.visited.mean, list(map(np.mean, visited)), atol=1e-9)
    stds = [np.std(some, ddof=1) if len(some) > 1 else math.nan for some in visited]
    np.testing.assert_allclose(result.visited.std, stds, atol=1e-9)
    for solution in result.best[1:]:
        assert solution.mean == pytest.approx(np.mean(values[tuple(solution.x)]))


def test_it_is_off_by_default():
    log = Logbook()
    result = gmab.minimize(log, BOUNDS, budget=100, seed=1)
    assert len({seed for _, seed, _ in log}) == 100
    off = gmab.minimize(Logbook(), BOUNDS, budget=100, seed=1, common_seeds=False)
    assert everything(off) == everything(result)


def test_an_extended_run_reuses_no_seed(tmp_path):
    log = Logbook()
    for budget in (13, 14, 40, 77, 150):
        options = {"budget": budget, "confirm": 3, "checkpoint": tmp_path / "run"}
        gmab.minimize(log, BOUNDS, seed=1, common_seeds=True, **options)
    assert len({(x, seed) for x, seed, _ in log}) == len(log) == 150
    assert len({seed for _, seed, _ in log[-3:]} - {seed for _, seed, _ in log[:-3]}) == 3


@pytest.mark.parametrize(("model", "budget"), [(True, 200), (False, 1500)])
def test_the_luck_of_a_seed_ranks_no_solution(model, budget):
    """A seed moves every value by far more than the solutions differ."""

    def cost(x, seeds):
        luck = [np.random.default_rng(seed).normal(0, 10_000) for seed in np.unique(seeds)]
        return ((x - 7) ** 2).sum(1) + np.take(luck, np.unique(seeds, return_inverse=True)[1])

    options = {"budget": budget, "strategy": gmab.Adaptive(model=model), "confirm": 0}
    for seed in range(4):
        result = gmab.minimize(
            cost, BOUNDS, seed=seed, vectorized=True, common_seeds=True, **options
        )
        assert gap(result.x) <= 10


@pytest.mark.parametrize("model", [True, False])
def test_nor_does_it_rank_one_in_the_midst_of_an_iteration(model):
    options = {"budget": 1500, "strategy": gmab.Adaptive(model=model), "confirm": 0}
    optimizer, gaps = gmab.Optimizer(BOUNDS, seed=1, common_seeds=True, **options), []
    for told in range(500):
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, gap(trial.x) + np.random.default_rng(trial.seed).normal(0, 10_000))
        if told >= 350:
            gaps.append(gap(optimizer.result().x))
    assert max(gaps) <= 10


@pytest.mark.large_sample
def test_it_pays_where_draws_align_and_costs_little_where_they_do_not():
    """`benchmarks/test_statistics.py` has the same with the model."""

    def mean_gap(aligned, common_seeds):
        def cost(x, seed):
            shared, own = (math.sin(hash(key) % 10**9) for key in ((seed, 0), (seed, *x.tolist())))
            return gap(x) + 150 * (shared if aligned else own) + 5 * own

        options = {"budget": 600, "strategy": GENETIC, "confirm": 0}
        return np.mean(
            [
                gap(gmab.minimize(cost, BOUNDS, seed=seed, common_seeds=common_seeds, **options).x)
                for seed in range(16)
            ]
        )

    alone = mean_gap(False, False)
    assert mean_gap(True, True) < alone / 2
    assert mean_gap(False, True) < 2 * alone


@pytest.mark.large_sample
@pytest.mark.parametrize("common_seeds", [False, True])
def test_the_interval_is_unbiased_and_covers(common_seeds):
    """Each solution has its own good and bad seeds, so the search does pick a lucky one."""

    def cost(x, rng):
        first, second = rng.normal(0, 5, 2)
        return gap(x) / 100 + first * math.cos(x[0] / 3) + second * math.sin(x[0] / 3)

    options = {"budget": 40, "confirm": 10, "common_seeds": common_seeds, "strategy": GENETIC}
    results = [gmab.minimize(cost, BOUNDS[:2], seed=seed, **options) for seed in range(300)]
    truths = np.array([gap(result.x) / 100 for result in results])
    errors = [result.fun for result in results] - truths
    low, high = np.transpose([result.interval for result in results])
    assert abs(errors.mean()) < 3.5 * 5 / math.sqrt(10 * 300)
    assert 0.905 <= np.mean((low <= truths) & (truths <= high)) <= 0.99


@pytest.mark.parametrize("strategy", ["classic", gmab.Classic(5)])
def test_classic_refuses_it_before_a_file_is_made(strategy, tmp_path):
    options = {"budget": 9, "strategy": strategy, "checkpoint": tmp_path / "run"}
    with pytest.raises(ValueError, match=r"common_seeds.*adaptive"):
        gmab.minimize(bowl, BOUNDS, common_seeds=True, **options)
    with pytest.raises(ValueError, match=r"common_seeds.*adaptive"):
        gmab.Optimizer(BOUNDS, common_seeds=True, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("value", ["no", None, 5, [1, 2]])
def test_a_bad_value_is_named(value):
    with pytest.raises((TypeError, ValueError), match="common_seeds"):
        gmab.minimize(bowl, BOUNDS, budget=9, common_seeds=value)


@pytest.mark.parametrize("fun", [lambda x: 0, lambda x, rng: 0, lambda x, seed: 0])
def test_a_vectorized_simulator_must_take_seeds(fun):
    with pytest.raises(TypeError, match="`seeds`"):
        gmab.minimize(fun, BOUNDS, budget=9, vectorized=True, common_seeds=True)


def test_processes_give_the_same_run():
    options = {"budget": 60, "seed": 1, "common_seeds": True}

    def cost(x, rng):
        return x.sum() + 9 * rng.spawn(2)[1].normal()

    alone, together = (gmab.minimize(cost, BOUNDS, workers=n, **options) for n in (1, 2))
    assert everything(alone) == everything(together)


def test_a_trial_of_another_run_or_told_twice_is_refused():
    ours, theirs = (gmab.Optimizer(BOUNDS, budget=99, seed=s, common_seeds=True) for s in (1, 2))
    trials = ours.ask()
    with pytest.raises(ValueError, match="another run"):
        ours.tell(theirs.ask()[3], 1.0)
    for trial in trials:
        ours.tell(trial, value_of(trial))
    ours.ask()
    with pytest.raises(ValueError, match="already told"):
        ours.tell(trials[3], 1.0)


@pytest.mark.large_sample
@pytest.mark.parametrize(("seed", "luck"), list(enumerate([300, 10_000] * 2)))
def test_luck_decides_nothing_once_the_model_has_dropped_rows(seed, luck):
    """Nor in the last batches, which stray far, and meet different numbers of seeds."""

    def cost(x, seed):
        return gap(x) + np.random.default_rng(seed).normal(0, luck)

    result = gmab.minimize(cost, BOUNDS, budget=1500, seed=seed, common_seeds=True, confirm=0)
    assert gap(result.x) <= 10
