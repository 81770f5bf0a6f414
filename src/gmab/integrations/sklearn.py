"""Hyperparameter search for scikit-learn, with a cross-validation as the noisy simulator."""

# ruff: noqa: E402  # `require` comes first, to say how to install what is missing

import math
import numbers
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

import gmab
from gmab._base.extras import require

require("sklearn", "scikit-learn")

from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import RandomizedSearchCV
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.parallel import Parallel, delayed

from gmab.integrations._cross_validation import CrossValidation, Replication
from gmab.integrations._cv_results import ranks, tabulate

__all__ = ["GMABSearchCV"]


class GMABSearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """Finds the hyperparameters with the best expected cross-validation score.

    One replication is one cross-validation, on a fresh shuffle where the splitter allows.
    Promising candidates are scored many times, so that one lucky split does not decide.

    Parameters
    ----------
    estimator
        The estimator to tune.
    param_distributions
        Maps each parameter's name to a ``(low, high)`` tuple of integers, a `range`, a list of
        options, or a `gmab.Int`, `gmab.Float` or `gmab.Choice`.
    budget, max_time, confirm, constraints
        As in `gmab.maximize`. The budget counts cross-validations.
    strategy
        As in `gmab.maximize`; None is its default.
    cv
        None or a number of folds, which are shuffled, and stratified for a classifier. A splitter
        that shuffles gets a new `random_state` for each replication. Any other is used as it is.
    random_state
        Seeds the search and the shuffles, but not the estimator.
    scoring, refit, n_jobs, pre_dispatch, verbose, error_score, return_train_score
        As in `GridSearchCV`. With several metrics, `refit` names the one to maximize.

    Attributes
    ----------
    cv_results_
        As in `GridSearchCV`, with a row for each candidate that pools its `n_replications`.
    best_index_, best_params_, best_score_
        The candidate that gmab selected, which has rank 1, and its mean score.
    result_
        The `gmab.Result`. Its `fun` and `interval` come from shuffles that took no part in the
        selection.
    best_estimator_, scorer_, n_splits_, multimetric_, refit_time_
        As in `GridSearchCV`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> search = GMABSearchCV(KNeighborsClassifier(), {"n_neighbors": (1, 30)}, budget=30, cv=3)
    >>> list(search.fit(*load_iris(return_X_y=True)).best_params_)
    ['n_neighbors']
    """

    _pools_replications = True

    # The base class lends its tags, its metadata routing, and `predict`, `score` and the like.
    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, Any],
        *,
        budget: int | None = 200,
        max_time: float | None = None,
        strategy: Any = None,
        confirm: int | Literal["auto"] = "auto",
        constraints: Any = (),
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | Literal["raise"] = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.estimator = estimator
        self.param_distributions = param_distributions
        self.budget = budget
        self.max_time = max_time
        self.strategy = strategy
        self.confirm = confirm
        self.constraints = constraints
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.refit = refit
        self.cv = cv
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.random_state = random_state
        self.error_score = error_score
        self.return_train_score = return_train_score

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search, then refit. `params`, such as `groups`, go where `GridSearchCV` sends them."""
        self._check_settings()
        optimizer = self._optimizer()
        replications = self._search(optimizer, CrossValidation(self, X, y, params))
        result = optimizer.result()
        _report_failures(replications, result)

        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)  # of an earlier fit
        scored = next(each for each in replications if each.error is None)
        for name, value in scored.attributes.items():
            setattr(self, name, value)
        self.result_ = result
        rows = self._rows(replications)
        self.cv_results_ = tabulate(rows, self.error_score)
        self.best_index_ = max(
            i for i, row in enumerate(rows) if np.array_equal(row[0].trial.x, result.x)
        )
        metric = self._metric(scored)
        scores = self.cv_results_[f"mean_test_{metric}"]
        self.cv_results_[f"rank_test_{metric}"] = ranks(scores, first=self.best_index_)
        if self._pools_replications:
            self.cv_results_["n_replications"] = np.array([len(row) for row in rows])
        if callable(self.refit):
            self.best_index_ = _checked_index(self.refit(self.cv_results_), len(scores))
        else:
            self.best_score_ = scores[self.best_index_]
        self.best_params_ = self.cv_results_["params"][self.best_index_]
        if self.refit:
            self._refit(X, y, params)
        return self

    def _check_settings(self) -> None:
        """The rest are checked by gmab, and by the first cross-validation."""
        if not isinstance(self.param_distributions, Mapping):
            raise TypeError(
                "param_distributions must be one dict from names to ranges, "
                f"not a {type(self.param_distributions).__name__}"
            )
        if not isinstance(self.refit, bool | np.bool_ | str) and not callable(self.refit):
            raise _BadSetting(f"refit must be a bool, a metric or a callable, not {self.refit!r}")

    def _optimizer(self) -> gmab.Optimizer:
        strategy = {} if self.strategy is None else {"strategy": self.strategy}
        return gmab.Optimizer(
            {name: _variable(name, entry) for name, entry in self.param_distributions.items()},
            maximize=True,
            budget=self.budget,
            max_time=self.max_time,
            seed=_seed(self.random_state),
            confirm=self.confirm,
            constraints=self.constraints,
            **strategy,
        )

    def _search(self, optimizer: gmab.Optimizer, validation: CrossValidation) -> list[Replication]:
        replications: list[Replication] = []
        with Parallel(n_jobs=self.n_jobs, pre_dispatch=self.pre_dispatch) as parallel:
            # Small portions let max_time end the run within an iteration.
            timed = self.max_time is not None
            portion = effective_n_jobs(self.n_jobs) if timed else None
            while not optimizer.done:
                trials = map(self._without_inactive, optimizer.ask(portion))
                for each in parallel(map(delayed(validation.run), trials)):
                    score = each.columns.get(f"mean_test_{self._metric(each)}", math.nan)
                    optimizer.tell(each.trial, -math.inf if math.isnan(score) else score)
                    replications.append(each)
                    if self.verbose:
                        print(f"[GMAB {len(replications)}] {each.trial.params}: score={score:.4f}")
        return replications

    def _without_inactive(self, trial: gmab.Trial) -> gmab.Trial:
        """The estimator keeps its own value for those, as it may not take None."""

        def is_active(name: str, value: Any) -> bool:
            entry = self.param_distributions[name]
            takes_none = any(option is None for option in getattr(entry, "options", ()))
            return value is not None or takes_none or not getattr(entry, "when", None)

        return replace(trial, params={k: v for k, v in trial.params.items() if is_active(k, v)})

    def _metric(self, replication: Replication) -> str:
        """The name of the score to maximize. A callable's metrics are known only once it ran."""
        if not replication.attributes.get("multimetric_"):
            return "score"
        if not isinstance(self.refit, str) or f"rank_test_{self.refit}" not in replication.columns:
            raise ValueError(
                f"with several metrics, refit must name the one to maximize, not {self.refit!r}"
            )
        return self.refit

    def _rows(self, replications: list[Replication]) -> list[list[Replication]]:
        """The replications behind each row of `cv_results_`."""
        if not self._pools_replications:
            return [[replication] for replication in replications]
        rows: dict[bytes, list[Replication]] = {}
        for replication in replications:
            rows.setdefault(replication.trial.x.tobytes(), []).append(replication)
        return list(rows.values())

    def _refit(self, X: Any, y: Any, params: dict[str, Any]) -> None:
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).estimator.fit
        else:
            params = {name: value for name, value in params.items() if name != "groups"}
        # An option may itself be an estimator, which must not be fitted in place.
        best = clone(self.estimator).set_params(**clone(self.best_params_, safe=False))
        started = time.perf_counter()
        best.fit(*((X,) if y is None else (X, y)), **params)
        self.refit_time_ = time.perf_counter() - started
        self.best_estimator_ = best
        if hasattr(best, "feature_names_in_"):
            self.feature_names_in_ = best.feature_names_in_


class _BadSetting(ValueError, TypeError):
    """Caught as either, like scikit-learn's own error for a bad parameter."""


def _variable(name: str, entry: Any) -> Any:
    """A list means options, as everywhere in scikit-learn; a tuple of two numbers is a range."""
    if hasattr(entry, "rvs"):
        raise TypeError(f"{name!r} is a distribution: give a range, such as a gmab.Float")
    if isinstance(entry, range) and entry:
        low, high = sorted((entry[0], entry[-1]))
        return gmab.Int(low, high, abs(entry.step))
    if isinstance(entry, tuple) and len(entry) == 2 and all(map(_is_number, entry)):
        return entry
    if isinstance(entry, list | tuple | range | np.ndarray):
        if len(entry) == 0:
            raise ValueError(f"{name!r} has no options")
        return gmab.Choice(entry)
    return entry


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _seed(random_state: Any) -> Any:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**53, dtype=np.int64))
    return random_state


def _checked_index(index: Any, n_rows: int) -> int:
    if not isinstance(index, numbers.Integral):
        raise TypeError(f"refit must return the number of a row of cv_results_, not {index!r}")
    if not 0 <= int(index) < n_rows:
        raise IndexError(f"refit returned {index}, but cv_results_ has {n_rows} rows")
    return int(index)


def _report_failures(replications: list[Replication], result: gmab.Result) -> None:
    errors = [each.error for each in replications if each.error is not None]
    details = f" The first failure:\n{errors[0]}" if errors else ""
    if result.x is None:
        raise ValueError(f"every candidate failed to fit, or has a score of NaN.{details}")
    if errors:
        warnings.warn(
            f"All fits failed in {len(errors)} of {len(replications)} cross-validations, "
            f"whose candidates are ruled out.{details}",
            FitFailedWarning,
            stacklevel=3,
        )
