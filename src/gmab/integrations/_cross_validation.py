"""One replication of a hyperparameter search: one cross-validation of one candidate."""

import copy
import numbers
import re
from dataclasses import dataclass, field
from typing import Any

from sklearn.base import is_classifier
from sklearn.model_selection import GridSearchCV, check_cv

import gmab


@dataclass(frozen=True)
class Replication:
    """If all its fits failed, it has only the `trial` and the `error`."""

    trial: gmab.Trial
    columns: dict[str, float] = field(default_factory=dict)  # times and scores, as in cv_results_
    attributes: dict[str, Any] = field(default_factory=dict)  # those that the search takes over
    error: str | None = None


class CrossValidation:
    """Runs a grid search of one point, so that scoring and metadata follow scikit-learn's rules."""

    def __init__(self, search: Any, X: Any, y: Any, params: dict[str, Any]) -> None:
        self._data = X, y
        self._params = params
        self._estimator = search.estimator
        self._options = {
            "scoring": search.scoring,
            "error_score": search.error_score,
            "return_train_score": search.return_train_score,
        }
        self._splitter = check_cv(search.cv, y, classifier=is_classifier(search.estimator))
        if search.cv is None or isinstance(search.cv, numbers.Integral):
            self._splitter.shuffle = True

    def run(self, trial: gmab.Trial) -> Replication:
        grid = {name: [value] for name, value in trial.params.items()}
        cv = _reseeded(self._splitter, trial.seed)
        search = GridSearchCV(self._estimator, grid, cv=cv, refit=False, **self._options)
        try:
            search.fit(*self._data, **self._params)
        except ValueError as error:
            # Only the message tells a candidate that cannot be fitted from a mistake in the setup.
            excused = search.error_score != "raise"
            if excused and re.match(r"\s*All the \d+ fits failed", str(error)):
                return Replication(trial, error=str(error))
            raise
        columns = {
            name: float(column[0])
            for name, column in search.cv_results_.items()
            if not name.startswith("param")
        }
        attributes = {key: getattr(search, key) for key in ("multimetric_", "n_splits_", "scorer_")}
        return Replication(trial, columns, attributes)


def _reseeded(splitter: Any, seed: int) -> Any:
    if hasattr(splitter, "random_state") and getattr(splitter, "shuffle", True):
        splitter = copy.copy(splitter)
        splitter.random_state = seed
    return splitter
