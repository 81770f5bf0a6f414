"""Saves a run as it goes, at a cost in proportion to what is new."""

import contextlib
import json
import math
import os
import time
import weakref
from collections.abc import Callable
from functools import partial
from itertools import chain
from sqlite3 import Connection
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._checkpoint import schema
from gmab._checkpoint.database import Database, create
from gmab._checkpoint.errors import CheckpointError
from gmab._checkpoint.files import check_writable, log_is_elsewhere, name_with_log
from gmab._checkpoint.fingerprint import Fingerprint
from gmab._checkpoint.lock import Lock
from gmab._checkpoint.opening import check_simulator, resumed
from gmab._checkpoint.outputs import texts_of
from gmab._checkpoint.problem import describe
from gmab._checkpoint.record import read
from gmab._checkpoint.state import entries_of
from gmab._checkpoint.unsaved import Unsaved
from gmab._result.setup import Call
from gmab._run import Run
from gmab._run.call import continued
from gmab._run.imported import NO_SEED
from gmab._run.options import SAVED
from gmab._run.settings import Settings

SAVE_SECONDS = 0.04  # less than the driver's slice, so that a slow replication is saved at once
ROWS_AT_ONCE = 32
SAVE_SIZE = 2**19  # coordinates' worth of work, a row counting as ten: about a tenth of a second


class Writer:
    """Owns a checkpoint, and the `run` that it holds.

    A save can be repeated, so one that is interrupted anywhere does no harm.
    """

    def __init__(
        self, path: str, settings: Settings, retry: bool, simulator: Fingerprint, call: Call
    ) -> None:
        self._simulator = simulator  # until it is in the file, which its first value brings about
        self._names: list[str] = []  # of the outputs, in the file's order
        self._stage: object = None  # that the saved state describes
        self._nfev = 0  # observations that are in the file
        self._noted = 0  # rows of the history that are in the file
        self._saved_at = -math.inf
        check_writable(path)
        resources = contextlib.ExitStack()
        self._release = weakref.finalize(self, resources.close)
        try:
            lock = Lock(path)
            resources.callback(lock.release)
            lock.take_file()
            if (name := name_with_log(path)) is None:
                raise CheckpointError(log_is_elsewhere(path))
            if name != path:
                resources.callback(Lock(name).release)
            self._path = name
            start = self._open(settings, retry, call)
            lock.take_file()  # which may be new
            self._database = Database(name)
            resources.callback(self._database.close)
            self._unsaved = self.run.engine.listener = Unsaved()
            self._nfev = self.run.nfev
            self._commit(start)
        except BaseException:
            self._release()
            raise

    def save(self) -> None:
        self._commit(self._write_news)

    @property
    def due_at(self) -> int:
        """The replication count for the next save. A `Native` gets there before a slice ends."""
        return self._nfev + SAVE_SIZE // (self.run.settings.space.dim + 10)

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at >= SAVE_SECONDS or self.run.nfev >= self.due_at:
            self.save()

    def save_stage(self) -> None:
        """Save a change that a resumed run would arrive at by itself, so a failure can wait."""
        if self._current_stage() != self._stage:
            with contextlib.suppress(OSError):
                self.save()

    def save_and_tell(self, replication: int, value: float, row: list[float] | None) -> None:
        """Save a pending replication's signed value, and only then tell it to the engine."""
        self._commit(partial(self._write_ahead, replication, value, row))
        self.run.replications.tell(replication, value, row)
        self._unsaved.clear()
        self._nfev = self.run.nfev

    def close(self) -> None:
        """Let go of the file, without saving."""
        self._release()

    def _open(self, settings: Settings, retry: bool, call: Call) -> Callable[[Connection], None]:
        """Set `run`, and return the first write. No existing content has changed yet."""
        with read(self._path) if os.path.exists(self._path) else contextlib.nullcontext() as record:
            if record is None:
                self.run = Run.started(settings)
                self.run.call = call
                create(self._path, self._write_new_file)
                return self._write_options
            self.run = resumed(record, settings, retry)
            self.run.call = continued(record.call(), call, self.run.nfev, self.run.finished)
            check_simulator(record, self._simulator)
        self._names = list(record.stored_names)
        has_new_rows = self.run.settings.imported is not record.settings.imported
        return partial(self._write_resumption, has_new_rows)

    def _current_stage(self) -> object:
        """While this stays the same, the saved state and the values since give the present one."""
        run, engine = self.run, self.run.engine
        batch = engine.first_id, engine.limit, engine.nit, engine.confirming, engine.overlap.size
        return batch, run.reason, run.finished, len(run.history)

    def _commit(self, write: Callable[[Connection], None]) -> None:
        self._database.commit(write)
        self._unsaved.clear()
        if self.run.nfev > self._nfev:
            self._simulator = {}
        self._nfev = self.run.nfev
        self._noted = len(self.run.history)
        self._stage = self._current_stage()
        self._saved_at = time.monotonic()

    def _write_new_file(self, connection: Connection) -> None:
        schema.create_tables(connection)
        connection.execute("INSERT INTO progress VALUES (0, 0, 0)")
        self._write_imported(connection)
        self._write_options(connection)

    def _write_resumption(self, has_new_rows: bool, connection: Connection) -> None:
        schema.migrate(connection)
        engine = self.run.engine
        if engine.handed_out == 0:  # it may be starting over
            connection.execute("DELETE FROM observations")
            connection.execute("DELETE FROM pending")
        connection.execute("DELETE FROM history")  # which a new objective starts anew
        if has_new_rows:
            self._write_imported(connection)
        self._write_options(connection)

    def _write_imported(self, connection: Connection) -> None:
        if not (imported := self.run.settings.imported):
            return
        _put(connection, "imported", list(imported.outputs))
        connection.execute("DELETE FROM imported_replications")
        outputs = np.column_stack(list(imported.outputs.values()))
        size = schema.chunk_rows(imported.x.shape[1] + outputs.shape[1])
        for start in range(0, len(imported), size):
            rows = slice(start, start + size)
            numbers = imported.since[rows].tolist(), imported.seeds[rows].tolist()
            columns = [*numbers, _texts(imported.x[rows]), texts_of(outputs[rows])]
            row = f"(NULL, ?, nullif(?, {NO_SEED}), ?, ?)"
            _insert(connection, "imported_replications", row, columns)

    def _write_options(self, connection: Connection) -> None:
        settings = self.run.settings
        options: dict[str, Any] = {
            "limits": settings.limits.stated(),
            "strategy": schema.describe_strategy(settings.strategy),
            **{name: getattr(settings, name) for name in SAVED},
            "baseline": None,
        }
        if settings.baseline is not None:
            x, feasible = settings.baseline.tolist(), settings.baseline_is_feasible
            options["baseline"] = {"x": x, "feasible": feasible}
        _put(connection, "problem", describe(settings))
        _put(connection, "options", options)
        _put(connection, "call", self.run.call and self.run.call._asdict())
        self._write_news(connection)

    def _write_ahead(
        self, replication: int, value: float, row: list[float] | None, connection: Connection
    ) -> None:
        replications = self.run.replications
        self._write_news(connection)
        (x,) = _texts(replications.solution(replication)[None])
        columns = [[replication], [replications.seed(replication)], [x]]
        self._observe(connection, columns, np.array([value]), np.array([row or []]))
        connection.execute("DELETE FROM pending WHERE id = ?", [replication])

    def _write_news(self, connection: Connection) -> None:
        run, engine, replications = self.run, self.run.engine, self.run.replications
        issued = engine.handed_out
        if engine.nfev != self._nfev:
            self._write_observations(connection)
        (saved,) = connection.execute("SELECT issued FROM progress").fetchone()
        if saved > issued:  # an `ask` was interrupted after its save
            connection.execute("DELETE FROM pending WHERE id >= ?", [issued])
        first = saved if engine.late else max(saved, engine.first_id)
        new = filter(replications.is_pending, range(first, issued))
        connection.executemany(
            "INSERT INTO pending VALUES (?, ?, ?)",
            ((i, replications.seed(i), _json(replications.solution(i).tolist())) for i in new),
        )
        connection.execute(
            "UPDATE progress SET issued = ?, nit = ?, elapsed = ?",
            (issued, engine.nit, run.elapsed),
        )
        if self._current_stage() != self._stage:
            self._write_state(connection)

    def _write_observations(self, connection: Connection) -> None:
        ids, seeds, positions, values = self._unsaved.read()
        if len(ids) == 0:
            return
        x = self.run.memory.solutions(positions)
        outputs = self._unsaved.read_outputs()
        size = schema.chunk_rows(x.shape[1] + outputs.shape[1])
        for start in range(0, len(ids), size):
            rows = slice(start, start + size)
            columns = [ids[rows].tolist(), seeds[rows].tolist(), _texts(x[rows])]
            self._observe(connection, columns, values[rows], outputs[rows])
        if self._simulator:
            _put(connection, "simulator", self._simulator)
        connection.execute(
            "DELETE FROM pending WHERE id BETWEEN ? AND ? "
            "AND EXISTS (SELECT 1 FROM observations WHERE observations.id = pending.id)",
            (int(ids.min()), int(ids.max())),
        )

    def _observe(
        self, connection: Connection, columns: list[Any], values: FloatArray, outputs: FloatArray
    ) -> None:
        """`columns` has the ids, the seeds and the solutions. SQLite makes NaN a NULL."""
        columns = [*columns, (self.run.settings.sign * values).tolist()]
        row = "(?, ?, ?, ?, NULL)"
        if outputs.shape[1] and not np.isnan(values).all():
            texts = texts_of(self._in_file_order(connection, outputs))
            columns.append(
                [None if math.isnan(v) else t for v, t in zip(values, texts, strict=True)]
            )
            row = "(?, ?, ?, ?, ?)"
        _insert(connection, "observations", row, columns)

    def _in_file_order(self, connection: Connection, outputs: FloatArray) -> FloatArray:
        """Without the chances, which follow from the others."""
        columns, events = (
            self.run.memory.outputs.names[: outputs.shape[1]],
            self.run.settings.events,
        )
        names = [name for name in columns if name not in events]
        outputs = outputs[:, [name not in events for name in columns]]
        reported = [name for name in self.run.reader.order if name in names]
        self._names = list(dict.fromkeys([*self._names, *reported, *names]))
        _put(connection, "outputs", self._names)
        ordered = np.full((len(outputs), len(self._names)), np.nan)
        ordered[:, [self._names.index(name) for name in names]] = outputs
        return ordered

    def _write_state(self, connection: Connection) -> None:
        sign, news = self.run.settings.sign, self.run.history[self._noted :]
        connection.executemany(
            "INSERT OR REPLACE INTO history VALUES (?, ?, ?)",
            [(nfev, _json(x), sign * mean + 0.0) for nfev, x, mean in news],
        )
        for name, entry in entries_of(self.run).items():
            _put(connection, name, entry)


_json = json.JSONEncoder(separators=(",", ":")).encode


def _put(connection: Connection, name: str, entry: object) -> None:
    connection.execute("INSERT OR REPLACE INTO run VALUES (?, ?)", (name, _json(entry)))


def _insert(connection: Connection, table: str, row: str, columns: list[Any]) -> None:
    """Many rows to a statement take half the time of one to each."""
    statement = f"INSERT OR REPLACE INTO {table} VALUES {row}"
    cells = list(chain.from_iterable(zip(*columns, strict=True)))
    size = ROWS_AT_ONCE * len(columns)
    if whole := len(cells) - len(cells) % size:
        groups = (cells[start : start + size] for start in range(0, whole, size))
        connection.executemany(statement + f", {row}" * (ROWS_AT_ONCE - 1), groups)
    rest = (column[whole // len(columns) :] for column in columns)
    connection.executemany(statement, zip(*rest, strict=True))


def _texts(x: IntArray) -> list[str]:
    """Each row as JSON. One format operation is several times as fast as one a row."""
    row = f"[{','.join(['%d'] * x.shape[1])}] "
    return (row * len(x) % tuple(x.ravel().tolist())).split()
