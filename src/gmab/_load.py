"""Reads the result so far out of a checkpoint."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from gmab._checkpoint import record_in
from gmab._result import Result
from gmab._run.to_result import result_of

if TYPE_CHECKING:
    from gmab._checkpoint.record import Record

DECISIONS = ("compare", "frontier", "sensitivity")


def load(path: str | os.PathLike[str]) -> Result | Any:
    """The result so far of the run in a checkpoint, which may be running still.

    That of `compare`, `frontier` or `sensitivity` is a `Comparison`, a `Frontier` or a
    `Sensitivity`. Nothing is simulated, and the file is only read. Options of a `Choice` that are
    not plain data come back as text.

    Raises
    ------
    CheckpointError
        If the file is no checkpoint, is damaged, or has a newer format.
    OSError
        If it is missing or cannot be read.
    """
    from gmab._checkpoint.state import restore  # here, as it loads SQLite

    with record_in(path) as record:
        question = _question_in(record)
        run = restore(record, question.settings(record.settings) if question else record.settings)
        run.call = record.call()
    run.settle()
    return question.decide(run, None) if question else result_of(run)


def _question_in(record: "Record") -> Any:
    if (entry := record.problem.get("question")) is None:
        return None
    with record.refusing_damage():
        if entry["function"] not in DECISIONS:
            raise ValueError("it asks a question that this release does not know")
        module = importlib.import_module(f"gmab._decisions.{entry['function']}")
        return module.saved_question(entry, record.settings)
