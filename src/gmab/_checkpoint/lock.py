"""Keeps a second writer away from a checkpoint."""

import contextlib
import os
import sys

from gmab._checkpoint.errors import CheckpointError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_held: set["Lock"] = set()


class Lock:
    """A lock of the operating system, which therefore ends with the process.

    It is on a file of its own. On the checkpoint it would collide with SQLite's locks on macOS
    and NFS, and merely closing a second descriptor of that file makes POSIX drop them.
    """

    def __init__(self, checkpoint: str) -> None:
        self._path = checkpoint + ".gmab-lock"
        while True:
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                if not _take(self._descriptor):
                    raise CheckpointError(
                        f"the checkpoint {checkpoint} is in use by another run; wait for it to "
                        "end, or close() the Optimizer that has it. gmab.load can read it meanwhile"
                    )
                # The last holder may have removed the file after we opened it.
                if self._is_in_place():
                    _held.add(self)
                    return
            finally:
                if self not in _held:
                    os.close(self._descriptor)

    @property
    def is_held(self) -> bool:
        """False after `release`, and in a forked child."""
        return self in _held

    def release(self) -> None:
        if not self.is_held:
            return
        _held.remove(self)
        if sys.platform == "win32":  # which removes no file that is open, here or elsewhere
            os.close(self._descriptor)
            with contextlib.suppress(OSError):
                os.remove(self._path)
        else:
            with contextlib.suppress(OSError):
                if self._is_in_place():
                    os.remove(self._path)
            os.close(self._descriptor)

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._descriptor), os.stat(self._path))
        except FileNotFoundError:
            return False


def _take(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _disown() -> None:
    """A forked child shares its parent's locks until it closes its copies of the descriptors."""
    while _held:
        os.close(_held.pop()._descriptor)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)
