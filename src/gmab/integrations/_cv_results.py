"""Turns the replications of a hyperparameter search into scikit-learn's `cv_results_`."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab.integrations._cross_validation import Replication

_TIMES = ("mean_fit_time", "std_fit_time", "mean_score_time", "std_score_time")


def tabulate(rows: list[list[Replication]], error_score: Any) -> dict[str, Any]:
    """The table whose rows each pool some replications of one solution."""
    replications = [replication for row in rows for replication in row]
    row_of = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    names = next(replication.columns for replication in replications if replication.columns)

    def column(name: str) -> NDArray[Any]:
        if name in _TIMES or error_score == "raise":
            missing = np.nan
        else:
            missing = 0 * error_score if name.startswith("std_") else error_score
        return np.array([each.columns.get(name, missing) for each in replications], float)

    def pooled(values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(row_of, values) / np.bincount(row_of)

    params = [row[0].trial.params for row in rows]
    table: dict[str, Any] = dict.fromkeys(_TIMES)  # they come first, as in scikit-learn
    for name in dict.fromkeys(name for each in params for name in each):
        table[f"param_{name}"] = _masked([each.get(name) for each in params])
        table[f"param_{name}"].mask = [name not in each for each in params]
    table["params"] = params
    for name in names:
        kind, _, quantity = name.partition("_")
        if kind == "std":  # of all folds: the spread within replications, and that between them
            means = column(f"mean_{quantity}")
            with np.errstate(invalid="ignore"):
                between = means - pooled(means)[row_of]
            table[name] = np.zeros(len(rows))
            shares = np.hypot(column(name), between) / np.sqrt(np.bincount(row_of))[row_of]
            np.hypot.at(table[name], row_of, shares)  # squares could over- or underflow
        elif kind == "rank":
            table[name] = ranks(table[f"mean_{quantity}"])
        else:
            table[name] = pooled(column(name))
    return table


def ranks(scores: NDArray[Any], first: int | None = None) -> NDArray[np.int32]:
    """1 for the highest score, or else for the row `first` alone. NaN comes last."""
    losses = np.where(np.isnan(scores), np.inf, -scores)
    if first is not None:
        losses[first] = -np.inf
    return (np.searchsorted(np.sort(losses), losses) + 1).astype(np.int32)


def _masked(values: list[Any]) -> Any:
    numeric = all(isinstance(value, numbers.Real) for value in values)
    array = np.array(values) if numeric else np.fromiter(values, object, len(values))
    return np.ma.MaskedArray(array, mask=False)
