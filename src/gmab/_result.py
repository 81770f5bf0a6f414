"""What a run found, as the user sees it."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab import _report
from gmab._tally import Tally
from gmab._typing import FloatArray, IntArray

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Solution:
    """A solution with the count, mean and standard deviation of all its replications."""

    x: IntArray
    params: dict[str, Any] | None
    count: int
    mean: float
    std: float


@dataclass(frozen=True, eq=False)
class Visited:
    """Every solution that has a value, one a row, with the statistics of its replications.

    `std` is NaN after a single replication. A solution that was ruled out has an infinite `mean`.
    In a named space, `params` maps each name to the array of its values.
    """

    x: IntArray
    params: dict[str, NDArray[Any]] | None
    count: IntArray
    mean: FloatArray
    std: FloatArray

    def __len__(self) -> int:
        return len(self.x)


@dataclass(frozen=True, eq=False)
class History:
    """After `nfev[i]` replications the answer was `x[i]`, whose sample mean was then `mean[i]`."""

    nfev: IntArray
    x: IntArray
    mean: FloatArray

    def __len__(self) -> int:
        return len(self.nfev)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and all(
            np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items()
        )


@dataclass(frozen=True)
class Answer:
    """The part of a result that takes a final selection to know."""

    best: list[Solution]
    estimate: Tally
    confirmed: bool
    history: History
    visited: Callable[[], Visited]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a run, or of a run so far. All values are in the user's own sign.

    Attributes
    ----------
    nfev, nit, n_failed
        The replications, the iterations, and the replications that failed and were skipped.
    success
        Whether a stopping rule ended the run, and there is an answer.
    message
        Why the run stopped.
    seed
        Repeats the run when passed as `seed`.
    maximize
        Whether larger values are better.
    """

    nfev: int
    nit: int
    n_failed: int
    success: bool
    message: str
    seed: int
    maximize: bool
    _select: Callable[[], Answer] = field(kw_only=True)

    @cached_property
    def _answer(self) -> Answer:
        return self._select()

    @property
    def x(self) -> IntArray | Any:
        """The recommended solution; None if no solution has a finite value.

        For a `Float`, a `Choice` or an `Int` with a step it holds the index; see `params`.
        """
        return self.best[0].x if self.best else None

    @property
    def params(self) -> dict[str, Any] | Any:
        """The recommended solution's values by name; None unless the space is named."""
        return self.best[0].params if self.best else None

    @property
    def fun(self) -> float:
        """The estimate of the recommended solution's expected value; see `confirmed`."""
        return self._answer.estimate.mean if self.best else math.nan

    @property
    def stderr(self) -> float:
        """The standard error of `fun`; NaN with fewer than two replications."""
        estimate = self._answer.estimate
        return estimate.std / math.sqrt(max(estimate.n, 1))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval around `fun`, from Student's t."""
        if math.isnan(self.stderr):
            return math.nan, math.nan
        from scipy.special import stdtrit

        margin = float(stdtrit(self._answer.estimate.n - 1, 0.975)) * self.stderr
        return self.fun - margin, self.fun + margin

    @property
    def confirmed(self) -> bool:
        """Whether `fun` comes from fresh replications alone. If not, it tends to flatter."""
        return self._answer.confirmed

    @property
    def best(self) -> list[Solution]:
        """The recommended solution and its runners-up, `n_best` in all."""
        return self._answer.best

    @property
    def history(self) -> History:
        """The recommended solution at log-spaced replication counts."""
        return self._answer.history

    @cached_property
    def visited(self) -> Visited:
        """Every visited solution, as of this result. Built when first read."""
        return self._answer.visited()

    def to_dict(self) -> dict[str, Any]:
        """Everything but `visited`, as strict JSON: a number that is not finite becomes None."""
        return _report.as_dict(self)

    def to_frame(self) -> "pd.DataFrame":
        """`visited` as a pandas DataFrame: the variables, then count, mean and std."""
        return _report.as_frame(self.visited)

    def __repr__(self) -> str:
        return _report.as_text(self, self._answer.estimate.n)

    def _repr_html_(self) -> str:
        return _report.as_html(self, self._answer.estimate.n)

    def __getstate__(self) -> dict[str, Any]:
        # The two callables refer to the live run, which a copy does without.
        answer = replace(self._answer, visited=partial(copy, self.visited))
        return {**vars(self), "_select": None, "_answer": answer}
