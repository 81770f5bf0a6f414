"""The SQLite file: creating it, writing to it, and reading it without leaving a trace.

While a run has the file it is in WAL mode, where readers never hold up the writer and a commit
need not wait for the disk. At rest it is in rollback mode, which has no files beside it.
"""

import contextlib
import ctypes
import errno
import math
import os
import shutil
import sqlite3
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from sqlite3 import Connection

from gmab._checkpoint.errors import CheckpointError, damaged, foreign
from gmab._checkpoint.schema import APPLICATION_ID, FORMAT

PATIENCE = 10.0  # seconds to wait for another program to let go of the file
CLOSING_PATIENCE = 2.0  # the same, where giving up only leaves the log beside the file
FLUSH_SECONDS = 1.0
SIDECARS = ("-journal", "-wal", "-shm")

_open: set["Database"] = set()


class Database:
    """A checkpoint that is open for writing. The caller holds its lock."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._identity = os.stat(path)
        self._flushed = -math.inf
        with _saving(path):
            self._connection = _connect(path, "mode=rw")
            try:
                self._connection.execute("PRAGMA journal_mode = WAL")
                self._connection.execute("PRAGMA synchronous = NORMAL")
            except BaseException:
                self._connection.close()
                raise
        _open.add(self)

    def commit(self, write: Callable[[Connection], None]) -> None:
        """Save all that `write` does, or nothing."""
        if self not in _open:
            raise CheckpointError(f"the checkpoint {self._path} is in use by the parent process")
        with _saving(self._path):
            if not self._is_in_place():  # SQLite would go on writing into the void
                raise OSError(errno.ENOENT, "it was moved or deleted during the run")
            _transact(self._connection, write)
        if time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self._flush()

    def close(self) -> None:
        """Never fails: what cannot be tidied up now stays in the log for the next writer."""
        if self not in _open:
            return
        _open.remove(self)
        with contextlib.closing(self._connection), contextlib.suppress(sqlite3.Error, OSError):
            if self._is_in_place():
                self._flush()
                self._leave_wal_mode()

    def _flush(self) -> None:
        """Move the log into the file proper, and both to the disk."""
        with contextlib.suppress(sqlite3.Error):  # on a full disk the log keeps it all
            self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        self._flushed = time.monotonic()

    def _leave_wal_mode(self) -> None:
        deadline = time.monotonic() + CLOSING_PATIENCE
        self._connection.execute("PRAGMA busy_timeout = 0")
        while True:
            try:
                self._connection.execute("PRAGMA journal_mode = DELETE").fetchall()
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(0.001)

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(self._identity, os.stat(self._path))
        except FileNotFoundError:
            return False


def check_writable(path: str) -> None:
    folder = os.path.dirname(path)
    if not os.path.isdir(folder):
        raise FileNotFoundError(errno.ENOENT, "the checkpoint's folder does not exist", folder)
    if os.path.exists(path):
        _check_is_file(path)
    for needed in filter(os.path.exists, (path, folder)):
        if not os.access(needed, os.W_OK):
            raise PermissionError(errno.EACCES, "a checkpoint needs write access to", needed)


def create(path: str, write: Callable[[Connection], None]) -> None:
    """Make a database where there is no file or an empty one; it appears whole or not at all."""
    # An empty file is filled in place, since its maker may have it open or have set its rights.
    target = path if os.path.exists(path) else path + ".gmab-new"
    with _saving(path):
        try:
            if target != path:
                _remove(target, "", *SIDECARS)
                _remove(path, *SIDECARS)  # of a deleted checkpoint; they would corrupt this one
            with contextlib.closing(_connect(target, "mode=rwc")) as connection:
                _transact(connection, write)
            if target != path:
                os.replace(target, path)
        finally:
            if target != path:
                _remove(target, "", *SIDECARS)


def snapshot(path: str) -> Connection | None:
    """A copy in memory of the checkpoint's latest commit; None if the file is empty.

    Copying is quick, so that a writer which wants to close the file hardly waits.
    """
    _check_is_file(path)
    if not os.access(path, os.R_OK):
        raise PermissionError(errno.EACCES, "the checkpoint cannot be read", path)
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        before = _condition(path)
        size, _, sidecars = before
        try:
            if size == 0:
                return None
            if sidecars == {"-wal", "-shm"}:
                return _copy(path, path, "mode=ro")
            # Any other way of opening it might create a sidecar or hold up a writer that starts.
            copy = _copy_recovered(path) if sidecars else _copy(path, path, "immutable=1")
            if _condition(path) == before:
                return copy
            if copy is not None:
                copy.close()
        except (sqlite3.Error, OSError, CheckpointError, UnicodeDecodeError) as error:
            if _condition(path) != before:
                continue
            if isinstance(error, sqlite3.Error):
                raise _unreadable(path, error) from None
            if isinstance(error, UnicodeDecodeError):  # SQLite's message quotes the garbage
                raise damaged(path, "its schema is garbled") from None
            raise
    raise CheckpointError(f"the checkpoint {path} is in use by a program that keeps changing it")


def _copy(path: str, source: str, options: str) -> Connection | None:
    with contextlib.closing(_connect(source, options)) as connection:
        connection.execute("BEGIN")
        application, version, pages, page_size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count", "page_size")
        )
        size = os.path.getsize(source)
        if size == 0:  # its creation was rolled back
            return None
        if pages == 0:
            raise foreign(path, "it is no SQLite database")
        if application != APPLICATION_ID or version < 1:
            raise foreign(path, "it is another program's database, or a truncated one")
        if version > FORMAT:
            raise CheckpointError(
                f"the checkpoint {path} has format version {version}, which is newer than this "
                f"gmab's {FORMAT}; upgrade gmab to open it"
            )
        if size < pages * page_size and not os.path.exists(source + "-wal"):
            raise damaged(path, f"it has {size:,} of its {pages * page_size:,} bytes")
        copy = sqlite3.connect(":memory:")
        try:
            connection.backup(copy)
        except BaseException:
            copy.close()
            raise
        return copy


def _copy_recovered(path: str) -> Connection | None:
    """Let SQLite recover from a crash in a scratch folder, for that means writing."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = os.path.join(folder, "checkpoint")
        for suffix in ("", "-journal", "-wal"):
            if os.path.exists(path + suffix):
                shutil.copyfile(path + suffix, scratch + suffix)
        return _copy(path, scratch, "mode=rw")


def _condition(path: str) -> tuple[int, int, set[str]]:
    status = os.stat(path)
    sidecars = {suffix for suffix in SIDECARS if os.path.exists(path + suffix)}
    return status.st_size, status.st_mtime_ns, sidecars


def _unreadable(path: str, error: sqlite3.Error) -> Exception:
    code = _code(error)
    if code == sqlite3.SQLITE_NOTADB:
        return foreign(path, "it is no SQLite database, or a damaged one")
    if code == sqlite3.SQLITE_BUSY:
        return CheckpointError(f"the checkpoint {path} is in use by a program that has locked it")
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_FULL):
        return OSError(errno.EIO, f"could not read the checkpoint {path}: {error}")
    return damaged(path, error)


def _check_is_file(path: str) -> None:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, "a checkpoint is a file, not a directory", path)
    if not stat.S_ISREG(mode):
        raise foreign(path, "it is no regular file")


def _connect(path: str, options: str) -> Connection:
    # SQLite takes the host of a Windows share only as part of the path.
    location = Path(path).as_uri().removeprefix("file://")
    uri = f"file://{'' if location.startswith('/') else '//'}{location}?{options}"
    return sqlite3.connect(
        uri, uri=True, timeout=PATIENCE, isolation_level=None, check_same_thread=False
    )


def _transact(connection: Connection, write: Callable[[Connection], None]) -> None:
    try:
        connection.execute("BEGIN IMMEDIATE")
        write(connection)
        connection.commit()
    finally:
        connection.rollback()


@contextlib.contextmanager
def _saving(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(
            error.errno, f"could not save the checkpoint {path}: {error.strerror}"
        ) from None
    except sqlite3.Error as error:
        number = errno.ENOSPC if _code(error) == sqlite3.SQLITE_FULL else errno.EIO
        hint = " (is the disk full?)" if _code(error) == sqlite3.SQLITE_IOERR else ""
        raise OSError(
            number,
            f"could not save the checkpoint {path}: {error}{hint}; what was saved before is intact",
        ) from None


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _remove(path: str, *suffixes: str) -> None:
    for suffix in suffixes:
        with contextlib.suppress(FileNotFoundError):
            os.remove(path + suffix)


def _disown() -> None:
    """SQLite forbids a forked child even to close its parent's connection, so it is leaked."""
    while _open:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(_open.pop()._connection))


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)
