"""What the decisions have from the one driver, and what all their results can do."""

import itertools
import json
import pickle
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import gmab
from gmab import plot

NAME = r"<script>$\bad{$"
BOUNDS = {"staff": (1, 20), "rule": gmab.Choice([NAME, "=A1"])}
PLANS = {f"{NAME}{n}": {"staff": n, "rule": NAME} for n in (2, 6, 7, 12)}
ASKED = {
    "frontier": {
        "bounds": BOUNDS,
        "limits": ["wait <= 2", "wait <= 4"],
        "baseline": PLANS[f"{NAME}12"],
    },
    "compare": {"scenarios": PLANS, "tolerance": 0.05, "require": "wait <= 3"},
    "sensitivity": {"bounds": BOUNDS, "at": PLANS[f"{NAME}6"], "require": "wait <= 2.4"},
}
PLOTS = {"frontier": plot.tradeoff, "compare": plot.scenarios, "sensitivity": plot.tornado}


def day(staff, rule, rng):
    return {NAME: rng.normal(staff, 3, 21)[staff], "wait": rng.normal(13 / staff, 0.1)}


def ask(question, fun=day, **options):
    usual = {"objective": NAME, "budget": 120, "seed": 1}
    return getattr(gmab, question)(fun, **usual | ASKED[question] | options)


def counted(calls, interrupted_at=None):
    def simulate(staff, rule, rng):
        if next(calls) == interrupted_at:
            raise KeyboardInterrupt
        return day(staff, rule, rng)

    return simulate


@pytest.fixture(scope="module", params=list(ASKED))
def question(request):
    return request.param


@pytest.fixture(scope="module")
def whole(question):
    return ask(question)


def test_workers_change_nothing(question, whole):
    with ThreadPoolExecutor(2) as workers:
        assert ask(question, workers=workers).to_dict() == whole.to_dict()


@pytest.mark.filterwarnings("ignore:the simulator looks different")
def test_ctrl_c_keeps_the_work(question, whole, tmp_path):
    calls, path = itertools.count(), tmp_path / "run.db"
    for n, stop in enumerate((1, 25, 47, 86, 100, whole.nfev + 1)):
        with pytest.raises(KeyboardInterrupt) as raised:
            ask(question, counted(calls, stop), checkpoint=path)
        partial, loaded = raised.value.partial_result, gmab.load(path)
        assert type(partial) is type(loaded) is type(whole)
        assert partial.nfev == loaded.nfev == stop - n and not partial.finished
        assert (
            "interrupted" in str(partial) and partial.to_dict()["rows"] == loaded.to_dict()["rows"]
        )
    assert ask(question, counted(calls), checkpoint=path).to_dict() == whole.to_dict()
    assert next(calls) == whole.nfev + 6
    assert gmab.load(path).to_dict() == whole.to_dict()


@pytest.mark.filterwarnings("ignore:the simulator looks different")
def test_a_larger_budget_goes_on(question, tmp_path):
    calls, path = itertools.count(), tmp_path / "run.db"
    first = ask(question, counted(calls), checkpoint=path)
    found = ask(question, counted(calls), checkpoint=path, budget=200)
    assert first.nfev < found.nfev == next(calls) <= 200 and found.success


def test_a_checkpoint_is_for_one_kind_of_question(question, tmp_path):
    ask(question, checkpoint=tmp_path / "run.db", budget=40)
    with pytest.raises(gmab.CheckpointError, match=f"it is for {question}, not for a search"):
        gmab.minimize(day, BOUNDS, objective=NAME, budget=9, checkpoint=tmp_path / "run.db")


def test_a_damaged_question_is_refused(question, tmp_path):
    ask(question, checkpoint=(path := tmp_path / "run.db"), budget=40)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        (text,) = database.execute("SELECT json FROM run WHERE name = 'problem'").fetchone()
        problem = json.loads(text)
        for key in problem["question"].keys() - {"fixed"}:
            damaged = problem | {"question": problem["question"] | {key: [[99, "x"]]}}
            database.execute(
                "UPDATE run SET json = ? WHERE name = 'problem'", [json.dumps(damaged)]
            )
            with pytest.raises(gmab.CheckpointError):
                gmab.load(path)


def test_failures_are_skipped_or_raised(question):
    def frail(staff, rule, seed, rng):
        return day(staff, rule, rng) if seed % 7 else 1 / 0

    found = ask(question, frail, on_error="skip")
    assert found.success and 0 < found.n_failed < found.nfev <= 120
    assert f"{found.n_failed} failed" in str(found)
    with pytest.raises(ZeroDivisionError):
        ask(question, frail)
    with pytest.raises(ZeroDivisionError):
        ask(question, lambda staff, rule: 1 / 0, on_error="skip")


def test_a_simulator_that_rules_everything_out(question, tmp_path):
    found = ask(question, lambda staff, rule: {NAME: float("inf"), "wait": 1})
    assert not found.success and found.message in " ".join(str(found).split())
    found.to_html(tmp_path / "report.html")


def test_it_pickles_and_exports(whole):
    copy = pickle.loads(pickle.dumps(whole))
    assert str(copy) == str(whole) and b"gmab._result.decisions" not in pickle.dumps(whole)
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == whole.to_dict()
    assert len(whole.to_frame()) == len(whole.to_dict()["rows"]) > 1


def test_names_stay_text_in_the_report(question, whole, tmp_path):
    whole.to_html(tmp_path / "report.html")
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), whole._repr_html_()):
        assert "<script" not in page and "&lt;script&gt;" in page
    assert f"gmab.{question}(" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_plot_has_every_interval(question, whole):
    ax = PLOTS[question](whole, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()  # which a formula would not survive
    if question == "sensitivity":
        estimates = [step.change[NAME] for step in whole.steps]
    else:
        outputs = whole.scenarios.values() if question == "compare" else [r.outputs for r in whole]
        estimates = [each[NAME] for each in outputs]
    drawn = [line.get_xydata().T.tolist() for line in ax.lines]
    for estimate in estimates:
        assert any(list(estimate.interval) in line for line in drawn)
    with pytest.raises(ValueError, match="no output 'speed'"):
        PLOTS[question](whole, "speed")
    assert plt.get_fignums() == []
