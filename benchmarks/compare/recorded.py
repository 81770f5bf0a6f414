"""The peers' figures from the latest full comparison.

Their runs take most of its time, and a change to gmab need not repeat them.
"""

import json
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.compare.cells import Cell
from benchmarks.compare.estimates import Estimate, Results
from benchmarks.compare.solvers import PEERS, Solver

PATH = Path(__file__).with_name("recorded.json")


def estimate(cell: Cell) -> Estimate | None:
    """None if there is none, or if the problem or the installed peer has changed since."""
    entry = _read().get(cell.solver.key, {})
    if entry.get("version") != version(cell.solver) or _name(cell) not in entry:
        return None
    return Estimate(*entry[_name(cell)])


def version(solver: Solver) -> str:
    """The installed one, or else the one that was recorded."""
    return solver.version if solver.available else _read()[solver.key]["version"]


def write(cells: Sequence[Cell], results: Results) -> None:
    entries: dict[str, dict[str, Any]] = {peer.key: {"version": version(peer)} for peer in PEERS}
    for cell in cells:
        found = results.get((cell.case.key, cell.case.budget), {}).get(cell.solver.key)
        if found and cell.solver.key in entries:
            entries[cell.solver.key][_name(cell)] = [_short(figure) for figure in astuple(found)]
    lines = (f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@cache
def _read() -> dict[str, dict[str, Any]]:
    return json.loads(PATH.read_text())


def _name(cell: Cell) -> str:
    return f"{cell.case.key} {cell.case.budget} {cell.fingerprint}"


def _short(figure: float) -> float:
    return figure if isinstance(figure, int) else float(f"{figure:.5g}")
