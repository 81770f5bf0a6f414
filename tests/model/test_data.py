"""Rows that are pooled batch by batch, against the replications themselves."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data


def rows(pairs, group=OWN_SEEDS):
    x, values = np.array(pairs, float).T
    return Data.of(x.astype(np.int64)[:, None], values[:, None], group)


@pytest.mark.parametrize("scale", [1, 1e-300, 1e307])
def test_batches_add_up_to_the_statistics_of_all_their_replications(scale):
    rng = np.random.default_rng(0)
    x, values = rng.integers(0, 3, (90, 2)), rng.normal(1, 3, (90, 2))
    values[rng.random(90) < 0.1] = np.nan
    first, *others = (Data.of(x[i : i + 15], scale * values[i : i + 15]) for i in range(0, 90, 15))
    data = sum(others, first)
    assert len(data) == 9
    for row, solution in enumerate(data.x):
        own = values[(x == solution).all(axis=1)]
        assert (data.counts[row] + data.failures[row]) == len(own)
        assert data.failures[row] == np.isnan(own[:, 0]).sum()
        assert_allclose(data.means[row] / scale, np.nanmean(own, axis=0))
        assert_allclose(data.deviations[row] / scale, np.nanstd(own, axis=0))


def test_a_row_without_a_value_and_one_that_is_ruled_out():
    with np.errstate(invalid="ignore"):
        data = rows([(1, math.nan), (2, 5), (2, math.inf), (1, math.nan), (2, 7)])
    assert (data.counts.tolist(), data.failures.tolist()) == ([0, 3], [2, 0])
    assert np.array_equal(data.means[:, 0], [math.nan, math.inf], equal_nan=True)


def test_rows_on_shared_seeds_stay_apart_and_know_each_other():
    data = rows([(1, 0), (2, 0)]) + rows([(2, 0), (3, 0), (4, 0)], 7) + rows([(1, 0), (4, 0)], 9)
    assert data.twins.tolist() == [0, 1, 1, 3, 4, 0, 4]
    assert np.transpose(data.pairs).tolist() == [[2, 3], [2, 4], [3, 4], [5, 6]]
    assert data.rows_of(np.array([[4], [5], [1]])).tolist() == [4, -1, 0]


def test_solutions_that_differ_only_in_their_highest_bits_or_in_order_are_told_apart():
    x = (np.indices((9, 9, 9)).reshape(3, -1).T.copy() - 4) * 2**60
    assert len(Data.of(x, np.zeros((len(x), 1)))) == len(x)


@pytest.mark.parametrize(
    ("pairs", "is_noiseless"),
    [
        ([(1, 0.1), (2, 0.2), (3, 0.3)], False),
        ([(1, 0.1), (2, 0.2), (3, 0.3)] * 3, True),
        ([(1, 0.1), (2, 0.2), (3, 0.3)] * 3 + [(3, 0.31)], False),
        ([(1, 0), (2, 1), (3, 0)] * 3, False),  # a rare event would do that
        ([(1, 0), (2, 1), (3, 0)] * 9, True),
    ],
)
@pytest.mark.parametrize("shares_seeds", [False, True])
def test_what_shows_that_there_is_no_noise(pairs, is_noiseless, shares_seeds):
    first, *others = (
        rows([pair], i if shares_seeds else OWN_SEEDS) for i, pair in enumerate(pairs)
    )
    assert sum(others, first).is_noiseless(0) == is_noiseless
