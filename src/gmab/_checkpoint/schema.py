"""The formats, as docs/checkpoint-format.md describes them.

Every later release must read what this one writes. A change of meaning needs a new `FORMAT`, a
step in `migrate`, and a new fixture beside the old ones.
"""

from dataclasses import asdict
from sqlite3 import Connection
from typing import Any

from gmab._strategy import STRATEGIES, Strategy

APPLICATION_ID = int.from_bytes(b"gmab")
FORMAT = 2

# Raise it when a strategy's `state()` changes its meaning. Older searches are then set aside, and
# their runs go on from the observations.
SEARCH_VERSION = 2

_TABLES_1 = {
    "observations": (
        "id INTEGER PRIMARY KEY",
        "seed INTEGER NOT NULL",
        "x TEXT NOT NULL",
        "value REAL",
    ),
    "pending": ("id INTEGER PRIMARY KEY", "seed INTEGER NOT NULL", "x TEXT NOT NULL"),
    "history": ("nfev INTEGER PRIMARY KEY", "x TEXT NOT NULL", "mean REAL NOT NULL"),
    "progress": ("issued INTEGER NOT NULL", "nit INTEGER NOT NULL", "elapsed REAL NOT NULL"),
    "run": ("name TEXT PRIMARY KEY", "json TEXT NOT NULL"),
}
_OUTPUTS = "outputs TEXT"
_IMPORTED = (
    "id INTEGER PRIMARY KEY",
    "since INTEGER NOT NULL",
    "seed INTEGER",
    "x TEXT NOT NULL",
    "outputs TEXT NOT NULL",
)
TABLES: dict[int, dict[str, tuple[str, ...]]] = {  # by format
    1: dict(_TABLES_1),
    2: {
        **_TABLES_1,
        "observations": (*_TABLES_1["observations"], _OUTPUTS),
        "imported_replications": _IMPORTED,
    },
}


def create_tables(connection: Connection) -> None:
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT}")
    for table, columns in TABLES[FORMAT].items():
        connection.execute(f"CREATE TABLE {table} ({', '.join(columns)})")


def migrate(connection: Connection) -> None:
    """Bring a file to `FORMAT`, within the caller's transaction. No row is rewritten."""
    if connection.execute("PRAGMA user_version").fetchone() == (1,):
        connection.execute(f"ALTER TABLE observations ADD COLUMN {_OUTPUTS}")
        connection.execute(f"CREATE TABLE imported_replications ({', '.join(_IMPORTED)})")
        connection.execute("PRAGMA user_version = 2")


def chunk_rows(dim: int) -> int:
    """How many solutions to convert at a time: few enough for the cache."""
    return max(8192 // (dim + 6), 1)


def describe_strategy(strategy: Strategy) -> dict[str, Any]:
    name = next(name for name, kind in STRATEGIES.items() if isinstance(strategy, kind))
    settings: Any = strategy
    return {"name": name, "settings": asdict(settings)}


def strategy_of(description: Any) -> Strategy:
    """The inverse. A setting that an earlier release did not have takes its default."""
    return STRATEGIES[description["name"]](**description["settings"])
