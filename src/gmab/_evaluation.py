"""Calls the simulator in this thread: one replication at a time, or a batch at once."""

import time
from abc import ABC, abstractmethod
from typing import Any

from gmab._binding import bind
from gmab._loop import Loop, PythonSimulator, Simulator
from gmab._native import Native
from gmab._run import Run
from gmab._space import Space
from gmab._streams import Streams
from gmab._typing import IntArray
from gmab._values import as_numbers, is_about_value, unusable


class Evaluator(ABC):
    """Gets the values of a run's replications."""

    @abstractmethod
    def work(self, run: Run, seconds: float) -> None:
        """Tell the engine values of its open batch, pending ones included, for about `seconds`.

        It may go on to further iterations, but only while `run.engine.may_iterate()`.
        """

    def close(self) -> None:  # noqa: B027
        """Stop whatever is still running."""


class Serial(Evaluator):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def work(self, run: Run, seconds: float) -> None:
        loop = Loop(run.engine, self._simulator, run.settings.sign)
        try:
            loop.run(seconds)
        except Exception as error:
            if loop.running < 0:  # not the simulator's
                raise
            handle_failure(run, loop.running, error)


class Vectorized(Evaluator):
    def __init__(self, fun: Any, space: Space, args: tuple[Any, ...]) -> None:
        if isinstance(fun, Native):
            raise TypeError("a Native takes one solution at a time, so it cannot be vectorized")
        self._binding = bind("fun", fun, space, args, offered=("rng", "seed", "seeds"))
        self._streams = Streams()

    def work(self, run: Run, seconds: float) -> None:
        engine, sign = run.engine, run.settings.sign
        deadline = time.monotonic() + seconds
        while True:
            ids, x = engine.issue_rest()
            try:
                values, errors = as_numbers(self._call(run, ids, x), len(ids))
            except Exception as error:
                if not run.settings.skip_failures:
                    first = run.settings.space.describe(engine.solution(ids[0]))
                    error.add_note(
                        f"in a batch of {len(ids)} solutions that starts with {first}, "
                        f"with seed {engine.seed(ids[0])}"
                    )
                    raise
                for replication in ids.tolist():
                    run.fail(replication, error)
            else:
                for row in engine.tell_usable(ids, values, sign):
                    failure = errors.get(row) or unusable(float(values[row]))
                    handle_failure(run, int(ids[row]), failure)
            if time.monotonic() >= deadline or not engine.may_iterate():
                return
            engine.iterate()
            if engine.limit == 0:
                return

    def _call(self, run: Run, ids: IntArray, x: IntArray) -> Any:
        binding = self._binding
        keywords: dict[str, Any] = {}
        if "rng" in binding.wanted:
            keywords["rng"] = self._streams.stream(run.engine.seed(ids[0]))
        if "seed" in binding.wanted:
            keywords["seed"] = run.engine.seed(ids[0])
        if "seeds" in binding.wanted:
            keywords["seeds"] = run.engine.seeds(ids)
        return binding.fun(x, *binding.args, **keywords)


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
            "a Native takes plain integers, not a Float, a Choice or an Int with a step"
        )
    return fun._simulator


def handle_failure(run: Run, replication: int, error: Exception) -> None:
    """Skip a pending replication that failed, or raise its error, as `on_error` says."""
    if run.first_error is None or not run.settings.skip_failures:
        solution = run.settings.space.describe(run.engine.solution(replication))
        if is_about_value(error):
            error.args = (f"{error} at {solution}",)
        error.add_note(f"while simulating {solution} with seed {run.engine.seed(replication)}")
    if not run.settings.skip_failures:
        raise error
    run.fail(replication, error)
