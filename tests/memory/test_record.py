"""Every spread is right whatever the units of the values."""

import math
import re
import statistics
from decimal import Decimal
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Recorder, bowl

import gmab
from gmab._result.tally import Tally

UNITS = [2.0**-1000, 2.0**-550, 2.0**-465, 2.0**465, 2.0**512, 2.0**1000]


@cache
def run(unit, **options):
    fun = Recorder(lambda x, rng: unit * bowl(x, rng))
    return gmab.minimize(fun, [(0, 20)] * 2, budget=200, seed=1, n_best=8, **options), fun


@given(st.lists(st.floats(-1e308, 1e308), min_size=2, max_size=30))
def test_any_values_have_the_standard_deviation_of_exact_arithmetic(values):
    rounding = 1e-14 * max(map(abs, values)) + 1e-321
    assert Tally().plus(values).std == pytest.approx(statistics.stdev(values), abs=rounding)


@pytest.mark.parametrize(
    "values",
    [
        [1e-165, 2e-165, 4e-165],
        [1e154, -3e154, 2e154],
        [1.7e308, -1.7e308, 0, 0, 0],
        [0, 0, 1e-200, 0],
        [1e-200, 3e-200, 1, 2],
        [1, 2, 1e200, 3],
        [1e300] * 3,
    ],
)
def test_values_that_cannot_be_squared(values):
    assert Tally().plus(values).std == pytest.approx(statistics.stdev(values), rel=1e-14, abs=0)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("strategy", ["adaptive", "classic"])
@pytest.mark.parametrize("confirm", [0, 30])
def test_a_result_scales_with_the_values(unit, strategy, confirm):
    def figures(result):
        spreads = [*(solution.std for solution in result.best), *result.visited.std]
        return np.array([result.fun, result.stderr, *result.interval, *spreads])

    plain, scaled = (run(each, strategy=strategy, confirm=confirm)[0] for each in (1, unit))
    assert [s.x.tolist() for s in scaled.best] == [s.x.tolist() for s in plain.best]
    np.testing.assert_allclose(figures(scaled) / unit, figures(plain), rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-165, 1e154])
def test_the_printed_interval_is_that_of_the_confirming_values(unit):
    result, fun = run(unit, confirm=30)
    stderr = statistics.stdev(fun.values[-30:]) / math.sqrt(30)
    assert result.stderr == pytest.approx(stderr, rel=1e-12, abs=0)
    mean, margin = re.search(r"(\S+) ± (\S+)", repr(result)).groups()
    last_digit = 10.0 ** Decimal(margin).as_tuple().exponent
    assert float(mean) == pytest.approx(result.fun, rel=0, abs=last_digit / 2)
    assert float(margin) == pytest.approx(result.interval[1] - result.fun, abs=last_digit / 2)
    assert last_digit <= float(margin)
