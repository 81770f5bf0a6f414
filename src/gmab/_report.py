"""A result as text, as HTML, as JSON-ready data and as a table."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._checks import brief
from gmab._extras import require

if TYPE_CHECKING:
    import pandas as pd

    from gmab._result import Result, Solution, Visited

SHOWN = 10  # runners-up in a report


def as_text(result: "Result", sample_size: int) -> str:
    rows = _rows(result, sample_size)
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:>{width}}: {text}" for label, text in rows)


def as_html(result: "Result", sample_size: int) -> str:
    from html import escape

    rows = "".join(
        f'<tr><th>{escape(label)}</th><td style="text-align: left">{escape(text)}</td></tr>'
        for label, text in _rows(result, sample_size)
    )
    return f"<table>{rows}</table>"


def as_dict(result: "Result") -> dict[str, Any]:
    names = "x params fun stderr interval confirmed nfev nit n_failed success message seed maximize"
    data = {name: getattr(result, name) for name in names.split()}
    data["best"] = [vars(solution) for solution in result.best]
    data["history"] = vars(result.history)
    return {name: _plain(value) for name, value in data.items()}


def as_frame(visited: "Visited") -> "pd.DataFrame":
    pandas = require("pandas", "pandas")
    columns = dict(visited.params or {f"x{i}": column for i, column in enumerate(visited.x.T)})
    for name in ("count", "mean", "std"):
        label = name
        while label in columns:  # a variable keeps its name
            label += "_"
        columns[label] = getattr(visited, name)
    frame: pd.DataFrame = pandas.DataFrame(columns)
    return frame


def _rows(result: "Result", sample_size: int) -> list[tuple[str, str]]:
    rows = [("solution", _solution(result.best[0]) if result.best else "none")]
    if result.best:
        rows.append(("estimate", _estimate(result)))
        sample = _counted(sample_size, "fresh replication" if result.confirmed else "replication")
        caveat = "" if result.confirmed else " from the search; unconfirmed, so it may flatter"
        rows.append(("based on", sample + caveat))
    for place, solution in enumerate(result.best[1 : 1 + SHOWN], 2):
        mean = _number(solution.mean, solution.std / math.sqrt(solution.count))
        sample = _counted(solution.count, "replication")
        rows.append((f"no. {place}", f"{_solution(solution)} (mean {mean} of {sample})"))
    effort = f"{_counted(result.nfev, 'replication')} in {_counted(result.nit, 'iteration')}"
    rows.append(("effort", effort + (f", {result.n_failed:,} failed" if result.n_failed else "")))
    rows.append(("status", result.message))
    rows.append(("seed", str(result.seed)))
    return rows


def _solution(solution: "Solution") -> str:
    if solution.params is not None:
        return ", ".join(f"{name}={brief(value)}" for name, value in solution.params.items())
    shown = [str(value) for value in solution.x[:100].tolist()]
    return f"[{', '.join(shown)}{', ...' if len(solution.x) > len(shown) else ''}]"


def _estimate(result: "Result") -> str:
    fun = _number(result.fun, result.stderr)
    if math.isnan(result.stderr):
        return f"{fun} (too few replications for an interval)"
    low, high = (_number(end, result.stderr) for end in result.interval)
    return f"{fun} (95% interval {low} to {high})"


def _number(value: float, stderr: float) -> str:
    """As many digits as show two of the standard error."""
    if not (1e-7 < stderr < math.inf and abs(value) < 1e15):
        return f"{value:.10g}"
    return f"{value:.{max(0, 1 - math.floor(math.log10(stderr)))}f}"


def _counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return value if value is None or isinstance(value, int | str) else repr(value)
