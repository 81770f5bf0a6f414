"""Rebuilds a run from a checkpoint, trusting nothing that the file says."""

import json
import math
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from gmab._checkpoint.database import snapshot
from gmab._checkpoint.errors import CheckpointError, damaged, foreign
from gmab._checkpoint.problem import bounds_of
from gmab._checkpoint.schema import CHUNK, SEARCH_VERSION, TABLES, describe_strategy
from gmab._checks import flag, one_of, real_number, whole_number
from gmab._run import Run
from gmab._settings import Settings, read_settings
from gmab._strategy import DEFAULT_STRATEGY, STRATEGIES, Strategy
from gmab._tally import Tally
from gmab._typing import FloatArray, IntArray

REASONS = ("budget", "max_iter", "max_time", "callback", "exhausted", "failures")

# What content of the wrong shape, type or size can raise.
MALFORMED = (
    sqlite3.Error,
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)


@contextmanager
def read(path: str) -> Iterator["SavedRun"]:
    connection = snapshot(path)
    if connection is None:
        raise foreign(path, "it is empty")
    with closing(connection):
        yield SavedRun(path, connection)


class SavedRun:
    """The content of a checkpoint.

    Damage to the record (the problem, the options and the tables) is refused. The entries `state`
    and `search` only serve to go on exactly as an unbroken run would, and can be done without.
    """

    def __init__(self, path: str, connection: sqlite3.Connection) -> None:
        self._path = path
        self._query = connection.execute
        with self._record():
            self._check_structure()
            self.problem = self._entry("problem")
            self.settings = self._settings(self._entry("options"))
            ((issued, nit, elapsed),) = self._query("SELECT issued, nit, elapsed FROM progress")
            self._issued = whole_number("issued", issued, 0)
            self._nit = whole_number("nit", nit, 0)
            self._elapsed = real_number("elapsed", elapsed, 0)
            self._check_ids()
            self._history = self._read_history()

    @property
    def only_failed(self) -> bool:
        """Whether the run ended without a single value."""
        try:
            finished = self._entry("state")["finished"] is True
        except MALFORMED:
            return False
        return finished and not self._value("SELECT count(value) FROM observations")

    def restore(self, settings: Settings) -> Run:
        """The run as it was saved, under `settings` of the same problem."""
        try:
            state = self._state()
        except CheckpointError:
            raise
        except MALFORMED as error:
            warnings.warn(
                f"the search state in {self._path} cannot be read ({error!r}), "
                "so the run goes on from its observations alone",
                stacklevel=2,
            )
            state = self._state_from_record()
        search = self._search(settings.strategy) if state["engine"]["rng"] else None
        if search is not None:
            run = self._run_before(state["engine"]["first_id"], settings)
            try:
                run.restore({**state, "search": search})
            except MALFORMED:
                search = None
        if search is None:
            run = self._run_before(state["engine"]["first_id"], settings)
            state["engine"]["rng"] = state["engine"]["rng"] or run.engine.state()["rng"]
            with self._record():
                run.restore({**state, "search": None})
        for ids, _, values in self._observations(run.engine.first_id, self._issued):
            for replication, value in zip(ids, values.tolist(), strict=True):
                run.engine.tell(replication, value)
        return run

    def _run_before(self, first_id: int, settings: Settings) -> Run:
        run = Run(settings)
        for _, x, values in self._observations(0, first_id):
            run.engine.memory.absorb(x, values)
        return run

    # The record.

    @contextmanager
    def _record(self) -> Iterator[None]:
        try:
            yield
        except CheckpointError:
            raise
        except MALFORMED as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise damaged(self._path, cause) from None

    def _check_structure(self) -> None:
        # A view or a trigger could run any query, an endless one too.
        if self._value("SELECT count(*) FROM sqlite_master WHERE type = 'trigger'"):
            raise ValueError("it has a trigger")
        for table, columns in TABLES.items():
            found = self._query(
                "SELECT c.name, c.type, c.pk FROM sqlite_master t, pragma_table_info(t.name) c "
                "WHERE t.name = ? AND t.type = 'table' AND t.rootpage > 0",
                [table],
            )
            if found.fetchall() != [(*c.split()[:2], "PRIMARY" in c) for c in columns]:
                raise ValueError(f"its table {table} is missing or altered")
        if (verdict := self._value("PRAGMA quick_check(1)")) != "ok":
            raise ValueError(verdict.splitlines()[-1])

    def _check_ids(self) -> None:
        """Each replication that was handed out is either observed or pending."""
        total = 0
        for table in ("observations", "pending"):
            count = self._value(f"SELECT count(*) FROM {table}")
            if count and not (
                self._value(f"SELECT min(id) FROM {table}") >= 0
                and self._value(f"SELECT max(id) FROM {table}") < self._issued
            ):
                raise ValueError(f"its table {table} has a replication that was never handed out")
            total += count
        if self._value("SELECT count(*) FROM pending CROSS JOIN observations USING (id)"):
            raise ValueError("a replication is both observed and pending")
        if total != self._issued:
            raise ValueError(f"it holds {total:,} of its {self._issued:,} replications")

    def _settings(self, options: dict[str, Any]) -> Settings:
        limits = options["limits"]
        if type(self.problem["seed"]) is not int:
            raise ValueError("the seed is no integer")
        return read_settings(
            bounds_of(self.problem),
            maximize=self.problem["maximize"],
            seed=self.problem["seed"],
            budget=limits["budget"],
            max_iter=limits["max_iter"],
            max_time=limits["max_time"],
            confirm="auto" if limits["confirm"] is None else limits["confirm"],
            strategy=_strategy(options["strategy"]),
            n_best=options["n_best"],
            x0=None,
            constraints=(),
            on_error="raise",
        )

    def _read_history(self) -> list[tuple[int, list[int], float]]:
        rows = self._query("SELECT nfev, x, mean FROM history ORDER BY nfev").fetchall()
        solutions = self._parse([x for _, x, _ in rows]).tolist()
        sign = self.settings.sign
        return [
            (whole_number("nfev", nfev, 1, self._issued), x, sign * real_number("mean", mean))
            for (nfev, _, mean), x in zip(rows, solutions, strict=True)
        ]

    def _observations(
        self, start: int, stop: int
    ) -> Iterator[tuple[tuple[int, ...], IntArray, FloatArray]]:
        """Ids, solutions and values to minimize, a chunk at a time."""
        with self._record():
            cursor = self._query(
                "SELECT id, x, value FROM observations WHERE id >= ? AND id < ? ORDER BY id",
                (start, stop),
            )
            while rows := cursor.fetchmany(min(CHUNK // self.settings.space.dim, 512)):
                ids, texts, given = zip(*rows, strict=True)
                values = self.settings.sign * np.array(given, np.float64)  # NULL becomes NaN
                if (values == -math.inf).any():
                    raise ValueError("an observation is infinitely good")
                yield ids, self._parse(texts), values

    def _parse(self, texts: Any) -> IntArray:
        return self._solutions(json.loads(f"[{','.join(texts)}]"), len(texts))

    def _solutions(self, rows: Any, n: int) -> IntArray:
        space = self.settings.space
        x = np.array(rows) if n else np.empty((0, space.dim), np.int64)
        if x.dtype.kind != "i" or x.shape != (n, space.dim):
            raise ValueError(f"a solution is no list of {space.dim} integers")
        if (x < space.low).any() or (x > space.high).any():
            raise ValueError("a solution is out of bounds")
        return x.astype(np.int64, copy=False)

    def _handed_out(self, first_id: int) -> list[list[int]]:
        """The solutions of the replications from `first_id` on, be they observed or pending."""
        with self._record():
            rows = self._query(
                "SELECT id, x FROM observations WHERE id >= :first "
                "UNION ALL SELECT id, x FROM pending WHERE id >= :first ORDER BY id",
                {"first": first_id},
            )
            solutions: list[list[int]] = self._parse([x for _, x in rows]).tolist()
        return solutions

    def _entry(self, name: str) -> Any:
        row = self._query("SELECT json FROM run WHERE name = ?", [name]).fetchone()
        if row is None:
            raise KeyError(name)
        return json.loads(row[0])

    def _value(self, query: str, *parameters: object) -> Any:
        return self._query(query, parameters).fetchone()[0]

    # The state, in the shape that `Run.restore` takes.

    def _state(self) -> dict[str, Any]:
        saved = self._entry("state")
        first_id = whole_number("first_id", saved["first_id"], 0, self._first_open())
        batch = self._solutions(saved["batch"], len(saved["batch"])).tolist()
        state = self._plain_state(first_id)
        issued = state["engine"]["issued"]
        if batch[:issued] != state["engine"]["batch"]:
            raise ValueError("the batch does not match the observations")
        rng = [int(word, 16) for word in saved["rng"]]
        if len(rng) != 4 or not any(rng) or not all(0 <= word < 2**64 for word in rng):
            raise ValueError("the generator's state is not valid")
        state["engine"].update(
            batch=batch,
            limit=whole_number("limit", saved["limit"], issued, len(batch)),
            confirming=flag("confirming", saved["confirming"]),
            teach=flag("teach", saved["teach"]),
            rng=rng,
        )
        if saved["reason"] is not None:
            one_of("reason", saved["reason"], REASONS)
        if saved["chosen"] is not None:
            state["chosen"] = self._solutions([saved["chosen"]], 1)[0].tolist()
        state.update(
            reason=saved["reason"],
            finished=flag("finished", saved["finished"]),
            confirmed=self._confirmed(whole_number("confirmed", saved["confirmed"], 0), first_id),
            confirm_until=whole_number("confirm_until", saved["confirm_until"], 0),
        )
        limits = self.settings.limits
        most = max(limits.budget or 0, self._issued + limits.confirmations(self._issued))
        state["confirm_until"] = min(state["confirm_until"], most)
        return state

    def _state_from_record(self) -> dict[str, Any]:
        return self._plain_state(self._first_open())

    def _plain_state(self, first_id: int) -> dict[str, Any]:
        """A search whose open batch is what was handed out from `first_id` on."""
        batch = self._handed_out(first_id)
        failures = "SELECT count(*) FROM observations WHERE id < ? AND value IS NULL"
        return {
            "engine": {
                "first_id": first_id,
                "nit": self._nit,
                "failed_before": self._value(failures, first_id),
                "batch": batch,
                "limit": len(batch),
                "issued": len(batch),
                "confirming": False,
                "teach": False,
                "rng": None,
            },
            "limits": asdict(self.settings.limits),
            "reason": None,
            "finished": False,
            "history": self._history,
            "chosen": None,
            "confirmed": Tally(),
            "confirm_until": 0,
            "elapsed": self._elapsed,
        }

    def _first_open(self) -> int:
        first: int = self._value("SELECT coalesce(min(id), ?) FROM pending", self._issued)
        return first

    def _confirmed(self, count: int, first_id: int) -> Tally:
        rows = self._query(
            "SELECT value FROM observations WHERE id < ? AND abs(value) < ? "
            "ORDER BY id DESC LIMIT ?",
            (first_id, math.inf, count),
        ).fetchall()
        if len(rows) < count:
            raise ValueError("the confirmation does not match the observations")
        return Tally().plus(self.settings.sign * value for (value,) in reversed(rows))

    def _search(self, strategy: Strategy) -> Any:
        """The strategy's own state; None unless this very search wrote it."""
        try:
            saved = self._entry("search")
            same = saved["strategy"] == describe_strategy(strategy)
            return saved["state"] if same and saved["version"] == SEARCH_VERSION else None
        except MALFORMED:
            return None


def _strategy(description: Any) -> Strategy:
    """The saved strategy, or the default if this release does not know it."""
    try:
        return STRATEGIES[description["name"]](**description["settings"])
    except MALFORMED:
        return STRATEGIES[DEFAULT_STRATEGY]()
