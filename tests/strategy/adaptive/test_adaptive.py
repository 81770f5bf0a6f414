"""The adaptive strategy's promises: any option, any units, and the convergence argument."""

import json
import math
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import GENETIC, Recorder, bowl, everything, finish, gap, search_state, value_of

import gmab
import gmab._driver

BOUNDS = [(0, 60)] * 4


def test_it_is_the_default():
    results = [
        gmab.minimize(bowl, BOUNDS, budget=100, seed=1, **options).to_dict()
        for options in ({}, {"strategy": "adaptive"}, {"strategy": gmab.Adaptive()})
    ]
    classic = gmab.minimize(bowl, BOUNDS, budget=100, seed=1, strategy="classic")
    assert results[0] == results[1] == results[2] != classic.to_dict()


@pytest.mark.parametrize("size", [0, -1, 2.5, "many", 100_001])
def test_a_bad_population_size_is_named(size):
    with pytest.raises((TypeError, ValueError), match="population_size"):
        gmab.Adaptive(size)


def test_a_fixed_population_keeps_batches_large():
    optimizer = gmab.Optimizer(
        [(0, 1000)] * 6, budget=3000, seed=1, confirm=0, strategy=gmab.Adaptive(64, model=False)
    )
    sizes = []
    while not optimizer.done:
        trials = optimizer.ask()
        sizes.append(len(trials))
        for trial in trials:
            optimizer.tell(trial, value_of(trial))
    assert sizes[0] == 64
    assert min(sizes[:-3]) >= 56


@pytest.mark.parametrize("size", [None, 1, 2, 5])
@pytest.mark.parametrize("bounds", [[(3, 3)], [(0, 1)], [(7, 7), (0, 9)], BOUNDS])
def test_small_cases_spend_the_exact_budget(bounds, size):
    for budget in (1, 2, 7, 21, 150):
        result = gmab.minimize(bowl, bounds, budget=budget, seed=1, strategy=gmab.Adaptive(size))
        assert result.nfev == budget
        assert all(
            low <= value <= high for value, (low, high) in zip(result.x, bounds, strict=True)
        )


def test_x0_comes_first_and_is_built_on():
    recorder = Recorder(lambda x, rng: min(gap(x), 50))
    result = gmab.minimize(recorder, [(0, 10**6)] * 3, budget=1500, seed=1, x0=[9, 9, 9])
    assert recorder.x[0].tolist() == [9, 9, 9]
    assert gap(result.x) < 12


def test_the_widest_bounds_are_searched_exactly():
    target = 2**62 - 5
    result = gmab.minimize(
        lambda x: sum(abs(int(value) - target) for value in x),
        [(-(2**62), 2**62)] * 2,
        budget=4000,
        seed=1,
    )
    assert result.x.tolist() == [target] * 2


@pytest.mark.parametrize("dim", [1000, 10_000])
def test_many_variables(dim):
    options = {"budget": 3_000_000 // dim, "seed": 1, "vectorized": True}
    adaptive, classic = (
        gmab.minimize(lambda x: x.sum(1), [(0, 9)] * dim, strategy=strategy, **options)
        for strategy in ("adaptive", "classic")
    )
    assert adaptive.fun < 1.01 * classic.fun < 4.5 * dim


@pytest.mark.parametrize(
    "constraint", [LinearConstraint([[1, 1, 1, 1]], 40, np.inf), lambda x: x.sum() >= 40]
)
def test_nothing_infeasible_is_simulated_although_the_surfaces_point_there(constraint):
    recorder = Recorder()
    result = gmab.minimize(
        recorder, BOUNDS, budget=2000, seed=1, constraints=constraint, strategy=GENETIC
    )
    assert min(x.sum() for x in recorder.x) >= 40
    assert gap(result.x) <= 38  # 36 at (10, 10, 10, 10)


def test_a_constraint_that_raises_does_not_change_the_search():
    def run(raising):
        calls = iter(range(10**9))

        def feasible(x):
            if armed and next(calls) % 97 == 96:
                raise ZeroDivisionError
            return x[0] != 8

        armed, raised = False, 0
        optimizer = gmab.Optimizer(BOUNDS, budget=400, seed=2, constraints=feasible)
        while not optimizer.done:
            try:
                trials = optimizer.ask()
            except ZeroDivisionError:
                armed, raised = False, raised + 1  # one `ask` may check hundreds of solutions
                continue
            armed = raising
            for trial in trials:
                optimizer.tell(trial, value_of(trial))
        return everything(optimizer.result()), raised

    (disturbed, raised), (plain, _) = run(True), run(False)
    assert raised > 3
    assert disturbed == plain


def test_choices_and_numbers_together():
    def cost(rng, level, **labels):
        return sum(label != "c" for label in labels.values()) + (level - 30) ** 2 / 20 + noise(rng)

    def noise(rng):
        return rng.normal(0, 0.5)

    space = {"level": (0, 100), **{f"label{i}": gmab.Choice(list("abcdef")) for i in range(5)}}
    params = gmab.minimize(cost, space, budget=2000, seed=1, strategy=GENETIC).params
    assert abs(params.pop("level") - 30) <= 2
    assert set(params.values()) == {"c"}


def test_ask_and_tell_in_reverse_and_workers_give_the_same_run():
    options = {"budget": 600, "seed": 3, "strategy": GENETIC}
    expected = everything(gmab.minimize(bowl, BOUNDS, **options))
    optimizer = gmab.Optimizer(BOUNDS, **options)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, value_of(trial))
            optimizer.result()
    assert everything(optimizer.result()) == expected
    with ThreadPoolExecutor(3) as pool:
        assert everything(gmab.minimize(bowl, BOUNDS, workers=pool, **options)) == expected


def rough(x, rng):
    """Noisy enough for a long contest; some replications fail, and some rule their solution out."""
    luck = rng.random()
    return math.nan if luck < 0.05 else math.inf if luck < 0.06 else gap(x) + rng.normal(0, 40)


def test_a_pickle_taken_at_any_time_goes_on_exactly():
    def run(every):
        optimizer, contested = gmab.Optimizer(BOUNDS, budget=700, seed=4, strategy=GENETIC), False
        while not optimizer.done:
            (trial,) = optimizer.ask(1)
            optimizer.tell(trial, gap(trial.x) + np.random.default_rng(trial.seed).normal(0, 40))
            if trial.id % every == 0:
                optimizer = pickle.loads(pickle.dumps(optimizer))
                contested |= search_state(optimizer)["is_ending"]
        return everything(optimizer.result()), contested

    assert run(5) == (run(10**6)[0], True)


def test_a_checkpoint_broken_off_again_and_again_goes_on_exactly(tmp_path):
    options = {"budget": 1000, "seed": 5, "on_error": "skip", "strategy": GENETIC}
    calls = iter(range(10**9))

    def interrupted(x, rng):
        if next(calls) % 62 == 61:
            raise KeyboardInterrupt
        return rough(x, rng)

    result = None
    while result is None:
        try:
            result = gmab.minimize(interrupted, BOUNDS, checkpoint=tmp_path / "run", **options)
        except KeyboardInterrupt:
            continue
    assert everything(result) == everything(gmab.minimize(rough, BOUNDS, **options))


def test_an_extended_run_leaves_the_contest_and_searches_again(tmp_path):
    def cost(x, rng):
        return np.abs(x - 7).sum() + rng.normal(0, 10)

    first, second = (
        gmab.minimize(cost, [(0, 100)] * 12, budget=budget, seed=1, checkpoint=tmp_path / "run")
        for budget in (200, 5000)
    )
    assert len(second.visited.x) > 5 * len(first.visited.x)
    assert np.abs(second.x - 7).sum() < np.abs(first.x - 7).sum() / 4


def test_it_takes_over_a_memory_without_any_state_of_its_own(tmp_path):
    options = {"seed": 1, "checkpoint": tmp_path / "run", "confirm": 0}
    first = gmab.minimize(bowl, BOUNDS, budget=200, strategy="classic", **options)
    second = gmab.minimize(bowl, BOUNDS, budget=260, **options)
    assert gap(second.x) <= 1 < gap(first.x)


@pytest.mark.parametrize("limit", [{"max_iter": 40}, {"max_time": 2000}])
def test_without_a_budget(limit, monkeypatch):
    """On a clock that only the simulator moves: one second for each replication."""
    fun = Recorder()
    monkeypatch.setattr(time, "monotonic", lambda: float(len(fun.x)))
    monkeypatch.setattr(gmab._driver, "SLICE_SECONDS", 0)
    result = gmab.minimize(fun, BOUNDS, seed=1, progress=False, **limit)
    assert gap(result.x) <= 2
    assert result.success


def test_an_iteration_limit_ends_the_genetic_search_in_a_contest():
    optimizer = gmab.Optimizer(BOUNDS, max_iter=30, seed=1, confirm=0, strategy=GENETIC)
    while not optimizer.done:
        trials = optimizer.ask()
        for trial in trials:
            optimizer.tell(trial, np.random.default_rng(trial.seed).normal())
    assert len({tuple(trial.x) for trial in trials}) <= len(trials) / 2


@pytest.mark.large_sample
def test_a_run_stopped_early_does_not_answer_with_a_lucky_draw():
    """The answer's gap is about 0.6 of the luckiest one's. The benchmarks try the model."""

    def cost(x, rng):
        return ((x - 7) ** 2).sum(1) + rng.normal(0, 100, len(x))

    options = {"budget": 20_000, "vectorized": True, "callback": lambda run: run.nfev >= 2000}
    options |= {"confirm": 0, "strategy": GENETIC}
    results = [gmab.minimize(cost, BOUNDS, seed=seed, **options) for seed in range(100)]
    gaps = sum(gap(result.x) for result in results)
    lucky_gaps = sum(gap(result.visited.x[result.visited.mean.argmin()]) for result in results)
    assert gaps < 0.8 * lucky_gaps


def test_the_state_is_small_and_a_damaged_one_is_refused():
    optimizer = gmab.Optimizer(BOUNDS, budget=3000, seed=1, strategy=GENETIC)
    finish(optimizer)
    state = search_state(optimizer)
    assert len(json.dumps(state, allow_nan=False)) < 1000
    for part, key, value in [
        ("shortlist", "noise", -1.0),
        ("shortlist", "solutions", [[7] * 4] * 100),
    ]:
        with pytest.raises(ValueError, match="damaged"):
            optimizer._run.engine.search.restore({**state, part: {**state[part], key: value}})


@pytest.mark.parametrize(("scale", "offset"), [(2.0**-300, 0), (2.0**300, 0), (3.7, -1e6)])
def test_units_and_offset_do_not_change_the_search(scale, offset):
    plain, changed = Recorder(), Recorder(lambda x, rng: scale * bowl(x, rng) + offset)
    answers = [
        gmab.minimize(fun, BOUNDS, budget=1000, seed=6, strategy=GENETIC).x
        for fun in (plain, changed)
    ]
    assert np.array_equal(plain.x, changed.x)
    assert np.array_equal(*answers)


@pytest.mark.large_sample
def test_the_order_of_the_variables_does_not_matter():
    """Linked pairs, adjacent or far apart: a one-point crossover would tell the difference."""

    def gaps(order):
        def cost(x):
            first, second = x[:, order[::2]], x[:, order[1::2]]
            return (3 * (first != second) + (first + second) / 8).sum(1)

        options = {"budget": 400, "vectorized": True, "confirm": 0, "strategy": GENETIC}
        return [gmab.minimize(cost, [(0, 7)] * 12, seed=s, **options).fun for s in range(150)]

    near, far = gaps(np.arange(12)), gaps(np.arange(12).reshape(2, 6).T.ravel())
    error = math.sqrt((np.var(near) + np.var(far)) / 150)
    assert abs(np.mean(near) - np.mean(far)) < 3 * error


@pytest.mark.parametrize("penalty", [1e12, 1e300, math.inf])
@pytest.mark.parametrize("strategy", ["adaptive", GENETIC], ids=["guided", "genetic"])
@pytest.mark.large_sample
def test_penalties_do_not_upset_it(penalty, strategy):
    def cost(x, rng):
        return penalty if x[0] > 30 or x[1] < 3 else bowl(x, rng)

    options = {"budget": 600, "strategy": strategy}
    seeds = range(5 if strategy == GENETIC else 2)
    assert max(gap(gmab.minimize(cost, BOUNDS, seed=s, **options).x) for s in seeds) <= 2


def test_values_at_the_ends_of_the_floats():
    result = gmab.minimize(
        lambda x, rng: rng.choice([-1.7e308, 1.7e308, 0, 5e-324]), BOUNDS, budget=1500, seed=1
    )
    assert result.nfev == 1500
    assert 0 <= result.visited.x.min() <= result.visited.x.max() <= 60


def deceptive(x, rng):
    """Everything slopes away from the optimum at (5, 5, 5), and noise hides it from one look."""
    return np.where((x == 5).all(1), -1.0, x.sum(1) / 4) + rng.normal(0, 2, len(x))


@pytest.mark.parametrize("seed", range(5))
def test_every_solution_is_revisited_and_a_deceptive_optimum_is_found(seed):
    options = {"budget": 60_000, "seed": seed, "strategy": GENETIC if seed > 1 else "adaptive"}
    result = gmab.minimize(deceptive, [(0, 5)] * 3, vectorized=True, **options)
    assert len(result.visited.x) == 6**3
    assert result.visited.count.min() >= 2
    assert result.x.tolist() == [5, 5, 5]


@pytest.mark.parametrize("strategy", ["adaptive", GENETIC], ids=["guided", "genetic"])
def test_every_solution_is_revisited_on_common_seeds_too(strategy):
    def cost(x, seeds):
        return deceptive(x, np.random.default_rng(seeds)) + 10 * np.sin(seeds)

    options = {"budget": 60_000, "seed": 0, "strategy": strategy, "common_seeds": True}
    result = gmab.minimize(cost, [(0, 5)] * 3, vectorized=True, **options)
    assert len(result.visited.x) == 6**3
    assert result.visited.count.min() >= 2
    assert result.x.tolist() == [5, 5, 5]


def test_a_terrible_first_observation_is_outlived():
    seen = set()

    def cost(x, rng):
        first = tuple(x) not in seen
        seen.add(tuple(x))
        return (30 if first else -3) if x.tolist() == [7, 7] else x.sum() + rng.normal()

    assert gmab.minimize(cost, [(0, 7)] * 2, budget=10_000, seed=1).x.tolist() == [7, 7]


def test_a_budget_of_100_000_has_no_model_although_confirmation_takes_from_it():
    problem = gmab.problems.two_wells(3)
    default, genetic = (
        gmab.minimize(problem.simulate, problem.bounds, budget=100_000, seed=1, strategy=strategy)
        for strategy in (gmab.Adaptive(), gmab.Adaptive(model=False))
    )
    assert default.visited.count.tolist() == genetic.visited.count.tolist()
