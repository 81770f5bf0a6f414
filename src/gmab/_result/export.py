"""A result for a program: as JSON-ready data and as a table."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._base.elements import by_element
from gmab._base.extras import require
from gmab._base.labels import uniquely
from gmab._result.figures import UNNAMED, Estimate, Figures, Visited

if TYPE_CHECKING:
    import pandas as pd


def as_dict(result: Figures) -> dict[str, Any]:
    names = "x params fun stderr interval confirmed nfev nit n_failed success message seed maximize"
    names += " objective outputs requirements baseline change is_baseline notes"
    data = {name: getattr(result, name) for name in names.split()}
    data["best"] = [vars(solution) for solution in result.best]
    data["history"] = vars(result.history)
    return {name: plain(value) for name, value in data.items()}


def as_frame(visited: Visited) -> "pd.DataFrame":
    pandas = require("pandas", "pandas")
    columns = by_element(
        visited.params or {f"x{i}": column for i, column in enumerate(visited.x.T)}
    )
    outputs = {} if list(visited.outputs) == [UNNAMED] else visited.outputs  # that is `mean`
    statistics = {name: getattr(visited, name) for name in ("count", "mean", "std")}
    labelled = uniquely([*columns.items(), *statistics.items(), *outputs.items()])
    frame: pd.DataFrame = pandas.DataFrame(labelled)
    return frame


def plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        value = vars(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return value if value is None or isinstance(value, int | str) else repr(value)
