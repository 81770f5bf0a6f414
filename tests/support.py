"""Simulators and loops that several test files share."""

import ctypes
import time

import numpy as np

import gmab

GENETIC = gmab.Adaptive(model=False)  # for long runs that are not about the model
C_SIMULATOR = ctypes.CFUNCTYPE(
    ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64, ctypes.c_uint64
)


def without_model(strategy):
    return GENETIC if strategy == "adaptive" else strategy


def gap(x):
    """How far a solution is from the best of `bowl`."""
    return int(((x - 7) ** 2).sum())


def bowl(x, rng):
    return float(((x - 7) ** 2).sum()) + rng.normal(0, 2)


def value_of(trial):
    return bowl(trial.x, np.random.default_rng(trial.seed))


def finish(optimizer):
    while not optimizer.done:
        for trial in optimizer.pending + optimizer.ask():
            optimizer.tell(trial, value_of(trial))
    return optimizer.result()


def search_state(optimizer):
    return optimizer._run.engine.search.state()


def everything(result):
    """All that a result says, in a form that compares exactly, less what the clock decides."""
    visited, said = result.visited, result.to_dict()
    said["notes"] = [note for note in said["notes"] if "stood idle" not in note]
    rows = np.column_stack([visited.x, visited.count, visited.mean, np.nan_to_num(visited.std)])
    return said, sorted(rows.tolist())


def check_pieces(simulate, bounds, path, size, **options):
    """A run that is resumed every `size` trials agrees with an unbroken one; returns that."""

    def tell(optimizer):
        for trial in optimizer.ask(size):
            optimizer.tell(trial, simulate(trial.x, np.random.default_rng(trial.seed)))

    whole = gmab.Optimizer(bounds, **options)
    while not whole.done:
        tell(whole)
        with gmab.Optimizer(bounds, checkpoint=path, **options) as piece:
            tell(piece)
            assert everything(piece.result()) == everything(whole.result())
    return whole.result()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


class Recorder:
    """A simulator that keeps each solution and value."""

    def __init__(self, fun=bowl):
        self.fun, self.x, self.values = fun, [], []

    def __call__(self, x, rng):
        self.x.append(x)
        self.values.append(self.fun(x, rng))
        return self.values[-1]
