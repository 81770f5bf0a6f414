"""Format 1 is promised for ever: data/checkpoint-v1.gmab must never be written again.

`write` made it. It holds failures, solutions that are ruled out, and a confirmation that is half
done, with two trials pending.
"""

import json
import math
import os
import pickle
import shutil
import signal
import sqlite3
import warnings
from collections import defaultdict
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from children import die, in_child
from support import everything

import gmab
from gmab._checkpoint import database
from gmab._strategy import STRATEGIES

FIXTURE = Path(__file__).parents[1] / "data" / "checkpoint-v1.gmab"
SPACE = {
    "staff": (1, 12),
    "stock": gmab.Int(10, 100, step=5),
    "rate": gmab.Float(0.01, 1, n_steps=4, log=True),
    "rule": gmab.Choice(["fifo", None, (1, 2.5), math.inf, {"a": [1]}, len]),
}
OPTIONS = {"budget": 200, "confirm": 10, "n_best": 2, "on_error": "skip"}
PARAMS = {"staff": 4, "stock": 50, "rate": 0.01, "rule": (1, 2.5)}


def profit(staff, stock, rate, rule, seed):
    if seed % 23 == 0:
        return math.nan
    if staff == 12:
        return -math.inf
    return 50 * (rule == (1, 2.5)) - (staff - 4) ** 2 - abs(stock - 40) - rate + seed % 7


def optimizer_of(path, strategy, **options):
    options = OPTIONS | options
    return gmab.Optimizer(SPACE, maximize=True, strategy=strategy, checkpoint=path, **options)


def write(path, strategy, told=196):
    with optimizer_of(path, strategy, seed=2026) as optimizer:
        for _ in range(told):
            (trial,) = optimizer.ask(1)
            optimizer.tell(trial, profit(**trial.params, seed=trial.seed))
        optimizer.ask(2)


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("PRAGMA synchronous = OFF")
        return connection.execute(sql).fetchall()


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copyfile(FIXTURE, tmp_path / "run.gmab"))


def test_version_1_loads_whole(path):
    result = gmab.load(path)
    assert (result.nfev, result.nit, result.n_failed) == (196, 6, 9)
    assert (result.seed, result.maximize, result.success) == (2026, True, False)
    assert result.params == PARAMS
    assert result.confirmed and result.fun == pytest.approx(42.79)
    assert len(result.best) == 2
    assert result.history.nfev[:-1].tolist() == [20, 56, 91, 128, 162]
    rules = ["fifo", None, (1, 2.5), math.inf, {"a": [1]}, "<built-in function len>"]
    assert result.visited.params["rule"].tolist() == [rules[i] for i in result.visited.x[:, 3]]

    values = defaultdict(list)
    for x, value in query(path, "SELECT x, value FROM observations WHERE value IS NOT NULL"):
        values[tuple(json.loads(x))].append(value)
    visited = result.visited
    assert len(visited) == len(values) and -math.inf in visited.mean
    for x, count, mean in zip(visited.x.tolist(), visited.count, visited.mean, strict=True):
        assert (count, mean) == (len(values[tuple(x)]), pytest.approx(np.mean(values[tuple(x)])))


def test_version_1_keeps_its_pending_trials(path):
    expected = [(i, seed, json.loads(x)) for i, seed, x in query(path, "SELECT * FROM pending")]
    with optimizer_of(path, "classic") as optimizer:
        assert [(t.id, t.seed, t.x.tolist()) for t in optimizer.pending] == expected
        assert [t.id for t in optimizer.pending + optimizer.ask()] == [196, 197, 198, 199]


def test_version_1_finishes_and_extends(path, strategy):
    record = query(path, "SELECT *, NULL FROM observations")
    options = OPTIONS | {"checkpoint": path, "strategy": strategy}
    result = gmab.maximize(profit, SPACE, **options)
    assert result.success and result.nfev == 200 and result.params == PARAMS
    result = gmab.maximize(profit, SPACE, **options | {"budget": 600})
    assert result.success and result.nfev == 600
    assert query(path, "SELECT * FROM observations WHERE id < 196") == record


def layout(path):
    entries = {name: json.loads(text) for name, text in query(path, "SELECT * FROM run")}
    return (
        query(path, "SELECT * FROM pragma_application_id, pragma_user_version"),
        query(path, "SELECT sql FROM sqlite_master ORDER BY name"),
        {name: {*entry} for name, entry in entries.items()},
        entries["problem"],
        entries["options"],
    )


def test_loading_leaves_version_1_as_it_is(path):
    gmab.load(path)
    assert len(gmab.load_replications(path)["value"]) == 196
    assert path.read_bytes() == FIXTURE.read_bytes() and [*path.parent.iterdir()] == [path]


def test_a_run_migrates_version_1_to_what_is_written_today(path, tmp_path):
    query(path, "CREATE VIEW mine AS SELECT count(*) FROM observations")
    optimizer_of(path, "classic").close()
    assert query(path, "SELECT * FROM mine") == [(196,)]
    query(path, "DROP VIEW mine")
    write(tmp_path / "today.gmab", "classic", told=3)
    assert layout(path) == layout(tmp_path / "today.gmab")
    assert layout(path)[0] == [(1735221602, 2)]
    assert everything(gmab.load(path)) == everything(gmab.load(FIXTURE))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_kill_at_any_statement_of_the_migration(path):
    def work(statements):
        def connect(*arguments):
            connection = original(*arguments)
            connection.execute("PRAGMA cache_size = 1")  # so that unfinished work reaches the disk
            connection.set_trace_callback(lambda _: next(left, None) is None and die())
            return connection

        left, original, database.connect = iter(range(statements)), database.connect, connect
        optimizer_of(path, "classic", previous=[PARAMS | {"staff": 1, "value": 0}]).close()

    expected, versions = everything(gmab.load(FIXTURE)), []
    for statements in range(200):
        shutil.copyfile(FIXTURE, path)
        status = in_child(partial(work, statements))
        found = gmab.load(path)
        ((version,),) = query(path, "PRAGMA user_version")
        versions.append(version)
        assert len(gmab.load_replications(path)["value"]) == 195 + version
        assert version == 2 or everything(found) == expected
        with optimizer_of(path, "classic") as optimizer:
            assert [trial.id for trial in optimizer.pending] == [196, 197]
        if status != -signal.SIGKILL:
            break
    assert status == 0 and versions == sorted(versions)
    assert versions.count(1) > 15 and versions.count(2) > 1


# Damage of any kind ends in a refusal, or in a run that ends.


def is_accepted(path, strategy, budget=220):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the search state")
        try:
            repr(gmab.load(path))
            with optimizer_of(path, strategy, budget=budget) as optimizer:
                copy = pickle.loads(pickle.dumps(optimizer))  # which spares the saves
        except gmab.CheckpointError:
            return False
    for _ in range(60):
        for trial in copy.pending + copy.ask():
            copy.tell(trial, profit(**trial.params, seed=trial.seed))
    assert copy.done and copy.result().nfev == budget
    return True


def test_random_bytes(path):
    rng = np.random.default_rng(1)
    content = np.frombuffer(FIXTURE.read_bytes(), np.uint8)
    used = np.flatnonzero(content)
    outcomes = set()
    for _ in range(60):
        data = content.copy()
        data[rng.choice(used[: rng.choice([100, 1500, len(used)])], 2)] = rng.integers(256, size=2)
        path.write_bytes(data.tobytes())
        outcomes.add(is_accepted(path, "classic"))
    assert outcomes == {True, False}


def variants(value, rng):
    """Copies of a JSON value, each with one part replaced."""
    odd = [None, -1, 0, 2**62, 10**30, 1e308, "a", [], [[0]], {}, True]
    yield odd[rng.integers(len(odd))]
    if isinstance(value, dict):
        for key in value:
            yield from ({**value, key: part} for part in variants(value[key], rng))
    elif isinstance(value, list) and value:
        yield from ([*value[:-1], part] for part in variants(value[-1], rng))


@pytest.mark.parametrize(
    ("strategy", "name"),
    [("classic", "problem"), ("classic", "options"), *product(STRATEGIES, ["state", "search"])],
)
def test_odd_entries(tmp_path, strategy, name):
    path = tmp_path / "run.gmab"
    write(path, strategy, told=40 if strategy == "adaptive" else 160)
    content = path.read_bytes()
    ((text,),) = query(path, f"SELECT json FROM run WHERE name = '{name}'")
    outcomes = set()
    for variant in variants(json.loads(text), np.random.default_rng(1)):
        path.write_bytes(content)
        query(path, f"UPDATE run SET json = '{json.dumps(variant)}' WHERE name = '{name}'")
        outcomes.add(is_accepted(path, strategy, 56 if strategy == "adaptive" else 220))
    assert (False in outcomes) == (name in ("problem", "options"))
