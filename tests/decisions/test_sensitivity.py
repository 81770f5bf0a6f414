import math

import numpy as np
import pytest

import gmab

BOUNDS = {"staff": (1, 9), "tools": (0, 5), "paint": (0, 9), "rule": gmab.Choice(["a", "b", "c"])}
AT = {"staff": 4, "tools": 5, "paint": 3, "rule": "a"}


def shop(staff, tools, paint, rule, rng):
    cost = 10 * staff - 4 * tools + 0.01 * paint + {"a": 0, "b": -6, "c": 5}[rule]
    return {"cost": cost + rng.normal(0, 20), "wait": rng.normal(12 / staff, 0.2)}


def sensitivity(fun=shop, bounds=BOUNDS, **options):
    usual = {"at": AT, "budget": 240, "seed": 1, "objective": "cost", "require": "wait <= 3.5"}
    return gmab.sensitivity(fun, bounds, **usual | options)


def test_each_step_within_the_bounds_has_its_change():
    frame = sensitivity().to_frame()
    assert list(frame) == ["variable", "step", "output", "change", "low", "high"]
    costs = frame[frame.output == "cost"]
    assert costs[["variable", "step"]].to_numpy().tolist() == [
        *(["staff", -1], ["staff", 1], ["tools", -1], ["paint", -1], ["paint", 1]),
        *(["rule", "b"], ["rule", "c"]),
    ]
    assert costs.change.tolist() == pytest.approx([-10, 10, 4, -0.01, 0.01, -6, 5])


def test_what_it_says_in_words():
    found = sensitivity()
    assert [str(step) for step in found.steps if step.is_better] == ["paint=2", "rule='b'"]
    assert found.negligible == ["paint"] and found.nfev == 240
    assert {str(step): step.risks for step in found.steps if step.risks} == {
        "staff=3": {"wait <= 3.5": "breaks"}
    }
    for words in ("clearly better: rule='b'", "would break wait <= 3.5: staff=3", "hardly matter"):
        assert words in str(found)


def test_maximizing_turns_what_is_better():
    better = {str(step) for step in sensitivity(maximize=True).steps if step.is_better}
    assert {"staff=5", "tools=4", "rule='c'"} <= better and "rule='b'" not in better


@pytest.mark.parametrize("common_seeds", [False, True])
def test_the_intervals_cover_and_noise_is_not_called_better(common_seeds):
    def flat(x, rng):
        return rng.exponential(1, (20, 4))[x, range(4)].sum()

    runs = [
        gmab.sensitivity(
            flat, [(0, 19)] * 4, at=[9] * 4, budget=135, seed=s, common_seeds=common_seeds
        )
        for s in range(25)
    ]
    ends = np.array([step.change["value"].interval for run in runs for step in run.steps])
    assert np.mean((ends[:, 0] <= 0) & (ends[:, 1] >= 0)) >= 0.9
    assert sum(any(step.is_better for step in run.steps) for run in runs) <= 3


def test_no_step_breaks_a_constraint():
    def checked(staff, tools, paint, rule, rng):
        assert staff + paint <= 7
        return shop(staff, tools, paint, rule, rng)

    found = sensitivity(checked, constraints="staff + paint <= 7")
    assert len(found.steps) == 5 and "staff=5, paint=4" in found.notes[0]


def test_arrays_grids_and_inactive_variables():
    bounds = {
        "a": gmab.Int(0, 20, step=5, shape=2),
        "on": gmab.Choice([False, True]),
        "rate": gmab.Float(0, 1, 4, when={"on": True}),
    }

    def total(a, on, rate):
        return a.sum() + (rate if on else 9)

    found = gmab.sensitivity(total, bounds, at={"a": [0, 10], "on": True, "rate": 0.5}, budget=99)
    changes = {str(step): step.change["value"].mean for step in found.steps}
    assert changes == {"a[0]=5": 5, "a[1]=5": -5, "a[1]=15": 5, "on=False": 8.5} | {
        "rate=0.25": -0.25,
        "rate=0.75": 0.25,
    }
    found = gmab.sensitivity(total, bounds, at={"a": [0, 0], "on": False}, budget=99)
    assert "inactive variables, and were not taken: on=True" in found.notes[0]


def test_it_starts_from_a_result():
    result = gmab.minimize(lambda x: abs(x[0] - 3), [(0, 9)], budget=20, strategy="classic", seed=1)
    found = gmab.sensitivity(lambda x: abs(x[0] - 3), [(0, 9)], at=result, budget=9)
    assert [step.value for step in found.steps] == [result.x[0] - 1, result.x[0] + 1]


def test_a_neighbour_that_is_ruled_out_or_fails():
    def frail(x):
        return {4: math.inf, 6: math.nan}.get(x[0], 1)

    found = gmab.sensitivity(frail, [(0, 9)], at=[5], budget=60, on_error="skip")
    assert not any(step.is_better for step in found.steps) and not found.negligible
    assert found.success and "20 at x[0]=6" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": AT | {"staff": 10}}, "'staff' of at is 10"),
        ({"at": AT | {"rule": "d"}}, "not among"),
        ({"at": {"staff": 4}}, "tools"),
        ({"constraints": "staff <= 3"}, "at breaks a constraint"),
        ({"budget": 15}, "7 steps: that needs a budget of at least 16, and about 240"),
        ({"tolerance": 0}, "tolerance"),
        ({"bounds": {"staff": (4, 4)}, "at": {"staff": 4}}, "no step to take"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sensitivity(lambda **_: pytest.fail("it was simulated"), **options)
