"""Processes that the tests may kill. They are forked, which spares them the imports."""

import mmap
import os
import signal
import sys
import traceback

import numpy as np
from support import value_of, wait_until

import gmab
from gmab._checkpoint import flusher

BOUNDS = [(0, 30)] * 3


class Child:
    def __init__(self, work):
        self.pid = os.fork()
        self.status = None
        if self.pid == 0:
            # Under a limit on file sizes, an import would leave a truncated cache file for good.
            sys.dont_write_bytecode = True
            try:
                work()
                os._exit(0)
            except BaseException:
                os.write(2, traceback.format_exc().encode())
            finally:
                os._exit(1)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.is_alive():
            os.kill(self.pid, signal.SIGKILL)
            self.wait()

    def is_alive(self):
        if self.status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self.status = os.waitstatus_to_exitcode(status) if pid else None
        return self.status is None

    def wait(self):
        wait_until(lambda: not self.is_alive())
        return self.status


def in_child(work):
    with Child(work) as child:
        return child.wait()


def shared(n):
    """Numbers that a child and its parent both see."""
    return np.frombuffer(mmap.mmap(-1, 8 * n))


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def crash(path, told=5, strategy="adaptive"):
    """Leave a killed run whose latest values are only in the log."""

    def work():
        flusher.FLUSH_SECONDS = 1e9
        optimizer = gmab.Optimizer(BOUNDS, budget=100, seed=1, strategy=strategy, checkpoint=path)
        for trial in optimizer.ask(told):
            optimizer.tell(trial, value_of(trial))
        die()

    assert in_child(work) == -signal.SIGKILL
