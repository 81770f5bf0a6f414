"""A round of the search: the regressions at its start, where it gathers rows, and its answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._model import reweighting
from gmab._model.basis import Basis, Locality
from gmab._model.carry_over import likeliest_axes
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.regression import Regression
from gmab._model.reweighting import Regressions
from gmab._model.surrogate import TINY, NoFit, Output
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.incumbent import PLACES
from gmab._strategy.adaptive.local.program import Program
from gmab._strategy.adaptive.local.room import Room, Rules
from gmab._strategy.adaptive.local.trust_region import TrustRegion

LISTED = 64  # of the tested rows, and of the newest, that may be the answer


class Task(NamedTuple):
    domain: Domain
    outputs: Sequence[Output]
    rules_about: Callable[[IntArray], Rules]

    def room(self, locality: Locality) -> Room:
        return Room.about(locality, self.domain, self.rules_about(locality.anchor))


class Verdicts(NamedTuple):
    costs: FloatArray  # pessimistic ones, on the objective's link
    risks: FloatArray  # minus the log of the chance to meet all limits at once


@dataclass(frozen=True, eq=False)
class Round:
    """What was known at its start. All else follows from that, and is worked out when needed."""

    task: Task
    data: Data
    before: TrustRegion | None = None  # where the latest rows were gathered; None without a centre
    is_first: bool = True  # if so there is no fit yet, and it gathers in that same region
    progress: float = 0.0

    def followed_by(self, data: Data, progress: float) -> "Round":
        """With the newest of these rows that have values, and the tested ones."""
        data = data[np.isfinite(data.means).all(axis=1)]
        ages = -np.arange(len(data))
        ages[_repeated(data)] = -len(data)
        data = data[np.sort(np.argsort(ages, kind="stable")[: tuning.REGRESSION_ROWS])]
        return replace(
            self, data=data, before=self.region, is_first=not self.before, progress=progress
        )

    @cached_property
    def fit(self) -> Regressions:
        if self.before is None or self.is_first:
            return Regressions([])
        basis = Basis(self.task.domain, self.before.locality, len(self.task.outputs))
        try:
            return reweighting.fit(self.data, basis, self.task.outputs)
        except NoFit:
            return Regressions([])

    @property
    def models(self) -> list[Regression]:
        return self.fit.models

    @property
    def is_testing(self) -> bool:
        """Whether its centre is a solution that may be the answer."""
        start = tuning.TESTING if len(self.task.outputs) > 1 else tuning.ONLY_TESTING
        return self.progress >= start and bool(self.models)

    @property
    def tests_share(self) -> float:
        """Of its replications, for the centre. Only limits call for them."""
        if not (self.is_testing and len(self.task.outputs) > 1):
            return 0
        return 1 if self.progress >= tuning.ONLY_TESTING else tuning.TESTS_SHARE

    @property
    def risk(self) -> float:
        """That the answer may run. With few rows the regressions are too sure of themselves."""
        rows = len(self.data) / np.count_nonzero(self.task.domain.spans)
        return float(np.interp(rows, tuning.ROWS_FOR_RISKS, tuning.RISKS))

    @cached_property
    def region(self) -> TrustRegion | None:
        """Where it gathers its rows."""
        if not (self.before and self.models):
            return self.before
        locality = self.before.locality
        program = Program(self.models, self.task.room(locality))
        try:
            if not self.is_testing:
                moved = self.before.moved(program, self.fit, self.data, self.progress)
                return moved.turned(likeliest_axes(self.data, self.models, self.task.domain))
            x = self._worth_testing(self.before.candidates(program, self.risk, len(self.data)))
        except NoFit:
            return self.before
        centred = locality._replace(anchor=x, shift=0 * locality.shift, misfit=self.fit.misfit)
        return self.before._replace(locality=centred)

    @cached_property
    def listed(self) -> tuple[IntArray, Verdicts]:
        """The rows that may be the answer."""
        rows = np.union1d(self.data.twins[_repeated(self.data)], self.data.twins[-LISTED:])
        return rows, self._verdicts(self.data.x[rows])

    def tests(self, x: IntArray) -> IntArray:
        """The replications of these solutions."""
        totals = np.bincount(self.data.twins, self.data.counts, len(self.data) + 1)
        return totals[self.data.rows_of(x)].astype(np.int64)

    def are_near(self, x: IntArray) -> NDArray[np.bool_]:
        """Whether the regressions can be trusted there."""
        is_near: NDArray[np.bool_] = self.models[0].basis.locality.distances(x) < tuning.NEAR
        return is_near

    def are_dearer(self, x: IntArray, other: IntArray) -> NDArray[np.bool_]:
        cost = self.models[0]
        costs = np.einsum("np,p->n", cost.basis.terms(np.vstack([other, x])), cost.coefficients)
        is_dearer: NDArray[np.bool_] = costs[1:] > costs[0] + 1e-6
        return is_dearer

    def _worth_testing(self, candidates: IntArray) -> IntArray:
        """The cheapest that may well do, of them and those tested before, or else the safest.

        If that one needs no more tests, a cheaper one gets its chance, by its expected saving.
        """
        tested = self.data.x[_repeated(self.data)]
        x = np.vstack([candidates, tested[self.are_near(tested)]])
        costs, risks = self._verdicts(x)
        most = self.risk * np.interp(self.progress, (tuning.TESTING, 0.95), tuning.TESTED_RISKS)
        if risks.min() > tuning.RETREAT_RISK * most:
            x = np.vstack([x, self._retreats(x[risks.argmin()])])
            costs, risks = self._verdicts(x)
        best = np.lexsort((costs, np.maximum(risks, most)))[0]
        savings = (costs[best] - costs) * np.exp(-risks)
        is_tested = self.tests(x)[best] >= tuning.TESTED
        if is_tested and risks[best] < tuning.SETTLED_RISK * self.risk and savings.max() > 0:
            best = savings.argmax()
        chosen: IntArray = x[best]
        return chosen

    def _retreats(self, x: IntArray) -> IntArray:
        """Solutions on the way to the tested one that lies farthest within the limits."""
        tested, domain = self.data[_repeated(self.data)], self.task.domain
        limits = np.array([output.limit for output in self.task.outputs[1:]], float)
        worst = ((tested.means[:, 1:] - limits) / (tested.deviations[:, 1:] + TINY)).max(axis=1)
        if not (worst <= 0).any():
            return tested.x[:0]
        way = (tested.x[np.nanargmin(worst)] * 1.0 - x) * ~domain.is_label
        steps = np.rint(np.outer(tuning.RETREATS, way)).astype(np.int64)
        retreats: IntArray = (x + steps).clip(domain.low, domain.high)
        return retreats[self.are_near(retreats)]

    def _verdicts(self, x: IntArray) -> Verdicts:
        terms, rows = self.models[0].basis.terms(x), self.data.rows_of(x)
        means, deviations = np.array([m.marginals(terms, rows) for m in self.models]).swapaxes(0, 1)
        # An output without noise may lie right on its limit.
        beyond = (means[1:].round(PLACES) - 1e-6) / deviations[1:] / math.sqrt(2)
        chances = np.vectorize(math.erfc, [float])(beyond) / 2
        risks = np.where(beyond < 5, -np.log(chances), 3 + beyond**2).sum(axis=0)
        return Verdicts((means[0] + tuning.PESSIMISM * deviations[0]).round(PLACES), risks)


def _repeated(data: Data) -> IntArray:
    """The rows with the most replications, of those that have several."""
    rows = np.argsort(-data.counts, kind="stable")[:LISTED]
    return rows[data.counts[rows] > 1]
