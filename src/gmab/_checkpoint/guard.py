"""Watches over the three files of a database in WAL mode, which SQLite takes on trust.

A connection shows that it is there by two shared locks (sqlite.org/walformat.html). Whoever finds
the one on the index free truncates the index, and a process that has it mapped dies of SIGBUS.
Whoever finds the one on the database free deletes the log, and later commits go nowhere. A copy of
the files from within the process drops both, so they are held here a second time, by a `Handle`.
"""

import contextlib
import errno
import os

from gmab._checkpoint.files import INDEX, LOG, is_at, is_in_wal_mode, may_be_same, remove
from gmab._checkpoint.handle import UNSUPPORTED, Handle

DATABASE_IN_USE = range(2**30 + 2, 2**30 + 512)
INDEX_IN_USE = range(128, 129)
READERS = range(123, 128)  # of the index; one is locked during each read


class Guard:
    def __init__(self, path: str) -> None:
        """A connection must have read from the database, so that the side files exist."""
        self._path = path
        with contextlib.ExitStack() as handles:
            self._database = handles.enter_context(Handle(path))
            self._index = handles.enter_context(Handle(path + INDEX))
            _share(self._database, DATABASE_IN_USE)
            _share(self._index, INDEX_IN_USE)
            log = os.stat(path + LOG)
            self._files = {"": self._database.status, LOG: log, INDEX: self._index.status}
            self._size = self._database.status.st_size  # as we last left it
            self.close = handles.pop_all().close

    def check(self) -> int:
        """Raise where SQLite would go on writing into the void. Returns the size of the log."""
        database, log, index = self._find(""), self._find(LOG), self._find(INDEX)
        if self._is_overwritten(database, index):
            raise OSError(errno.EIO, "it was overwritten during the run")
        return log.st_size

    def is_overwritten(self) -> bool:
        """Whether the database or its index was written over in place, as far as that shows."""
        database, index = os.fstat(self._database.descriptor), os.fstat(self._index.descriptor)
        return self._is_overwritten(database, index)

    def has_readers(self) -> bool:
        return self._index.is_locked_by_others(READERS)

    def note_transfer(self) -> None:
        self._size = os.fstat(self._database.descriptor).st_size

    def log_would_corrupt(self) -> bool:
        """Whether our log lies beside a database that it cannot belong to."""
        if is_at(self._database.status, self._path):
            return not is_in_wal_mode(self._database)
        return os.path.isfile(self._path) and not os.path.islink(self._path)

    def remove_side_files(self) -> None:
        """Only our own: the names may have passed to another run."""
        remove(self._path, *(s for s in (LOG, INDEX) if is_at(self._files[s], self._path + s)))

    def _find(self, suffix: str) -> os.stat_result:
        try:
            if may_be_same(status := os.lstat(self._path + suffix), self._files[suffix]):
                return status
        except (FileNotFoundError, NotADirectoryError):
            pass
        what = f"its {suffix} file" if suffix else "it"
        raise OSError(errno.ENOENT, f"{what} was moved or deleted during the run")

    def _is_overwritten(self, database: os.stat_result, index: os.stat_result) -> bool:
        return (
            index.st_size < self._index.status.st_size
            or database.st_size < self._size
            or not is_in_wal_mode(self._database)
        )


def _share(handle: Handle, where: range) -> None:
    try:
        if not handle.lock(where, shared=True):
            raise OSError(errno.EAGAIN, "another program has locked it")
    except OSError as error:
        if error.errno not in UNSUPPORTED:  # Windows has no need; elsewhere `check` is what is left
            raise
