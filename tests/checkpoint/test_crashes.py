"""Kills, full disks and other processes."""

import contextlib
import itertools
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from children import BOUNDS, Child, crash, die, in_child, shared
from support import bowl, everything, finish, value_of, wait_until, without_model

import gmab
import gmab._checkpoint.writer
from gmab._checkpoint import database, flusher

resource = pytest.importorskip("resource", reason="needs fork and POSIX signals")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gmab"


def test_twenty_kills_of_minimize(tmp_path, strategy):
    options = {"budget": 600, "seed": 1, "strategy": strategy, "n_best": 3}
    expected = everything(gmab.minimize(bowl, BOUNDS, **options))
    rng = np.random.default_rng(1)
    calls = shared(1)

    def simulate(x, rng):
        calls[0] += 1
        time.sleep(0.001)
        return bowl(x, rng)

    kills = runs = saved = 0
    while kills < 20:
        path = tmp_path / f"{runs}.gmab"
        calls[0] = 0
        with Child(partial(gmab.minimize, simulate, BOUNDS, checkpoint=path, **options)) as child:
            if rng.random() < 0.6:  # the other kills come while the file is being opened
                wait_until(lambda: calls[0] or not child.is_alive())
                time.sleep(rng.exponential(0.05))
            time.sleep(rng.uniform(0, 0.02))
        assert child.status in (0, -signal.SIGKILL)
        kills += child.status != 0
        if path.exists() or calls[0] or saved:
            before, saved = saved, gmab.load(path).nfev
            assert before <= saved
            assert 0 <= before + calls[0] - saved <= 120  # milliseconds' worth, at most
        if child.status == 0 or kills == 20:
            assert everything(gmab.minimize(bowl, BOUNDS, checkpoint=path, **options)) == expected
            runs, saved = runs + 1, 0
    assert sorted(os.listdir(tmp_path)) == sorted(f"{run}.gmab" for run in range(runs))


def test_kills_of_an_optimizer_lose_nothing_that_was_told(path, strategy):
    """An optimizer does little but save, so these kills come in the midst of writing."""
    options = {"budget": 1500, "seed": 1, "strategy": without_model(strategy)}
    rng = np.random.default_rng(1)
    told = shared(1)

    def work():
        optimizer = gmab.Optimizer(BOUNDS, checkpoint=path, **options)
        while not optimizer.done:
            for trial in optimizer.pending or optimizer.ask(5):
                optimizer.tell(trial, value_of(trial))
                told[0] += 1

    for _ in range(12):
        before = told[0]
        with Child(work) as child:
            wait_until(lambda before=before: told[0] > before or not child.is_alive())
            time.sleep(rng.uniform(0, 0.01))
        assert child.status in (0, -signal.SIGKILL)
        saved = gmab.load(path).nfev
        assert saved - told[0] in (0, 1)
        told[0] = saved
    result = gmab.minimize(bowl, BOUNDS, checkpoint=path, **options)
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, **options))


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("size", [0, 600, 4096, 10_000, 20_480])
def test_creation_is_atomic(path, size, exists):
    """The child dies when it has written `size` bytes of the new file."""

    def work():
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        gmab.Optimizer(BOUNDS, budget=50, seed=1, checkpoint=path)

    if exists:
        path.touch()
    assert in_child(work) == -signal.SIGXFSZ
    with pytest.raises(gmab.CheckpointError if exists else FileNotFoundError, match=r"empty|No "):
        gmab.load(path)
    assert gmab.minimize(bowl, BOUNDS, budget=50, seed=2, checkpoint=path).nfev == 50
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(
    ("kept", "nfev"), [(("", "-wal", "-shm"), 5), (("", "-wal"), 5), (("",), 0)]
)
def test_a_crashed_run_can_be_copied(tmp_path, path, kept, nfev):
    crash(path)
    (tmp_path / "copy").mkdir()
    copy = tmp_path / "copy" / "run"
    for suffix in kept:
        shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")
    content = copy.read_bytes()
    assert gmab.load(copy).nfev == nfev
    with pytest.raises(gmab.CheckpointError, match="different problem"):
        gmab.maximize(bowl, BOUNDS, budget=100, checkpoint=copy)
    assert copy.read_bytes() == content
    assert len(os.listdir(copy.parent)) == len(kept)
    result = gmab.minimize(bowl, BOUNDS, budget=100, checkpoint=copy)
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, budget=100, seed=1))
    assert os.listdir(copy.parent) == ["run"]


def test_the_file_proper_keeps_up_with_slow_replications(tmp_path, path, monkeypatch):
    monkeypatch.setattr(flusher, "FLUSH_SECONDS", 0.05)
    calls = itertools.count()

    def simulate(x):
        time.sleep(0.07)
        return 1.0 if next(calls) < 3 else die()

    in_child(lambda: gmab.minimize(simulate, BOUNDS, budget=100, checkpoint=path))
    assert gmab.load(shutil.copy(path, tmp_path / "copy")).nfev == 3


def test_the_log_of_a_deleted_checkpoint_is_ignored(path):
    crash(path)
    path.unlink()
    with gmab.Optimizer([(0, 1)], budget=9, checkpoint=path):
        assert gmab.load(path).nfev == 0
    assert os.listdir(path.parent) == [path.name]


# A full disk.


@contextlib.contextmanager
def disk_of(size):
    """Writes beyond `size` bytes of any file fail."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("size", [70_000, 150_001])
def test_a_full_disk_stops_minimize_and_loses_nothing_saved(path, strategy, size):
    options = {"budget": 6000, "seed": 1, "strategy": without_model(strategy)}
    seen = shared(1)

    def watch(result):
        if result.nit < 3:
            time.sleep(0.05)
            seen[0] = gmab.load(path).nfev

    def work():
        with disk_of(size), pytest.raises(OSError, match="could not save the checkpoint") as caught:
            gmab.minimize(bowl, BOUNDS, checkpoint=path, callback=watch, **options)
        assert caught.value.partial_result.nfev > gmab.load(path).nfev

    assert in_child(work) == 0
    assert gmab.load(path).nfev >= seen[0] > 0
    result = gmab.minimize(bowl, BOUNDS, checkpoint=path, **options)
    assert everything(result) == everything(gmab.minimize(bowl, BOUNDS, **options))
    assert os.listdir(path.parent) == [path.name]


def test_ask_and_tell_change_nothing_on_a_full_disk(path, strategy):
    options = {"budget": 200, "seed": 1, "strategy": strategy}

    def work():
        with gmab.Optimizer(BOUNDS, checkpoint=path, **options) as optimizer:
            while not optimizer.done:
                with disk_of(0), pytest.raises(OSError, match="could not save"):
                    optimizer.ask(7)
                assert optimizer.pending == []
                for trial in optimizer.ask(7):
                    with disk_of(0), pytest.raises(OSError, match="could not save"):
                        optimizer.tell(trial, 12345.0)
                    optimizer.tell(trial, value_of(trial))

    assert in_child(work) == 0
    assert everything(gmab.load(path)) == everything(gmab.minimize(bowl, BOUNDS, **options))


def test_a_disk_that_is_full_from_the_start(path):
    def work():
        with disk_of(5000), pytest.raises(OSError, match="could not save"):
            gmab.minimize(lambda x: die(), BOUNDS, budget=9, checkpoint=path)

    assert in_child(work) == 0
    assert os.listdir(path.parent) == []


def test_a_failed_last_save_does_not_hide_the_simulators_error(path):
    def simulate(x):
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
        raise KeyError("mine")

    def work():
        with pytest.raises(KeyError, match="mine") as caught:
            gmab.minimize(simulate, BOUNDS, budget=9, checkpoint=path)
        assert "not saved" in caught.value.__notes__[-1]

    assert in_child(work) == 0
    assert gmab.load(path).nfev == 0


# Other processes.


def test_a_second_writer_is_refused_until_the_first_dies(path):
    pids = shared(2)

    def work():
        optimizer = gmab.Optimizer(BOUNDS, budget=100, checkpoint=path)
        optimizer.ask(3)
        pids[0] = subprocess.Popen(["sleep", "60"], close_fds=False).pid

        def linger():
            pids[1] = os.getpid()
            time.sleep(60)

        Child(linger).wait()

    try:
        with Child(work):
            wait_until(pids.all)
            before = {file: file.read_bytes() for file in path.parent.iterdir()}
            with pytest.raises(gmab.CheckpointError, match="in use by another run"):
                gmab.Optimizer(BOUNDS, budget=100, checkpoint=path)
            assert {file: file.read_bytes() for file in path.parent.iterdir()} == before
        # Its two children live on.
        assert len(gmab.Optimizer(BOUNDS, budget=100, checkpoint=path).pending) == 3
    finally:
        for pid in filter(None, pids):
            os.kill(int(pid), signal.SIGKILL)


def test_a_forked_child_can_neither_write_nor_release(path):
    def work():
        with pytest.raises(gmab.CheckpointError, match="parent process"):
            optimizer.ask(1)
        optimizer.close()

    with gmab.Optimizer(BOUNDS, budget=100, checkpoint=path) as optimizer:
        assert in_child(work) == 0
        with pytest.raises(gmab.CheckpointError, match="in use"):
            gmab.Optimizer(BOUNDS, budget=100, checkpoint=path)
        result = finish(optimizer)
    assert everything(gmab.load(path)) == everything(result)


def test_load_while_another_process_opens_writes_and_closes(path):
    options = {"budget": 120, "seed": 1, "checkpoint": path}
    seen = shared(1)
    gmab.Optimizer(BOUNDS, **options).close()

    def work():
        while True:
            with gmab.Optimizer(BOUNDS, **options) as optimizer:
                if optimizer.done:
                    return
                wait_until(lambda: seen[0] == optimizer.result().nfev)
                for trial in optimizer.ask():
                    optimizer.tell(trial, value_of(trial))

    counts = []
    with Child(work) as child:
        while child.is_alive():
            result = gmab.load(path)
            assert result.visited.count.sum() == result.nfev
            counts.append(result.nfev)
            seen[0] = result.nfev
    assert child.status == 0
    assert counts == sorted(counts) and len(set(counts)) > 5
    expected = gmab.minimize(bowl, BOUNDS, budget=120, seed=1)
    assert everything(gmab.load(path)) == everything(expected)
    assert os.listdir(path.parent) == [path.name]


def test_a_reader_that_never_lets_go_does_not_stop_the_run(path, monkeypatch):
    monkeypatch.setattr(database, "CLOSING_PATIENCE", 0.05)
    with gmab.Optimizer(BOUNDS, budget=100, checkpoint=path) as optimizer:
        reader = sqlite3.connect(path)
        reader.execute("BEGIN").execute("SELECT * FROM observations").fetchall()
        result = finish(optimizer)
    assert everything(gmab.load(path)) == everything(result)
    reader.close()
    assert everything(gmab.load(path)) == everything(result)
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("crashed", [False, True])
def test_a_read_only_file_in_a_read_only_folder(crashed):
    def work():
        if os.getuid() == 0:  # who may write anywhere
            os.setuid(65534)
        assert gmab.load(path).nfev == 5
        with pytest.raises(PermissionError, match="needs write access"):
            gmab.minimize(bowl, BOUNDS, budget=100, checkpoint=path)

    with tempfile.TemporaryDirectory(dir="/tmp" if sys.platform == "darwin" else None) as folder:
        path = Path(folder, "run")
        gmab.minimize(bowl, BOUNDS, budget=5, checkpoint=path)
        gmab.load(path)  # imports what the child may be unable to read
        if crashed:
            path.unlink()
            crash(path)
        for file in path.parent.iterdir():
            file.chmod(0o444)
        path.parent.chmod(0o555)
        assert in_child(work) == 0
