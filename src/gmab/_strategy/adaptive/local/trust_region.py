"""Where the regressions' data are gathered: the first centre, and each move from there."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.basis import Locality
from gmab._model.inputs import Domain
from gmab._model.regression import Regression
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
        scales = domain.spans * min(max(tuning.FIRST_SCALE * height, 0.01), tuning.MOST_SCALE)
        scales = np.maximum(scales, 0.5) / (1 + is_good)
        scales[domain.is_label] = tuning.LABELS_SCALE
        zeros = np.zeros(len(x))
        return cls(Locality(x, zeros, scales), zeros, zeros + 1, np.ones(limits))

    @classmethod
    def of(cls, saved: Sequence[Sequence[float]], domain: Domain, limits: int) -> "TrustRegion":
        """From its arrays as lists, the locality's first. Raises ValueError if they are damaged."""
        anchor = np.array(saved[0], np.int64).reshape(len(domain.low))
        shift, scales, heading, boosts = np.array(saved[1:5], float).reshape(4, len(anchor))
        pressure = np.array(saved[5], float).reshape(limits)
        factors = np.concatenate([scales, boosts, pressure])
        if not (
            ((domain.low <= anchor) & (anchor <= domain.high)).all()
            and (np.abs([shift, heading]) <= 1).all()
            and ((factors > 0) & (factors < 2**63)).all()
        ):
            raise ValueError("the saved model is damaged")
        return cls(Locality(anchor, shift, scales), heading, boosts, pressure)

    def moved(
        self, program: Program, models: Sequence[Regression], progress: float
    ) -> "TrustRegion":
        """Part of the way to the program's solution."""
        scales, shift = self._scales(models, progress), self.locality.shift
        reach = self._reach(scales)
        margin = float(np.interp(progress, (0, tuning.TESTING), tuning.MARGINS))
        at = program.relaxed(reach, margin, self.pressure)
        heading = (at - shift) / reach
        agreement = heading * self.heading
        growth = np.where(agreement > 0.8, 1.3, np.where(agreement < 0, 0.6, 0.9))
        is_missed = program.outputs(at)[0][1:] > 0
        ordered = models[0].basis.ordered
        at[ordered] = (shift + tuning.MOVE * (at - shift))[ordered]
        return TrustRegion(
            program.locality(at)._replace(scales=scales),
            heading.clip(-1, 1),
            (self.boosts * growth).clip(1, tuning.MOST_BOOST),
            (self.pressure * np.where(is_missed, 1.5, 0.8)).clip(1, tuning.MOST_PRESSURE),
        )

    def candidate(self, program: Program, key: int) -> IntArray:
        """The program's integer solution, if about half of the limits share the risk."""
        risk = tuning.TESTED_RISK * tuning.RISK / max(len(self.pressure) / 2, 1)
        margin = -NormalDist().inv_cdf(risk)
        at = program.relaxed(self._reach(self.locality.scales), margin, self.pressure)
        return program.locality(program.rounded(at, margin, key)).anchor

    def _reach(self, scales: FloatArray) -> FloatArray:
        reach: FloatArray = tuning.REACH * np.maximum(scales, 0.5) * self.boosts
        return reach

    def _scales(self, models: Sequence[Regression], progress: float) -> FloatArray:
        """Half way to the widest at which no output leaves its link's straight part, or bends."""
        basis, scales = models[0].basis, self.locality.scales.copy()
        widest = np.ones(len(basis.spans))
        for model in filter(lambda model: model.residual, models):
            slopes = np.abs(model.coefficients[basis.slopes])
            bends = np.abs(model.coefficients[basis.squares].clip(0))
            bend = tuning.BEND * math.sqrt(model.residual / len(widest))
            widest = np.fmin(widest, np.sqrt(bend / bends))
            if model is not models[0]:
                effects = (model.link_unit * slopes) ** 2
                movers = effects.sum() ** 2 / (effects**2).sum()
                widest = np.fmin(widest, tuning.LINK_SPREAD / np.sqrt(movers * effects))
                widest = np.fmin(widest, tuning.TURN * (slopes + slopes.mean()) / bends)
        wanted = np.sqrt(scales[basis.ordered] * widest * basis.spans)
        most = tuning.MOST_SCALE * tuning.NARROWING**progress * basis.spans
        scales[basis.ordered] = np.maximum(np.minimum(wanted, most), tuning.LEAST_SCALE)
        return scales
