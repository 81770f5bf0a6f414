"""What a result says of outputs, requirements and the baseline, and its notes."""

import json
import math
import pickle
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import gmab

BOUNDS = {"staff": (1, 9)}
QUICK = {"budget": 200, "seed": 1, "strategy": gmab.Adaptive(model=False)}


def shop(staff, rng):
    luck = rng.normal()
    return {"cost": 10 * abs(staff - 4) + 50 + luck, "wait": 12 / staff + luck / 10, "rent": staff}


def run(fun=shop, **options):
    return gmab.minimize(fun, BOUNDS, **QUICK | {"objective": "cost"} | options)


def logged(**options):
    calls = []

    def simulate(staff, rng, seed):
        calls.append({"staff": staff, "seed": seed, **shop(staff, rng)})
        return {name: calls[-1][name] for name in ("cost", "wait", "rent")}

    return run(simulate, **options), calls


@pytest.mark.parametrize("common_seeds", [False, True])
def test_figures_come_from_confirmation_alone(common_seeds):
    result, calls = logged(baseline={"staff": 7}, confirm=12, common_seeds=common_seeds)
    search, answer, baseline = calls[:-24], calls[-24:-12], calls[-12:]
    assert len(calls) == result.nfev == 200
    assert calls[0]["staff"] == 7
    for estimates, sample, staff in ((result.outputs, answer, 4), (result.baseline, baseline, 7)):
        assert {call["staff"] for call in sample} == {staff}
        assert not {call["seed"] for call in sample} & {call["seed"] for call in search}
        for name, estimate in estimates.items():
            values = [call[name] for call in sample]
            assert (estimate.count, estimate.mean) == (12, pytest.approx(np.mean(values)))
            assert estimate.stderr == pytest.approx(np.std(values, ddof=1) / 12**0.5)
    cost = result.outputs["cost"]
    assert (result.fun, result.stderr, result.interval) == (cost.mean, cost.stderr, cost.interval)
    assert result.change["rent"] == gmab.Estimate(-3, 0, (-3, -3), 12)
    assert result.change["cost"].mean == pytest.approx(cost.mean - result.baseline["cost"].mean)
    assert (result.change["cost"].stderr < 1e-9) == common_seeds
    assert (result.success, result.notes) == (True, [])


def test_visited_outputs():
    result, calls = logged()
    frame = result.to_frame().set_index("staff")
    assert list(frame) == ["count", "mean", "std", "cost", "wait", "rent"]
    for staff, wait in frame["wait"].items():
        assert wait == pytest.approx(np.mean([c["wait"] for c in calls if c["staff"] == staff]))
    assert np.array_equal(result.visited.outputs["cost"], result.visited.mean)


def test_a_result_stays_as_it_was():
    kept = []
    run(callback=lambda result: kept.append((result, result.nfev)) if result.nit == 2 else None)
    ((early, nfev),) = kept
    same = run(callback=lambda result: result.nit == 2)
    assert early.visited.count.sum() == nfev
    assert np.array_equal(early.visited.outputs["wait"], same.visited.outputs["wait"])
    assert early.outputs == same.outputs


def test_a_single_number_is_called_value():
    result = gmab.maximize(lambda staff, rng: -shop(staff, rng)["cost"], BOUNDS, **QUICK)
    assert result.outputs == {
        "value": gmab.Estimate(result.fun, result.stderr, result.interval, 10)
    }
    assert (result.requirements, result.baseline, result.change) == ({}, None, None)
    assert list(result.visited.outputs) == ["value"]
    assert list(result.to_frame()) == ["staff", "count", "mean", "std"]
    compared = gmab.maximize(
        lambda staff, rng: -shop(staff, rng)["cost"], BOUNDS, baseline={"staff": 6}, **QUICK
    )
    assert compared.baseline["value"].mean == pytest.approx(-70, abs=2)
    assert compared.change["value"].mean == pytest.approx(20, abs=2)
    assert compared.notes == []


def test_nan_in_another_output_is_only_left_out():
    result = run(lambda staff, rng, seed: shop(staff, rng) | {"some": [math.nan, 5][seed % 2]})
    assert result.n_failed == 0
    assert result.outputs["some"].mean == 5
    assert 0 < result.outputs["some"].count < result.outputs["cost"].count


def test_export_and_pickle():
    result = run(baseline={"staff": 9}, require="wait <= 20")
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["change"]["rent"] == {"mean": -5, "stderr": 0, "interval": [-5, -5], "count": 10}
    assert data["requirements"] == {"wait <= 20": "met"}
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), str(copy)) == (result.to_dict(), str(result))
    assert copy.to_frame().equals(result.to_frame())
    assert b"gmab._" not in pickle.dumps(result)


def test_verdicts_and_their_notes():
    def simulate(staff, rng):
        return {"cost": abs(staff - 4), "noise": next(turns) % 2 * 2 - 1}

    turns = iter(range(10**6))
    result = run(simulate, require=["noise <= 2", "noise >= -0.3"], confirm=10)
    assert result.requirements == {"noise <= 2": "met", "noise >= -0.3": "unclear"}
    assert result.success
    advice = int(re.search(r"'noise >= -0.3'. About confirm=(\d+)", result.notes[0])[1])
    assert 45 < advice <= 1000
    settled = run(simulate, require="noise >= -0.3", confirm=advice, budget=200 + advice)
    assert settled.requirements == {"noise >= -0.3": "met"}


def test_the_advice_on_an_unclear_requirement_only_adds_to_the_confirmation(tmp_path):
    def simulate(staff, rng):
        calls.append(staff)
        return {"cost": abs(staff - 4), "noise": len(calls) // 2 % 2 * 2 - 1}

    calls = []
    options = {"require": "noise >= -0.3", "baseline": {"staff": 7}, "checkpoint": tmp_path / "a"}
    first = run(simulate, **options)
    found = re.search(r"confirm=(\d+), with budget=(\d+),", first.notes[0])
    confirm, budget = map(int, found.groups())
    settled = run(simulate, confirm=confirm, budget=budget, **options)
    assert set(calls[200:]) == {first.params["staff"], 7}
    assert (settled.params, settled.outputs["noise"].count) == (first.params, confirm)
    assert settled.requirements == {"noise >= -0.3": "met"}


def test_a_requirement_that_nothing_meets():
    result = run(require="wait <= 0.1")
    assert result.requirements == {"wait <= 0.1": "violated"}
    assert not result.success
    assert "no solution" in result.message
    assert "nearest miss" in result.notes[0]
    beside = run(require="wait <= 0.1", baseline={"staff": 2})
    assert "nearest miss" in beside.notes[0]
    assert not any("baseline" in note for note in beside.notes)


def test_a_requirement_that_confirmation_refutes():
    calls = iter(range(10**6))
    result = run(lambda staff: {"cost": staff, "late": 5 * (next(calls) >= 190)}, require="late<=1")
    assert not result.success
    assert result.notes[0].startswith("The answer violates 'late<=1'")


def test_equal_values_prove_little_about_a_rare_event():
    def late_elsewhere(staff, rng):
        return {"cost": abs(staff - 4), "late": staff != 4 and rng.random() < 0.5}

    for confirm, verdict in ((25, "unclear"), (80, "met")):
        result = run(late_elsewhere, require="late <= 0.05", confirm=confirm)
        assert result.requirements == {"late <= 0.05": verdict}
        assert result.outputs["cost"].interval == (0, 0)


@pytest.mark.parametrize(
    ("cost", "note"),
    [
        (lambda staff, rng: abs(staff - 5), "the answer is the baseline itself"),
        (lambda staff, rng: 1.0 * (staff < 2) + rng.normal(0, 1e-3), "is no better|itself"),
    ],
)
def test_a_baseline_that_is_as_good(cost, note):
    result = gmab.minimize(cost, BOUNDS, baseline={"staff": 5}, **QUICK)
    assert re.match(f"Keep today's setting. The baseline is as good.*({note})", result.notes[0])
    assert result.nfev == 200


@pytest.mark.parametrize(
    ("later", "note"),
    [
        ({4: {"late": 5}}, "staff=4, but it violates 'late <= 3'"),
        ({4: {"cost": 9}}, "staff=4, but its 'cost' is no better, with a change of +6"),
        ({4: {"cost": 9}, 7: {"late": 5}}, "but the baseline violates 'late <= 3'"),
    ],
)
def test_a_baseline_beside_an_answer_that_disappoints(later, note):
    def simulate(staff):
        found = {"cost": abs(staff - 4), "late": 0}
        return found | later.get(staff, {}) if next(calls) >= 180 else found

    calls = iter(range(10**6))
    result = run(simulate, require="late <= 3", baseline={"staff": 7})
    assert note in result.notes[0] and result.success
    assert result.is_baseline == (7 not in later) == (result.params == {"staff": 7})
    assert "Confirmation chose between the two" in result.notes[-1]


def test_a_baseline_that_is_ruled_out():
    result = run(lambda staff, rng: shop(staff, rng) if staff < 8 else math.inf, baseline=[8])
    assert result.baseline["cost"].mean == math.inf
    assert result.notes[0].startswith("The baseline is ruled out")
    assert (result.nfev, result.outputs["cost"].count) == (200, 20)
    assert "inf" in str(result)


def test_a_baseline_that_breaks_a_constraint_is_compared_but_never_recommended():
    result, calls = logged(baseline={"staff": 4}, constraints=lambda staff: staff > 4, n_best=9)
    assert result.params == {"staff": 5}
    assert result.change["cost"].mean == pytest.approx(10, abs=2)
    assert [call["staff"] for call in calls].count(4) == result.baseline["cost"].count == 10
    assert 4 not in [*result.visited.x[:, 0], *(solution.x[0] for solution in result.best)]
    assert result.notes == ["The baseline breaks a constraint, so it could not be the answer."]


def test_both_are_confirmed_after_max_iter():
    result = run(baseline={"staff": 7}, confirm=6, budget=None, max_iter=3)
    assert result.baseline["cost"].count == result.outputs["cost"].count == 6


def test_both_are_confirmed_though_max_time_cuts_that_short(monkeypatch):
    now = 0
    monkeypatch.setattr("gmab._run.run.time", SimpleNamespace(monotonic=lambda: now))
    options = QUICK | {"budget": None, "max_time": 100, "confirm": 10, "objective": "cost"}
    optimizer = gmab.Optimizer(BOUNDS, baseline={"staff": 7}, **options)
    while trials := optimizer.ask(1):
        now += 1 if now < 80 else 2
        optimizer.tell(trials[0], shop(**trials[0].params, rng=np.random.default_rng(now)))
    result = optimizer.result()
    assert 5 <= result.baseline["cost"].count <= result.outputs["cost"].count < 10


@pytest.mark.parametrize("feasible", [True, False])
@pytest.mark.parametrize("strategy", ["classic", gmab.Adaptive(model=False)])
def test_a_baseline_survives_pickles_and_checkpoints(tmp_path, strategy, feasible):
    def cost(staff, rng):
        return shop(staff, rng)["cost"]

    options = QUICK | {
        "budget": 60,
        "confirm": 5,
        "strategy": strategy,
        "baseline": {"staff": 7},
        "common_seeds": strategy != "classic",
        "constraints": () if feasible else below_seven,
    }
    expected = gmab.minimize(cost, BOUNDS, **options).to_dict()
    path = tmp_path / "run.gmab"
    for told in (53, 57, 60):
        with gmab.Optimizer(BOUNDS, checkpoint=path, **options) as optimizer:
            while optimizer.result().nfev < told:
                (trial,) = optimizer.ask(1)
                optimizer.tell(trial, cost(**trial.params, rng=np.random.default_rng(trial.seed)))
            so_far = optimizer.result().to_dict()
            assert pickle.loads(pickle.dumps(optimizer)).result().to_dict() == so_far
        assert gmab.load(path).to_dict() == so_far
    assert so_far == expected


def below_seven(staff):
    return staff < 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"baseline": {"staff": 10}}, "'staff' of baseline"),
        ({"baseline": {"Staff": 1}}, "baseline has the names"),
        ({"baseline": [{"staff": 1}, {"staff": 2}]}, "baseline must be one solution"),
        ({"baseline": "staff=1"}, "baseline must be a solution, not"),
        ({"baseline": [1], "confirm": 100}, "for the answer and for the baseline"),
    ],
)
def test_a_bad_baseline(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        run(lambda staff: pytest.fail("simulated"), **options)


def test_a_baseline_off_the_grid_is_not_moved_in_silence():
    with pytest.warns(UserWarning, match=r"rate=0.37 of baseline is not on the grid .* rate=0.4"):
        gmab.Optimizer({"rate": gmab.Float(0, 1, 10)}, budget=9, baseline={"rate": 0.37})


def test_a_first_choice_that_is_ruled_out_gets_a_note(tmp_path):
    calls = iter(range(10**6))
    result = gmab.minimize(
        lambda staff: math.inf if next(calls) == 195 else abs(staff - 4.1),
        BOUNDS,
        checkpoint=tmp_path / "run.gmab",
        **QUICK,
    )
    assert result.params == {"staff": 5}
    assert "first choice, staff=4, was ruled out in confirmation" in result.notes[0]
    assert gmab.load(tmp_path / "run.gmab").notes == result.notes


def test_an_answer_on_a_bound_gets_a_note():
    space = {"a": (2, 6), "b": (2, 6), "flag": (0, 1), "kind": gmab.Choice(["a", "b", "c"])}
    result = gmab.minimize(lambda a, b, **_: a - b, space, **QUICK)
    (note,) = result.notes
    assert note.startswith("The answer lies on the lower bound of 'a' and the upper bound of 'b'.")


def test_many_failures_get_a_note():
    result = run(lambda staff, rng, seed: shop(staff, rng) if seed % 2 else None, on_error="skip")
    assert f"{result.n_failed / 200:.0%} of the replications failed" in result.notes[-1]


def test_the_progress_bar_names_the_best_settings(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")  # or a fast run's rate pushes the end off the line
    monkeypatch.setenv("LINES", "50")
    result = run(progress=True)
    assert f"best staff=4: cost {result.fun:.6g}" in capsys.readouterr().err


def test_a_notebook_without_widgets_gets_no_warning():
    code = """
import sys, types, gmab
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(IPython=types.SimpleNamespace(get_ipython=lambda: shell), ipywidgets=None)
gmab.minimize(lambda x: x[0], [(0, 3)], budget=9, progress=True)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "best [0]" in done.stderr
    assert "Warning" not in done.stderr


def test_a_lower_bound_of_zero_gets_no_note():
    space = {"a": (0, 6), "b": gmab.Float(0, 1, 5), "c": gmab.Int(2, 8, step=2), "d": (-6, 0)}
    (note,) = gmab.minimize(lambda a, b, c, d: a + b + c - d, space, **QUICK).notes
    assert note.startswith("The answer lies on the lower bound of 'c' and the upper bound of 'd'.")


def test_a_limit_that_is_too_close_to_call_gets_no_advice():
    turns = iter(range(10**6))
    options = {"require": "noise <= 0.01", "confirm": 10}
    result = run(
        lambda staff: {"cost": abs(staff - 4), "noise": next(turns) % 2 * 2 - 1}, **options
    )
    assert any("too close to call" in note or "nearest miss" in note for note in result.notes)
    assert "confirm=" not in " ".join(result.notes)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("rent", "returned -inf for 'rent' at the answer, so that output has no finite mean"),
        ("wait", "ruled out in confirmation, where the simulator returned -inf for 'wait'"),
    ],
)
def test_minus_infinity_in_confirmation_is_named(name, note):
    def simulate(staff, rng):
        return shop(staff, rng) | ({name: -math.inf} if next(calls) == 195 else {})

    calls = iter(range(10**6))
    assert note in " ".join(run(simulate, require="wait >= 1").notes)


def test_runners_up_come_with_their_required_outputs():
    result = run(require="wait <= 2.5", n_best=9)
    for solution in result.best:
        assert solution.outputs["wait"] == pytest.approx(12 / solution.x[0], abs=0.4)
        assert solution.outputs["cost"] == solution.mean
    header, *rows = str(result).partition("Runners-up")[2].splitlines()[:9]
    assert header.split() == ["Mean", "cost", "Mean", "wait", "Replications"]
    assert {row.split()[0] for row in rows if "(misses)" in row} == {
        f"staff={n}" for n in range(1, 5)
    }
