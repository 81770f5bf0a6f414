"""Shows how far a run is: as a bar for someone who watches, and else as a line now and then."""

import contextlib
import sys
import time
import warnings
from typing import Any

from gmab._base.durations import pace_text
from gmab._result.wording import printable, solution_text
from gmab._run import Run

QUIET_SECONDS = 1.0  # before a bar that nobody asked for appears
ESTIMATE_SECONDS = 0.5  # between updates of the estimate shown
LINE_SECONDS = (30.0, 900.0)  # between lines: a tenth of the time so far, within these
LONGEST_SOLUTION = 60  # characters


class Progress:
    """This one shows nothing."""

    def update(self) -> None: ...

    def close(self) -> None: ...


def progress_of(run: Run, wanted: bool | None) -> Progress:
    if wanted is False:
        return Progress()
    return Bar(run, bool(wanted)) if _is_watched() else Lines(run, bool(wanted))


class Bar(Progress):
    def __init__(self, run: Run, at_once: bool) -> None:
        self._run = run
        self._bar: Any = None
        self._due = time.monotonic() + (0 if at_once else QUIET_SECONDS)

    def update(self) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + ESTIMATE_SECONDS
            self._show_estimate()
        if self._bar is not None:
            self._bar.update(_position(self._run)[0] - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._due = 0
            self.update()
            self._bar.close()

    def _show_estimate(self) -> None:
        if self._bar is None:
            with warnings.catch_warnings():  # without ipywidgets it falls back on text, and warns
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm

            done, total, unit = _position(self._run)
            self._bar = tqdm(total=total, initial=done, unit=f" {unit}", dynamic_ncols=True)
        if self._run.has_answer and not self._run.experiment:
            self._bar.set_postfix_str(_best_of(self._run), refresh=False)


class Lines(Progress):
    """For a log. A run that ends before the first line is due writes none, unless asked to."""

    def __init__(self, run: Run, is_wanted: bool) -> None:
        self._run, self._has_last = run, is_wanted
        self._started = time.monotonic()
        self._due = self._started + LINE_SECONDS[0]

    def update(self) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + min(max((now - self._started) / 10, LINE_SECONDS[0]), LINE_SECONDS[1])
            self._has_last = True
            self._write()

    def close(self) -> None:
        if self._has_last:
            self._write()

    def _write(self) -> None:
        run = self._run
        done, total, unit = _position(run)
        parts = [f"{done:,}{f'/{total:,}' if total else ''} {unit}"]
        parts += [] if run.finished else [pace_text(run.time_to_finish())]
        parts += [_best_of(run)] if run.has_answer and not run.experiment else []
        with contextlib.suppress(AttributeError, OSError, ValueError):  # a log is not worth the run
            sys.stderr.write(f"gmab: {'; '.join(parts)}\n")
            sys.stderr.flush()


def _position(run: Run) -> tuple[int, int | None, str]:
    """How far it is, out of what, and in which unit."""
    limits = run.settings.limits
    if limits.budget is None and limits.max_iter is not None:
        return run.nit, limits.max_iter, "iterations"
    return run.nfev, limits.budget, "replications"


def _best_of(run: Run) -> str:
    settings, memory = run.settings, run.memory
    name = settings.objective or "value"
    with run.lock:
        position, fresh = run.confirmation.choice(), run.confirmation.seen().answer.get(name)
        mean = fresh.mean if fresh and fresh.n else settings.sign * memory.mean(position)
        x = memory.solutions([position])[0]
    solution = solution_text(x, settings.space.params(x), LONGEST_SOLUTION)
    return f"best {solution}: {printable(name)} {mean:z.6g}"


def _is_watched() -> bool:
    """Whether this is a notebook, or errors go to a terminal."""
    if "ipykernel" in sys.modules:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False
