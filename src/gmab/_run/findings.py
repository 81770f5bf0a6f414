"""Estimates each output at the search's choice and at the baseline, and makes one the answer."""

import math
from dataclasses import replace

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.requirement import Requirement
from gmab._result.figures import UNNAMED, Estimate, Findings, Limit
from gmab._result.intervals import (
    Reach,
    allowing_for,
    difference,
    estimate_of,
    unseen_event,
    usual_value,
)
from gmab._result.moments import Moments
from gmab._run.arms import Arm, Standing, baseline_wins, is_refuted, standing_of
from gmab._run.comparison import Table, baseline_position
from gmab._run.run import Run
from gmab._run.variability import Variability


class Assessment:
    """Of a run that has an answer, and named outputs or a baseline."""

    def __init__(self, run: Run) -> None:
        memory, settings = run.memory, run.settings
        self._memory, self._search, self._settings = memory, run.search, settings
        self._variability = Variability(memory, settings)
        objective = settings.objective or UNNAMED
        reported = [name for name in run.reader.order if name in memory.outputs.names]
        self._names = list(dict.fromkeys([objective, *reported, *memory.outputs.names]))
        seen, position = run.confirmation.seen(), run.confirmation.choice()
        self.confirmed = seen.answer.get(objective, Moments()).n > 0
        self._paired = seen.paired if self.confirmed else {}

        moments = seen.answer if self.confirmed else self._variability.searched(position)
        baseline = baseline_position(memory, settings)
        is_promising = run.confirmation.is_promising()
        is_promising &= position != baseline or not is_refuted(memory, baseline)
        self._today = self._baseline_sample(baseline, seen.baseline, position, moments)
        self.choice = self._arm(position, moments, is_promising)
        self.baseline = self._baseline_arm(baseline)
        self.answer = self.choice
        if self.baseline is not None and self._may_keep(self.baseline, objective):
            is_kept = baseline_wins(self.choice, self.baseline, objective, settings)
            self.answer = self.baseline if is_kept else self.choice
        self.is_nearest_miss = self.answer.standing == Standing.MISSES and not (
            is_promising and "violated" in self.answer.verdicts.values()
        )
        self.findings = Findings(
            objective,
            self.answer.outputs,
            self.answer.verdicts,
            self.baseline and dict(self.baseline.outputs),
            self.baseline and {name: self.change(name, self.answer) for name in self._names},
            is_baseline=self.answer is self.baseline,
            limits=[tuple(limit) for limit in self.answer.limits],
        )

    def estimate(self, name: str, moments: Moments) -> Estimate:
        return self._variability.estimate(name, moments)

    def change(self, name: str, arm: Arm) -> Estimate:
        """Of an output, from the baseline to this arm."""
        return self._change(name, arm.moments)

    def _change(self, name: str, table: Table) -> Estimate:
        samples = table.get(name, Moments()), self._today.get(name, Moments())
        new, old = (self.estimate(name, sample) for sample in samples)
        if table is self._today:
            return Estimate(0.0, 0.0, (0.0, 0.0), new.count)
        paired = self._paired.get(name, Moments())
        if paired.n and math.isfinite(new.mean - old.mean):
            sizes = [0.0]
            for moments in samples:
                if usual_value(moments) is not None:  # a rare event may befall either one alone
                    sizes += [moments.high - moments.low, *self._variability.reach(name, moments)]
            change = estimate_of(paired, Reach(max(sizes), max(sizes)), is_difference=True)
        else:
            change, paired = difference(new, old, samples), Moments()
        if not math.isfinite(change.stderr):
            return change
        noise = max(sample.std for sample in samples)
        outliers = self._variability.outliers(name, new.mean, noise)
        return allowing_for(change, unseen_event(change.mean, noise, paired, outliers))

    def _limit(self, requirement: Requirement, table: Table, estimate: Estimate) -> Limit:
        text, name, sign, level, factor, _ = requirement
        figures = np.array([estimate.mean, *estimate.interval]) - level
        if factor:
            today = self.estimate(name, sample := self._today.get(name, Moments()))
            is_positive = sample.at_low and sample.low >= 0
            if is_positive and today.interval[0] < 0:
                today = replace(today, interval=(0.0, today.interval[1]))
            level = requirement.beside(today.mean).level
            if math.isfinite(estimate.mean):
                figures = (
                    _beyond_baseline(self._change(name, table), today, factor) - requirement.level
                )
        excess, *ends = (sign * figures).tolist()
        least, most = sorted(ends)
        if not self.confirmed:  # the search favours the lucky, so the margin counts twice
            most += most - excess
        verdict = "met" if most <= 0 else "violated" if least > 0 else "unclear"
        if math.isinf(excess):
            verdict = "violated" if excess > 0 else "unclear"
        return Limit(text, name, sign, level, verdict, is_relative=bool(factor))

    def _arm(self, position: int, moments: Table, is_promising: bool) -> Arm:
        outputs = {name: self.estimate(name, moments.get(name, Moments())) for name in self._names}
        with np.errstate(all="ignore"):
            limits = [self._limit(r, moments, outputs[r.name]) for r in self._settings.requirements]
        verdicts = {limit.verdict for limit in limits}
        standing = standing_of(self._search, position, verdicts, is_promising)
        return Arm(position, moments, outputs, limits, standing)

    def _baseline_sample(self, position: int, fresh: Table, choice: int, of_choice: Table) -> Table:
        if position == choice:
            return of_choice
        if self._was_searched(position) and (
            not self.confirmed or self._memory.mean(position) == math.inf
        ):
            return self._variability.searched(position)
        return dict(fresh)

    def _baseline_arm(self, position: int) -> Arm | None:
        if self._settings.baseline is None:
            return None
        if position == self.choice.position:
            return self.choice
        is_promising = not (self._was_searched(position) and is_refuted(self._memory, position))
        return self._arm(position, self._today, is_promising)

    def _was_searched(self, baseline: int) -> bool:
        return baseline >= 0 and self._settings.baseline_is_feasible

    def _may_keep(self, baseline: Arm, objective: str) -> bool:
        cost = baseline.outputs[objective]
        return self._settings.baseline_is_feasible and cost.count > 1 and math.isfinite(cost.mean)


def _beyond_baseline(change: Estimate, today: Estimate, factor: float) -> FloatArray:
    """The mean and the interval of an output less `factor` times its value at the baseline.

    That is the change, plus the rest of the baseline's value. The two share an error, so their
    margins are added in full.
    """
    rest = (1 - factor) * np.array([today.mean, *today.interval]) if factor != 1 else np.zeros(3)
    figures: FloatArray = (
        np.array([change.mean, *change.interval]) + np.r_[rest[0], np.sort(rest[1:])]
    )
    return figures
