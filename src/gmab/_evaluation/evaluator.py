"""What every way of calling the simulator has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from gmab._evaluation.values import as_number, as_report, is_about_value, unusable
from gmab._run import Run


class Evaluator(ABC):
    """Gets the values of a run's replications."""

    is_starved = False  # whether `work` has left a worker free for want of a batch

    @abstractmethod
    def work(self, run: Run, seconds: float) -> None:
        """Tell the engine values of its open batch and late ones, for about `seconds`.

        It may go on to further iterations, but only while `run.engine.may_iterate()`.
        """

    def close(self) -> None:  # noqa: B027
        """Stop whatever is still running."""


def read_returned(run: Run, returned: Any) -> tuple[float, list[float] | None]:
    """The signed value, and the row of outputs if they have names."""
    if run.settings.needed:
        return run.reader.read(as_report(returned))
    number = as_number(returned)
    if not run.settings.sign * number > -math.inf:
        raise unusable(number)
    return run.settings.sign * number, None


def tell_outputs(
    run: Run, replications: Iterable[int], returned: Iterable[Any]
) -> list[tuple[int, Exception]]:
    """Tell each of these its named outputs. Returns those that have failed, with the errors."""
    failures: list[tuple[int, Exception]] = []
    for replication, outputs in zip(replications, returned, strict=True):
        try:
            value, row = run.reader.read(as_report(outputs))
        except (TypeError, ValueError) as error:
            failures.append((replication, error))
        else:
            run.replications.tell(replication, value, row)
    return failures


def handle_failure(run: Run, replication: int, error: Exception) -> None:
    """Skip a pending replication that failed, or raise its error, as `on_error` says."""
    skip = run.may_skip(error)
    if run.first_error is None or not skip:
        solution = run.settings.space.describe(run.replications.solution(replication))
        if is_about_value(error):
            error.args = (f"{error} at {solution}",)
        error.add_note(
            f"while simulating {solution} with seed {run.replications.seed(replication)}"
        )
    if not skip:
        raise error
    run.fail(replication, error)
