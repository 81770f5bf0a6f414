"""Runs a program once, with the processes that it starts, and collects the end of its output."""

import contextlib
import errno
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gmab._base import reaper
from gmab._base.windows import Job
from gmab.cli._errors import Failure
from gmab.cli._outputs.capture import Capture, Tail
from gmab.cli._program.watchdog import DETACHED, Watchdog

POLL_SECONDS = 0.05
LINGER_SECONDS = 0.25  # for output that is still passing through a child, such as tee
PIPE_BYTES = 1 << 20  # one read empties a pipe
BUSY_SECONDS = 1.0


class Outcome(NamedTuple):
    status: int | None  # as `Popen.returncode`; None if we ended the program
    output: Capture
    errors: Tail


@contextlib.contextmanager
def exit_statuses_kept() -> Iterator[None]:
    """While SIGCHLD is ignored, which a process inherits, every program seems to exit with 0."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32" and signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:
            if threading.current_thread() is not threading.main_thread():
                raise Failure(
                    "SIGCHLD is ignored, which hides the program's exit status. "
                    "Restore its default, or call gmab from the main thread"
                )
            stack.callback(signal.signal, signal.SIGCHLD, signal.SIG_IGN)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        yield


def run(
    arguments: list[str],
    folder: str | None,
    timeout: float,
    is_cancelled: Callable[[], bool],
    watchdog: Watchdog,
) -> Outcome:
    output, errors = Capture(), Tail()
    watchdog.start()
    with _start(arguments, folder) as process, contextlib.closing(Job(process.pid)):
        watchdog.watch(process.pid)
        pipes = {
            pipe.fileno(): tail
            for pipe, tail in ((process.stdout, output), (process.stderr, errors))
            if pipe is not None
        }
        try:
            _watch(process, pipes, time.monotonic() + timeout, is_cancelled)
        finally:
            status = process.poll()
            if status is None or pipes:  # it is still running, or a child holds its pipes
                _end(process, pipes)
            watchdog.release(process.pid)
    return Outcome(status, output, errors)


def _start(arguments: list[str], folder: str | None) -> "subprocess.Popen[bytes]":
    if folder is not None and os.path.dirname(arguments[0]):  # Windows would seek it in ours
        arguments = [os.path.join(folder, arguments[0]), *arguments[1:]]
    if sys.platform == "win32":
        arguments = _for_windows(arguments)
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            return subprocess.Popen(
                arguments,
                cwd=folder,
                env=None if folder is None else {**os.environ, "PWD": folder},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                **DETACHED,
            )
        except OSError as error:
            # A program that was just copied is busy while another thread's child has it open.
            if error.errno != errno.ETXTBSY or time.monotonic() > deadline:
                raise
            time.sleep(POLL_SECONDS / 10)


def _for_windows(arguments: list[str]) -> list[str]:
    """Left to itself it looks beside this Python before the PATH, and only for an .exe."""
    program = shutil.which(arguments[0]) or arguments[0]
    if program.lower().endswith((".bat", ".cmd")):
        for argument in filter(re.compile(r'[&|<>^%!"\r\n]').search, arguments[1:]):
            raise ValueError(
                f"a batch file cannot be given {argument!r}, which cmd.exe would act on; "
                "put it in a --template"
            )
    return [os.path.abspath(program) if os.path.isfile(program) else program, *arguments[1:]]


def _watch(
    process: "subprocess.Popen[bytes]",
    pipes: dict[int, Tail],
    deadline: float,
    is_cancelled: Callable[[], bool] = lambda: False,
) -> None:
    """Read until the program has exited and its pipes are closed, or it is time to give up."""
    exited = math.inf
    while not is_cancelled():
        if process.poll() is not None:
            if not pipes:
                return
            exited = min(exited, time.monotonic())
            deadline = exited + LINGER_SECONDS
        left = deadline - time.monotonic()
        wait = max(min(left, POLL_SECONDS), 0)
        if pipes:
            _read(pipes, wait)
        else:
            _await_exit(process, wait)
        # A program that exited just now may have left output in its pipes.
        if left <= 0 and (exited < math.inf or process.poll() is None):
            return


def _await_exit(process: "subprocess.Popen[bytes]", seconds: float) -> None:
    """`Popen.wait` polls, and would oversleep by a millisecond or more."""
    with contextlib.suppress(AttributeError, OSError):  # only Linux has it
        descriptor = os.pidfd_open(process.pid)
        try:
            _readable([descriptor], seconds)
        finally:
            os.close(descriptor)
        return
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(seconds)


def _read(pipes: dict[int, Tail], seconds: float) -> None:
    for descriptor in _readable(list(pipes), seconds):
        if chunk := os.read(descriptor, PIPE_BYTES):
            pipes[descriptor].add(chunk)
        else:
            del pipes[descriptor]


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _readable(descriptors: list[int], seconds: float) -> list[int]:
        """Windows cannot wait for an anonymous pipe, only look into it."""
        ready = []
        for descriptor in descriptors:
            with contextlib.suppress(BrokenPipeError):
                if not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                    continue
            ready.append(descriptor)
        if not ready:
            time.sleep(min(seconds, 0.002))
        return ready

    def _end(process: "subprocess.Popen[bytes]", pipes: dict[int, Tail]) -> None:
        reaper.end([process.pid])

else:
    import selectors

    def _readable(descriptors: list[int], seconds: float) -> list[int]:
        with selectors.PollSelector() as selector:
            for descriptor in descriptors:
                selector.register(descriptor, selectors.EVENT_READ)
            return [key.fd for key, _ in selector.select(seconds)]

    def _end(process: "subprocess.Popen[bytes]", pipes: dict[int, Tail]) -> None:
        """As `reaper.end`, but the pipes are emptied meanwhile, so that the program can go on."""
        try:
            reaper.signal_sessions([process.pid], signal.SIGTERM)
            # What is printed from here on, such as "Terminated", is not the program's value.
            ignored = {descriptor: Tail() for descriptor in pipes}
            _watch(process, ignored, time.monotonic() + reaper.GRACE_SECONDS)
        finally:
            reaper.signal_sessions([process.pid], signal.SIGKILL)
