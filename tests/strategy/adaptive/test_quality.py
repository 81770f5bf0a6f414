"""The genetic search's answers, and what each of its parts is there for.

With the model so many runs take minutes: `benchmarks.compare` holds that to its targets.
"""

import numpy as np
import pytest
from support import GENETIC

import gmab
from benchmarks import ablation
from benchmarks.compare.targets import TARGETS
from gmab._strategy.adaptive.adaptive_search import PARTS

pytestmark = pytest.mark.large_sample

CASES = {case.key: case for case in (*TARGETS, *ablation.CASES)}


def mean_gap(key, strategy, runs):
    return ablation.gaps(CASES[key], strategy, runs).mean()


@pytest.mark.parametrize(
    ("key", "runs"),
    [("tp1", 40), ("tp3", 40), ("tp4-d20-noise1-short", 10), ("tp4-d5-noise500", 5), ("bits", 15)],
)
def test_it_meets_the_targets(key, runs):
    assert mean_gap(key, GENETIC, runs) <= CASES[key].target


@pytest.mark.parametrize(
    ("part", "key"),
    [("surfaces", "bowl-d5"), ("surfaces", "valley"), ("mix", "tp4-d20-noise1-short")],
)
def test_a_part_halves_the_gap_where_it_is_meant_to(part, key):
    assert mean_gap(key, GENETIC, 8) < mean_gap(key, ablation.without(part), 8) / 2


@pytest.mark.parametrize("part", PARTS)
def test_each_switch_changes_the_search(part):
    problem = gmab.problems.inventory()
    options = {"budget": 5000, "seed": 1}
    plain, changed = (
        gmab.minimize(problem.simulate, problem.bounds, strategy=strategy, **options)
        for strategy in (GENETIC, ablation.without(part))
    )
    assert plain.visited.count.tolist() != changed.visited.count.tolist()


@pytest.mark.parametrize("dim", [2, 6, 30])
def test_the_minimum_of_an_exact_quadratic_is_found_at_once(dim):
    centre = np.linspace(100, 900, dim).astype(int)
    coupling = np.eye(dim) + (0.8 if dim <= 6 else 0)

    def cost(x):
        return (((x - centre) @ coupling) * (x - centre)).sum(1)

    options = {"budget": 100 * dim, "seed": 1, "strategy": GENETIC}
    result = gmab.minimize(cost, [(0, 1000)] * dim, vectorized=True, **options)
    assert np.abs(result.x - centre).max() <= 1


@pytest.mark.parametrize("strategy", ["adaptive", GENETIC], ids=["guided", "genetic"])
def test_without_noise_hardly_anything_is_simulated_twice(strategy):
    problem = gmab.problems.two_wells(10, noise=0)
    options = {"budget": 3000, "seed": 1, "confirm": 0, "strategy": strategy}
    result = gmab.minimize(problem.simulate, problem.bounds, **options)
    assert len(result.visited.x) > 0.85 * 3000
