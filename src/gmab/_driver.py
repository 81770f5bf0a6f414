"""Drives a run to its end with an evaluator, and keeps the caller informed."""

import contextlib
import os
import weakref
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from gmab._base.checks import brief, flag
from gmab._checkpoint import open_run
from gmab._evaluation.evaluator import Evaluator
from gmab._evaluation.in_thread import Serial, Vectorized, simulator_of
from gmab._progress import progress_of
from gmab._result import Result
from gmab._run import Run
from gmab._run.call import Simulator
from gmab._run.settings import Settings
from gmab._run.sizes import check_sizes
from gmab._run.to_result import lazy_result_of, pin

if TYPE_CHECKING:
    from gmab._checkpoint.writer import Writer

SLICE_SECONDS = 0.05  # between looks at Ctrl-C, the clock, the checkpoint and the progress bar
# The options of `simulate`, which are no part of a run's settings.
HOW_TO_RUN = ("args", "vectorized", "workers", "timeout", "checkpoint", "progress", "callback")

Callback = Callable[[Result], object]
Outcome = TypeVar("Outcome")
Conclude = Callable[[Run, str | None], Outcome]  # from a run, and what has interrupted it


def simulate(
    fun: Any,
    settings: Settings,
    conclude: Conclude[Outcome],
    *,
    args: Any,
    vectorized: Any,
    workers: Any,
    timeout: Any,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool | None,
    callback: Callback | None = None,
) -> Outcome:
    """`drive`, with the evaluator that the user's options call for."""
    evaluator = _evaluator(
        fun, settings, args=args, vectorized=vectorized, workers=workers, timeout=timeout
    )
    return drive(
        settings,
        evaluator,
        conclude,
        simulator=Simulator(fun, args, bool(vectorized)),
        checkpoint=checkpoint,
        callback=callback,
        progress=progress,
    )


def _evaluator(
    fun: Any, settings: Settings, *, args: Any, vectorized: Any, workers: Any, timeout: Any
) -> Evaluator:
    args = args if isinstance(args, tuple) else (args,)  # as in SciPy
    is_serial = isinstance(workers, Integral) and workers is not True and workers == 1
    if flag("vectorized", vectorized):
        if not is_serial:
            raise ValueError(
                f"vectorized=True cannot be combined with workers={brief(workers)}: "
                "a vectorized fun gets the whole batch in one call"
            )
        if timeout is not None:
            raise ValueError(
                "vectorized=True cannot be combined with timeout: "
                "one replication of a batch cannot be stopped"
            )
        return Vectorized(fun, settings, args)
    simulator = simulator_of(fun, settings.space, args)
    if is_serial and timeout is None:
        return Serial(simulator)
    from gmab._evaluation.workers import evaluator_for  # here, to keep `import gmab` light

    return evaluator_for(workers, timeout, fun, simulator)


def drive(
    settings: Settings,
    evaluator: Evaluator,
    conclude: Conclude[Outcome],
    *,
    simulator: Simulator,
    checkpoint: str | os.PathLike[str] | None,
    callback: Callback | None,
    progress: bool | None,
) -> Outcome:
    try:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {brief(callback)}")
        progress = None if progress is None else flag("progress", progress)
        check_sizes(settings)
        run, writer = open_run(settings, checkpoint, retry=True, simulator=simulator)
    except BaseException:
        evaluator.close()
        raise
    try:
        with (
            contextlib.closing(evaluator),
            _saved_in_the_end(writer),
            contextlib.closing(progress_of(run, progress)) as bar,
        ):
            reported = -1  # the latest iteration that the callback has seen
            while not run.finished:
                bar.update()
                worked = _step(run, writer, evaluator, pauses=callback is not None)
                if callback is None or not worked or reported == run.nit:
                    continue
                if _has_ended_iteration(run, evaluator):
                    reported = run.nit
                    _heed(callback, run)
        if run.first_error is not None and run.has_only_failed:
            run.first_error.add_note(f"all {run.nfev} replications failed; this was the first")
            raise run.first_error
        return conclude(run, None)
    except BaseException as error:
        _attach_partial_result(error, run, conclude)
        raise


@contextlib.contextmanager
def _saved_in_the_end(writer: "Writer | None") -> Iterator[None]:
    if writer is None:
        yield
        return
    with contextlib.closing(writer):
        try:
            yield
        except BaseException as error:
            try:
                writer.save()
            except Exception as failure:
                if str(failure) != str(error):
                    error.add_note(f"besides, the latest replications are not saved: {failure}")
            raise
        writer.save()


def _step(run: Run, writer: "Writer | None", evaluator: Evaluator, *, pauses: bool) -> bool:
    """Work for a slice, or if it `pauses` to the end of an iteration. False if nothing was left."""
    engine = run.engine
    with run.lock:
        run.advance(ahead=evaluator.is_starved)
        if run.finished:
            return False
        pause_at = engine.pause_at
        if pauses:
            engine.pause_at = 0
        elif writer is not None:
            engine.pause_at = min(pause_at, writer.due_at)
        try:
            evaluator.work(run, max(min(SLICE_SECONDS, run.time_left()), 0))
        finally:
            engine.pause_at = pause_at
        run.settle()
        if writer is not None:
            writer.save_if_due()
    return True


def _has_ended_iteration(run: Run, evaluator: Evaluator) -> bool:
    """In an asynchronous run, one ends when the next is about to start."""
    if run.engine.confirming or run.reason == "exhausted":
        return False
    return run.batch_is_complete or (evaluator.is_starved and run.has_answer)


def _heed(callback: Callback, run: Run) -> None:
    reply = _reply_of(callback, run)
    if isinstance(reply, str) and reply == "confirm":
        run.end_search()
    elif reply and not run.finished:
        run.stop("callback")


def _reply_of(callback: Callback, run: Run) -> object:
    result = lazy_result_of(run)
    kept = weakref.ref(result)
    try:
        reply = callback(result)
        return reply if isinstance(reply, str) else bool(reply)
    except StopIteration:
        return True
    finally:
        del result
        if (survivor := kept()) is not None:
            pin(survivor)


def _attach_partial_result(error: BaseException, run: Run, conclude: Conclude[object]) -> None:
    partial_result = None
    # Nothing that goes wrong here may hide the original error.
    with contextlib.suppress(Exception):
        if run.memory.observations:
            partial_result = conclude(run, "error" if isinstance(error, Exception) else "interrupt")
    vars(error)["partial_result"] = partial_result
