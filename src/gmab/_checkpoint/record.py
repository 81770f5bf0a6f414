"""Reads a checkpoint's record: the problem, the options and the tables. It trusts none of them."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.checks import flag, real_number, whole_number
from gmab._checkpoint.aliases import aliases_in, joined
from gmab._checkpoint.errors import CheckpointError, damaged
from gmab._checkpoint.outputs import checked_names, columns_of
from gmab._checkpoint.problem import bounds_of
from gmab._checkpoint.rows import Rows
from gmab._checkpoint.schema import TABLES, chunk_rows, strategy_of
from gmab._checkpoint.snapshot import snapshot
from gmab._result.setup import Call
from gmab._run.imported import NO_SEED, Imported
from gmab._run.options import SAVED, read_options
from gmab._run.settings import Settings, read_settings
from gmab._strategy import DEFAULT_STRATEGY, STRATEGIES, Strategy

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
def read(path: str) -> Iterator["Record | None"]:
    """None stands for an empty file."""
    connection = snapshot(path)
    if connection is None:
        yield None
        return
    with closing(connection):
        yield Record(path, connection)


class Chunk(NamedTuple):
    """Some observations, in the user's sign."""

    ids: Sequence[int]
    x: IntArray
    values: FloatArray  # of what was the objective when each was made
    outputs: dict[str, FloatArray]

    def columns(self, names: Sequence[str]) -> dict[str, FloatArray]:
        held = self.outputs
        return {n: held[n] if n in held else np.full(len(self.ids), np.nan) for n in names}


class Record:
    """Damage is refused with a `CheckpointError`. Means come signed for minimizing."""

    def __init__(self, path: str, connection: sqlite3.Connection) -> None:
        self.path = path
        self._connection = connection
        self._query = connection.execute
        with self.refusing_damage():
            self._format = self._value("PRAGMA user_version")
            self._check_structure()
            self.stored_names = checked_names(self.entry("outputs", []))
            self.problem = self.entry("problem")
            if not isinstance(self.problem.get("question", {}), dict):
                raise ValueError("its question is no mapping")
            self.settings: Settings = self._read_settings(self.entry("options"))
            ((issued, nit, elapsed),) = self._query("SELECT issued, nit, elapsed FROM progress")
            self.issued = whole_number("issued", issued, 0)
            self.nit = whole_number("nit", nit, 0)
            self.elapsed = real_number("elapsed", elapsed, 0)
            self._check_ids()
            self.aliases = self._read_aliases()
            self.output_names = [name for name in self.stored_names if name not in self.aliases]
            self.settings = self.settings.importing(self._read_imported())
            self.settings = self.knowing_outputs(self.settings)
            self.history = self._read_history()
            # Every replication before this one is observed.
            self.first_open = self._value("SELECT coalesce(min(id), ?) FROM pending", self.issued)

    def knowing_outputs(self, settings: Settings) -> Settings:
        """With the requirements as its rows settle them, if it has any that can."""
        imported = self.settings.imported
        query = "SELECT 1 FROM observations WHERE abs(value) < ?"
        if len(self.output_names) > 1 or self._query(query, [math.inf]).fetchone():
            return settings.knowing(self.held_outputs())
        return (
            settings.knowing(imported.outputs)
            if imported and settings.reported is None
            else settings
        )

    def observations(self, start: int, stop: int) -> Iterator[Chunk]:
        """Those from `start` up to `stop`, in order."""
        size = 8 * chunk_rows(self.settings.space.dim + len(self.output_names))
        with self.refusing_damage():
            for first in range(start, stop, size):
                ids = self._observed(first, min(first + size, stop))
                if ids:
                    x, values = self._gather(ids)
                    yield Chunk(ids, x, values, self._outputs(ids, values))

    def replications(self) -> Imported:
        """All observations, as another run would import them."""
        names = self.held_outputs() or list(self.settings.needed or ["value"])
        objective = self.settings.objective or "value"
        x = [np.empty((0, self.settings.space.dim), np.int64)]
        parts = {name: [np.empty(0)] for name in names}
        for chunk in self.observations(0, self.issued):
            x.append(chunk.x)
            for name, column in chunk.columns(names).items():
                is_ruled_out = np.isinf(chunk.values) & np.isnan(column) & (name == objective)
                parts[name].append(
                    np.where(is_ruled_out, -np.inf if self.settings.maximize else np.inf, column)
                )
        with self.refusing_damage():
            rows = self._query("SELECT seed FROM observations ORDER BY id")
            seeds = _seeds([seed for (seed,) in rows])
        outputs = {name: np.concatenate(columns) for name, columns in parts.items()}
        return Imported(np.concatenate(x), seeds, outputs, np.zeros_like(seeds))

    def failures(self) -> int:
        with self.refusing_damage():
            return int(self._value("SELECT count(*) FROM observations WHERE value IS NULL"))

    def call(self) -> Call | None:
        """None if it is missing or malformed, as the run does not depend on it."""
        try:
            entry = self.entry("call")
            call = Call(**{name: entry[name] for name in Call._fields if name in entry})
            whole_number("since", call.since, 0)
            texts = [call.simulator, call.bounds, call.function]
            texts += [*call.options.values(), *call.versions.values()]
            return call if set(map(type, texts + call.command)) == {str} else None
        except MALFORMED:
            return None

    def held_outputs(self) -> list[str]:
        """The names under which it has values; none if every replication has failed."""
        unnamed = "AND outputs IS NULL" if self.output_names else ""
        with self.refusing_damage():
            found = self._query(f"SELECT 1 FROM observations WHERE value IS NOT NULL {unnamed}")
            return list(dict.fromkeys(self.output_names + ["value"] * bool(found.fetchone())))

    def handed_out(self, start: int) -> IntArray:
        """The solutions of the replications from `start` on, be they observed or pending."""
        with self.refusing_damage():
            rows = self._query(
                "SELECT id, x FROM observations WHERE id >= :start "
                "UNION ALL SELECT id, x FROM pending WHERE id >= :start ORDER BY id",
                {"start": start},
            )
            return self._parse([x for _, x in rows])

    def pending(self) -> list[int]:
        return [replication for (replication,) in self._query("SELECT id FROM pending ORDER BY id")]

    def replication(self, replication: int) -> tuple[int, list[int]]:
        """The seed and the solution of one that is observed or pending."""
        with self.refusing_damage():
            ((seed, x),) = self._query(
                "SELECT seed, x FROM observations WHERE id = :id "
                "UNION ALL SELECT seed, x FROM pending WHERE id = :id",
                {"id": replication},
            )
            return int(_seeds([seed])[0]), self._parse([x])[0].tolist()

    def seeds(self, start: int, stop: int) -> IntArray:
        """Those of the replications from `start` up to `stop`, be they observed or pending."""
        with self.refusing_damage():
            rows = self._query(
                "SELECT id, seed FROM observations WHERE id >= :start AND id < :stop UNION ALL "
                "SELECT id, seed FROM pending WHERE id >= :start AND id < :stop ORDER BY id",
                {"start": start, "stop": stop},
            )
            return _seeds([seed for _, seed in rows])

    # What follows serves the entries that are no part of the record, so it may raise `MALFORMED`.

    def entry(self, name: str, default: Any = None) -> Any:
        """Without a `default`, it must be there."""
        row = self._query("SELECT json FROM run WHERE name = ?", [name]).fetchone()
        if row is None and default is None:
            raise KeyError(name)
        return default if row is None else json.loads(row[0])

    def solutions(self, rows: list[Any]) -> IntArray:
        """Lists of coordinates, checked against the bounds."""
        return self.settings.space.checked(rows)

    def last_values(self, x: list[int], count: int, stop: int) -> FloatArray:
        """The last `count` finite values of a solution before replication `stop`, in order."""
        rows = self._query(
            "SELECT value FROM observations WHERE id < ? AND abs(value) < ? "
            "AND replace(x, ' ', '') = ? ORDER BY id DESC LIMIT ?",
            (stop, math.inf, str(x).replace(" ", ""), count),
        ).fetchall()
        if len(rows) < count:
            raise ValueError(f"there are fewer than {count} values")
        return np.array([value for (value,) in reversed(rows)], float)

    @contextmanager
    def refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except CheckpointError:
            raise
        except MALFORMED as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise damaged(self.path, cause) from None

    def _check_structure(self) -> None:
        # A view or a trigger could run any query, an endless one too.
        if self._value("SELECT count(*) FROM sqlite_master WHERE type = 'trigger'"):
            raise ValueError("it has a trigger")
        for table, columns in TABLES[self._format].items():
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
                and self._value(f"SELECT max(id) FROM {table}") < self.issued
            ):
                raise ValueError(f"its table {table} has a replication that was never handed out")
            total += count
        if self._value("SELECT count(*) FROM pending CROSS JOIN observations USING (id)"):
            raise ValueError("a replication is both observed and pending")
        if total != self.issued:
            raise ValueError(f"it holds {total:,} of its {self.issued:,} replications")

    def _read_settings(self, options: dict[str, Any]) -> Settings:
        limits = options["limits"]
        if type(self.problem["seed"]) is not int:
            raise ValueError("the seed is no integer")
        saved = {name: options[name] for name in SAVED if name in options}  # older files have fewer
        baseline = options.get("baseline")
        self.settings = read_settings(
            bounds_of(self.problem),
            maximize=self.problem["maximize"],
            seed=self.problem["seed"],
            budget=limits["budget"],
            max_iter=limits["max_iter"],
            max_time=limits["max_time"],
            tolerance=limits.get("tolerance"),
            confirm="auto" if limits["confirm"] is None else limits["confirm"],
            strategy=_strategy(options["strategy"]),
            **saved | ({"require": ()} if baseline else {}),  # which may be relative to it
        )
        if baseline is None:
            return self.settings
        return replace(
            self.settings,
            baseline=self.solutions([baseline["x"]])[0],
            baseline_is_feasible=flag("feasible", baseline["feasible"]),
            limits=self.settings.limits.beside_baseline(),
            **read_options(saved),
        )

    def _read_aliases(self) -> dict[str, str]:
        if not (self.stored_names and (call := self.call()) and call.command):
            return {}
        query = "SELECT outputs FROM observations WHERE outputs IS NOT NULL ORDER BY id"
        with closing(self._query(query)) as rows:
            return aliases_in((text for (text,) in rows), self.stored_names, self.settings.needed)

    def _read_imported(self) -> Imported | None:
        if self._format == 1:
            return None
        query = "SELECT since, seed, x, outputs FROM imported_replications ORDER BY id"
        if not (rows := self._query(query).fetchall()):
            return None
        since, seeds, x, outputs = zip(*rows, strict=True)
        for count in set(since):
            whole_number("since", count, 0, self.issued)
        return Imported(
            self._parse(x),
            _seeds([NO_SEED if seed is None else seed for seed in seeds], NO_SEED),
            columns_of(outputs, checked_names(self.entry("imported"))),
            np.array(since, np.int64),
        )

    def _read_history(self) -> list[tuple[int, list[int], float]]:
        rows = self._query("SELECT nfev, x, mean FROM history ORDER BY nfev").fetchall()
        solutions = self._parse([x for _, x, _ in rows]).tolist()
        sign = self.settings.sign
        return [
            (whole_number("nfev", nfev, 1, self.issued), x, sign * real_number("mean", mean))
            for (nfev, _, mean), x in zip(rows, solutions, strict=True)
        ]

    def _observed(self, start: int, stop: int) -> Sequence[int]:
        if stop <= self.first_open:
            return range(start, stop)
        query = "SELECT id FROM observations WHERE id >= ? AND id < ? ORDER BY id"
        return [replication for (replication,) in self._query(query, (start, stop))]

    def _gather(self, ids: Sequence[int]) -> tuple[IntArray, FloatArray]:
        """The solutions and values of a stretch of the observations."""
        space = self.settings.space
        rows = Rows(space.low, space.high, len(ids))
        self._connection.create_function("gather", 2, rows.add)
        # Without an index, SQLite walks the table in the order of its ids.
        self._query(
            "SELECT 1 FROM observations NOT INDEXED WHERE id BETWEEN ? AND ? AND gather(x, value)",
            (ids[0], ids[-1]),
        )
        x, values = rows.take()
        if len(x) != len(ids):
            raise ValueError("an observation is missing")
        return x, values

    def _outputs(self, ids: Sequence[int], values: FloatArray) -> dict[str, FloatArray]:
        """A number that came without a name is the output "value"."""
        if not self.output_names:
            if (self.settings.sign * values == -math.inf).any():
                raise ValueError("an observation is infinitely good")
            return {"value": values}
        query = "SELECT outputs FROM observations WHERE id BETWEEN ? AND ? ORDER BY id"
        texts = [text for (text,) in self._query(query, (ids[0], ids[-1]))]
        outputs = joined(columns_of(texts, self.stored_names), self.aliases)
        is_unnamed = [text is None for text in texts]
        return outputs | {"value": np.where(is_unnamed, values, outputs.get("value", np.nan))}

    def _parse(self, texts: Sequence[object]) -> IntArray:
        space = self.settings.space
        rows = Rows(space.low, space.high, len(texts))
        for text in texts:
            rows.add(text, None)
        return rows.take()[0]

    def _value(self, query: str, *parameters: object) -> Any:
        return self._query(query, parameters).fetchone()[0]


def _seeds(seeds: list[Any], least: int = 0) -> IntArray:
    if {*map(type, seeds)} - {int} or min(seeds, default=0) < least:
        raise ValueError("a seed is no whole number, or is negative")
    return np.array(seeds, np.int64)


def _strategy(description: Any) -> Strategy:
    """The saved strategy, or the default if this release does not know it."""
    try:
        return strategy_of(description)
    except MALFORMED:
        return STRATEGIES[DEFAULT_STRATEGY]()
