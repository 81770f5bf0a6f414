"""Forces each save to the disk within a second, though no further save may follow it."""

import contextlib
import math
import os
import sys
import threading
import time

from gmab._checkpoint.handle import UNSUPPORTED

if sys.platform == "darwin":
    import fcntl

FLUSH_SECONDS = 1.0


class Flusher:
    """Flushes the log itself: SQLite does so only to transfer it, which a reader can prevent."""

    def __init__(self, log: str) -> None:
        self._log = log
        self._flushed_at = -math.inf
        self._timer: threading.Timer | None = None
        self._is_waiting = False  # whether the timer has yet to begin its flush
        self._failure: OSError | None = None

    def check(self) -> None:
        """Raise what the timer ran into, once."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure

    def note_save(self) -> bool:
        """Flush now if that was not done in the last second, else when it ends. True if now."""
        delay = self._flushed_at + FLUSH_SECONDS - time.monotonic()
        if delay > 0 and (self._is_waiting or self._start_timer(delay)):
            return False
        self.flush()
        return True

    def flush(self) -> None:
        self._stop_timer()
        self._flushed_at = -math.inf  # so that after a failure the next save tries again
        began = time.monotonic()
        force_to_disk(self._log)
        self._flushed_at = began

    def _start_timer(self, delay: float) -> bool:
        self._stop_timer()
        timer = threading.Timer(delay, self._flush_later)
        timer.name, timer.daemon = "gmab-flush", True
        self._timer, self._is_waiting = timer, True
        try:
            timer.start()
        except RuntimeError:  # no thread is to be had, as while the interpreter exits
            return False
        except BaseException:
            self._is_waiting = False
            raise
        return True

    def _stop_timer(self) -> None:
        timer, self._timer, self._is_waiting = self._timer, None, False
        if timer is not None:
            timer.cancel()
            # The garbage collector can close a checkpoint from any thread.
            if timer.is_alive() and timer is not threading.current_thread():
                timer.join()

    def _flush_later(self) -> None:
        self._is_waiting = False
        try:
            force_to_disk(self._log)
        except OSError as error:
            self._failure = error


def force_to_disk(path: str) -> None:
    """A file that is gone is passed over. None that has POSIX locks may be given."""
    with contextlib.suppress(FileNotFoundError):
        if sys.platform == "win32":  # which cuts a last byte of 26 off a file opened as text
            descriptor = os.open(path, os.O_RDWR | os.O_BINARY)
        else:
            descriptor = os.open(path, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def force_name_to_disk(path: str) -> None:
    """Where the system allows it: not every folder can be opened, and none on Windows."""
    with contextlib.suppress(OSError):
        force_to_disk(os.path.dirname(path))


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's cache
        with contextlib.suppress(OSError):  # not every file system has this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
