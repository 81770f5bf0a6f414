"""Starts a worker process, and sees to it that nothing it starts outlives the run."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection, wait

import psutil
from loky.backend.process import LokyProcess

from gmab._base import reaper
from gmab._base.windows import Job, exit_code_text

UNKNOWN_EXIT = 256  # which no POSIX process can have

_starting = threading.Lock()


class Process(LokyProcess):  # type: ignore[misc]
    """A loky process whose parent may be daemonic, or ignore SIGCHLD."""

    def start(self) -> None:
        # A daemonic process is denied children lest it orphan them, which `end_with` rules out.
        parent = multiprocessing.current_process()
        self.daemon = False
        with _starting, contextlib.ExitStack() as stack:
            if parent.daemon:
                stack.callback(setattr, parent, "daemon", True)
                parent.daemon = False
            super().start()
        self.job = Job(self.pid)

    def is_alive(self) -> bool:
        # With SIGCHLD ignored the system keeps no exit code, and loky would wait for one for ever.
        if sys.platform != "win32" and self.exitcode is None and not psutil.pid_exists(self.pid):
            self._popen.returncode = UNKNOWN_EXIT
        return bool(super().is_alive())

    def describe_exit(self) -> str:
        if self.is_alive() or self.exitcode == UNKNOWN_EXIT:
            return "exit code unknown (is SIGCHLD ignored?)"
        with contextlib.suppress(ValueError):
            return f"signal {signal.Signals(-self.exitcode).name}"
        return f"exit code {exit_code_text(self.exitcode)}"


def kill_trees(processes: list[Process]) -> None:
    """End the processes and all that they have started."""
    alive = [process for process in processes if process.is_alive()]
    # A session holds those whose parent is gone, and a tree those who have left the session.
    try:
        reaper.kill_each(_trees({process.pid for process in alive}))
    finally:
        if sys.platform != "win32":
            reaper.signal_sessions([process.pid for process in processes], signal.SIGKILL)
        for process in processes:
            process.job.close()
    for process in alive:
        process.terminate()  # should psutil not have seen it
        process.join()
        process.is_alive()  # settles an exit code that the system has not kept


def _trees(children: set[int]) -> list[psutil.Process]:
    """These children of ours with their descendants, from one look at the system's processes."""
    found: dict[int, psutil.Process] = {}
    for process in reaper.descendants(os.getpid()) if children else ():
        with contextlib.suppress(psutil.Error):  # it has just ended
            if process.pid in children or process.ppid() in found:
                found[process.pid] = process
    return list(found.values())


def end_with(lifeline: Connection) -> None:
    """See to it that this process and its children die when the parent's end of a pipe closes."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()  # a group that can be killed as one, out of reach of the terminal's Ctrl-C
    if sys.platform == "linux":
        import fcntl

        # The kernel does the killing, even while the simulator holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=_watch, args=(lifeline,), daemon=True).start()


def _watch(lifeline: Connection) -> None:
    wait([lifeline])
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
