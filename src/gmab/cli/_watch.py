"""`gmab show --watch`: follows a checkpoint until its run is over."""

import contextlib
import os
import sys
import time

import gmab
from gmab._base.durations import pace_text
from gmab.cli import _console
from gmab.cli._sidecars import files_of

CLEAR = "\x1b[H\x1b[2J"
PAUSE = 2  # seconds between two looks
SILENCE = 60  # seconds without a new replication, from which that is said
LOAD_SHARE = 0.1  # of the time, at most, that reading the file takes from the run


def status_of(result: gmab.Result) -> str:
    """Of a run that is not finished."""
    left = "" if result.budget_left is None else f", {result.budget_left:,} left of the budget"
    return f"Replications so far: {result.nfev:,}{left}; {pace_text(result.time_left)}."


def watch(path: str) -> None:
    """A terminal shows the result so far. Anything else gets a line for each change."""
    is_screen = sys.stdout is not None and sys.stdout.isatty()
    stamps, result = _stamps(path), gmab.load(path)
    changed, shown = time.monotonic(), ""
    while True:
        started = time.monotonic()
        if stamps != (stamps := _stamps(path)):
            before, result = result, gmab.load(path)
            changed = changed if before.nfev == result.nfev else started
        if result.finished:
            print(CLEAR * is_screen, end="")
            return
        status, silence = status_of(result), started - changed
        if silence > max(SILENCE, 3 * (result.time_left or 0) / (result.budget_left or 1)):
            status = f"Replications so far: {result.nfev:,}, and none lately. Has the run stopped?"
        if is_screen:
            print(CLEAR, end="")
            _console.show(result, as_json=False)
            print(f"\n{status}", flush=True)
        elif shown != (shown := status.partition(";")[0]):
            print(status, file=sys.stderr, flush=True)
        time.sleep(max(PAUSE, (time.monotonic() - started) / LOAD_SHARE))


def _stamps(path: str) -> list[tuple[int, int]]:
    stamps = []
    for name in sorted(files_of(path)):
        with contextlib.suppress(OSError):
            status = os.stat(name)
            stamps.append((status.st_size, status.st_mtime_ns))
    return stamps
