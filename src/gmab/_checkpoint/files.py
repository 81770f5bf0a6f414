"""A checkpoint's names, and the side files that SQLite finds by name."""

import contextlib
import errno
import os
import stat

from gmab._checkpoint.errors import CheckpointError, foreign
from gmab._checkpoint.handle import Handle

JOURNAL, LOG, INDEX = SIDE_FILES = "-journal", "-wal", "-shm"
LOCK = ".gmab-lock"


def check_readable(path: str) -> None:
    _check_is_file(path)
    _check_side_files(path, *SIDE_FILES)
    if not os.access(path, os.R_OK):
        raise PermissionError(errno.EACCES, "the checkpoint cannot be read", path)


def check_writable(path: str) -> None:
    folder = os.path.dirname(path)
    if not os.path.isdir(folder):
        raise FileNotFoundError(errno.ENOENT, "the checkpoint's folder does not exist", folder)
    if os.path.exists(path):
        _check_is_file(path)
    _check_side_files(path, *SIDE_FILES, LOCK)
    for needed in filter(os.path.exists, (path, folder)):
        if not os.access(needed, os.W_OK):
            raise PermissionError(errno.EACCES, "a checkpoint needs write access to", needed)


def is_database(path: str) -> bool:
    """A run of this process may have it open, whose locks a plain `open` would drop."""
    if not os.path.isfile(path):
        return False
    with Handle(path, os.O_RDONLY) as file:
        return file.read(0, 16) == b"SQLite format 3\0"


def may_be_same(one: os.stat_result, other: os.stat_result) -> bool:
    """Windows gives no file number for some open files, and on some drives for none at all."""
    return not (one.st_ino and other.st_ino) or os.path.samestat(one, other)


def is_at(status: os.stat_result, path: str) -> bool:
    """Whether `path` is that very file, and no symbolic link to it."""
    try:
        return may_be_same(status, os.lstat(path))
    except (FileNotFoundError, NotADirectoryError):
        return False


def is_in_wal_mode(database: Handle) -> bool:
    """Bytes 18 and 19 of the header are 2 before the log is made, and until it is removed."""
    return database.read(18, 2) == b"\2\2"


def has_log(path: str) -> bool:
    """Whether a log may belong to the file. SQLite would apply any that lies beside it."""
    with Handle(path, os.O_RDONLY) as database:
        return is_in_wal_mode(database)


def name_with_log(path: str) -> str | None:
    """Of a file's hard links, the one beside which its log lies; None if that is not found."""
    if not os.path.isfile(path) or (status := os.stat(path)).st_nlink == 1 or not has_log(path):
        return path
    folder = os.path.dirname(path)
    neighbours = (os.path.join(folder, name) for name in sorted(os.listdir(folder)))
    numbered = (name for name in neighbours if name != path and _has_number(name))
    names = [path, *(name for name in numbered if is_at(status, name))]
    for name in names:
        with contextlib.suppress(FileNotFoundError):
            if os.path.getsize(name + LOG):  # plain SQL leaves an empty one beside any name
                return name
    return path if len(names) == status.st_nlink else None


def log_is_elsewhere(path: str) -> str:
    return (
        f"the checkpoint {path} has a hard link in another folder, and its latest saves may lie "
        "beside that one; use the name that the run was given, or a copy if that name is gone"
    )


def remove(path: str, *suffixes: str) -> None:
    for suffix in suffixes:
        with contextlib.suppress(FileNotFoundError):
            os.remove(path + suffix)


def _has_number(path: str) -> bool:
    with contextlib.suppress(OSError):
        return bool(os.lstat(path).st_ino)
    return False


def _check_is_file(path: str) -> None:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, "a checkpoint is a file, not a directory", path)
    if not stat.S_ISREG(mode):
        raise foreign(path, "it is no regular file")


def _check_side_files(path: str, *suffixes: str) -> None:
    """SQLite follows no link to a side file, and would wait for ever on a pipe."""
    for suffix in suffixes:
        with contextlib.suppress(FileNotFoundError):
            if not stat.S_ISREG(os.lstat(path + suffix).st_mode):
                raise CheckpointError(
                    f"the checkpoint {path} needs the name {path + suffix} for a regular file, "
                    "but a link, a folder or a device has it"
                )
