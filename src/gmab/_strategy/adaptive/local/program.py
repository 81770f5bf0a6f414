"""The cheapest solution within a trust region that the regressions hold to meet the limits.

Each output is a sum of one function for each variable, so a table of those at a few points makes
the problem a linear program. HiGHS solves that, and annealing rounds its solution. HiGHS's own
branch and bound takes seconds on these dense tables, and prints whatever its options.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model.basis import Locality
from gmab._model.regression import Regression
from gmab._model.surrogate import NoFit
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.local.annealing import anneal
from gmab._strategy.adaptive.local.room import Room

POINTS = 9  # of a variable in the linear program
ROUNDING = 2  # steps either side of its solution
MOVES = 3000  # of annealing, for each variable


class Tables(NamedTuple):
    """Row 0 is the objective, and each other row must be at most 0. The unit is a usual step."""

    effects: FloatArray  # (rows, variables, points)
    levels: FloatArray  # (rows,)


class Program:
    """Its points are offsets from the anchor of the regressions' locality."""

    def __init__(self, models: Sequence[Regression], room: Room) -> None:
        self._models, self._basis, self._domain = models, models[0].basis, room.domain
        self._locality, self._low, self._high = self._basis.locality, room.low, room.high
        self._rules = np.vstack([room.matrix, -room.matrix])
        self._room = np.append(room.upper, -room.lower)

    def relaxed(self, reach: FloatArray, margin: float, pressure: FloatArray) -> FloatArray:
        """So many posterior standard deviations within each limit, or else at a penalty."""
        at, is_label = self._locality.shift, self._domain.is_label
        has_terms = np.isin(np.arange(len(at)), self._basis.labelled)
        count = max(POINTS, int(self._domain.spans[has_terms].max(initial=0)) + 1)
        grid = np.linspace(-1, 1, count)
        points = at[:, None] + np.outer(reach * ~is_label, grid * np.abs(grid) ** 0.6)
        points[has_terms] = self._low[has_terms, None] + np.arange(count)
        points = points.clip(self._low[:, None], self._high[:, None])
        for _ in range(2):  # the second time, with the doubt of the first solution
            shares = _solved(self._tables(points, at, margin), pressure)
            likeliest = points[np.arange(len(at)), shares.argmax(axis=1)]
            at = np.where(is_label, likeliest, (shares * points).sum(axis=1))
        return at

    def rounded(self, at: FloatArray, margin: float, key: int) -> FloatArray:
        steps = np.outer(~self._domain.is_label, np.arange(-ROUNDING, ROUNDING + 1))
        points = (np.rint(at)[:, None] + steps).clip(self._low[:, None], self._high[:, None])
        effects, levels = self._tables(points, at, margin)
        start = np.full(len(at), ROUNDING)
        chosen = anneal(effects.transpose(1, 2, 0).copy(), levels, start, key, MOVES * len(at))
        rounded: FloatArray = points[np.arange(len(at)), chosen]
        return rounded

    def outputs(self, at: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Their posterior means and standard deviations, without any solution's own effect."""
        terms, rows = self._basis.terms(self.locality(at).anchor[None]), np.array([-1])
        u = (at - self._locality.shift)[self._basis.ordered] / self._basis.spans
        terms[0, self._basis.slopes.start :] = np.append(u, self._basis.curves(u[None]))
        means, deviations = np.array([model.marginals(terms, rows) for model in self._models]).T[0]
        return means, deviations

    def locality(self, at: FloatArray) -> Locality:
        """The one whose centre is there."""
        whole = np.rint(at).clip(-(2.0**61), 2.0**61)
        anchor = self._locality.anchor + self._locality.axes.steps(whole).astype(np.int64)
        anchor = anchor.clip(self._domain.low, self._domain.high)
        return self._locality._replace(anchor=anchor, shift=(at - whole).clip(-0.5, 0.5))

    def _tables(self, points: FloatArray, at: FloatArray, margin: float) -> Tables:
        """Exact at `at`. A mean curvature is at least 0, and a slope's doubt adds to it."""
        basis, (means, deviations) = self._basis, self.outputs(at)
        coefficients = np.array([model.coefficients for model in self._models])
        variances = np.array([model.variances for model in self._models])
        # sqrt(s² + v u²) is about s + v u² / 2s, and linear in u further out.
        doubts = (
            max(margin, tuning.LEAST_DOUBT) * variances[:, basis.slopes] / (2 * deviations[:, None])
        )
        doubts[0] = tuning.OBJECTIVE_CAUTION * np.sqrt(variances[0, basis.slopes]) / basis.steps
        bends = coefficients[:, basis.bends].reshape(len(means), len(basis.widths), -1)
        bends = bends - np.minimum(bends.mean(axis=1, keepdims=True), 0)
        coefficients[:, basis.bends] = bends.reshape(len(means), -1)

        points = np.column_stack([at, points])
        u = (points - self._locality.shift[:, None])[basis.ordered] / basis.spans[:, None]
        effects = np.zeros((len(means), *points.shape))
        effects[:, basis.ordered] = basis.effects(coefficients, u.T)
        effects[:, basis.ordered] += (
            doubts[..., None] * u**2 / np.hypot(1, u / basis.steps[:, None])
        )
        codes = (basis.codes - self._locality.anchor[basis.owners]).tolist()
        for term, (owner, code) in enumerate(zip(basis.owners, codes, strict=True), 1):
            effects[:, owner] += np.outer(coefficients[:, term], points[owner] == code)
        effects = np.concatenate([effects, self._rules[:, :, None] * points])
        levels = np.append(means + margin * deviations, -self._room)
        levels[len(means) :] += effects[len(means) :, :, 0].sum(axis=1)
        effects = effects[:, :, 1:] - effects[:, :, :1]

        can_bind = levels + effects.max(axis=2).sum(axis=1) > 0
        can_bind[: len(means)] = True
        effects, levels = effects[can_bind], levels[can_bind]
        steps = np.ptp(effects, axis=2) / (points.shape[1] - 2)
        usual = np.nan_to_num((steps**2).sum(axis=1) / steps.sum(axis=1), nan=1)
        usual = np.maximum(usual, 1e-6 * np.abs(levels) + 1e-100)
        return Tables(effects / usual[:, None, None], levels / usual)


def _solved(tables: Tables, pressure: FloatArray) -> FloatArray:
    """Each point's share in its variable. `pressure` raises the penalties of the first limits."""
    from scipy import sparse
    from scipy.optimize import linprog

    effects, levels = tables
    if not (np.isfinite(effects).all() and np.isfinite(levels).all()):
        raise NoFit("the regressions overflow")
    (d, m), k = effects.shape[1:], len(levels) - 1
    # A limit's shadow price is about what the variables that move it most cost.
    sizes = np.ptp(effects, axis=2)
    prices = np.einsum("ki,i->k", sizes[1:] ** 2, sizes[0]) / ((sizes[1:] ** 3).sum(axis=1) + 1e-9)
    penalties = tuning.PENALTY * np.maximum(prices, 0.01)
    penalties *= np.append(pressure, np.full(k - len(pressure), 1000))
    rows = np.where(np.abs(effects) < 1e-4, 0, effects).reshape(k + 1, d * m)
    found = linprog(  # type: ignore[call-overload]  # the stubs lack sparse matrices
        np.append(rows[0], penalties),
        sparse.hstack([sparse.csr_array(rows[1:]), -sparse.identity(k)]),
        -levels[1:],
        sparse.hstack([sparse.kron(sparse.identity(d), np.ones((1, m))), sparse.csr_array((d, k))]),
        np.ones(d),
        method="highs-ds",
        options={"presolve": False, "maxiter": 100 * (d + k)},
    )
    if not found.success:
        raise NoFit("the linear program has no solution")
    shares: FloatArray = found.x[: d * m].reshape(d, m)
    return shares
