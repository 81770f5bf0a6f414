"""Ask and tell: the optimizer for callers who run the simulations themselves."""

import math
import numbers
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from gmab._base.aliases import IntArray, OnError, Seed
from gmab._base.checks import brief, whole_number
from gmab._base.limits import MAX_ASKED
from gmab._base.pickling import public
from gmab._checkpoint import open_run
from gmab._evaluation.evaluator import read_returned
from gmab._previous import with_previous
from gmab._result import Result
from gmab._run import Run
from gmab._run.reports import is_misfit
from gmab._run.settings import read_settings
from gmab._run.sizes import check_sizes
from gmab._run.to_result import result_of
from gmab._strategy import DEFAULT_STRATEGY, Strategy


@public("gmab")
@dataclass(frozen=True)
class Trial:
    """One replication to run: simulate `x` (in a named space, `params`) with `seed`.

    `numpy.random.default_rng(trial.seed)` is the `rng` that `minimize` would pass.
    """

    id: int
    x: IntArray = field(compare=False)
    params: dict[str, Any] | Any = field(compare=False)
    seed: int


@public("gmab")
class Optimizer:
    """Hands out replications and takes their values, in any order.

    The options are those of `minimize`, and the same seed gives the same result. An optimizer can
    be shared between threads, and pickled; a pickled copy is not tied to the checkpoint.

    With a `checkpoint`, `ask` and `tell` save before they return, and the optimizer keeps other
    writers away from the file until it is closed or dropped.

    Examples
    --------
    >>> import gmab
    >>> optimizer = gmab.Optimizer([(0, 20)], budget=200, seed=1)
    >>> while not optimizer.done:
    ...     for trial in optimizer.ask():
    ...         optimizer.tell(trial, abs(trial.x[0] - 7))
    >>> optimizer.result().x
    array([7])
    """

    _owed: Sequence[int] = ()  # taken from the engine by an `ask` that then raised

    def __init__(
        self,
        bounds: Any,
        *,
        maximize: bool = False,
        budget: float | None = None,
        max_iter: float | None = None,
        max_time: float | None = None,
        tolerance: float | None = None,
        seed: Seed = None,
        strategy: str | Strategy = DEFAULT_STRATEGY,
        confirm: int | Literal["auto"] = "auto",
        n_best: int = 1,
        x0: Any = None,
        constraints: Any = (),
        checkpoint: str | os.PathLike[str] | None = None,
        on_error: OnError = "raise",
        common_seeds: bool = False,
        objective: str | None = None,
        require: str | Sequence[str] = (),
        baseline: Any = None,
        previous: Any = None,
        asynchronous: bool = False,
    ) -> None:
        arguments = dict(locals())
        del arguments["self"], arguments["previous"], arguments["checkpoint"]
        settings = read_settings(**arguments)
        check_sizes(settings)
        self._run, self._writer = open_run(with_previous(settings, previous), checkpoint)
        self._busy = self._closed = False

    def ask(self, n: int | None = None) -> list[Trial]:
        """Up to `n` new trials; by default the rest of the current iteration.

        The list is empty once the run is over, and while the next iteration must wait for the
        values of pending trials. With `asynchronous=True` no iteration waits: the list has `n`
        trials while the search has that many left.
        """
        most = None if n is None else whole_number("n", n, 0)
        with self._turn() as run:
            self._check_open()
            ids = list(filter(run.replications.is_pending, self._owed))
            try:
                self._take(ids, most)
                if self._writer is not None and not ids:
                    self._writer.save_stage()
                elif self._writer is not None:
                    self._writer.save()
            except BaseException:
                while ids and ids[-1] == run.engine.handed_out - 1 >= run.engine.first_id:
                    run.replications.withdraw(1)
                    ids.pop()
                self._owed = ids
                raise
            trials = [self._trial(replication) for replication in ids[:most]]
            self._owed = ids[len(trials) :]
            return trials

    def tell(self, trial_or_id: Trial | int, value: Any) -> None:
        """Give a pending trial its value or outputs. If this raises, nothing has changed.

        With `on_error="skip"`, NaN or an exception counts the trial as failed.
        """
        with self._turn() as run:
            self._check_open()
            replication = self._pending_id(trial_or_id)
            try:
                if isinstance(value, Exception):
                    raise ValueError(f"the simulator raised {value!r}")
                signed, row = read_returned(run, value)
            except (TypeError, ValueError, OverflowError) as error:
                if not run.may_skip(error):
                    solution = run.settings.space.describe(run.replications.solution(replication))
                    hint = "" if is_misfit(error) else "; on_error='skip' would count it as failed"
                    raise type(error)(f"trial {replication} ({solution}): {error}{hint}") from None
                self._record(replication, math.nan)
                if run.first_error is None:
                    run.first_error = value if isinstance(value, Exception) else error
            else:
                self._record(replication, signed, row)
            self._settle()

    def confirm(self) -> None:
        """End the search. Once the pending trials are told, further ones confirm its answer."""
        with self._turn() as run:
            self._check_open()
            if not (run.has_answer or run.replications.pending()):
                raise ValueError("there is nothing to confirm yet, as no solution has a value")
            run.end_search()
            run.settle()
            if self._writer is not None:
                self._writer.save()

    @property
    def pending(self) -> list[Trial]:
        """The trials that were handed out and have no value yet."""
        with self._turn() as run:
            owed = set(self._owed)
            return [self._trial(i) for i in run.replications.pending() if i not in owed]

    @property
    def done(self) -> bool:
        """Whether the run is over: nothing is left to hand out, and nothing is pending."""
        with self._turn() as run:
            self._settle()
            return run.finished

    def result(self) -> Result:
        """The result so far. Asking for it never changes the search."""
        with self._turn() as run:
            return result_of(run)

    def close(self) -> None:
        """Release the checkpoint. From here on `ask` and `tell` are refused; `result` is not."""
        with self._turn():
            writer, self._writer, self._closed = self._writer, None, True
            if writer is not None:
                writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        with self._turn():
            return vars(self) | {"_writer": None, "_busy": False, "_closed": False}

    @contextmanager
    def _turn(self) -> Iterator[Run]:
        """Other threads wait. A call from within a call, as by a constraint, is refused."""
        with self._run.lock:
            if self._busy:
                raise RuntimeError("an Optimizer cannot be used from inside one of its own calls")
            try:
                self._busy = True
                yield self._run
            finally:
                self._busy = False

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError("the Optimizer is closed")

    def _take(self, ids: list[int], most: int | None) -> None:
        """Lengthen `ids` to `most` if the run allows, or else by the rest of one batch."""
        run, wanted = self._run, 2**62 if most is None else most
        if run.settings.asynchronous and (run.settings.limits.budget or math.inf) > MAX_ASKED:
            whole_number("n", most or 0, 0, MAX_ASKED)
        run.advance(ahead=len(ids) < wanted)
        ids += run.replications.issue(wanted - len(ids))
        while most is not None and len(ids) < most and run.may_go_ahead:
            run.advance(ahead=True)
            ids += run.replications.issue(most - len(ids))

    def _record(self, replication: int, value: float, row: list[float] | None = None) -> None:
        if self._writer is None:
            self._run.replications.tell(replication, value, row)
        else:
            self._writer.save_and_tell(replication, value, row)

    def _settle(self) -> None:
        self._run.settle()
        if self._writer is not None:
            self._writer.save_stage()

    def _trial(self, replication: int) -> Trial:
        replications = self._run.replications
        x, seed = replications.solution(replication), replications.seed(replication)
        return Trial(replication, x, self._run.settings.space.params(x), seed)

    def _pending_id(self, trial_or_id: object) -> int:
        replications = self._run.replications
        given = trial_or_id.id if isinstance(trial_or_id, Trial) else trial_or_id
        if not isinstance(given, numbers.Integral) or isinstance(given, bool):
            raise TypeError(f"tell needs a Trial or its id, not {brief(trial_or_id)}")
        replication = int(given)
        if not 0 <= replication < self._run.engine.handed_out:
            raise ValueError(f"trial {brief(replication)} is unknown: it was never handed out")
        if isinstance(trial_or_id, Trial) and not replications.could_have(
            replication, trial_or_id.seed
        ):
            raise ValueError(f"trial {replication} is unknown: it belongs to another run")
        if not replications.is_pending(replication):
            raise ValueError(f"trial {replication} was already told")
        return replication
