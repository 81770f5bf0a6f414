"""Keeps a pool busy with the replications that the run has to give."""

import math
import os
import time
from typing import NamedTuple

import numpy as np

from gmab._evaluation.evaluator import Evaluator, handle_failure, tell_outputs
from gmab._evaluation.in_thread import Serial
from gmab._evaluation.simulator import Simulator
from gmab._evaluation.values import unusable
from gmab._evaluation.workers.pool import LARGEST_CHUNK, Chunk, Outcome, Pool
from gmab._run import Run

CHUNK_SECONDS = 0.1  # the longest that a chunk of several replications is meant to take
EVEN_LATENCIES = 20  # up to this many times its own cost, a chunk is not worth splitting
CHEAP_BATCH_SECONDS = 0.001
SHORTEST_WAIT = 0.01  # seconds; keeps a run that is out of time from spinning
QUEUE_SECONDS = 1.0  # that a chunk may wait for a worker, however late it is
PACE_MEMORY = 200  # replications
FEWEST_EACH = 20  # replications for each worker that an asynchronous run asks a cluster for


class _Sent(NamedTuple):
    chunk: Chunk
    at: float


class Parallel(Evaluator):
    """Issues replications only as workers fall free, because what is issued must be finished."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._in_flight: dict[int, _Sent] = {}  # by their first ids, oldest first
        self._given_up = False  # on the open batch, for which no worker came in time
        self._unsent: list[int] | None = None  # issued and not in flight, ascending
        self._suspects: list[int] = []  # to be run with nothing beside them, ascending
        self._alone = False  # whether the chunk in flight has had the pool to itself
        self._failed: dict[int, Exception] = {}  # wait to learn which of them is the first
        self._timed = self._timed_seconds = 0.0  # of recent replications

    def work(self, run: Run, seconds: float) -> None:
        engine = run.engine
        if self._unsent is None:
            self._unsent = run.replications.pending()
        deadline = time.monotonic() + max(seconds, SHORTEST_WAIT)
        if run.time_left() <= 0:
            self._take_back(run, self._unsent)
        self._dispatch(run, self._unsent)
        self._announce(run)
        while self._in_flight and not self.is_starved and (left := deadline - time.monotonic()) > 0:
            for chunk, outcome in self._collect(run, left):
                self._receive(run, chunk, outcome, self._unsent)
            self._report_failures(run)
            if run.time_left() <= 0:
                return
            if run.batch_is_complete and engine.may_iterate() and time.monotonic() < deadline:
                engine.iterate()
            self._dispatch(run, self._unsent)

    def close(self) -> None:
        self._pool.close()

    def _collect(self, run: Run, timeout: float) -> list[tuple[Chunk, Outcome]]:
        started = time.monotonic()
        ended = self._pool.collect(timeout)
        if (size := self._pool.size) is not None:
            run.usage.note_wait(time.monotonic() - started, len(self._in_flight), size)
        return ended

    def _goes_ahead(self, run: Run) -> bool:
        return run.may_go_ahead

    def _take_back(self, run: Run, unsent: list[int]) -> None:
        """Time is up, so wait no longer for replications that have not begun."""
        engine = run.engine
        # A batch can only be shortened at its end, and a run makes at least one replication.
        while (last := engine.handed_out - 1) >= max(engine.first_id, 1):
            final = self._in_flight[max(self._in_flight)].chunk if self._in_flight else None
            if final is not None and final.ids[-1] == last and final.ids[0] > 0:
                self._cancel(final, unsent)
            if unsent[-1:] != [last]:
                break
            unsent.pop()
            run.replications.withdraw(1)
            engine.cut()
        if run.elapsed < run.settings.limits.confirmation_time:
            return
        for chunk, at in list(self._in_flight.values()):
            if time.monotonic() - at > QUEUE_SECONDS and self._cancel(chunk, unsent):
                self._given_up = True
        if self._given_up and not self._in_flight:
            for replication in sorted(self._failed):
                handle_failure(run, replication, self._failed.pop(replication))
            if engine.nfev == 0:
                raise TimeoutError("max_time is reached, and no worker was free for a replication")
            run.stop(run.reason or "max_time")

    def _cancel(self, chunk: Chunk, unsent: list[int]) -> bool:
        if not self._pool.cancel(chunk):
            return False
        del self._in_flight[int(chunk.ids[0])]
        unsent += chunk.ids.tolist()
        unsent.sort()
        return True

    def _announce(self, run: Run) -> None:
        """Let a pool that can grow know what is to come."""
        engine, limits = run.engine, run.settings.limits
        left = min(
            (limits.budget or math.inf) - engine.nfev,
            ((limits.max_iter or math.inf) - engine.nit + 1) * max(engine.limit, 1),
        )
        each = self._timed_seconds / self._timed if self._timed else self._longest_out()
        # Replications that are quicker to run than to send cannot have a worker each.
        most = engine.limit
        if run.settings.asynchronous:
            most = max(most, (limits.budget or engine.nfev) // FEWEST_EACH)
        at_once = int(most * min(each / self._pool.latency, 1))
        seconds = min(left * each, max(run.time_left(), 0) * at_once) if at_once else 0
        self._pool.expect(seconds, at_once)

    def _longest_out(self) -> float:
        oldest = next(iter(self._in_flight.values()), None)
        return 0 if oldest is None else time.monotonic() - oldest.at

    def _dispatch(self, run: Run, unsent: list[int]) -> None:
        self.is_starved = False
        if self._given_up:
            return
        engine = run.engine
        # An error to be raised waits only for the earlier replications, one of which may fail too.
        end = math.inf if run.settings.skip_failures else min(self._failed, default=math.inf)
        if self._suspects and self._suspects[0] < end:
            if not self._in_flight:
                self._send(run, self._suspects[:1])
            return
        width = self._width(run)
        for free in range(width - len(self._in_flight), 0, -1):
            n = self._chunk_size(len(unsent) + engine.limit - engine.issued, free, width)
            ids = [replication for replication in unsent[:n] if replication < end]
            del unsent[: len(ids)]
            if end == math.inf:
                ids += run.replications.issue(n - len(ids))
            if not ids:
                self.is_starved = end == math.inf and self._goes_ahead(run)
                return
            self._send(run, ids)

    def _width(self, run: Run) -> int:
        """How many chunks to have in flight."""
        if (size := self._pool.size) is not None:
            return size
        if run.time_left() == math.inf:
            return max(run.engine.limit, os.cpu_count() or 1)
        affordable = run.nfev / max(run.elapsed, 1e-9) * run.time_left() / 2
        return int(max(min(affordable, run.engine.limit), os.cpu_count() or 1))

    def _chunk_size(self, remaining: int, free: int, width: int) -> int:
        """A share of the batch, neither too cheap to send nor so long that others idle."""
        # Quick replications come back first, so one that is still out has to count as well.
        seconds = self._timed_seconds + self._longest_out()
        per_second = self._timed / max(seconds, 1e-9)
        per_latency = per_second * self._pool.latency
        even = min(math.ceil(remaining / free), EVEN_LATENCIES * per_latency)
        tapering = remaining / (2 * width)  # so that the workers end the batch together
        wanted = max(per_latency, even, tapering)
        return max(int(min(wanted, CHUNK_SECONDS * per_second, self._timed, LARGEST_CHUNK)), 1)

    def _send(self, run: Run, replications: list[int]) -> None:
        ids = np.array(replications, np.int64)
        x, seeds = run.replications.solutions(ids), run.replications.seeds(ids)
        chunk = Chunk(ids, x, seeds, 1.5 * CHUNK_SECONDS, bool(run.settings.needed))
        self._pool.submit(chunk)
        self._alone = not self._in_flight and len(ids) == 1
        self._in_flight[replications[0]] = _Sent(chunk, time.monotonic())

    def _receive(self, run: Run, chunk: Chunk, outcome: Outcome, unsent: list[int]) -> None:
        ids = chunk.ids.tolist()
        del self._in_flight[ids[0]]
        if outcome.suspect and not self._alone:
            self._suspects = sorted(self._suspects + ids)
            return
        if self._suspects[:1] == ids:
            del self._suspects[0]
        values, done = outcome.values, len(outcome.values)
        if chunk.named:
            reported = len(outcome.reports)
            self._failed.update(tell_outputs(run, ids[:reported], outcome.reports))
            unsent += ids[reported:done]
        else:
            for row in run.replications.tell_usable(chunk.ids, values, run.settings.sign):
                self._failed[ids[row]] = unusable(float(values[row]))
        run.usage.note_work(done, outcome.seconds)
        kept = PACE_MEMORY / (PACE_MEMORY + done)
        self._timed = self._timed * kept + done
        self._timed_seconds = self._timed_seconds * kept + outcome.seconds
        if outcome.error is not None:
            if not isinstance(outcome.error, Exception):
                raise outcome.error
            self._failed[ids[done]] = outcome.error
            done += 1
        unsent += ids[done:]
        unsent.sort()

    def _report_failures(self, run: Run) -> None:
        """The first error of a run is that of the lowest replication, as it is without workers."""
        for replication in sorted(self._failed):
            is_first = run.first_error is None or not run.settings.skip_failures
            if (
                is_first
                and not run.settings.asynchronous
                and run.replications.pending()[0] != replication
            ):
                return
            handle_failure(run, replication, self._failed.pop(replication))


class ParallelWhenSlow(Parallel):
    """Stays in this thread while a whole batch takes less time than handing it out would."""

    def __init__(self, pool: Pool, simulator: Simulator) -> None:
        super().__init__(pool)
        self._serial = Serial(simulator)

    def work(self, run: Run, seconds: float) -> None:
        engine = run.engine
        if not self._is_cheap(run):
            super().work(run, seconds)
        elif run.replications.pending():
            pause_at, engine.pause_at = engine.pause_at, 0  # to finish this batch only
            try:
                super().work(run, seconds)
            finally:
                engine.pause_at = pause_at
        else:
            self.is_starved = False
            before, started = engine.nfev, time.perf_counter()
            self._serial.work(run, seconds)
            self._timed, self._timed_seconds = engine.nfev - before, time.perf_counter() - started

    def _is_cheap(self, run: Run) -> bool:
        return self._timed_seconds * run.engine.limit < CHEAP_BATCH_SECONDS * self._timed

    def _goes_ahead(self, run: Run) -> bool:
        return not self._is_cheap(run) and run.may_go_ahead
