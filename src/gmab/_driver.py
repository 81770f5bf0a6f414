"""Drives a run to its end with an evaluator, and keeps the caller informed."""

import contextlib
import os
import weakref
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from gmab._base.checks import brief, flag
from gmab._checkpoint import open_run
from gmab._evaluation.evaluator import Evaluator
from gmab._progress import progress_of
from gmab._result import Result
from gmab._run import Run
from gmab._run.call import Simulator
from gmab._run.settings import Settings
from gmab._run.sizes import check_sizes
from gmab._run.to_result import lazy_result_of, pin, result_of

if TYPE_CHECKING:
    from gmab._checkpoint.writer import Writer

SLICE_SECONDS = 0.05  # between looks at Ctrl-C, the clock, the checkpoint and the progress bar

Callback = Callable[[Result], object]


def drive(
    settings: Settings,
    evaluator: Evaluator,
    *,
    simulator: Simulator,
    checkpoint: str | os.PathLike[str] | None,
    callback: Callback | None,
    progress: bool | None,
) -> Result:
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
        return result_of(run)
    except BaseException as error:
        _attach_partial_result(error, run)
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


def _attach_partial_result(error: BaseException, run: Run) -> None:
    partial_result = None
    # Nothing that goes wrong here may hide the original error.
    with contextlib.suppress(Exception):
        if run.memory.observations:
            partial_result = result_of(
                run, "error" if isinstance(error, Exception) else "interrupt"
            )
    vars(error)["partial_result"] = partial_result
