"""Which model guides a run: what each can take, and the reviews in which the evidence decides.

Regressions open a run with many variables. They hand it to Gaussian processes, or else to the
genetic search, if they fail a test for lack of fit, and take it back if they pass a later one.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._base.requirement import Requirement
from gmab._memory.memory import Memory
from gmab._model.inputs import MOST_LABELS, Domain
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.guide import Guide
from gmab._strategy.adaptive.guided import ProcessGuide
from gmab._strategy.adaptive.nursery import Nursery

if TYPE_CHECKING:
    from gmab._strategy.adaptive.local.guide import RegressionGuide


class Review:
    def __init__(
        self, memory: Memory, nursery: Nursery, domain: Domain, requirements: Sequence[Requirement]
    ) -> None:
        self._setting, self._domain = (memory, nursery, domain, requirements), domain
        self._limits, self._variables = len(requirements), np.count_nonzero(domain.spans)
        spans = domain.spans[~domain.is_label]
        self._has_processes = (
            0 < self._variables <= tuning.MOST_VARIABLES
            and self._limits <= tuning.MOST_REQUIREMENTS
        )
        self._has_regressions = (
            self._variables <= tuning.MOST_REGRESSORS
            and self._limits <= tuning.MOST_REGRESSIONS
            and (
                np.sum(spans > 1) >= tuning.FEWEST_REGRESSORS
                if self._has_processes
                else spans.any()
            )
        )
        self.guide: Guide[Any] | None = None  # None leaves the run to the genetic search
        self._held = 0
        if self._has_regressions:
            self.guide = self._regressions()
        elif self._has_processes:
            self.guide = ProcessGuide(*self._setting)

    def hold(self, progress: float, horizon: float) -> None:
        """The next review, if it is due."""
        has_rival = self._has_regressions and (self._has_processes or not self._limits)
        if not (self.guide and has_rival and self._held < len(tuning.REVIEWS)):
            return
        behind = progress * horizon
        if behind < tuning.REVIEWS[self._held] * self._variables:
            return
        guide: Guide[Any] | None = self.guide
        if not self._held:
            if self._has_processes and horizon < tuning.SHORTEST_REGRESSED[bool(self._limits)]:
                guide = ProcessGuide(*self._setting).after(self.guide, progress, horizon)
        elif horizon - behind < tuning.WORTH_A_CHANGE:
            return
        else:
            guide = self._supported(self.guide, progress, horizon)
        self.guide, self._held = guide, self._held + 1

    def notes(self) -> list[str]:
        """What the user cannot know of the caps."""
        if self._variables and not (self._has_processes or self._has_regressions):
            return [
                f"The genetic search ran without a model, which takes up to "
                f"{tuning.MOST_REGRESSORS} variables ({tuning.MOST_VARIABLES} if all are choices) "
                f"and {tuning.MOST_REGRESSIONS} requirements ({tuning.MOST_REQUIREMENTS}). "
                "It needs far more replications: fix some variables, or split the study."
            ]
        is_regressed = self.guide is not None and not isinstance(self.guide, ProcessGuide)
        if is_regressed and (self._domain.spans[self._domain.is_label] >= MOST_LABELS).any():
            return [
                f"The regressions leave out a choice of more than {MOST_LABELS} options. "
                "Only random offspring tried its options."
            ]
        return []

    def state(self) -> dict[str, Any]:
        kind = self.guide and (
            "processes" if isinstance(self.guide, ProcessGuide) else "regressions"
        )
        return {"kind": kind, "reviews": self._held, "model": self.guide and self.guide.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Raises ValueError if the state is damaged."""
        kind, held = state["kind"], state["reviews"]
        can = {"processes": self._has_processes, "regressions": self._has_regressions, None: True}
        if not (kind in can and can[kind] and held in range(len(tuning.REVIEWS) + 1)):
            raise ValueError("the saved model is damaged")
        self.guide, self._held = None, int(held)
        if kind:
            self.guide = (
                ProcessGuide(*self._setting) if kind == "processes" else self._regressions()
            )
            if state["model"] is not None:
                self.guide.restore(state["model"])

    def _supported(self, guide: Guide[Any], progress: float, horizon: float) -> Guide[Any] | None:
        if isinstance(guide, ProcessGuide):
            rival = self._regressions().after(guide, progress, horizon)
            return rival if rival.is_adequate(tuning.RETURN) else guide
        if guide.is_adequate():
            return guide
        return (
            ProcessGuide(*self._setting).after(guide, progress, horizon)
            if self._has_processes
            else None
        )

    def _regressions(self) -> "RegressionGuide":
        from gmab._strategy.adaptive.local.guide import (
            RegressionGuide,
        )  # small runs need none of it

        return RegressionGuide(*self._setting)
