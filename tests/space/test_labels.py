"""Whatever carries names is matched by name."""

import sqlite3
import warnings
from argparse import Namespace
from collections import namedtuple
from contextlib import closing
from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

import gmab
from gmab._space import Space

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHOP = {"stock": (0, 50), "lot": (1, 60)}


def named_tuple(values):
    return namedtuple("Record", values)(**values)


def instance(values):
    return make_dataclass("Record", values, slots=True)(**values)


def structured(values):
    return np.array([tuple(values.values())], [(name, int) for name in values])


def database_row(values):
    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        columns = ", ".join(f"{value} AS {name}" for name, value in values.items())
        return database.execute(f"SELECT {columns}").fetchone()


WITHOUT_ORDER = [dict, instance, lambda v: SimpleNamespace(**v), lambda v: Namespace(**v)]
WITH_ORDER = [pd.Series, named_tuple, database_row, lambda v: structured(v)[0]]
TABLES = [lambda v: pd.DataFrame([v]), structured, lambda v: structured(v).view(np.recarray)]
KINDS = WITHOUT_ORDER + WITH_ORDER + TABLES


def first(bounds, x0, n=1):
    trials = gmab.Optimizer(bounds, budget=100, seed=1, x0=x0).ask(n)
    return [trial.params or trial.x.tolist() for trial in trials]


def ranges(bounds):
    space = Space(bounds)
    return list(zip(space.low.tolist(), space.high.tolist(), strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_x0_is_matched_by_name(kind):
    assert first(SHOP, kind({"lot": 5, "stock": 40})) == [{"stock": 40, "lot": 5}]


@pytest.mark.parametrize("kind", WITHOUT_ORDER + WITH_ORDER)
def test_several_starts_each_in_its_own_order(kind):
    starts = [{"lot": 5, "stock": 40}, {"stock": 3, "lot": 9}]
    assert first(SHOP, list(map(kind, starts)), 2) == starts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lots": 5, "stock": 40}, r"missing: \['lot'\]; unknown: \['lots'\]"),
        ({"Lot": 5, "Stock": 40}, r"unknown: \['Lot', 'Stock'\]"),
        ({"stock": 40}, r"missing: \['lot'\]"),
        ({"lot": 5, "stock": 40, "cost": 7}, r"unknown: \['cost'\]"),
    ],
)
def test_names_that_do_not_match_are_refused(kind, values, message):
    with pytest.raises(ValueError, match=f"^x0 has the names.*{message}"):
        first(SHOP, kind(values))


def test_a_repeated_name_is_refused():
    with pytest.raises(ValueError, match="'lot' more than once"):
        first(SHOP, pd.Series([1, 2, 3], ["lot", "stock", "lot"]))


def test_a_frame_keeps_the_type_of_each_column():
    bounds = {"n": (0, 2**62), "rate": gmab.Float(0, 1), "rule": gmab.Choice(["a", "b"])}
    starts = [{"rule": "b", "rate": 0.25, "n": 2**60 + 1}, {"rule": "a", "rate": 1.0, "n": 0}]
    assert first(bounds, pd.DataFrame(starts, index=[7, 3]), 2) == starts
    assert first(bounds, pd.Series(starts[0])) == starts[:1]


@pytest.mark.parametrize("kind", WITH_ORDER + TABLES)
def test_a_sequence_goes_by_position_where_there_is_nothing_to_match(kind):
    assert first([(0, 50)] * 2, kind({"b": 5, "a": 40})) == [[5, 40]]
    with pytest.warns(UserWarning, match="read by position") as caught:
        assert first(SHOP, kind({"b": 5, "a": 40})) == [{"stock": 5, "lot": 40}]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", WITHOUT_ORDER)
def test_a_record_without_order_needs_named_bounds(kind):
    with pytest.raises(ValueError, match="bounds has no names"):
        first([(0, 50)] * 2, kind({"b": 5, "a": 40}))


@pytest.mark.parametrize(
    "x0", [pd.Series([40, 5]), pd.DataFrame([[40, 5]]), pd.Series({"today": [40, 5]})]
)
def test_labels_that_are_no_names_of_variables(x0):
    assert first(SHOP, x0) == [{"stock": 40, "lot": 5}]


@pytest.mark.parametrize("kind", WITHOUT_ORDER)
def test_a_record_of_bounds_is_a_named_space(kind):
    assert first(kind(SHOP), [40, 5]) == [{"stock": 40, "lot": 5}]


@pytest.mark.parametrize(
    "bounds",
    [
        pd.Series(SHOP),
        named_tuple(SHOP),
        pd.DataFrame(SHOP).T,
        pd.DataFrame(SHOP, index=["min", "max"]),
        pd.DataFrame({"Upper": [50, 60], "Lower": [0, 1]}, index=list(SHOP)),
        pd.DataFrame({"unit": "box", "ub": [50, 60], "lb": [0, 1]}, index=list(SHOP)),
        SimpleNamespace(
            lb=pd.Series({"stock": 0, "lot": 1}), ub=pd.Series({"lot": 60, "stock": 50})
        ),
    ],
)
def test_a_sequence_of_bounds_stays_unnamed_but_its_labels_order_x0(bounds):
    assert ranges(bounds) == [(0, 50), (1, 60)]
    assert first(bounds, pd.Series({"lot": 5, "stock": 40})) == [[40, 5]]


@pytest.mark.parametrize("kind", WITHOUT_ORDER + WITH_ORDER)
def test_the_ends_of_a_range_are_matched_by_name(kind):
    assert ranges({"stock": kind({"high": 50, "low": 3})}) == [(3, 50)]


def test_a_square_frame_of_bounds_is_in_doubt():
    with pytest.warns(UserWarning, match="each row of bounds is read as a variable"):
        assert ranges(pd.DataFrame(SHOP)) == [(0, 1), (50, 60)]


def test_the_limits_of_a_constraint_are_matched_by_name():
    constraint = NonlinearConstraint(
        lambda x: pd.Series({"second": x[1], "first": x[0]}),
        pd.Series({"first": 0, "second": 7}),
        pd.Series({"second": 8, "first": 1}),
    )
    options = {"budget": 60, "seed": 1, "strategy": gmab.Adaptive(model=False)}
    result = gmab.minimize(sum, [(0, 9)] * 2, constraints=constraint, **options)
    assert sorted(result.visited.x.tolist()) == [[0, 7], [0, 8], [1, 7], [1, 8]]


@pytest.mark.parametrize("pair", [[0.0, 1.0], (0, 1.0), {"high": 1.0, "low": 0.0}])
def test_floats_with_few_integers_between_them_get_one_warning(pair):
    with pytest.warns(UserWarning, match=r"'rate' mean only the 2 .*1 more.*gmab\.Float") as caught:
        result = gmab.minimize(lambda rate, b: rate, {"rate": pair, "b": pair}, budget=50, seed=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert set(result.visited.params["rate"]) == {0, 1}


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1)],
        [(0, 1e4)],
        [(1e3, 1e3 + 5)],
        [(0.0, 50.0)],
        [(2.0, 2.0)],
        Bounds([0.0], [1.0]),
        np.array([[0.0, 1.0]]),
        list(np.array([[0.0, 1.0]])),
        pd.DataFrame({"low": [0.0], "high": [1.0]}),
        [gmab.Int(0.0, 1.0)],
    ],
)
def test_other_whole_floats_get_none(bounds):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Space(bounds)
    assert not caught
