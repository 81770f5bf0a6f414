"""Calls the simulator in this thread: one replication at a time, or a batch at once."""

from typing import Any

import numpy as np

from gmab._evaluation.evaluator import Evaluator, handle_failure, read_returned, tell_outputs
from gmab._evaluation.native import Native
from gmab._evaluation.serial_loop import Loop
from gmab._evaluation.simulator import PythonSimulator, Simulator
from gmab._evaluation.values import as_numbers, as_report, as_reports, unusable
from gmab._evaluation.vectorized_loop import BatchLoop
from gmab._run import Run
from gmab._run.settings import Settings
from gmab._space import Space
from gmab._space.binding import bind


class Serial(Evaluator):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def work(self, run: Run, seconds: float) -> None:
        def read(returned: Any) -> tuple[float, list[float]]:
            return run.reader.read(as_report(returned))

        if run.engine.late:
            self._make_up_for(run, next(iter(run.engine.late)))
            return
        loop = Loop(
            run.engine, self._simulator, run.settings.sign, read if run.settings.needed else None
        )
        try:
            loop.run(seconds)
        except Exception as error:
            if loop.running < 0:  # not the simulator's
                raise
            handle_failure(run, loop.running, error)

    def _make_up_for(self, run: Run, replication: int) -> None:
        """Run a replication that an asynchronous run has left in its checkpoint."""
        x, seed = run.replications.solution(replication), run.replications.seed(replication)
        try:
            returned = self._simulator.returned(x, seed)
            value, row = read_returned(run, returned)
        except Exception as error:
            handle_failure(run, replication, error)
        else:
            run.replications.tell(replication, value, row)


class Vectorized(Evaluator):
    def __init__(self, fun: Any, settings: Settings, args: tuple[Any, ...]) -> None:
        if isinstance(fun, Native):
            raise TypeError("a Native takes one solution at a time, so it cannot be vectorized")
        binding = bind("fun", fun, settings.space, args, offered=("rng", "seed", "seeds"))
        if settings.common_seeds and "seeds" not in binding.wanted:
            raise TypeError(
                "with common_seeds=True a vectorized fun must have a parameter `seeds`, "
                "and simulate each row on its own seed"
            )
        self._loop = BatchLoop(binding.fun, binding.args, binding.wanted)

    def work(self, run: Run, seconds: float) -> None:
        late = list(run.engine.late)
        try:
            if late:
                failures = self._make_up_for(run, late)
            elif run.settings.needed:
                failures = self._work_with_names(run)
            else:
                failures = self._loop.run(run.engine, run.settings.sign, seconds)
        except Exception as error:
            if not self._loop.running:  # not the simulator's
                raise
            batch = late or run.replications.pending()
            if not run.may_skip(error):
                first = run.settings.space.describe(run.replications.solution(batch[0]))
                error.add_note(
                    f"in a batch of {len(batch)} solutions that starts with {first}, "
                    f"with seed {run.replications.seed(batch[0])}"
                )
                raise
            for replication in batch:
                run.fail(replication, error)
        else:
            for replication, failure in failures:
                handle_failure(run, replication, failure)

    def _make_up_for(self, run: Run, late: list[int]) -> list[tuple[int, Exception]]:
        """Run the replications that an asynchronous run has left in its checkpoint."""
        ids = np.array(late, np.int64)
        returned = self._loop.call_on(run.replications.solutions(ids), run.replications.seeds(ids))
        if run.settings.needed:
            reports = as_reports(returned, len(late), run.settings.needed)
            self._loop.running = False
            return tell_outputs(run, late, reports)
        values, errors = as_numbers(returned, len(late))
        self._loop.running = False
        rows = run.replications.tell_usable(ids, values, run.settings.sign)
        return [(late[row], errors.get(row) or unusable(float(values[row]))) for row in rows]

    def _work_with_names(self, run: Run) -> list[tuple[int, Exception]]:
        self._loop.running = False
        if run.batch_is_complete:
            return []
        returned = self._loop.call(run.engine)
        batch = run.replications.pending()
        reports = as_reports(returned, len(batch), run.settings.needed)
        self._loop.running = False
        return tell_outputs(run, batch, reports)


def simulator_of(fun: Any, space: Space, args: tuple[Any, ...]) -> Simulator:
    """`fun` as something that runs one replication from a solution's coordinates and a seed."""
    if not isinstance(fun, Native):
        binding = bind("fun", fun, space, args, offered=("rng", "seed"))
        wanted = binding.wanted
        return PythonSimulator(binding.fun, binding.args, "rng" in wanted, "seed" in wanted)
    if args:
        raise TypeError("a Native takes no args; give it numbers as Native(f, data)")
    if not space.is_plain:
        raise TypeError(
            "a Native takes plain integers, not a Float, a Choice or an Int with a step or a when"
        )
    return fun._simulator
