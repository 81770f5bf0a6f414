"""The trees and the backlog must give exactly what a naive sort gives."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import everything

import gmab
from gmab._memory.memory import Memory
from gmab._space.region import Region

OBJECTIVES = {
    "bowl": lambda x, t, rng: (x**2).sum() + rng.normal(0, 50),
    "noise": lambda x, t, rng: rng.normal(),
    "constant": lambda x, t, rng: 1.0,
    "zero-one": lambda x, t, rng: rng.integers(2),
    "rising": lambda x, t, rng: t + rng.normal(),
    "falling": lambda x, t, rng: -t,
    "waves": lambda x, t, rng: t * math.sin(t / 500),
    "holes": lambda x, t, rng: math.inf if rng.random() < 0.2 else rng.normal(),
}


def memory_of(bounds):
    low, high = zip(*bounds, strict=True)
    return Memory(Region(low, high, [False] * len(low)), 0)


def naive_order(memory):
    """Sorts all records, with the tie-break worked out here from the salt and the count."""
    records = memory.statistics(np.arange(len(memory)))
    tie = records["salt"] + records["count"].astype(np.uint32)
    tie = (tie ^ (tie >> 16)) * np.uint32(0x7FEB352D)
    tie = (tie ^ (tie >> 15)) * np.uint32(0x846CA68B)
    order = np.lexsort((tie ^ (tie >> 16), records["mean"]))
    return order[(records["count"][order] > 0) & np.isfinite(records["mean"][order])]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("bounds", "size"), [([(-50, 50)] * 6, 20), ([(0, 24)] * 2, 7)])
def test_the_elites_are_those_of_a_naive_sort_in_every_iteration(objective, bounds, size):
    optimizer = gmab.Optimizer(bounds, max_iter=120, confirm=0, seed=1, strategy=gmab.Classic(size))
    memory, rng = optimizer._run.engine.memory, np.random.default_rng(2)
    while not optimizer.done:
        elites = memory.solutions(naive_order(memory)[:size])
        trials = optimizer.ask()
        assert [trial.x.tolist() for trial in trials[: len(elites)]] == elites.tolist()
        assert len({tuple(trial.x) for trial in trials}) == len(trials)
        for trial in trials:
            optimizer.tell(trial, OBJECTIVES[objective](trial.x, trial.id, rng))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_any_number_of_leaders_at_any_time(objective):
    memory, rng = memory_of([(0, 20_000)]), np.random.default_rng(3)
    clock = itertools.count()
    for n in rng.choice([1, 5, 50, 3000], 150, p=[0.4, 0.4, 0.18, 0.02]):
        leaders = memory.leaders(n)
        order = naive_order(memory)
        assert leaders.tolist() == order[:n].tolist()
        if len(order):
            counts = memory.statistics(order)["count"]
            assert memory.most_visited == order[counts.argmax()]
        x = np.vstack([memory.solutions(leaders), rng.integers(20_001, size=(100, 1))])
        memory.absorb(
            x, np.array([OBJECTIVES[objective](row, next(clock), rng) for row in x], float)
        )


edge = st.integers(-(2**62), 2**62) | st.sampled_from([-(2**62), 0, 1, 2**62])
narrow = st.builds(lambda low, span: (low, low + span), st.integers(-999, 999), st.integers(0, 999))


@given(
    st.lists(st.tuples(edge, edge).map(sorted) | narrow, min_size=1, max_size=12)
    | st.lists(narrow, min_size=4, max_size=30),
    st.data(),
)
def test_two_solutions_never_count_as_one(bounds, data):
    solution = st.tuples(*[st.sampled_from(pair) | st.integers(*pair) for pair in bounds])
    solutions = data.draw(st.lists(solution, min_size=1, max_size=10))
    memory = memory_of(bounds)
    positions = memory.positions(np.array(solutions), True)
    assert list(map(tuple, memory.solutions(positions).tolist())) == solutions
    assert len(memory) == len(set(solutions))


def test_chance_decides_ties_not_the_order_of_insertion():
    x, wins = np.arange(5).reshape(5, 1), np.zeros(5)
    for key in range(1000):
        memory = Memory(Region([0], [4], [False]), key)
        memory.absorb(x, np.zeros(5))
        wins[memory.leaders(1)] += 1
    assert wins.min() > 150


@pytest.mark.parametrize("strategy", [gmab.Classic(70), gmab.Adaptive(200, model=False)])
def test_values_recorded_together_give_what_they_give_one_by_one(strategy):
    def erratic(x, seed):
        return {0: math.nan, 1: math.inf}.get(seed % 97, x.sum() % 5 + seed % 7)

    bounds = [(0, 30)] * 2
    options = {"budget": 5000, "seed": 1, "strategy": strategy, "on_error": "skip"}
    optimizer = gmab.Optimizer(bounds, **options)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, erratic(trial.x, trial.seed))
    assert everything(gmab.minimize(erratic, bounds, **options)) == everything(optimizer.result())


def test_statistics_stay_accurate_far_from_zero():
    values = 1e9 + np.random.default_rng(4).normal(size=10_000)
    result = gmab.minimize(lambda x, it: next(it), [(0, 0)], args=(iter(values),), budget=10_000)
    assert result.visited.mean[0] == pytest.approx(values.mean(), abs=1e-4)
    assert result.visited.std[0] == pytest.approx(values.std(ddof=1), rel=1e-5)
    assert result.stderr == pytest.approx(values[-100:].std(ddof=1) / 10, rel=1e-5)


def test_the_largest_floats_do_not_break_the_order(strategy):
    def extreme(x, rng):
        return -1.7e308 if x[0] == 3 else rng.choice([-1.7e308, 1.7e308])

    result = gmab.minimize(extreme, [(0, 5)], budget=2000, seed=1, n_best=3, strategy=strategy)
    assert result.x.tolist() == [3]
    assert np.isfinite(result.visited.mean).all()
