"""Named outputs and imported rows in the file, and what a later call may change about them."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from checkpoint.questions import desks, new_questions
from support import everything

import gmab

SPACE = {"staff": (1, 30), "stock": (0, 9)}
OPTIONS = {"budget": 200, "seed": 1, "strategy": gmab.Adaptive(model=False), "objective": "cost"}
ROWS = [{"staff": s, "stock": 1, "cost": s + 1, "Wait": 10 / s, "run": s} for s in (3, 9, 9, 20)]
TODAY = {"staff": 25, "stock": 9}

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:the simulator looks different"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gmab"


def clinic(staff, stock, seed):
    if seed % 19 == 0:
        return math.nan
    if staff == 30:
        return math.inf
    noise = seed % 101 / 1000
    return {
        "cost": staff + stock + noise,
        "wait": 10 / staff + noise,
        "idle": staff / 2,
        "note": "fine",
        "peak": math.nan if seed % 3 else math.inf if seed % 2 else noise,
    }


def run(path, fun=clinic, optimize=gmab.minimize, **options):
    return optimize(fun, SPACE, on_error="skip", checkpoint=path, **OPTIONS | options)


def table(path):
    return pd.DataFrame(gmab.load_replications(path))


def stopping_after(calls):
    left = iter(range(calls))

    def fun(staff, stock, seed):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return clinic(staff, stock, seed)

    return fun


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"require": "wait <= 1", "previous": ROWS, "common_seeds": True, "baseline": TODAY},
        {"require": "idle <= 9", "baseline": TODAY, "constraints": lambda staff, stock: stock < 9},
    ],
)
def test_a_broken_run_ends_as_an_unbroken_one(path, options):
    expected = run(None, **options)
    for calls in (0, 7, 100, 88):  # the last ends within the confirmation
        with pytest.raises(KeyboardInterrupt):
            run(path, stopping_after(calls), **options)
    assert everything(run(path, **options)) == everything(expected)
    loaded = gmab.load(path)
    assert everything(loaded) == everything(expected) and str(loaded) == str(expected)
    pd.testing.assert_frame_equal(loaded.to_frame(), expected.to_frame())


def test_every_replication_comes_out_as_it_went_in(path):
    with gmab.Optimizer(SPACE, on_error="skip", checkpoint=path, previous=ROWS, **OPTIONS) as lab:
        trials = lab.ask(4)
        told = [{"cost": 0.1, "wait": "none"}, math.nan, math.inf, {"cost": 2, "wait": -math.inf}]
        for trial, outputs in zip(trials, told, strict=True):
            lab.tell(trial, outputs)
    found = gmab.load_replications(path)
    assert list(found) == ["staff", "stock", "cost", "wait", "seed"]
    assert found["staff"].tolist() == [3, 9, 9, 20, *(trial.params["staff"] for trial in trials)]
    assert found["seed"].tolist() == [None] * 4 + [trial.seed for trial in trials]
    np.testing.assert_array_equal(found["cost"], [4, 10, 10, 21, 0.1, math.nan, math.inf, 2])
    np.testing.assert_array_equal(found["wait"][3:], [0.5, *[math.nan] * 3, -math.inf])


def test_nothing_is_imported_twice(path):
    first = run(path, previous=ROWS)
    for previous in (ROWS, ROWS[::-1], None):
        assert everything(run(path, previous=previous)) == everything(first)
    for previous in (path, table(path).round(13)):
        with pytest.warns(UserWarning, match="no usable number"):
            assert everything(run(path, previous=previous)) == everything(first)
    grown = run(path, previous=[*ROWS, ROWS[1]], budget=250)
    assert len(table(path)) == 255 and grown.visited.count.sum() == 255 - grown.n_failed
    assert everything(gmab.load(path)) == everything(grown)


def test_rows_that_come_later_keep_their_seeds_to_themselves(path, tmp_path):
    run(tmp_path / "twin", budget=300)
    run(path, budget=100)
    rows = table(tmp_path / "twin").dropna(subset="cost")[150:]
    run(path, budget=300, previous=rows)
    assert table(path)["seed"].is_unique and len(table(path)) == 300 + len(rows)


@pytest.mark.parametrize(
    ("change", "staff"),
    [
        ({"objective": "wait"}, range(20, 30)),
        ({"objective": "wait", "optimize": gmab.maximize}, [1]),
        ({"require": "wait <= 1"}, [11]),
    ],
)
def test_a_new_question_keeps_every_replication_and_searches_on(path, change, staff):
    run(path)
    before = table(path).dropna(subset="wait")
    fun = clinic if "optimize" not in change else lambda staff, stock, seed: {"wait": 10 / staff}
    result = run(path, fun, budget=400, **change)
    assert result.params["staff"] in staff and result.confirmed and result.nfev == 400
    pd.testing.assert_frame_equal(table(path).loc[before.index], before)
    assert result.visited.count.sum() == 400 - result.n_failed
    assert everything(gmab.load(path)) == everything(result)


def test_a_new_question_without_budget_is_answered_from_the_file(path):
    run(path)
    with pytest.warns(UserWarning, match="not confirmed; raise budget to search on"):
        result = run(path, stopping_after(0), objective="wait")
    assert not result.confirmed and result.params["staff"] > 15 and result.fun < 1
    with pytest.warns(UserWarning, match="raise budget"):
        result = run(path, stopping_after(0), require="wait <= 1")
    assert not result.confirmed and 11 <= result.params["staff"] <= 16


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"objective": "profit"},
            "holds the outputs 'cost', 'wait', 'idle', 'peak', but not 'profit'",
        ),
        ({"require": "note <= 1"}, "but not 'note'"),
        ({"objective": None}, "no objective is given here"),
        ({"optimize": gmab.maximize}, "the direction is minimize"),
    ],
)
def test_a_question_that_the_file_cannot_answer_is_refused(path, change, message):
    run(path, budget=30)
    content = path.read_bytes()
    with pytest.raises(gmab.CheckpointError, match=message):
        run(path, **change)
    assert path.read_bytes() == content


def test_replications_that_lack_a_newly_needed_output_are_counted(path):
    run(path, budget=60, previous=ROWS)
    before = table(path)
    lacking = (before["peak"].isna() & np.isfinite(before["cost"])).sum()
    with pytest.warns(UserWarning, match=f"^{lacking} of the .* one of 'cost', 'peak'"):
        run(path, budget=100, require="peak <= 1")
    pd.testing.assert_frame_equal(table(path)[:64], before)


@pytest.mark.parametrize("limits", [{"budget": 220}, {"budget": None, "max_iter": 3}])
def test_a_new_baseline_is_confirmed_beside_the_answer(path, limits):
    run(path, confirm=10, **{key: n and min(n, 200) for key, n in limits.items()})
    result = run(path, confirm=10, baseline=TODAY, **limits)
    assert min(result.baseline["cost"].count, result.outputs["cost"].count) > 6
    assert result.baseline["cost"].mean == pytest.approx(34, abs=0.1)
    assert everything(gmab.load(path)) == everything(result)


def test_a_new_baseline_without_budget_leaves_the_answer(path):
    first = run(path)
    with pytest.warns(UserWarning, match="raise budget to compare it"):
        assert repr(run(path, baseline=TODAY).outputs) == repr(first.outputs)  # they hold NaN


def test_a_mistyped_objective_leaves_no_trace(path):
    with pytest.raises(ValueError, match="'cots'"):
        run(path, objective="cots")
    assert run(path).success and "cots" not in table(path)


def test_a_single_number_is_the_output_value(path):
    run(path, lambda staff, stock: staff, objective=None, budget=50)
    with pytest.raises(gmab.CheckpointError, match=r"one unnamed number .* no 'cost'"):
        run(path)
    result = run(path, lambda staff, stock: {"value": staff, "more": 1}, objective="value")
    assert result.n_failed == 0 and (result.visited.mean == result.visited.x[:, 0]).all()
    assert table(path).count().to_dict() == dict.fromkeys([*SPACE, "value", "seed"], 200) | {
        "more": 150
    }


@pytest.mark.parametrize(
    "damage",
    [
        *(
            f"UPDATE {table} SET outputs = {text} WHERE id = 2"
            for table in ("observations", "imported_replications")
            for text in ("'[1'", "'[1],[2]'", "'[\"1\"]'", "'[1,2,3,4,5]'", "'{}'", "x'00'")
        ),
        "UPDATE imported_replications SET x = '[0,0]'",
        "UPDATE imported_replications SET since = 99",
        "UPDATE imported_replications SET seed = 'a'",
        "UPDATE run SET json = '[\"a\", \"a\"]' WHERE name = 'outputs'",
        "DELETE FROM run WHERE name = 'imported'",
        "DROP TABLE imported_replications",
    ],
)
def test_damage_is_refused(path, damage):
    run(path, budget=10, previous=ROWS)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(damage)
    with pytest.raises(gmab.CheckpointError, match="damaged"):
        gmab.load(path)


def test_a_new_question_on_a_spent_run_is_not_settled_by_luck(tmp_path):
    waits, gaps, luckiest = new_questions(tmp_path, range(30), gmab.Adaptive(model=False))
    assert np.mean(waits) < 2.5 and np.quantile(waits, 0.9) < 3.2
    assert np.mean(gaps) < np.mean(luckiest)


def test_imported_rows_are_judged_together_before_any_replication():
    rng, gaps = np.random.default_rng(1), []
    for seed in range(5):
        rows = [{"a": a, "b": b, **desks(a, b, rng)} for a, b in rng.integers(1, 31, (150, 2))]
        options = {"budget": 50, "seed": seed, "objective": "cost", "require": "wait <= 2.5"}
        x = gmab.Optimizer({"a": (1, 30), "b": (1, 30)}, previous=rows, **options).result().x
        gaps.append(sum(20 / x) - 2.5)
    assert np.mean(gaps) < 0 and max(gaps) < 0.3
