"""Checkpoints: a run in one SQLite file, whose format docs/checkpoint-format.md describes.

- What is in the file: `schema`, `problem`, `outputs`, `fingerprint`.
- Saving: `writer` decides what and when, and `database` commits it. `lock` keeps other writers
  away, `guard` keeps the files from being pulled away, and `flusher` forces them to the disk.
- Loading: `snapshot` copies the file, `record` checks and reads the copy, `state` rebuilds the run.
- Resuming: `opening` holds the call against the file, and `revision` finds what it brings anew.

They are imported on first use.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gmab._base.checks import brief
from gmab._checkpoint.errors import CheckpointError, foreign
from gmab._run import Run
from gmab._run.call import Simulator, call_of
from gmab._run.settings import Settings

if TYPE_CHECKING:
    from gmab._checkpoint.record import Record
    from gmab._checkpoint.writer import Writer

__all__ = ["CheckpointError", "open_run", "record_in"]


@contextmanager
def record_in(path: object) -> Iterator["Record"]:
    from gmab._checkpoint.record import read

    name = _file_name("path", path)
    with read(name) as record:
        if record is None:
            raise foreign(name, "it is empty")
        yield record


def open_run(
    settings: Settings,
    path: str | os.PathLike[str] | None,
    *,
    retry: bool = False,
    simulator: Simulator | None = None,
) -> tuple[Run, "Writer | None"]:
    """The run that `path` holds, or else a new one, and the writer that saves it there.

    With `retry`, a run that ended with nothing but failures starts over.
    """
    call = call_of(settings, simulator)
    if path is None:
        run = Run.started(settings)
        run.call = call
        return run, None
    from gmab._checkpoint.fingerprint import fingerprint_of
    from gmab._checkpoint.writer import Writer

    fingerprint = {} if simulator is None else fingerprint_of(simulator.fun, simulator.args)
    writer = Writer(_file_name("checkpoint", path), settings, retry, fingerprint, call)
    return writer.run, writer


def _file_name(argument: str, path: object) -> str:
    """Absolute and free of links, so that neither `chdir` nor another spelling matters."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"{argument} must be the name of a file, not {brief(path)}")
    name = os.fsdecode(path)
    if (not os.path.basename(name) and not os.path.isdir(name)) or "\0" in name:
        raise ValueError(f"{argument} must be the name of a file, not {brief(name)}")
    return os.path.realpath(name)
