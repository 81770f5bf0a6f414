"""Budgets, the other stopping rules, confirmation and the callback."""

import time

import numpy as np
import pytest
from scipy import stats
from support import Recorder, bowl, everything, without_model

import gmab
import gmab._driver
import gmab._run.to_result

BOUNDS = [(0, 30)] * 3


@pytest.mark.parametrize("budget", [1, 2, 7, 39, 40, 101, 1e4])
@pytest.mark.parametrize("confirm", ["auto", 0])
def test_the_budget_is_exact(budget, confirm, strategy):
    fun, strategy = Recorder(), strategy if confirm or budget < 1000 else without_model(strategy)
    result = gmab.minimize(fun, BOUNDS, budget=budget, confirm=confirm, seed=0, strategy=strategy)
    assert len(fun.x) == result.nfev == result.visited.count.sum() == budget
    assert result.success
    assert result.confirmed == (confirm == "auto" and budget >= 40)


@pytest.mark.parametrize(
    ("budget", "confirm", "n"),
    [(40, "auto", 2), (1000, "auto", 50), (5000, "auto", 100), (9000, 5000, 5000)],
)
def test_the_estimate_comes_from_the_last_replications_alone(budget, confirm, n, strategy):
    fun, strategy = Recorder(), without_model(strategy) if budget > 1000 else strategy
    result = gmab.maximize(fun, BOUNDS, budget=budget, confirm=confirm, seed=1, strategy=strategy)
    sample = fun.values[-n:]
    assert (np.array(fun.x[-n:]) == result.x).all()
    assert result.fun == pytest.approx(np.mean(sample))
    assert result.stderr == pytest.approx(stats.sem(sample))
    assert result.interval == pytest.approx(
        tuple(stats.ttest_1samp(sample, 0).confidence_interval())
    )


def test_without_confirmation_the_estimate_is_the_sample_mean():
    fun = Recorder()
    result = gmab.minimize(fun, BOUNDS, budget=1000, confirm=0, seed=1)
    sample = np.array(fun.values)[(np.array(fun.x) == result.x).all(axis=1)]
    assert (result.fun, result.stderr) == pytest.approx((sample.mean(), stats.sem(sample)))


def test_max_iter_keeps_a_share_for_confirmation(strategy):
    spent = []
    result = gmab.minimize(
        bowl,
        BOUNDS,
        max_iter=12,
        seed=1,
        strategy=strategy,
        callback=lambda r: spent.append(r.nfev),
    )
    assert result.nit == len(spent) == 12
    assert result.nfev - spent[-1] == min(spent[-1] // 19, 100)
    assert result.confirmed
    assert "max_iter" in result.message


def test_the_first_rule_reached_ends_the_run():
    assert gmab.minimize(bowl, BOUNDS, budget=50, max_iter=99, max_time=999, seed=1).nfev == 50
    assert gmab.minimize(bowl, BOUNDS, budget=10**6, max_iter=3, max_time=999, seed=1).nit == 3


@pytest.mark.parametrize(("seconds", "confirmed"), [(7, False), (1000, True)])
def test_max_time_stops_inside_an_iteration(seconds, confirmed, monkeypatch, strategy):
    """On a clock that only the simulator moves: one second for each replication."""
    fun = Recorder()
    monkeypatch.setattr(time, "monotonic", lambda: float(len(fun.x)))
    monkeypatch.setattr(gmab._driver, "SLICE_SECONDS", 0)
    result = gmab.minimize(fun, BOUNDS, max_time=seconds, seed=1, strategy=strategy)
    assert seconds - 1 <= result.nfev <= seconds + 1
    assert (result.success, result.confirmed) == (True, confirmed)
    assert "max_time" in result.message


@pytest.mark.parametrize("confirm", ["auto", 10**15])
def test_the_shortest_max_time_still_gives_an_answer(confirm):
    assert gmab.minimize(bowl, BOUNDS, max_time=1e-9, confirm=confirm, seed=1).x is not None


def stop_by_raising(result):
    if result.nit == 3:
        raise StopIteration


@pytest.mark.parametrize("callback", [lambda result: result.nit == 3, stop_by_raising])
def test_a_callback_stops_the_run_at_once(callback):
    fun = Recorder()
    result = gmab.minimize(fun, BOUNDS, budget=10_000, seed=1, callback=callback)
    assert (result.nit, result.nfev, result.success, result.confirmed) == (
        3,
        len(fun.x),
        False,
        False,
    )
    assert "callback" in result.message


def test_a_kept_intermediate_result_shows_its_own_moment(strategy):
    options = {"budget": 400, "seed": 1, "n_best": 3, "strategy": strategy}
    read_then, read_later = [], []
    plain = gmab.minimize(bowl, BOUNDS, **options)
    watched = gmab.minimize(
        bowl, BOUNDS, callback=lambda r: read_then.append(everything(r)), **options
    )
    gmab.minimize(bowl, BOUNDS, callback=read_later.append, **options)
    assert [everything(result) for result in read_later] == read_then
    assert len(read_then) == plain.nit
    assert everything(watched) == everything(plain)


def test_a_callback_that_reads_nothing_costs_no_selection(monkeypatch):
    selections = []
    answer = gmab._run.to_result._answer
    monkeypatch.setattr(
        gmab._run.to_result, "_answer", lambda *args: selections.append(1) or answer(*args)
    )
    gmab.minimize(bowl, BOUNDS, max_iter=50, seed=1, callback=lambda result: result.nit < 0)
    assert len(selections) == 1


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_shows_only_when_wanted(progress, capsys):
    gmab.minimize(bowl, BOUNDS, budget=300, seed=1, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("300/300" in err) if progress else err == ""


def test_on_a_terminal_the_bar_waits_for_a_second(monkeypatch, capsys):
    fun = Recorder()
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr(time, "monotonic", lambda: len(fun.x) / 500)
    gmab.minimize(fun, BOUNDS, budget=300, seed=1)
    assert capsys.readouterr().err == ""
    gmab.minimize(fun, BOUNDS, budget=2000, seed=1)
    assert "2000/2000" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"budget": None}, "budget, max_iter or max_time"),
        *[({"budget": bad}, "budget") for bad in (0, -1, 2.5, "9", True, np.nan, np.inf, 10**400)],
        ({"max_iter": 0}, "max_iter"),
        *[({"max_time": bad}, "max_time") for bad in (0, np.nan, "1s")],
        *[({"confirm": bad}, "confirm") for bad in (-1, 100, "all", None)],
        *[({"seed": bad}, "seed") for bad in (-1, 1.5, "1")],
        *[({"strategy": bad}, "strategy") for bad in ("best", gmab.Classic, None)],
        ({"n_best": 0}, "n_best"),
        ({"on_error": "ignore"}, "on_error"),
        ({"callback": 3}, "callback"),
        ({"vectorized": "no"}, "vectorized"),
        ({"progress": "no"}, "progress"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, named):
    with pytest.raises((TypeError, ValueError), match=named):
        gmab.minimize(pytest.fail, BOUNDS, **{"budget": 100, **options})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("population_size", 0),
        ("population_size", 100_001),
        ("crossover_rate", 1.1),
        ("mutation_rate", np.nan),
        ("mutation_span", -1),
        ("selection", "luck"),
    ],
)
def test_a_bad_classic_setting_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        gmab.Classic(**{name: value})
