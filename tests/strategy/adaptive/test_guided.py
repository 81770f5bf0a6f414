"""Runs that the model guides, on any objective and with any option, whatever its tuning."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import C_SIMULATOR, GENETIC, Recorder, bowl, everything, gap, value_of
from threadpoolctl import threadpool_limits

import gmab
import gmab._driver

BOUNDS = [(0, 60)] * 3


@pytest.fixture(params=[False, True], ids=["own seeds", "common seeds"])
def options(request):
    return {"budget": 200, "seed": 1, "common_seeds": request.param}


own_seeds = pytest.mark.parametrize("options", [False], ids=["own seeds"], indirect=True)
common_seeds = pytest.mark.parametrize("options", [True], ids=["common seeds"], indirect=True)


def partly_shared(x, rng):
    """A seed's noise is in part the same for all solutions, so that none of it cancels exactly."""
    return gap(x) + rng.normal(0, 2) + rng.normal(0, 2) * math.sin(int(x.sum()))


def test_it_is_on_by_default():
    assert gmab.Adaptive() == gmab.Adaptive(None, True) != GENETIC


@pytest.mark.parametrize("value", ["no", None, 0.5, [True]])
def test_a_bad_option_is_named(value):
    with pytest.raises((TypeError, ValueError), match="model"):
        gmab.Adaptive(model=value)


@pytest.mark.large_sample
def test_it_beats_the_genetic_search_on_a_small_budget(options):
    def funnel(x, rng):
        return math.sqrt(1 + gap(x)) + rng.normal(0, 1) + rng.normal(0, 1) * math.sin(int(x.sum()))

    def total_gap(strategy):
        runs = [options | {"seed": seed, "budget": 100, "strategy": strategy} for seed in range(12)]
        return sum(gap(gmab.minimize(funnel, [(0, 60)] * 6, **run).x) for run in runs)

    assert total_gap("adaptive") < total_gap(GENETIC) / 2


def gap_when_stopped(after, **options):
    """That of the answer so far, on six variables with little noise."""
    optimizer = gmab.Optimizer([(0, 60)] * 6, **options)
    while after:
        for trial in optimizer.ask(after):
            optimizer.tell(trial, partly_shared(trial.x, np.random.default_rng(trial.seed)))
            after -= 1
    return gap(optimizer.result().x)


@pytest.mark.parametrize("budget", [100_000, 1_000_000])
def test_the_start_of_a_run_is_guided_whatever_its_budget_under_common_seeds(budget):
    def total_gap(strategy):
        options = {"budget": budget, "common_seeds": True, "strategy": strategy}
        return sum(gap_when_stopped(80, seed=seed, **options) for seed in range(4))

    assert total_gap("adaptive") < total_gap(GENETIC) / 4


def test_maximizing_mirrors_minimizing(options):
    lowest = gmab.minimize(partly_shared, BOUNDS, **options)
    highest = gmab.maximize(lambda x, rng: -partly_shared(x, rng), BOUNDS, **options)
    assert (highest.x.tolist(), highest.fun) == (lowest.x.tolist(), -lowest.fun)


@pytest.mark.parametrize(
    ("constraint", "least", "most"),
    [
        (LinearConstraint([[1, 1, 1]], 30, np.inf), 30, 180),
        (LinearConstraint([[1, 1, 1]], 30, 30), 30, 30),
        (lambda x: x.sum() >= 30, 30, 180),
    ],
    ids=["inequality", "equality", "function"],
)
def test_nothing_infeasible_is_simulated(constraint, least, most, options):
    recorder = Recorder(partly_shared)
    result = gmab.minimize(recorder, BOUNDS, constraints=constraint, **options)
    assert all(least <= x.sum() <= most for x in recorder.x)
    assert gap(result.x) <= 35  # 27 at (10, 10, 10)


@own_seeds
def test_dense_equalities(options):
    matrix = np.random.default_rng(0).integers(1, 20, (3, 10))
    totals, recorder = matrix @ np.full(10, 7), Recorder(partly_shared)
    constraint = LinearConstraint(matrix, totals, totals)
    result = gmab.minimize(recorder, [(0, 50)] * 10, constraints=constraint, **options)
    assert (recorder.x @ matrix.T == totals).all()
    assert gap(result.x) < np.median([gap(x) for x in recorder.x[:10]]) / 2


def test_a_single_feasible_solution(options):
    only = LinearConstraint(np.eye(3), 9, 9)
    result = gmab.minimize(bowl, BOUNDS, constraints=only, **options)
    assert (result.visited.x.tolist(), result.nfev) == ([[9, 9, 9]], 200)


def test_choices_beside_numbers_and_alone(options):
    def cost(rng, level=30, **labels):
        wrong = sum(label != "c" for label in labels.values())
        return wrong + (level - 30) ** 2 / 50 + rng.normal(0, 0.2)

    labels = {name: gmab.Choice(list("abcde")) for name in "pqr"}
    assert set(gmab.minimize(cost, labels, **options).params.values()) == {"c"}
    params = gmab.minimize(cost, {"level": (0, 100), **labels}, **options).params
    assert abs(params.pop("level") - 30) <= 5
    assert set(params.values()) == {"c"}


def failing(x, rng):
    return math.nan if rng.random() < 0.2 else partly_shared(x, rng)


# Each is least at (7, 7, 7). With it goes the gap that is allowed; a random one is about 2,500.
AWKWARD = {
    "no noise": (lambda x, rng: gap(x), 2),
    "failures by chance": (failing, 20),
    "a region that fails": (lambda x, rng: math.nan if x[0] > 20 else bowl(x, rng), 20),
    "a region ruled out": (lambda x, rng: math.inf if x[0] > 20 else bowl(x, rng), 20),
    "ruled out next to the best": (lambda x, rng: math.inf if x[0] < 7 else bowl(x, rng), 20),
    "a cliff": (lambda x, rng: bowl(x, rng) + 1e6 * (x[0] < 6) * rng.exponential(), 20),
    "a vast penalty": (lambda x, rng: 1e300 if x[0] > 30 else bowl(x, rng), 20),
    "heavy tails": (lambda x, rng: gap(x) + 2 * rng.standard_t(2), 30),
    "skewed": (lambda x, rng: (gap(x) + 10) * rng.lognormal(0, 0.5), 50),
    "zero or one": (lambda x, rng: float(rng.random() < gap(x) ** 0.5 / 60), 600),
    "few levels": (lambda x, rng: gap(x) // 200, 199),
    "tiny": (lambda x, rng: 1e-300 * bowl(x, rng), 10),
    "huge": (lambda x, rng: 1e303 * bowl(x, rng), 10),
}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, True) for name in AWKWARD if name not in ("no noise", "skewed", "tiny")),
        *((name, False) for name in ("no noise", "ruled out next to the best", "skewed", "tiny")),
    ],
    indirect=["options"],
)
def test_awkward_values(name, options):
    fun, allowed = AWKWARD[name]
    results = [
        gmab.minimize(fun, BOUNDS, on_error="skip", **options | {"seed": seed}) for seed in range(3)
    ]
    assert all(result.nfev == 200 and math.isfinite(result.fun) for result in results)
    assert np.median([gap(result.x) for result in results]) <= allowed


def test_without_noise_the_answer_is_the_best_value_seen(options):
    def jagged(x):
        return gap(x) / 50 + hash(tuple(x.tolist())) % 97 / 10

    for seed in range(4):
        result = gmab.minimize(jagged, BOUNDS, confirm=0, **options | {"seed": seed, "budget": 80})
        assert result.fun == result.visited.mean.min()


def test_a_solution_that_is_ruled_out_is_never_the_answer(options):
    def fickle(x, rng):
        return math.inf if rng.random() < 0.05 + 0.1 * (x[0] % 2) else bowl(x, rng)

    optimizer = gmab.Optimizer(BOUNDS, **options)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, fickle(trial.x, np.random.default_rng(trial.seed)))
            result = optimizer.result()
            assert math.isfinite(result.fun) or np.isinf(result.visited.mean).all()


@pytest.mark.parametrize(
    "values", [[3.0], [0.0, 5e-324], [-1.7e308, 1.7e308, 0, 5e-324], [1.0, math.nan, math.inf]]
)
def test_values_that_say_nothing(values, options):
    def cost(x, seed):
        return values[hash((seed, *x.tolist())) % len(values)]

    result = gmab.minimize(cost, BOUNDS, on_error="skip", **options)
    assert result.nfev == 200
    assert len(result.visited) > 10
    assert 0 <= result.visited.x.min() <= result.visited.x.max() <= 60


@own_seeds
def test_without_a_fit_the_genetic_search_carries_on_until_there_is_one(options):
    def gap_after_a_flat_start(seed):
        calls = iter(range(10**9))
        recorder = Recorder(lambda x, rng: 10_000 if next(calls) < 60 else partly_shared(x, rng))
        result = gmab.minimize(recorder, BOUNDS, **options | {"budget": 400, "seed": seed})
        assert len(np.unique(recorder.x[30:60], axis=0)) > 10
        return gap(result.x)

    assert np.median([gap_after_a_flat_start(seed) for seed in range(3)]) <= 30  # of about 2,500


def test_a_needle_that_no_model_explains_is_found(options):
    def haystack(x, rng):
        return hash(tuple(x.tolist())) % 7 - 20 * (x.tolist() == [1, 4]) + rng.normal(0, 0.1)

    assert gmab.minimize(haystack, [(0, 5)] * 2, **options | {"budget": 500}).x.tolist() == [1, 4]


@pytest.mark.parametrize("bounds", [[(3, 3)], [(0, 1)], [(7, 7), (5, 7)], [(0, 1)] * 3])
def test_tiny_spaces(bounds, options):
    for budget in (1, 2, 3, 9, 11, 120):
        result = gmab.minimize(partly_shared, bounds, **options | {"budget": budget})
        assert result.nfev == budget
    assert gap(result.x) == gap(np.max(bounds, axis=1))


def test_the_widest_bounds(options):
    def cost(x, rng):
        return ((x / 2**62 - 0.3) ** 2).sum() + rng.normal(0, 0.001)

    result = gmab.minimize(cost, [(-(2**62), 2**62)] * 2, **options)
    assert np.abs(result.x / 2**62 - 0.3).max() < 0.1


@pytest.mark.parametrize(("movable", "fixed"), [(64, 0), (65, 0), (1000, 0), (3, 997)])
@common_seeds
def test_many_variables(movable, fixed, options):
    recorder = Recorder(lambda x, rng: x.sum() + rng.normal())
    result = gmab.minimize(recorder, [(0, 9)] * movable + [(0, 0)] * fixed, **options)
    assert result.nfev == 200
    assert result.x.sum() < min(x.sum() for x in recorder.x[:5])


@pytest.mark.parametrize("n", [1, 30, 150, 500])
def test_any_number_of_starting_solutions(n, options):
    starts = np.random.default_rng(0).permutation(np.indices((9, 9, 9)).reshape(3, -1).T)[:n] + 9
    starts[-1] = 7
    recorder = Recorder(partly_shared)
    result = gmab.minimize(recorder, BOUNDS, x0=starts, **options | {"budget": n + 80})
    assert np.array_equal(recorder.x[:n], starts)
    assert gap(result.x) <= 6


@pytest.mark.parametrize("size", [1, 2, 16, 130])
def test_a_fixed_population_sets_the_batches(size, options):
    options |= {"budget": 150 + 5 * size, "confirm": 0, "strategy": gmab.Adaptive(size)}
    optimizer, sizes = gmab.Optimizer(BOUNDS, **options), []
    while not optimizer.done:
        trials = optimizer.ask()
        sizes.append(len(trials))
        for trial in trials:
            optimizer.tell(trial, value_of(trial))
    assert sizes[0] == size
    assert min(sizes[:-2]) >= 0.85 * size
    assert gap(optimizer.result().x) <= 6


@pytest.mark.parametrize("max_iter", [1, 2, 12])
def test_an_iteration_limit_alone(max_iter, options):
    result = gmab.minimize(partly_shared, BOUNDS, **options | {"budget": None}, max_iter=max_iter)
    assert result.nit == max_iter
    assert max_iter < 12 or gap(result.x) <= 6


def test_a_time_limit_alone(options, monkeypatch):
    """On a clock that only the simulator moves."""
    monkeypatch.setattr(gmab._driver, "SLICE_SECONDS", 0)
    runs = []
    for seconds in (1, 3):
        runs.append(Recorder(partly_shared))
        monkeypatch.setattr(time, "monotonic", lambda pace=seconds: float(pace * len(runs[-1].x)))
        limits = {"budget": None, "max_time": 450, "progress": False}
        result = gmab.minimize(runs[-1], BOUNDS, **options | limits)
        assert result.success
        assert 0.9 * 450 <= seconds * result.nfev <= 450
        assert gap(result.x) <= 6


def test_every_way_to_run_it_gives_the_same_run(options):
    def seeded(x, seed):
        return partly_shared(x, np.random.default_rng(seed))

    def vectorized(x, seeds):
        return [seeded(*row) for row in zip(x, seeds.tolist(), strict=True)]

    compiled = C_SIMULATOR(lambda x, dim, seed: seeded(np.array(x[:dim]), seed))
    optimizer, order = gmab.Optimizer(BOUNDS, **options), np.random.default_rng(0)
    while not optimizer.done:
        trials = optimizer.pending + optimizer.ask(int(order.integers(1, 9)))
        for i in order.permutation(len(trials))[:3]:
            optimizer.tell(trials[i], seeded(trials[i].x, trials[i].seed))
            optimizer.result()
    with ThreadPoolExecutor(3) as pool:
        results = [
            optimizer.result(),
            gmab.minimize(vectorized, BOUNDS, vectorized=True, **options),
            gmab.minimize(gmab.Native(compiled), BOUNDS, **options),
            gmab.minimize(partly_shared, BOUNDS, workers=pool, **options),
        ]
    expected = everything(gmab.minimize(partly_shared, BOUNDS, **options))
    assert [everything(result) == expected for result in results] == [True] * 4


def test_the_threads_of_blas_change_nothing(options):
    def run(threads):
        with threadpool_limits(threads):
            return everything(gmab.minimize(partly_shared, [(0, 60)] * 8, **options))

    assert run(1) == run(2)


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.large_sample
def test_units_and_offset_change_nothing(model, options):
    def run(scale, offset):
        recorder = Recorder(lambda x, rng: scale * partly_shared(x, rng) + offset)
        result = gmab.minimize(recorder, BOUNDS, strategy=gmab.Adaptive(model=model), **options)
        return np.array([*recorder.x, result.x]).tolist()

    expected = run(1, 0)
    for change in [(2.0**-600, 0), (2.0**600, 0), (0.001, 0), (3.7, -1e4)]:
        assert run(*change) == expected, change


def test_a_large_batch_on_common_seeds_has_several_seeds():
    optimizer, sizes = gmab.Optimizer(BOUNDS, budget=600, seed=1, common_seeds=True, confirm=0), []
    while trials := optimizer.ask():
        sizes.append((len(trials), len({trial.seed for trial in trials})))
        for trial in trials:
            optimizer.tell(trial, partly_shared(trial.x, np.random.default_rng(trial.seed)))
    assert min(seeds for size, seeds in sizes[1:] if size > 18) > 1
