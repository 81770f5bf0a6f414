import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gmab

PLANS = {"lean": {"staff": 3}, "usual": {"staff": 6}, "ample": {"staff": 12}}


def day(staff, rng):
    return 10 * staff + rng.gamma(9, 40 / staff)


def never(**settings):
    raise AssertionError("it was simulated")


def settings_of(scenarios, **options):
    """What the simulator is given in each scenario."""
    seen = {}

    def record(rng, **settings):
        seen[repr(settings)] = settings
        return rng.normal()

    found = gmab.compare(record, scenarios, tolerance=9, seed=1, **options)
    return list(found.status), list(seen.values())


def test_scenarios_that_lie_far_apart_take_few_replications():
    found = gmab.compare(
        lambda a, rng: rng.normal(10 * a), [{"a": a} for a in range(8, 0, -1)], tolerance=1, seed=1
    )
    assert (found.best, found.params, found.guaranteed) == (7, {"a": 1}, True)
    assert (found.nfev, found.contenders, found.tolerance) == (90, [7], 1)


def test_common_seeds_save_replications():
    spent = {
        common: gmab.compare(day, PLANS, tolerance=2, seed=1, common_seeds=common).nfev
        for common in (False, True)
    }
    assert 2 * spent[True] < spent[False]


def test_maximizing_mirrors_minimizing():
    low = gmab.compare(day, PLANS, tolerance=2, seed=3)
    high = gmab.compare(
        lambda staff, rng: -day(staff, rng), PLANS, tolerance=2, seed=3, maximize=True
    )
    assert (high.best, high.nfev, high.status) == (low.best, low.nfev, low.status)
    assert high.outputs["value"].mean == -low.outputs["value"].mean


def test_the_figures_of_the_choice_come_from_its_last_replications_alone():
    values = []

    def tied(plan, rng):
        values.append((plan, rng.normal()))
        return values[-1][1]

    options = {"tolerance": 0.8, "seed": 1, "common_seeds": False}
    found = gmab.compare(tied, [{"plan": i} for i in range(4)], confirm=12, **options)
    plans, last = zip(*values[-12:], strict=True)
    assert set(plans) == {found.best} and found.confirmed
    assert found.outputs["value"].mean == pytest.approx(np.mean(last))
    flattered = gmab.compare(tied, [{"plan": i} for i in range(4)], confirm=0, **options)
    assert not flattered.confirmed and "flatters" in str(flattered)


@pytest.mark.parametrize("budget", [6, 7, 31, 100])
def test_a_budget_that_ends_first_guarantees_less(budget):
    close = [{"staff": staff} for staff in (5, 6, 7)]
    found = gmab.compare(day, close, tolerance=0.01, budget=budget, seed=1, common_seeds=False)
    assert found.nfev <= budget and found.success and not found.guaranteed
    assert found.tolerance > 0.01 and len(found.contenders) > 1
    assert "not guaranteed" in str(found)


def limited(staff, rng):
    return {"cost": rng.normal(10 * staff), "wait": rng.normal(12 / staff, 0.3)}


@pytest.mark.parametrize(
    ("limit", "best", "guaranteed"), [(9, "lean", True), (3, "usual", True), (0.1, None, False)]
)
def test_only_a_scenario_that_meets_the_requirements_wins(limit, best, guaranteed):
    found = gmab.compare(
        limited, PLANS, tolerance=1, objective="cost", require=f"wait <= {limit}", seed=1
    )
    assert (found.best, found.guaranteed, found.success) == (best, guaranteed, guaranteed)
    assert (found.status["lean"] == "violates a requirement") == (limit < 4)
    assert str(found).startswith(f"Best: {best or 'none'}")


def test_a_scenario_right_on_the_limit_is_seldom_guaranteed():
    options = {"tolerance": 1, "objective": "cost", "require": "wait <= 2", "budget": 150}
    found = [gmab.compare(limited, PLANS, seed=seed, **options) for seed in range(8)]
    assert sum(each.guaranteed for each in found) <= 1


def test_scenarios_that_fail_or_are_ruled_out_leave_the_others_standing():
    def frail(staff, rng):
        return math.nan if staff == 3 else math.inf if staff == 6 else day(staff, rng)

    found = gmab.compare(frail, PLANS, tolerance=2, seed=1, on_error="skip")
    assert found.status == {"lean": "fails", "usual": "ruled out", "ample": "best"}
    assert found.guaranteed and "10 at 'lean'" in found.notes[0]


def test_twins_and_a_lone_scenario():
    found = gmab.compare(day, {"a": {"staff": 6}, "b": {"staff": 6}}, tolerance=1, seed=1)
    assert (found.contenders, found.guaranteed, found.nfev) == (["a", "b"], True, 20)


def test_a_missing_keyword_takes_the_simulators_default():
    found = gmab.compare(lambda a=5, b=0: a + b, {"x": {"a": 1}, "y": {"b": 1}}, tolerance=1)
    assert (found.best, found.params) == ("x", {"a": 1, "b": 0})


def test_solutions_as_lists_for_a_vectorized_simulator():
    found = gmab.compare(
        lambda x, seeds: x.sum(1), [[5, 1], [2, 3]], tolerance=0.5, vectorized=True
    )
    assert (found.best, found.params["x"].tolist()) == (1, [2, 3])


ROWS = [
    ["Scenario", "staff", "rule", "rate", "open"],
    ["a", 3, "007", 0.5, True],
    ["b", 4, "x", 1, False],
]
SETTINGS = [dict(zip(ROWS[0][1:], row[1:], strict=True)) for row in ROWS[1:]]


@pytest.mark.parametrize(
    "text",
    [
        "Scenario,staff,rule,rate,open\na,3,007,0.5,TRUE\nb,4,x,1,FALSE\n",
        '\ufeffname;staff;rule;rate;open\r\n"a";3;007;0,5;yes\r\n b ; 4 ;x;1;no\r\n\r\n',
    ],
)
def test_a_csv_file(text, tmp_path):
    (path := tmp_path / "plans.csv").write_bytes(text.encode())
    assert repr(settings_of(path)) == repr((["a", "b"], SETTINGS))


def test_a_workbook_and_a_frame(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(tmp_path / "plans.xlsx")
    assert repr(settings_of(tmp_path / "plans.xlsx")) == repr((["a", "b"], SETTINGS))
    book.active.delete_cols(1)
    book.save(tmp_path / "plans.xlsx")
    assert settings_of(tmp_path / "plans.xlsx") == ([0, 1], SETTINGS)
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    assert settings_of(frame) == settings_of(frame.set_index("Scenario")) == (["a", "b"], SETTINGS)


def test_a_text_among_numbers_is_not_passed_on_in_silence(tmp_path):
    (path := tmp_path / "plans.csv").write_text("name,cap\nx,3\ny,inf\nz,n/a\n")
    with pytest.warns(UserWarning, match="line 4: 'n/a' in 'cap' is no number"):
        assert settings_of(path)[1] == [{"cap": 3}, {"cap": math.inf}, {"cap": "n/a"}]


def test_columns_of_elements_make_an_array(tmp_path):
    (path := tmp_path / "plans.csv").write_text("staff[1],staff[0]\n1,2\n3,2\n")
    names, settings = settings_of(path)
    assert names == [0, 1] and [each["staff"].tolist() for each in settings] == [[2, 1], [2, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,a\n", "no scenarios"),
        ("scenario,a\nx,1\nx,2\n", "2 scenarios have the name 'x'"),
        ("scenario,a\nx,1\n,2\n", "line 3.*is no name"),
        ("scenario,a,b\nx,1,\ny,2,3\n", "'x' has no value for 'b'"),
        ("scenario,a\nx,#DIV/0!\n", "spreadsheet's error"),
        ("scenario,a\nx,1\n# y,2\n", "could be a comment or a scenario"),
        ("a[0],a[2]\n1,2\n", "only some elements of a"),
    ],
)
def test_a_bad_file(text, message, tmp_path):
    (path := tmp_path / "plans.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        gmab.compare(never, path, tolerance=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": {}}, "no scenarios"),
        ({"scenarios": 3}, "scenarios must be"),
        ({"scenarios": [("a", {"b": 1}), ("a", {"b": 2})]}, "have the name 'a'"),
        ({"scenarios": {1: {"b": 1}, "1": {"b": 2}}}, "have the name '1'"),
        ({"scenarios": {"a": 3}}, "must map keywords"),
        ({"scenarios": [{"a": i} for i in range(1001)]}, "limit of 1,000"),
        *(({"tolerance": bad}, "tolerance") for bad in (0, -1, math.nan, math.inf, "1", None)),
        *(({"confidence": bad}, "confidence") for bad in (95, 1, 0.05, math.nan)),
        ({"budget": 5}, "too small for 3 scenarios"),
        ({"objective": "a", "require": "b <= baseline"}, "needs a plain limit"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gmab.compare(never, **{"scenarios": PLANS, "tolerance": 1} | options)
