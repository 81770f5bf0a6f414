"""Workers on a simulated clock, behind gmab's own coordinator."""

import heapq
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import gmab
from gmab._driver import drive
from gmab._evaluation.in_thread import simulator_of
from gmab._evaluation.workers.parallel import Parallel
from gmab._evaluation.workers.pool import Chunk, Outcome, Pool, Tracker, run_chunk
from gmab._run.call import Simulator
from gmab._run.settings import read_settings
from gmab._run.to_result import result_of

EACH = 40  # replications for a worker
SIGMAS = (0.5, 1.0)

Duration = Callable[[float], float]  # from a replication's value to its seconds


def lognormal(sigma: float, seed: int) -> Duration:
    """With a mean of one second."""
    rng = np.random.default_rng([seed, 1])
    return lambda value: rng.lognormal(-(sigma**2) / 2, sigma)


class Cluster(Pool):
    """Its time passes only while the coordinator waits."""

    latency = 1e-4

    def __init__(self, size: int, duration: Duration) -> None:
        self.now = 0.0
        self.own_seconds = 0.0  # of real time, spent on the workers' part
        self._size, self._duration = size, duration
        self._running: list[tuple[float, int, Chunk, Outcome]] = []
        self._spans: list[tuple[float, float]] = []

    @property
    def size(self) -> int:
        return self._size

    def minimize(
        self, fun: Any, bounds: Any, checkpoint: str | None = None, **options: Any
    ) -> gmab.Result:
        """What `gmab.minimize` does once it has a pool."""
        settings = read_settings(bounds, **options)
        self._simulator = simulator_of(fun, settings.space, ())
        return drive(
            settings,
            Parallel(self),
            result_of,
            simulator=Simulator(fun, (), vectorized=False),
            checkpoint=checkpoint,
            callback=None,
            progress=False,
        )

    def submit(self, chunk: Chunk) -> None:
        if len(self._running) == self._size:
            raise RuntimeError("no worker is free")
        started = time.perf_counter()
        outcome = run_chunk(self._simulator, chunk._replace(seconds=math.inf), Tracker())
        seconds = sum(map(self._duration, outcome.values.tolist()))
        self._spans.append((self.now, self.now + seconds))
        entry = self.now + seconds, len(self._spans), chunk, outcome._replace(seconds=seconds)
        heapq.heappush(self._running, entry)
        self.own_seconds += time.perf_counter() - started

    def collect(self, timeout: float) -> list[tuple[Chunk, Outcome]]:
        self.now, _, chunk, outcome = heapq.heappop(self._running)
        return [(chunk, outcome)]

    def close(self) -> None:
        self._running.clear()

    def arrivals(self) -> list[float]:
        return sorted(end for _, end in self._spans)

    def busy(self) -> tuple[float, float]:
        return busy_shares(self._spans, self._size)


def busy_shares(spans: list[tuple[float, float]], workers: int) -> tuple[float, float]:
    """Up to the last hand-out, and over the whole run. A span is a start and an end."""
    starts, ends = np.array(spans).T
    return tuple(
        float((np.minimum(ends, until) - starts).sum() / (workers * (until - starts.min())))
        for until in (starts.max(), ends.max())
    )
