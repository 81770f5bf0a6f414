"""The problems of the sweep and the rugged ones are what they claim to be."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import sweep
from benchmarks.compare.rugged import RUGGED
from benchmarks.requirements.separable import SEPARABLE, crews


@pytest.mark.parametrize("problem", SEPARABLE, ids=lambda problem: problem.key)
def test_the_amounts_are_what_the_simulator_gives_on_average(problem):
    rng = np.random.default_rng(0)
    x = rng.integers(3, 9, len(problem.prices))
    draws = [problem.draw(x, rng) for _ in range(2000)]
    expected = problem.amounts[np.arange(len(x)), x].sum()
    assert abs(np.mean(draws) - expected) < 4 * np.std(draws) / np.sqrt(len(draws))


def test_the_least_cost_is_that_of_an_enumeration():
    problem = replace(crews(3), limit=0.8)
    grades = [problem.grade(np.array(x)) for x in itertools.product(range(16), repeat=3)]
    assert min(grade.excess for grade in grades if grade.meets) == 0


@pytest.mark.parametrize("case", RUGGED, ids=lambda case: case.key)
def test_a_rugged_problem_is_least_at_its_optimum(case):
    assert case.gap(case.problem.optimal_x) == pytest.approx(0, abs=1e-12)
    assert case.problem.mean(case.draw(1000, np.random.default_rng(0))).min() > 0


def test_the_sweep_straddles_each_change():
    assert sweep.budgets_of(0) == [4000, 4280]
    assert sweep.budgets_of(2) == [1500, 1600, 4000, 4280, 94_000, 100_580]
