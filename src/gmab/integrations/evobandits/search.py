"""`EvoBanditsSearchCV`. Importing this module needs scikit-learn."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import gmab
from gmab.integrations.evobandits.evobandits import GMAB
from gmab.integrations.sklearn import GMABSearchCV

__all__ = ["EvoBanditsSearchCV"]


class EvoBanditsSearchCV(GMABSearchCV):
    """`GMABSearchCV` with the `Classic` strategy, for ``(low, high)`` tuples of integers.

    As in EvoBandits, `cv_results_` has a row for each of the `n_trials` cross-validations, and a
    last one that scores the selected candidate afresh. That one is `best_index_`.
    """

    _pools_replications = False
    max_time = random_state = None  # not among EvoBandits' arguments

    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, tuple[int, int]],
        *,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | Literal["raise"] = math.nan,
        return_train_score: bool = True,
        n_trials: int = 50,
    ) -> None:
        self.estimator = estimator
        self.param_distributions = param_distributions
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.refit = refit
        self.cv = cv
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.error_score = error_score
        self.return_train_score = return_train_score
        self.n_trials = n_trials

    def _optimizer(self) -> gmab.Optimizer:
        options = GMAB()._options(self.param_distributions.values(), self.n_trials)
        return gmab.Optimizer(
            dict(zip(self.param_distributions, options["bounds"], strict=True)),
            maximize=True,
            budget=options["budget"] + 1,
            confirm=1,
            strategy=options["strategy"],
            seed=self.random_state,
        )
