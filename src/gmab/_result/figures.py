"""What a run found, in numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.pickling import public
from gmab._result.setup import Setup

UNNAMED = "value"  # what a simulator's single number is called
VERDICTS = ("met", "unclear", "violated")  # from best to worst


@public("gmab")
@dataclass(frozen=True)
class Estimate:
    """An expected value: its sample mean, standard error, 95% interval and replications.

    `stderr` and `interval` are NaN with fewer than two replications.
    """

    mean: float
    stderr: float
    interval: tuple[float, float]
    count: int


@public("gmab")
@dataclass(frozen=True, eq=False)
class Solution:
    """A solution with the count, mean and standard deviation of all its replications.

    `outputs` has each output's sample mean. `n_failed` counts its replications that failed, which
    no other figure does; it is None in a pickle of a release that did not record them.
    """

    x: IntArray
    params: dict[str, Any] | None
    count: int
    mean: float
    std: float
    outputs: dict[str, float] = field(default_factory=dict)
    n_failed: int | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"outputs": {}, "n_failed": None} | state)


@public("gmab")
@dataclass(frozen=True, eq=False)
class Visited:
    """Every solution that has a value, one a row, with the statistics of its replications.

    `std` is NaN after a single replication. A solution that was ruled out has an infinite `mean`.
    In a named space, `params` maps each name to the array of its values, with a row for each
    solution. `outputs` maps the name of each output to the array of its sample means.
    """

    x: IntArray
    params: dict[str, NDArray[Any]] | None
    count: IntArray
    mean: FloatArray
    std: FloatArray
    outputs: dict[str, FloatArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not vars(self).get("outputs"):
            object.__setattr__(self, "outputs", {UNNAMED: self.mean})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # release 0.1.0 had no outputs

    def __len__(self) -> int:
        return len(self.x)


@public("gmab")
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


class Sample(NamedTuple):
    """The replications that an estimate rests on."""

    n: int
    mean: float
    std: float


class Limit(NamedTuple):
    """A requirement on a single output, with the answer's verdict."""

    text: str
    name: str
    sign: float
    level: float  # a relative one as the baseline's mean gives it
    verdict: str
    is_relative: bool = False

    def excess(self, value: Any) -> Any:
        """How far it lies beyond the limit; at most 0 if it meets it."""
        return self.sign * (value - self.level)


class Findings(NamedTuple):
    """What a run with named outputs or a baseline says of its answer."""

    objective: str
    outputs: dict[str, Estimate]
    requirements: dict[str, str]
    baseline: dict[str, Estimate] | None
    change: dict[str, Estimate] | None
    is_baseline: bool = False
    limits: Sequence[Sequence[Any]] | None = None  # `Limit`s as plain data; not in older pickles


@dataclass(frozen=True)
class Answer:
    """The part of a result that takes a final selection to know."""

    best: list[Solution]
    estimate: Sample
    confirmed: bool
    history: History
    visited: Callable[[], Visited]
    findings: Findings | None = None
    notes: tuple[str, ...] = ()
    setup: Callable[[], Setup | None] | None = None  # a pickle of release 0.1.0 has none


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """All that a `Result` holds, and none of the ways to show it."""

    nfev: int
    nit: int
    n_failed: int
    success: bool
    message: str
    seed: int
    maximize: bool
    finished: bool = field(default=True, kw_only=True)
    budget_left: int | None = field(default=None, kw_only=True)
    time_left: float | None = field(default=None, kw_only=True)
    _select: Callable[[], Answer] = field(kw_only=True)

    @cached_property
    def _answer(self) -> Answer:
        return self._select()

    @cached_property
    def _setup(self) -> Setup | None:
        return self._answer.setup() if self._answer.setup else None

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
        """The 95% confidence interval around `fun`, from Student's t or as in `outputs`."""
        if self._answer.findings is not None and self.best:
            return self.outputs[self.objective].interval
        if math.isnan(self.stderr):
            return math.nan, math.nan
        from scipy.special import stdtrit

        margin = float(stdtrit(self._answer.estimate.n - 1, 0.975)) * self.stderr
        return self.fun - margin, self.fun + margin

    @cached_property
    def _findings(self) -> Findings:
        if self._answer.findings is not None:
            return self._answer.findings
        value = Estimate(self.fun, self.stderr, self.interval, self._answer.estimate.n)
        return Findings(UNNAMED, {UNNAMED: value} if self.best else {}, {}, None, None)

    @property
    def objective(self) -> str:
        """The name of the output that `fun` estimates."""
        return self._findings.objective

    @property
    def outputs(self) -> dict[str, Estimate]:
        """Each output at the recommended solution. A single number is called "value"."""
        return self._findings.outputs

    @property
    def requirements(self) -> dict[str, str]:
        """Each requirement's text, with "met", "violated" or "unclear"; for an array, the worst."""
        return self._findings.requirements

    @property
    def baseline(self) -> dict[str, Estimate] | None:
        """Each output at the baseline; None without one."""
        return self._findings.baseline

    @property
    def change(self) -> dict[str, Estimate] | None:
        """Each output at the recommended solution less that at the baseline; None without one."""
        return self._findings.change

    @property
    def is_baseline(self) -> bool:
        """Whether the recommended solution is the baseline, as nothing was shown to be better."""
        return self._findings.is_baseline

    @property
    def notes(self) -> list[str]:
        """Sentences on what to know or to do next. Empty when all is well."""
        return list(self._answer.notes)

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
