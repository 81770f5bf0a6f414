"""Runs chunks in loky processes of the run's own.

Each worker has its own pipe, because in an executor one crash fails every task. It writes values
to shared memory as it goes, so a crash is pinned on one replication and loses no other.
"""

import contextlib
import signal
import sys
import threading
import time
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

from loky.backend import get_context

from gmab._evaluation.workers.parcel import Message, Parcel, unpack
from gmab._evaluation.workers.pool import Chunk, Outcome, Pool
from gmab._evaluation.workers.process_tree import Process, end_with, kill_trees
from gmab._evaluation.workers.reply import Reply
from gmab._evaluation.workers.shared_tracker import SharedTracker

EXIT_SECONDS = 2.0  # for an idle worker to run its exit handlers
FALSE_STARTS = 3  # deaths in a row, in each worker, before any replication
LENIENCY = 0.02  # the share of the timeout within which a chunk's replications must all begin
MOST_AWAITED = 60 if sys.platform == "win32" else sys.maxsize  # pipes, in one wait


class ProcessPool(Pool):
    latency = 2e-4

    def __init__(self, size: int, parcel: Parcel, timeout: float) -> None:
        self._size = size
        self._parcel = parcel
        self._timeout = timeout  # for one replication
        self._idle: list[_Worker] = []
        self._spare: list[_Worker] = []  # were relieved of their first chunk while they started
        self._workers: set[_Worker] = set()
        self._false_starts = 0

    @property
    def size(self) -> int:
        return self._size

    def submit(self, chunk: Chunk) -> None:
        if not self._idle and not self._spare:
            self._spare.append(_Worker(self._parcel.payload))
            self._workers.add(self._spare[-1])
        seconds = min(chunk.seconds, LENIENCY * self._timeout)
        (self._idle or self._spare).pop().assign(chunk._replace(seconds=seconds))

    def collect(self, timeout: float) -> list[tuple[Chunk, Outcome]]:
        self._relieve_starters()
        busy = {w.pipe: (w, w.chunk) for w in self._workers if w.chunk is not None}
        ready = _ready(list(busy), timeout)
        # A dead worker's pipe stays open while a process that it forked lives on.
        ready = ready or [pipe for pipe, (w, _) in busy.items() if not w.process.is_alive()]
        ended = []
        for worker, chunk in map(busy.__getitem__, ready):
            try:
                received = worker.receive()
            except (EOFError, OSError):
                ended.append((chunk, self._bury(worker, chunk)))
                continue
            if isinstance(received, Outcome):
                ended.append((chunk, received))
                self._idle.append(worker)
                self._false_starts = 0
            elif received is not None:
                self._parcel.hear(received)
        for worker, chunk in busy.values():
            # Only the chunk's start is known, and its last replication may have begun later.
            allowed = self._timeout + (chunk.seconds if len(chunk.ids) > 1 else 0)
            if (
                worker in self._workers
                and worker.chunk is chunk
                and worker.progress.seconds > allowed
            ):
                ended.append((chunk, self._stop(worker, chunk)))
        return ended

    def close(self) -> None:
        deadline = time.monotonic() + EXIT_SECONDS
        with contextlib.ExitStack() as stack:  # so that a second Ctrl-C leaves no worker either
            for worker in self._workers:
                stack.callback(worker.hang_up)
            stack.callback(kill_trees, [worker.process for worker in self._workers])
            for worker in self._idle:
                worker.dismiss()
            for worker in self._idle:
                worker.process.join(max(deadline - time.monotonic(), 0))
        self._workers, self._idle, self._spare = set(), [], []

    def _relieve_starters(self) -> None:
        """An iteration need not wait for a new process while another has nothing to do."""
        for worker in self._workers if self._idle else ():
            if self._idle and worker.chunk is not None and worker.is_starting:
                self._idle.pop().assign(worker.chunk)
                worker.chunk = None
                self._spare.append(worker)

    def _remove(self, worker: "_Worker") -> None:
        kill_trees([worker.process])
        worker.hang_up()
        self._workers.remove(worker)

    def _stop(self, worker: "_Worker", chunk: Chunk) -> Outcome:
        self._remove(worker)
        message = f"the replication took longer than timeout={self._timeout:g} seconds"
        return worker.progress.outcome(chunk, TimeoutError(message))

    def _bury(self, worker: "_Worker", chunk: Chunk) -> Outcome:
        worker.process.join(0.1)  # the pipe closes a moment before the exit code is known
        self._remove(worker)
        cause = worker.process.describe_exit()
        if not worker.progress.begun:
            self._false_starts += 1
            if self._false_starts >= FALSE_STARTS * self._size:
                raise RuntimeError(f"the worker processes die before they can call fun: {cause}")
            return Outcome()
        self._false_starts = 0
        return worker.progress.outcome(chunk, RuntimeError(f"the worker process died: {cause}"))


def _ready(pipes: list[Connection], timeout: float) -> list[Any]:
    """Where there are too many to wait for at once, each group is looked at in turn."""
    if len(pipes) <= MOST_AWAITED:
        return wait(pipes, timeout)
    deadline = time.monotonic() + timeout
    groups = [pipes[i : i + MOST_AWAITED] for i in range(0, len(pipes), MOST_AWAITED)]
    while True:
        ready = [pipe for group in groups for pipe in wait(group, 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(0.001)


class _Worker:
    """This side of a worker process, which says when it has started and then gets the payload."""

    def __init__(self, payload: bytes) -> None:
        context = get_context("loky")
        self.chunk: Chunk | None = None
        self.progress = SharedTracker()
        self._payload: bytes | None = payload  # until it is sent
        self.pipe, pipe = context.Pipe()
        lifeline, self._lifeline = context.Pipe(duplex=False)
        with pipe, lifeline:
            self.process = Process(target=_serve, args=(pipe, lifeline, self.progress))
            self.process.start()

    @property
    def is_starting(self) -> bool:
        return self._payload is not None and not self.pipe.poll()

    def assign(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.progress.reset(chunk)
        if self._payload is None:
            with contextlib.suppress(OSError):  # `receive` finds out that it is dead
                self.pipe.send(chunk)

    def receive(self) -> Outcome | Message | None:
        """The outcome or a message, or None if the worker has only just started."""
        if not self.process.is_alive() and not self.pipe.poll():
            raise EOFError
        message: Message | Reply = self.pipe.recv()
        if self._payload is not None:
            self.pipe.send_bytes(self._payload)
            self.pipe.send(self.chunk)
            self._payload = None
            return None
        if not isinstance(message, Reply):
            return message
        outcome = message.outcome
        if outcome.error is not None and not self.progress.begun:
            raise outcome.error
        self.chunk = None
        return outcome

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self.pipe.send(None)

    def hang_up(self) -> None:
        self._lifeline.close()
        self.pipe.close()


def _serve(pipe: Connection, lifeline: Connection, progress: SharedTracker) -> None:
    """The life of a worker process."""
    end_with(lifeline)
    if sys.platform != "win32":
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # or fun would see each program succeed
    with contextlib.suppress(EOFError, OSError):  # the parent is gone
        pipe.send(None)
        payload, chunk = pipe.recv_bytes(), pipe.recv()
        try:
            simulator = unpack(payload)
        except RuntimeError as error:
            pipe.send(Reply(Outcome(error=error)))
            return
        del payload
        send = partial(_send, pipe, threading.RLock())
        with simulator.stay(send, all_threads=True):
            while chunk is not None:
                progress.begin()
                outcome = simulator.run(chunk, progress, send)
                with contextlib.suppress(Exception):
                    sys.stdout.flush()  # what fun has printed would be lost in a kill
                send(Reply(outcome))
                chunk = pipe.recv()


def _send(pipe: Connection, lock: threading.RLock, message: Message | Reply) -> None:
    """At once, so that a replication's last log records outlive its crash."""
    with lock:
        pipe.send(message)
