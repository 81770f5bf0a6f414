"""The reference optima of the operations models."""

import math

import pytest

from benchmarks.operations import HELD_OUT, TUNING, reference


@pytest.mark.parametrize("case", [*TUNING, *HELD_OUT], ids=lambda case: case.key)
def test_no_neighbour_clearly_beats_the_optimum(case):
    model, seeds = case.problem, range(100)
    best = model.losses(model.optimal_x, seeds)
    neighbours = list(reference.neighbours(case, model.optimal_x, share=0.01))
    assert len(neighbours) >= 2 * case.dim
    for x in neighbours:
        excess = model.losses(x, seeds) - best
        assert excess.mean() >= -4 * excess.std() / math.sqrt(len(seeds)), x
