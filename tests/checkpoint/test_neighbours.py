"""What else happens to a checkpoint's files during a run: backups, readers, moves and links."""

import errno
import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from functools import cache

import pytest
from children import BOUNDS, crash, in_child
from support import GENETIC, bowl, everything, finish, value_of, wait_until

import gmab
from gmab._checkpoint import connection, database, flusher, handle

fcntl = pytest.importorskip("fcntl", reason="needs fork and POSIX locks")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")

COUNT = "SELECT count(*) FROM observations"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "folder").mkdir()
    return tmp_path / "folder" / "run.gmab"


@pytest.fixture
def lazy(monkeypatch):
    """The saves after the first stay in the log."""
    monkeypatch.setattr(flusher, "FLUSH_SECONDS", 1e6)


def start(path, told=5, budget=100):
    optimizer = gmab.Optimizer(BOUNDS, budget=budget, seed=1, strategy=GENETIC, checkpoint=path)
    tell(optimizer, told)
    return optimizer


def tell(optimizer, n):
    for _ in range(n):
        (trial,) = optimizer.pending[:1] or optimizer.ask(1)
        optimizer.tell(trial, value_of(trial))


@cache
def unbroken():
    return everything(gmab.minimize(bowl, BOUNDS, budget=100, seed=1, strategy=GENETIC))


def assert_goes_on(path, nfev):
    assert gmab.load(path).nfev == nfev
    result = gmab.minimize(bowl, BOUNDS, budget=100, strategy=GENETIC, checkpoint=path)
    assert everything(result) == unbroken()


def command(code, path):
    """A fresh process, since a forked one would inherit what SQLite knows of this one's locks."""
    start = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1], timeout=0)"
    return [sys.executable, "-S", "-c", f"{start}\n{code}", path]


def count_outside(path):
    return int(
        subprocess.check_output(
            command(f"print(*db.execute({COUNT!r}).fetchone()); db.close()", path)
        )
    )


@contextmanager
def cursor_outside(path):
    code = "rows = db.execute('SELECT * FROM run'); print(flush=True); sys.stdin.read(); db.close()"
    pipe = subprocess.PIPE
    with subprocess.Popen(command(code, path), stdin=pipe, stdout=pipe) as reader:
        assert reader.stdout.readline()
        yield
    assert reader.returncode == 0


def is_locked(path, offset):
    """As another process sees it."""
    code = (
        "import fcntl, sys\ntry: fcntl.lockf(open(sys.argv[1], 'r+'), "
        f"fcntl.LOCK_EX | fcntl.LOCK_NB, 1, {offset})\nexcept BlockingIOError: print('locked')"
    )
    return bool(subprocess.check_output([sys.executable, "-S", "-c", code, path]))


# The running process opens and closes the files.


def query_inside(path):
    with closing(sqlite3.connect(path)) as reader:
        reader.execute(COUNT).fetchall()


def open_again_by_a_link(path):
    os.link(path, link := path.parent.parent / "link")
    with pytest.raises(gmab.CheckpointError, match="in use by another run"):
        start(link)
    link.unlink()


@pytest.mark.parametrize(
    "touch",
    [
        lambda path: shutil.copytree(path.parent, path.parent.parent / "backup"),
        lambda path: shutil.make_archive(path.parent.parent / "backup", "zip", path.parent),
        lambda path: hashlib.sha256(path.read_bytes()),
        lambda path: open(f"{path}-shm").close(),
        gmab.load,
        query_inside,
        open_again_by_a_link,
    ],
    ids=["copy", "zip", "hash", "index", "load", "query", "link"],
)
def test_later_saves_survive_an_outside_query(path, lazy, touch):
    with start(path) as optimizer:
        touch(path)
        assert is_locked(path, 2**30 + 2) and is_locked(f"{path}-shm", 128)
        assert count_outside(path) == 5
        tell(optimizer, 5)
        assert count_outside(path) == 10
    assert os.listdir(path.parent) == [path.name]
    assert_goes_on(path, 10)


def test_loads_from_outside_do_not_kill_a_run_that_made_a_backup(path, lazy, monkeypatch):
    """A long log has an index of many pages, which a reader that feels alone would cut off."""
    monkeypatch.setattr(database, "LOG_BYTES", 2**40)
    code = "import gmab, sys\nfor _ in range(25): gmab.load(sys.argv[1])"

    def work():
        with start(path, budget=10**6) as optimizer:
            shutil.copytree(path.parent, path.parent.parent / "backup")
            with subprocess.Popen([sys.executable, "-c", code, path]) as reader:
                while reader.poll() is None:
                    tell(optimizer, 10)
            assert reader.returncode == 0
            assert gmab.load(path).nfev == optimizer.result().nfev

    assert in_child(work) == 0


def test_backups_from_a_callback_load_and_go_on(tmp_path, path, monkeypatch):
    monkeypatch.setattr("gmab._checkpoint.writer.SAVE_SECONDS", 0)
    backups = {}

    def back_up(result):
        backups[shutil.copytree(path.parent, tmp_path / str(result.nit))] = result.nfev
        assert count_outside(path) == result.nfev

    gmab.minimize(
        bowl, BOUNDS, budget=100, seed=1, strategy=GENETIC, checkpoint=path, callback=back_up
    )
    assert len(backups) > 1
    for folder, nfev in backups.items():
        assert_goes_on(folder / path.name, nfev)
        assert os.listdir(folder) == [path.name]


def test_a_backup_by_sql_has_the_latest_save(tmp_path, path, lazy):
    with start(path):
        code = f"db.execute('VACUUM INTO ?', [{str(tmp_path / 'b')!r}])"
        subprocess.check_call(command(code, path))
    assert_goes_on(tmp_path / "b", 5)


def test_a_copy_of_the_file_alone_loads_beside_a_reader(tmp_path, path, lazy, monkeypatch):
    with start(path, 400, budget=1000) as optimizer, cursor_outside(path):
        monkeypatch.setattr(flusher, "FLUSH_SECONDS", 0)
        tell(optimizer, 20)
        saved = gmab.load(shutil.copy(path, tmp_path / "copy")).nfev
        assert saved <= 400
    assert gmab.load(path).nfev == 420


def test_a_connection_of_the_same_process_keeps_its_locks(path, monkeypatch):
    monkeypatch.setattr(database, "CLOSING_PATIENCE", 0)
    with closing(sqlite3.connect(path)) as reader:
        with start(path):
            reader.execute(COUNT).fetchall()
        descriptors = len(os.listdir("/dev/fd"))
        for _ in range(3):
            start(path).close()
            gmab.load(path)
        assert is_locked(path, 2**30 + 2) and is_locked(f"{path}-shm", 128)
        assert len(os.listdir("/dev/fd")) <= descriptors + 3
    start(path).close()
    assert not handle._spare
    assert_goes_on(path, 25)


# Forcing to the disk.


@pytest.fixture
def forced(path, monkeypatch):
    """The size of the log at each of our own flushes."""
    sizes, sync = [], flusher._sync

    def note(descriptor):
        status = os.fstat(descriptor)
        sync(descriptor)
        if os.path.exists(f"{path}-wal") and os.path.samestat(status, os.stat(f"{path}-wal")):
            sizes.append(status.st_size)

    monkeypatch.setattr(flusher, "_sync", note)
    return sizes


def test_saves_are_forced_beside_a_cursor_though_no_save_follows(path, forced, monkeypatch):
    monkeypatch.setattr(flusher, "FLUSH_SECONDS", 0.2)
    threads = set(threading.enumerate())
    with start(path) as optimizer, cursor_outside(path):
        for _ in range(3):
            tell(optimizer, 4)
            wait_until(lambda: forced[-1] == os.path.getsize(f"{path}-wal"))
    assert len(set(forced)) >= 3
    assert set(threading.enumerate()) <= threads


def test_fast_saves_share_a_flush(path, lazy, forced):
    with start(path, 50):
        assert len(forced) == 1
    assert len(forced) == 2


def test_a_failed_flush_is_reported(path, lazy, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    with start(path) as optimizer:
        with monkeypatch.context() as patch:
            patch.setattr(flusher, "_sync", fail)
            optimizer._writer._database._flusher._timer.function()
        with pytest.raises(OSError, match=r"could not save .* Input/output error"):
            optimizer.ask(1)
        tell(optimizer, 1)
    assert_goes_on(path, 6)


def test_macos_is_asked_for_a_full_flush(path, monkeypatch):
    with start(path) as optimizer:
        query = optimizer._writer._database._connection.execute
        for name in ("fullfsync", "checkpoint_fullfsync"):
            assert query(f"PRAGMA {name}").fetchone() == (1,)
    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(flusher, "fcntl", fcntl, raising=False)
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        patch.setattr(fcntl, "fcntl", lambda descriptor, request: calls.append(request))
        flusher.force_to_disk(path)
    assert calls == [51]


def test_the_log_stays_short(path, lazy, monkeypatch):
    monkeypatch.setattr(database, "LOG_BYTES", 100_000)
    with start(path, 90):
        assert os.path.getsize(f"{path}-wal") < 200_000


def test_a_cursor_from_before_the_run_is_named(path, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.05)
    start(path).close()
    with cursor_outside(path), pytest.raises(gmab.CheckpointError, match="open SQL cursor"):
        start(path)
    assert_goes_on(path, 5)


# The files are moved, deleted or replaced.


@pytest.mark.parametrize("leaves_link", [False, True])
def test_a_renamed_checkpoint_gets_all_that_was_saved(path, lazy, leaves_link):
    with start(path) as optimizer:
        moved = path.rename(path.with_name("moved"))
        if leaves_link:
            path.symlink_to(moved)
        with pytest.raises(gmab.CheckpointError, match="in use by another run"):
            start(moved)
        with pytest.raises(OSError, match="it was moved or deleted"):
            optimizer.ask(1)
    assert len(os.listdir(path.parent)) == 1 + leaves_link
    assert_goes_on(moved, 5)


@pytest.mark.parametrize("suffix", ["-wal", "-shm"])
def test_a_deleted_side_file_stops_the_run_and_loses_nothing(path, lazy, suffix):
    with start(path) as optimizer:
        os.remove(f"{path}{suffix}")
        with pytest.raises(OSError, match=f"its {suffix} file was moved or deleted"):
            optimizer.ask(1)
    assert os.listdir(path.parent) == [path.name]
    assert_goes_on(path, 5)


def test_a_truncated_index_stops_the_run_and_loses_nothing(path, lazy):
    def work():
        with start(path) as optimizer:
            os.truncate(f"{path}-shm", 0)
            with pytest.raises(OSError, match="overwritten"):
                optimizer.ask(1)

    assert in_child(work) == 0
    assert_goes_on(path, 5)


def test_a_deleted_lock_file_lets_no_second_run_in(path):
    with start(path) as optimizer:
        os.remove(f"{path}.gmab-lock")
        with pytest.raises(gmab.CheckpointError, match="in use by another run"):
            start(path)
        tell(optimizer, 1)
    assert_goes_on(path, 6)


@pytest.mark.parametrize("put", [os.replace, shutil.copyfile])
def test_a_file_put_in_its_place_is_left_whole(tmp_path, path, lazy, put):
    start(other := tmp_path / "other", 30).close()
    content = other.read_bytes()
    with start(path) as optimizer:
        put(other, path)
        assert gmab.load(path).nfev == 30
        with pytest.raises(OSError, match=r"moved or deleted|overwritten"):
            optimizer.ask(1)
    assert path.read_bytes() == content
    assert os.listdir(path.parent) == [path.name]


def test_a_new_run_in_a_wiped_folder_keeps_its_files(path, lazy):
    old = start(path)
    shutil.rmtree(path.parent)
    path.parent.mkdir()
    with start(path, 7) as new:
        old.close()
        tell(new, 1)
        assert count_outside(path) == 8


def test_a_backup_put_over_a_killed_run_ignores_its_log(tmp_path, path):
    start(tmp_path / "backup", 30).close()
    crash(path, strategy=GENETIC)
    shutil.copyfile(tmp_path / "backup", path)
    assert_goes_on(path, 30)
    assert count_outside(path) == 100


# Other names.


@pytest.mark.parametrize("make", [os.link, os.symlink])
def test_a_link_leads_to_the_run(path, lazy, make):
    with start(path) as optimizer:
        make(path, link := path.with_name("link"))
        with pytest.raises(gmab.CheckpointError, match="in use by another run"):
            start(link)
        count_outside(link)
        assert gmab.load(link).nfev == 5
        tell(optimizer, 1)
    assert_goes_on(link, 6)
    assert gmab.load(path).nfev == 100


@pytest.mark.parametrize("make", [os.link, os.symlink])
def test_a_link_leads_to_the_log_of_a_killed_run(path, make):
    crash(path, strategy=GENETIC)
    make(path, link := path.with_name("link"))
    assert_goes_on(link, 5)
    assert sorted(os.listdir(path.parent)) == ["link", path.name]


def test_a_hard_link_in_another_folder_does_not_pass_over_the_log(tmp_path, path):
    crash(path, strategy=GENETIC)
    os.link(path, link := tmp_path / "link")
    with pytest.warns(UserWarning, match="hard link in another folder"):
        assert gmab.load(link).nfev == 0
    with pytest.raises(gmab.CheckpointError, match="hard link in another folder"):
        start(link)
    start(path, 1).close()
    assert_goes_on(link, 6)


def test_a_backup_made_of_hard_links_follows_the_run(tmp_path, path, lazy):
    with start(path) as optimizer:
        backup = shutil.copytree(path.parent, tmp_path / "backup", copy_function=os.link)
        tell(optimizer, 5)
    start(path).close()
    assert os.path.getsize(backup / f"{path.name}-wal") == 0
    assert_goes_on(backup / path.name, 15)


@pytest.mark.parametrize("suffix", ["-journal", "-wal", "-shm", ".gmab-lock"])
@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir, lambda name: os.symlink("nowhere", name)])
def test_a_side_file_that_is_no_regular_file(path, suffix, make):
    start(path).close()
    make(f"{path}{suffix}")
    with pytest.raises(gmab.CheckpointError, match=f"needs the name .*{suffix}"):
        start(path)
    assert len(os.listdir(path.parent)) == 2


# File systems that lack locks.


def refuse(number):
    def call(*arguments):
        raise OSError(number, os.strerror(number))

    return call


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_flock_another_lock_serves(path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", refuse(number))
    with start(path):
        assert is_locked(f"{path}.gmab-lock", 0)
        with pytest.raises(gmab.CheckpointError, match="in use by another run"):
            start(path)
    assert_goes_on(path, 5)


def test_without_any_lock_the_error_says_so(path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refuse(errno.ENOLCK))
    monkeypatch.setattr(fcntl, "fcntl", refuse(errno.ENOLCK))
    with pytest.raises(OSError, match=r"run.gmab is on a file system without locks"):
        start(path)
    assert os.listdir(path.parent) == []


@pytest.mark.parametrize("culprit", ["reader", "user"])
def test_with_flock_alone_a_lost_log_is_noticed_and_a_hard_link_refused(path, monkeypatch, culprit):
    monkeypatch.setattr(fcntl, "fcntl", refuse(errno.EINVAL))
    with start(path) as optimizer:
        if culprit == "user":
            os.remove(f"{path}-wal")
        else:
            # Reading drops our lock on the database, so a reader that leaves deletes the log.
            # From SQLite 3.51 on it heeds our lock on the index too, and the log stays.
            path.read_bytes()
            assert count_outside(path) == 5
        if is_lost := not os.path.exists(f"{path}-wal"):
            with pytest.raises(OSError, match="its -wal file was moved or deleted"):
                finish(optimizer)
        else:
            tell(optimizer, 5)
    assert_goes_on(path, 5 if is_lost else 10)
    os.link(path, path.with_name("link"))
    with pytest.raises(gmab.CheckpointError, match="has a hard link"):
        start(path)
