"""Saving and resuming: what comes back, and what may change in between."""

import enum
import gc
import json
import math
import os
import pickle
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import Recorder, bowl, everything, finish, value_of, without_model

import gmab
from benchmarks import checkpoint as benchmark
from gmab._checkpoint import database, state, writer

BOUNDS = [(0, 30)] * 3


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gmab"


def query(path, sql, *parameters):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(sql, parameters).fetchall()


def never(x):
    pytest.fail("nothing should be simulated")


def interrupted_after(n, fun=bowl):
    recorder = Recorder(fun)

    def simulate(x, rng):
        if len(recorder.x) == n:
            raise KeyboardInterrupt
        return recorder(x, rng)

    return simulate


def break_off(path, n, **options):
    with pytest.raises(KeyboardInterrupt) as caught:
        gmab.minimize(interrupted_after(n), BOUNDS, checkpoint=path, **options)
    return caught.value.partial_result


def rough(x, rng):
    """Fails now and then, and rules some solutions out."""
    if rng.random() < 0.1:
        raise RuntimeError("no luck")
    return -math.inf if x.sum() % 7 == 0 else -bowl(x, rng)


def run_python(code, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "limits", [{"budget": 700}, {"max_iter": 18}, {"budget": 600, "confirm": 250}]
)
def test_a_run_in_many_pieces_ends_as_an_unbroken_one(path, strategy, limits):
    strategy = strategy if "confirm" in limits else without_model(strategy)
    options = dict(seed=3, strategy=strategy, n_best=3, on_error="skip", x0=[1, 2, 3], **limits)
    expected = gmab.maximize(rough, BOUNDS, **options)
    assert expected.n_failed
    pieces, result = 0, None
    while result is None:
        pieces += 1
        with suppress(KeyboardInterrupt):
            result = gmab.maximize(interrupted_after(61, rough), BOUNDS, checkpoint=path, **options)
    assert pieces > 2
    assert everything(result) == everything(expected) == everything(gmab.load(path))
    assert os.listdir(path.parent) == [path.name]


def test_an_optimizer_can_be_reopened_at_every_step(path, strategy):
    options = {"budget": 130, "seed": 5, "strategy": strategy}
    shuffler = np.random.default_rng(0)
    pending = []
    while True:
        with gmab.Optimizer(BOUNDS, checkpoint=path, **options) as optimizer:
            assert [(t, t.x.tolist()) for t in optimizer.pending] == pending
            if optimizer.done:
                break
            trials = optimizer.pending + optimizer.ask(9)
            for trial in shuffler.permutation(trials)[:6]:
                optimizer.tell(trial, value_of(trial))
            pending = [(t, t.x.tolist()) for t in optimizer.pending]
            assert everything(gmab.load(path)) == everything(optimizer.result())
    assert everything(optimizer.result()) == everything(gmab.minimize(bowl, BOUNDS, **options))


def test_ask_in_one_process_and_tell_in_another(path):
    ask = """if True:
        import gmab, json, os, sys
        optimizer = gmab.Optimizer([(0, 30)] * 3, budget=200, checkpoint=sys.argv[1])
        print(json.dumps([[t.id, t.seed, t.x.tolist()] for t in optimizer.ask(7)]))
        assert "sqlite3" in sys.modules
    """
    asked = json.loads(run_python(ask, path))
    assert os.listdir(path.parent) == [path.name]
    with gmab.Optimizer(BOUNDS, budget=200, checkpoint=path) as optimizer:
        assert [[t.id, t.seed, t.x.tolist()] for t in optimizer.pending] == asked
        result = finish(optimizer)
    assert everything(result) == everything(
        gmab.minimize(bowl, BOUNDS, budget=200, seed=result.seed)
    )


def test_minimize_reruns_pending_trials(path, strategy):
    options = {"budget": 200, "seed": 1, "strategy": strategy}
    with gmab.Optimizer(BOUNDS, checkpoint=path, **options) as optimizer:
        first, second, third = optimizer.ask(3)
        optimizer.tell(second, value_of(second))
    recorder = Recorder()
    result = gmab.minimize(recorder, BOUNDS, checkpoint=path, **options)
    assert recorder.values[:2] == [value_of(first), value_of(third)]
    assert len(recorder.values) == 199
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, **options))


def test_a_vectorized_run_resumes(path, strategy):
    calls = []

    def simulate(x, rng):
        calls.append(len(x))
        if len(calls) == 5:
            raise RuntimeError("once")
        return ((x - 7) ** 2).sum(axis=1) + rng.normal(size=len(x))

    options = {"budget": 500, "seed": 1, "strategy": strategy, "vectorized": True}
    with pytest.raises(RuntimeError, match="once"):
        gmab.minimize(simulate, BOUNDS, checkpoint=path, **options)
    assert gmab.load(path).nfev == sum(calls[:4])
    result = gmab.minimize(simulate, BOUNDS, checkpoint=path, **options)
    assert everything(result) == everything(gmab.minimize(simulate, BOUNDS, **options))


@pytest.mark.parametrize(("strategy", "kind"), [("classic", "threads"), ("adaptive", "processes")])
def test_a_parallel_run_resumes(path, strategy, kind):
    options = {"budget": 200, "seed": 1, "strategy": strategy}
    recorded = gmab.minimize(bowl, BOUNDS, checkpoint=path.with_name("serial"), **options)
    ((fatal,),) = query(path.with_name("serial"), "SELECT seed FROM observations WHERE id = 110")

    def simulate(x, rng, seed):
        if seed == fatal:
            raise RuntimeError("once")
        return float(((x - 7) ** 2).sum()) + rng.normal(0, 2)

    with ThreadPoolExecutor(3) as threads:
        with pytest.raises(RuntimeError, match="once") as caught:
            workers = threads if kind == "threads" else 2
            gmab.minimize(simulate, BOUNDS, checkpoint=path, workers=workers, **options)
        assert everything(gmab.load(path))[1] == everything(caught.value.partial_result)[1]
        result = gmab.minimize(bowl, BOUNDS, checkpoint=path, workers=threads, **options)
    assert everything(result) == everything(recorded)


def test_a_callback_stop_is_saved_and_the_next_call_goes_on(path, strategy):
    options = {"budget": 400, "seed": 1, "strategy": strategy}
    stopped = gmab.minimize(bowl, BOUNDS, checkpoint=path, callback=lambda r: r.nit == 3, **options)
    assert stopped.nit == 3
    assert everything(gmab.load(path)) == everything(stopped)
    result = gmab.minimize(bowl, BOUNDS, checkpoint=path, **options)
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, **options))


@pytest.mark.parametrize(
    "limits", [{"budget": 300}, {"budget": 300, "confirm": 0}, {"max_iter": 4}, {"max_time": 0.05}]
)
def test_a_finished_run_simulates_nothing(path, strategy, limits):
    options = dict(checkpoint=path, strategy=strategy, n_best=4, **limits)
    first = gmab.minimize(bowl, BOUNDS, **options)
    assert first.success
    assert everything(gmab.minimize(never, BOUNDS, **options)) == everything(first)
    assert everything(gmab.load(path)) == everything(first)


def test_a_slow_replication_is_saved_before_the_next_starts(path):
    saved = []

    def simulate(x):
        saved.append(gmab.load(path).nfev)
        time.sleep(0.07)
        return 1.0

    gmab.minimize(simulate, BOUNDS, budget=4, checkpoint=path)
    assert saved == [0, 1, 2, 3]


def test_the_fastest_simulators_are_saved_in_small_pieces(path, strategy, monkeypatch):
    monkeypatch.setattr(writer, "SAVE_SIZE", 13 * 300)
    saves, save = [0], writer.Writer.save
    monkeypatch.setattr(writer.Writer, "save", lambda w: (saves.append(w.run.engine.nfev), save(w)))
    problem = gmab.problems.two_wells(3)
    options = {"budget": 10_000, "seed": 1, "strategy": without_model(strategy)}
    result = gmab.minimize(problem.simulate, problem.bounds, checkpoint=path, **options)
    assert np.diff(saves).max() < 900
    expected = gmab.minimize(problem.simulate, problem.bounds, **options)
    assert everything(gmab.load(path)) == everything(result) == everything(expected)


def test_the_file_holds_every_observation_in_the_users_sign(path):
    calls = []

    def simulate(x, seed):
        value = [2.5 * seed, -math.inf, math.nan, -1e-310, 7.0][len(calls) % 5]
        calls.append((len(calls), seed, x.tolist(), None if math.isnan(value) else value))
        return value

    bounds = [(-(2**62), 2**62), (-5, 5)]
    gmab.maximize(simulate, bounds, budget=120, seed=2**200, on_error="skip", checkpoint=path)
    rows = query(path, "SELECT id, seed, x, value FROM observations ORDER BY id")
    assert [(i, seed, json.loads(x), value) for i, seed, x, value in rows] == calls
    assert query(path, "SELECT * FROM pending") == []
    result = gmab.load(path)
    assert (result.seed, result.maximize, result.n_failed) == (2**200, True, 24)


def test_a_save_writes_only_what_is_new(path, strategy):
    """Counts the rows and bytes of a tell, early and late in a run."""

    def cost_of_a_tell(budget):
        options = {"seed": 1, "checkpoint": path, "strategy": strategy, "confirm": 0}
        gmab.minimize(bowl, BOUNDS, budget=budget, **options)
        with gmab.Optimizer(BOUNDS, budget=10**6, **options) as optimizer:
            while len(trials := optimizer.ask()) < 2:
                optimizer.tell(trials[0], 1.0)
            statements = []
            optimizer._writer._database._connection.set_trace_callback(statements.append)
            optimizer.tell(trials[0], 1.0)
            writes = [s for s in statements if not s.startswith("PRAGMA")]
            return len(writes), sum(map(len, writes))

    early, late = cost_of_a_tell(100), cost_of_a_tell(5000)
    assert early[0] == late[0]
    assert late[1] < early[1] + 50


# What may change between two calls.


def test_a_larger_budget_extends_a_finished_run(path, strategy):
    recorder = Recorder()
    options = {"checkpoint": path, "strategy": strategy}
    short = gmab.minimize(recorder, BOUNDS, budget=200, **options)
    long = gmab.minimize(recorder, BOUNDS, budget=1000, **options)
    assert long.seed == short.seed
    assert long.nfev == len(recorder.values) == 1000
    assert long.success and long.nit > short.nit
    assert long.fun == pytest.approx(np.mean(recorder.values[-50:]))
    assert query(path, "SELECT count(DISTINCT seed) FROM observations") == [(1000,)]
    assert everything(gmab.load(path)) == everything(long)


def test_a_smaller_budget_keeps_everything(path, strategy):
    options = {"checkpoint": path, "strategy": strategy, "seed": 1}
    long = gmab.minimize(bowl, BOUNDS, budget=500, **options)
    assert everything(gmab.minimize(never, BOUNDS, budget=100, **options)) == everything(long)


def test_max_time_counts_the_time_of_earlier_calls(path):
    break_off(path, 100, max_time=1000)
    query(path, "UPDATE progress SET elapsed = 2000")
    result = gmab.minimize(bowl, BOUNDS, max_time=1000, checkpoint=path)
    assert (result.nfev, result.message) == (101, "max_time is reached")


def test_other_options_may_change(path, strategy):
    before = break_off(path, 150, budget=400, seed=1, strategy=strategy)
    recorder = Recorder()
    result = gmab.minimize(
        recorder,
        BOUNDS,
        budget=400,
        checkpoint=path,
        strategy=gmab.Classic(population_size=4, selection="mean"),
        x0=[30, 30, 30],
        n_best=5,
        on_error="skip",
    )
    assert (before.nfev, len(recorder.values), result.visited.count.sum()) == (150, 250, 400)
    assert len(result.best) == 5
    assert [30, 30, 30] not in [x.tolist() for x in recorder.x]
    assert everything(gmab.load(path)) == everything(result)


@pytest.mark.parametrize("constraint", [lambda x: x[0] < x[1], LinearConstraint([1, 1, 1], 30, 30)])
def test_constraints_may_only_change_so_that_the_saved_solutions_stay_feasible(
    path, strategy, constraint
):
    options = {"budget": 300, "seed": 1, "strategy": strategy}
    break_off(path, 130, constraints=constraint, **options)
    content = path.read_bytes()
    for tighter in (lambda x: x[2] < 15, LinearConstraint([0, 0, 1], 0, 14)):
        with pytest.raises(gmab.CheckpointError, match=r"holds x = .* constraints here forbid"):
            gmab.minimize(never, BOUNDS, constraints=tighter, checkpoint=path, **options)
    assert path.read_bytes() == content
    result = gmab.minimize(bowl, BOUNDS, constraints=constraint, checkpoint=path, **options)
    expected = gmab.minimize(bowl, BOUNDS, constraints=constraint, **options)
    assert everything(result) == everything(expected)
    assert gmab.minimize(bowl, BOUNDS, checkpoint=path, **options | {"budget": 400}).nfev == 400


def test_new_constraints_are_checked_against_trials_yet_to_be_handed_out(path):
    options = {"budget": 100, "x0": [[1, 1, 1], [9, 9, 9]], "checkpoint": path}
    gmab.Optimizer(BOUNDS, **options).ask(1)
    with pytest.raises(gmab.CheckpointError, match=r"x = \[9, 9, 9\]"):
        gmab.Optimizer(BOUNDS, budget=100, constraints=lambda x: x[0] != 9, checkpoint=path)


@pytest.mark.parametrize("budget", [10, 1000])
def test_a_run_whose_every_call_failed_starts_over(path, strategy, budget):
    options = {"budget": budget, "seed": 1, "strategy": strategy, "on_error": "skip", "x0": [1] * 3}
    with pytest.raises(ZeroDivisionError):
        gmab.minimize(lambda x: 1 / 0, BOUNDS, checkpoint=path, **options)
    failed = gmab.load(path)
    assert failed.x is None and not failed.success and failed.n_failed == failed.nfev > 0
    result = gmab.minimize(bowl, BOUNDS, checkpoint=path, **options)
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, **options))
    assert everything(gmab.load(path)) == everything(result)


def test_an_optimizer_that_gave_up_goes_on_with_the_rest_of_its_budget(path):
    options = {"budget": 500, "on_error": "skip", "checkpoint": path}
    with gmab.Optimizer(BOUNDS, **options) as optimizer:
        while not optimizer.done:
            for trial in optimizer.ask():
                optimizer.tell(trial, math.nan)
    with gmab.Optimizer(BOUNDS, **options) as reopened:
        result = finish(reopened)
    assert result.success and result.nfev == 500
    assert result.n_failed == optimizer.result().nfev


# A release whose search differs.


def assert_goes_on(path, strategy):
    before = query(path, "SELECT * FROM observations")
    (pending,) = query(path, "SELECT x FROM pending")
    recorder = Recorder()
    result = gmab.minimize(recorder, BOUNDS, budget=2000, checkpoint=path, strategy=strategy)
    assert recorder.x[0].tolist() == json.loads(pending[0])
    assert len(recorder.x) == 2000 - len(before)
    assert result.success and result.visited.count.sum() == 2000
    assert np.abs(result.x - 7).max() <= 1
    assert query(path, "SELECT * FROM observations WHERE id < ?", len(before)) == before


def test_another_version_of_the_search_goes_on(path, strategy, monkeypatch):
    break_off(path, 333, budget=2000, seed=1, strategy=strategy)
    monkeypatch.setattr(state, "SEARCH_VERSION", state.SEARCH_VERSION + 1)
    given = []
    restore = gmab._run.Run.restore
    monkeypatch.setattr(
        gmab._run.Run, "restore", lambda run, s: (given.append(s["search"]), restore(run, s))
    )
    assert_goes_on(path, strategy)
    assert given == [None]


def test_an_unknown_strategy_in_the_file_is_no_obstacle(path, strategy):
    before = break_off(path, 333, budget=2000, seed=1, strategy=strategy)
    query(path, "UPDATE run SET json = replace(json, ?, 'retired')", strategy)
    assert everything(gmab.load(path))[1] == everything(before)[1]
    assert_goes_on(path, strategy)


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM run WHERE name IN ('state', 'search')",
        "UPDATE run SET json = '{\"other\": 1}' WHERE name IN ('state', 'search')",
        "UPDATE run SET json = 'no JSON' WHERE name = 'state'",
    ],
)
def test_the_observations_suffice(path, strategy, change):
    strategy = strategy if change.startswith("DELETE") else without_model(strategy)
    before = break_off(path, 333, budget=2000, seed=1, strategy=strategy)
    query(path, change)
    with pytest.warns(UserWarning, match="only its observations"):
        loaded = gmab.load(path)
    assert everything(loaded)[1] == everything(before)[1]
    assert loaded.nit == before.nit
    with pytest.warns(UserWarning, match="only its observations"):
        assert_goes_on(path, strategy)


# Named spaces.


class Color(enum.IntEnum):
    RED = 1


class Unprintable:
    def __repr__(self):
        raise RuntimeError


def test_load_shows_plain_options_as_they_were_and_others_as_text(path):
    hostile = "'); DROP TABLE observations; --\0\ud800\n at 0x7f00deadbeef"
    plain = [None, True, 1, 1.0, -math.inf, math.nan, 10**30, hostile, (1, ("a",)), [1, [2]]]
    plain += [{"text": 1, (2, 3): [None]}, {}]
    loop = []
    loop.append(loop)
    others = [np.float32(0.5), Color.RED, object(), len, Unprintable(), loop, 16**5000]
    shown = [0.5, "<Color.RED: 1>", "<object object>", "<built-in function len>"]
    shown += ["<Unprintable object>", ["[[...]]"], "0x1" + "0" * 5000]
    space = {
        hostile: gmab.Choice(plain + others),
        "rate": gmab.Float(0.001, 1, n_steps=3, log=True),
        "size": gmab.Int(10, 27, step=5),
    }
    options = {"budget": 1000, "seed": 1, "checkpoint": path}
    options["strategy"] = gmab.Classic(population_size=400)
    result = gmab.minimize(lambda **params: params["size"] + params["rate"], space, **options)
    loaded = gmab.load(path)
    assert (loaded.params["rate"], loaded.params["size"]) == (0.001, 10)
    found = dict(zip(loaded.visited.x[:, 0].tolist(), loaded.visited.params[hostile], strict=True))
    assert [repr(found[i]) for i in range(len(found))] == list(map(repr, plain + shown))
    again = gmab.minimize(lambda **params: 1 / 0, space, **options)
    assert again.params[hostile] is result.params[hostile]


def test_objects_as_options_match_in_a_new_process(path):
    code = """if True:
        import dataclasses, functools, gmab, sys
        import numpy as np
        padding = [object() for _ in range(int(sys.argv[2]))]
        @dataclasses.dataclass
        class Rule:
            days: frozenset
        days = frozenset(["mon", "tue", "wed", "thu", "fri"])
        options = [
            object(), lambda: 1, functools.partial(lambda a: a, 2), float("nan"), (object(), 1),
            days, Rule(days), dict.fromkeys(days), np.random.default_rng(1), np.arange(3),
        ]
        space = {"rule": gmab.Choice(options)}
        with gmab.Optimizer(space, budget=99, checkpoint=sys.argv[1]) as optimizer:
            print(len(optimizer.pending), len(optimizer.ask(2)))
    """
    assert run_python(code, path, 0, PYTHONHASHSEED="1").split() == ["0", "2"]
    assert run_python(code, path, 999, PYTHONHASHSEED="2").split() == ["2", "2"]


# The optimizer's hold on the file.


def test_a_file_without_observations_loads(path):
    with gmab.Optimizer(BOUNDS, budget=10, seed=4, checkpoint=path):
        result = gmab.load(path)
    assert (result.x, result.nfev, result.success, result.seed) == (None, 0, False, 4)


@pytest.mark.parametrize("checkpointed", [True, False])
def test_a_closed_optimizer_only_answers(path, checkpointed):
    optimizer = gmab.Optimizer(BOUNDS, budget=100, checkpoint=path if checkpointed else None)
    first, second = optimizer.ask(2)
    optimizer.tell(first, 3.0)
    optimizer.close()
    optimizer.close()
    with pytest.raises(ValueError, match="closed"):
        optimizer.ask()
    with pytest.raises(ValueError, match="closed"):
        optimizer.tell(second, 1.0)
    assert (optimizer.result().fun, optimizer.pending, optimizer.done) == (3.0, [second], False)


def test_a_dropped_optimizer_releases_the_file(path):
    gc.disable()
    try:
        optimizer = gmab.Optimizer(BOUNDS, budget=100, checkpoint=path)
        first, second = optimizer.ask(2)
        optimizer.tell(first, 1.0)
        result = optimizer.result()
        del optimizer
        assert os.listdir(path.parent) == [path.name]
    finally:
        gc.enable()
    assert gmab.Optimizer(BOUNDS, budget=100, checkpoint=path).pending == [second]
    assert len(result.visited) == 1


def test_a_pickled_copy_leaves_the_file_alone(path):
    with gmab.Optimizer(BOUNDS, budget=100, checkpoint=path) as optimizer:
        optimizer.ask(2)
        assert finish(pickle.loads(pickle.dumps(optimizer))).nfev == 100
    assert gmab.load(path).nfev == 0


def test_threads_share_a_checkpointed_optimizer(path):
    def work():
        while not optimizer.done:
            for trial in optimizer.ask(1):
                optimizer.tell(trial, value_of(trial))

    with gmab.Optimizer(BOUNDS, budget=150, seed=1, checkpoint=path) as optimizer:
        threads = [threading.Thread(target=work) for _ in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    expected = gmab.minimize(bowl, BOUNDS, budget=150, seed=1)
    assert everything(gmab.load(path)) == everything(expected)


@pytest.mark.parametrize("committed", [False, True])
def test_ctrl_c_during_a_save_does_no_harm(path, monkeypatch, committed):
    transact, saves = database._transact, []

    def interrupted(connection, write):
        def write_and_interrupt(connection):
            write(connection)
            raise KeyboardInterrupt

        saves.append(write)
        if len(saves) % 3:
            return transact(connection, write)
        transact(connection, write if committed else write_and_interrupt)
        raise KeyboardInterrupt

    with gmab.Optimizer(BOUNDS, budget=60, seed=1, checkpoint=path) as optimizer:
        monkeypatch.setattr(database, "_transact", interrupted)
        while True:
            with suppress(KeyboardInterrupt):
                if optimizer.done:
                    break
                optimizer.ask(2)
            for trial in optimizer.pending[:1]:
                with suppress(KeyboardInterrupt):
                    optimizer.tell(trial, value_of(trial))
            assert gmab.load(path).nfev >= optimizer.result().nfev
    expected = gmab.minimize(bowl, BOUNDS, budget=60, seed=1)
    assert everything(gmab.load(path)) == everything(expected)


def test_a_run_without_a_checkpoint_does_not_import_sqlite():
    code = (
        "import gmab, sys; gmab.minimize(sum, [(0, 9)], budget=9); print('sqlite3' in sys.modules)"
    )
    assert run_python(code) == "False\n"


def test_the_benchmark_runs(capsys):
    benchmark.main(["--tiny"])
    assert "Save 200 new replications" in capsys.readouterr().out
