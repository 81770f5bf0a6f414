"""Where the regressions' data are gathered: the first centre, and each move from there."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.axes import Axes, chains
from gmab._model.basis import Locality
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.reweighting import Regressions
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.local.program import Program


class TrustRegion(NamedTuple):
    locality: Locality
    heading: FloatArray  # each variable's latest step, as a share of its reach
    boosts: FloatArray  # of its reach, which grow while it keeps going
    pressure: FloatArray  # on each limit, which grows while the steps leave it missed

    @classmethod
    def about(cls, x: IntArray, domain: Domain, limits: int, is_good: bool) -> "TrustRegion":
        height = min(domain.height(x), 1 - domain.height(x))
        scales = domain.spans * np.clip(tuning.FIRST_SCALE * height, *tuning.FIRST_SCALES)
        scales = np.maximum(scales, 0.5) / (1 + is_good)
        scales[domain.is_label] = tuning.LABELS_SCALE
        zeros = np.zeros(len(x))
        return cls(Locality(x, zeros, scales), zeros, zeros + 1, np.ones(limits))

    @classmethod
    def everywhere(cls, domain: Domain, limits: int) -> "TrustRegion":
        """About the middle of the box, and out to its corners."""
        region = cls.about(
            domain.low // 2 + domain.high // 2 + (domain.low & 1), domain, limits, False
        )
        return region._with(tuning.WIDEST_SCALE * domain.spans, domain)

    @classmethod
    def among(cls, x: IntArray, others: IntArray, domain: Domain, limits: int) -> "TrustRegion":
        """About `x`, and as wide as the newer of the `others` lie."""
        region = cls.about(x, domain, limits, True)
        spreads = np.sqrt((region.locality.offsets(others[len(others) // 2 :]) ** 2).mean(axis=0))
        return region._with(np.minimum(spreads, tuning.FIRST_SCALES[1] * domain.spans), domain)

    @classmethod
    def of(cls, saved: Mapping[str, Any], domain: Domain, limits: int) -> "TrustRegion":
        """From its `state`. Raises ValueError if that is damaged."""
        anchor = np.array(saved["anchor"], np.int64).reshape(len(domain.low))
        shift, scales, heading, boosts = (
            np.array(saved[name], float).reshape(len(anchor))
            for name in ("shift", "scales", "heading", "boosts")
        )
        pressure = np.array(saved["pressure"], float).reshape(limits)
        misfit = float(saved["misfit"])
        factors = np.concatenate([scales, boosts, pressure, [misfit]])
        axes = [each for each in (Axes(), *chains(domain)) if list(each) == saved["axes"]]
        if not (
            ((domain.low <= anchor) & (anchor <= domain.high)).all()
            and (np.abs([shift, heading]) <= 1).all()
            and ((factors > 0) & (factors < 2**63)).all()
            and axes
        ):
            raise ValueError("the saved model is damaged")
        return cls(Locality(anchor, shift, scales, misfit, axes[0]), heading, boosts, pressure)

    def state(self) -> dict[str, Any]:
        parts = self._asdict() | self.locality._asdict()
        return {name: np.asarray(parts[name]).tolist() for name in parts if name != "locality"}

    def moved(
        self, program: Program, fit: Regressions, data: Data, progress: float
    ) -> "TrustRegion":
        """Part of the way to the program's solution."""
        scales, shift = self._scales(fit, data, progress), self.locality.shift
        reach = self._reach(scales)
        margin = float(np.interp(progress, (0, tuning.TESTING), tuning.MARGINS))
        at = program.relaxed(reach, margin, self.pressure)
        heading = (at - shift) / reach
        agreement = heading * self.heading
        growth = np.where(agreement > 0.8, 1.3, np.where(agreement < 0, 0.6, self.boosts**-0.15))
        is_missed = program.outputs(at)[0][1:] > 0
        ordered = fit.models[0].basis.ordered
        at[ordered] = (
            shift + tuning.MOVE * min(len(data) / len(ordered) / tuning.INFORMED, 1) * (at - shift)
        )[ordered]
        return TrustRegion(
            program.locality(at)._replace(scales=scales, misfit=fit.misfit),
            heading.clip(-1, 1),
            (self.boosts * growth).clip(*tuning.BOOSTS),
            (self.pressure * np.where(is_missed, 1.5, 0.8)).clip(1, tuning.MOST_PRESSURE),
        )

    def turned(self, axes: Axes) -> "TrustRegion":
        """About the same anchor, in these axes."""
        if axes == self.locality.axes:
            return self
        zeros = 0 * self.heading
        locality = self.locality._replace(shift=zeros, axes=axes)
        return self._replace(locality=locality, heading=zeros, boosts=zeros + 1)

    def candidates(self, program: Program, risk: float, key: int) -> IntArray:
        """The program's integer solutions, at margins about that for half of the limits."""
        limits = len(self.pressure)
        margin, at = self._within(program, -NormalDist().inv_cdf(risk / max(limits / 2, 1)))
        margins = margin + np.array(tuning.OTHER_MARGINS if limits else [0])
        return np.array([program.locality(program.rounded(at, z, key)).anchor for z in margins])

    def _within(self, program: Program, wanted: float) -> tuple[float, FloatArray]:
        """A margin, and the relaxed solution at it.

        Where not all limits can have theirs, the program gives one up for the others. A smaller
        margin for all is then safer.
        """
        reach, tried = tuning.LAST_REACH * self._reach(self.locality.scales), []
        for margin in wanted * np.array(tuning.MARGINS_SHARES):
            at = program.relaxed(reach, margin, self.pressure)
            means, deviations = program.outputs(at)
            worst = (means / deviations)[1:].max(initial=-np.inf)
            tried.append((worst, float(margin), at))
            if worst < -tuning.KEPT_MARGIN * margin:
                break
        return min(tried, key=lambda each: each[0])[1:]

    def _with(self, scales: FloatArray, domain: Domain) -> "TrustRegion":
        scales = np.where(domain.is_label, self.locality.scales, scales.clip(0.5))
        return self._replace(locality=self.locality._replace(scales=scales))

    def _reach(self, scales: FloatArray) -> FloatArray:
        reach: FloatArray = tuning.REACH * np.maximum(scales, 0.5) * self.boosts
        return reach

    def _scales(self, fit: Regressions, data: Data, progress: float) -> FloatArray:
        """Their ratios follow from the variables' effects, and their level from the misfit."""
        basis, scales = fit.models[0].basis, self.locality.scales.copy()
        now, widest = scales[basis.ordered] / basis.spans, _widest(fit)
        aim = np.exp(np.interp(progress, (0, 1), np.log(tuning.AIMED_MISFITS)))
        level = (aim / fit.latest_misfit) ** 0.25 * np.exp(np.log(now / widest).mean())
        wanted = now * (min(level, 2) * widest / now) ** tuning.ADAPTATION
        wanted = np.where(now > tuning.MOST_SCALES[0], now, wanted)
        most = tuning.MOST_SCALES[data.shares_seeds] * (1 + len(data) / len(now)) ** (-1 / 3)
        wanted = np.minimum(wanted, np.maximum(most, tuning.NARROWING * now))
        # Without noise no misfit is ever small, and the scales would collapse.
        wanted = np.maximum(wanted, tuning.FASTEST_NARROWING * now)
        scales[basis.ordered] = np.maximum(wanted * basis.spans, tuning.LEAST_SCALE)
        return scales


def _widest(fit: Regressions) -> FloatArray:
    """The scales, over the ranges, at which no output bends or leaves its link's straight part."""
    basis = fit.models[0].basis
    widest, u = np.full(len(basis.spans), tuning.FIRST_SCALES[1]), np.outer([-1, 1], basis.steps)
    for model in filter(lambda model: model.residual, fit.models):
        rises = np.abs(basis.effects(model.coefficients[None], u)[0].mean(axis=1).clip(0))
        rise = tuning.BEND * math.sqrt(model.residual / len(widest))
        widest = np.fmin(widest, basis.steps * np.sqrt(rise / rises))
        effects = (model.link_unit * model.coefficients[basis.slopes]) ** 2
        movers = effects.sum() ** 2 / (effects**2).sum()
        widest = np.fmin(widest, tuning.LINK_SPREAD / np.sqrt(movers * effects))
    return widest
