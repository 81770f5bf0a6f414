import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds
from support import bowl, without_model

import gmab
from gmab import Choice, Float, Int


@pytest.mark.parametrize(
    ("bounds", "answer"),
    [
        ([(3, 3)], [3]),
        ([(0, 1), (9, 10)], [1, 9]),
        ([(-100, 100)], [7]),
        ([(0, 20), (7, 7), (50, 60)], [7, 7, 50]),
        ([(-10.0, 5.0)], [5]),
        ([(np.int8(-100), np.uint64(100))], [7]),
        (np.array([[0, 9], [8, 12]]), [7, 8]),
        (Bounds(0, [5, 9]), [5, 7]),
        ((pair for pair in [Int(0, 5)]), [5]),
    ],
)
def test_small_and_unusual_spaces(bounds, answer):
    def distance(x, rng):
        return abs(x - 7).sum() + rng.normal(0, 0.1)

    result = gmab.minimize(distance, bounds, budget=200, seed=0)
    assert result.x.tolist() == answer
    assert result.x.dtype == np.int64
    assert (result.nfev, result.params) == (200, None)


@pytest.mark.parametrize("bounds", [[(3, 3)], [(0, 1)] * 2, [(0, 18)]])
def test_a_space_smaller_than_the_population_is_replicated(bounds, strategy):
    result = gmab.minimize(bowl, bounds, budget=500, seed=0, strategy=strategy)
    assert len(result.visited) == np.prod([high - low + 1 for low, high in bounds])
    assert result.nfev == 500


@pytest.mark.parametrize("size", [1, 3, 21])
def test_an_odd_population(size):
    result = gmab.minimize(bowl, [(0, 20)] * 2, budget=3000, seed=0, strategy=gmab.Classic(size))
    assert abs(result.x - 7).sum() <= 1


def test_sixty_bits(strategy):
    pattern = np.random.default_rng(0).integers(2, size=60)
    result = gmab.minimize(
        lambda x: (x != pattern).sum(),
        [(0, 1)] * 60,
        budget=10_000,
        seed=0,
        strategy=without_model(strategy),
    )
    assert result.fun == 0


def test_both_ends_of_a_range_are_visited(strategy):
    bounds = [(-3, 9), (0, 1), (2**62 - 5, 2**62), (-(2**62), 2 - 2**62)]
    result = gmab.minimize(
        lambda x, rng: rng.normal(), bounds, budget=3000, seed=0, strategy=strategy
    )
    x = result.visited.x
    assert list(zip(x.min(axis=0).tolist(), x.max(axis=0).tolist(), strict=True)) == bounds


def test_the_limits_themselves_work(strategy):
    bounds = [(-(2**62), 2**62)] * 10_000
    assert gmab.minimize(lambda x: x[0], bounds, budget=150, seed=0, strategy=strategy).nfev == 150


@pytest.mark.parametrize(
    "pair",
    [(0.2, 0.8), (5, 1), (0, np.inf), (np.nan, 1), (0, 10**30), (0, 2**62 + 1), (0, 10**5000),
     (0, None), ("0", "5"), "05", (1, 2, 3), 4, range(2), {0, 1}],
    ids=lambda _: "",
)  # fmt: skip
def test_bad_bounds_are_refused_naming_the_variable(pair):
    with pytest.raises((TypeError, ValueError), match=r"x\[1\]"):
        gmab.minimize(pytest.fail, [(0, 1), pair], budget=10)
    with pytest.raises((TypeError, ValueError), match="'stock'"):
        gmab.minimize(pytest.fail, {"staff": (0, 1), "stock": pair}, budget=10)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([], "empty"),
        ({}, "empty"),
        (np.empty((0, 2)), "empty"),
        (None, "bounds must be"),
        ((0, 10), r"\[\(low, high\)\]"),
        (itertools.repeat((0, 1)), "10,000 variables"),
        ([(0, 2**63)], r"2\*\*62"),
        ([Choice([1, 2])], "needs a name"),
        ({1: (0, 1)}, "strings"),
        (Bounds(), "finite"),
    ],
)
def test_a_bad_space_is_refused(bounds, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gmab.Optimizer(bounds, budget=10)


def values_of(variable):
    seen = []
    gmab.minimize(lambda v: seen.append(v) or 0, {"v": variable}, budget=500, seed=0)
    return seen


@pytest.mark.parametrize(
    ("variable", "grid"),
    [
        ((2, 4), [2, 3, 4]),
        (Int(-10, 10, step=5), [-10, -5, 0, 5, 10]),
        (Int(0, 10, step=4), [0, 4, 8, 10]),
        (Float(0.1, 0.7, n_steps=6), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (Float(1e-4, 10, n_steps=5, log=True), [1e-4, 1e-3, 0.01, 0.1, 1.0, 10.0]),
        (Float(0.3, 0.7, n_steps=1, log=True), [0.3, 0.7]),
        (Float(-1.5e308, 1.5e308, n_steps=2), [-1.5e308, 0.0, 1.5e308]),
        (Float(2, 2), [2.0]),
    ],
)
def test_a_grid_has_both_its_ends_as_plain_python_values(variable, grid):
    seen = values_of(variable)
    assert sorted(set(seen)) == grid
    assert {type(value) for value in seen} == {type(grid[0])}


def test_options_arrive_as_the_original_objects():
    options = ["a", "longer", None, 3, [1, 2], np.arange(3)]
    assert set(map(id, values_of(Choice(options)))) == set(map(id, options))


def test_a_named_space_gives_params(strategy):
    def cost(staff, rate, mode, rng):
        return abs(staff - 15) + 9 * abs(rate - 0.3) + (mode is not None) + rng.normal(0, 0.1)

    space = {"mode": Choice(["a", None, 3]), "staff": Int(5, 50, 5), "rate": Float(0, 1, 10)}
    result = gmab.minimize(cost, space, budget=2000, seed=0, strategy=strategy)
    assert result.params == result.best[0].params == {"mode": None, "staff": 15, "rate": 0.3}
    assert result.x.tolist() == [1, 2, 3]
    assert np.array_equal(result.visited.params["staff"], 5 + 5 * result.visited.x[:, 1])


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (lambda staff, stok: 0, "no parameter 'stock'"),
        (lambda staff, stock, shifts: 0, "shifts"),
        (lambda x: 0, "'staff', 'stock'"),
        (None, "callable"),
    ],
)
def test_names_that_do_not_fit_the_function_are_reported_first(fun, message):
    with pytest.raises(TypeError, match=message):
        gmab.minimize(fun, {"staff": (0, 5), "stock": (0, 5)}, budget=10, on_error="skip")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Int(0, 5, step=0), "step"),
        (lambda: Float(0, 1, n_steps=0), "n_steps"),
        (lambda: Float(0, 1, log=True), "positive"),
        (lambda: Float(0, np.inf), "finite"),
        (lambda: Float(1, 0), "above"),
        (lambda: Choice([]), "between 1"),
        (lambda: Choice(itertools.count()), "between 1"),
        (lambda: Choice("abc"), "list of options"),
        (lambda: Choice({1, 2}), "list of options"),
    ],
)
def test_a_bad_variable_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
