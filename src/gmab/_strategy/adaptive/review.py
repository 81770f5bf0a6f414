"""Which model guides a run: what each can take, and the reviews in which the evidence decides.

Regressions open a run with many variables. They hand it to Gaussian processes, or else to the
genetic search, if they fail a test for lack of fit, and take it back if they pass a later one.
"""

import contextlib
from typing import Any

import numpy as np

from gmab._memory.memory import Memory
from gmab._model.inputs import MOST_LABELS, Domain
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.guide import Guide
from gmab._strategy.adaptive.guided import ProcessGuide
from gmab._strategy.adaptive.nursery import Nursery

PROCESSES, REGRESSIONS = "processes", "regressions"


class Review:
    def __init__(self, memory: Memory, nursery: Nursery, domain: Domain) -> None:
        self._setting, self._domain = (memory, nursery, domain), domain
        self._levels = [sign * level for _, sign, level in memory.outputs.limit_table()]
        self._limits, self._variables = len(self._levels), np.count_nonzero(domain.spans)
        self._kinds = _kinds(domain, self._limits)
        self._held = 0
        self.guide = self._new(self._kinds[0])  # None leaves the run to the genetic search

    def hold(self, progress: float, horizon: float, outlook: float) -> None:
        """The next review, if it is due. The first goes only by the `outlook` of the whole run."""
        guide, behind = self.guide, progress * horizon
        if not (guide and len(self._kinds) > 1 and self._held < len(tuning.REVIEWS)):
            return
        due = tuning.REVIEWS[self._held] * int(self._variables)
        if not due:
            stays = bool(self._limits) or outlook >= tuning.SHORTEST_REGRESSED or not self._kinds[1]
        elif due <= behind <= horizon - tuning.WORTH_A_CHANGE and guide.is_testable(due):
            stays = guide.is_adequate()
        else:
            return
        if not stays:
            heir = self._new(self._kinds[1])
            guide = heir and heir.after(guide, progress, horizon)
        elif self._held and _kind_of(guide) == PROCESSES and (rival := self._new(REGRESSIONS)):
            guide = (
                rival if rival.after(guide, progress, horizon).is_adequate(tuning.RETURN) else guide
            )
        self.guide, self._held = guide, self._held + 1

    def notes(self) -> list[str]:
        """On the caps that this run meets."""
        if self._variables and self._kinds == [None]:
            return [
                f"The genetic search ran without a model, which takes up to "
                f"{tuning.MOST_REGRESSORS} variables and {tuning.MOST_REGRESSIONS} requirements, "
                f"or {tuning.MOST_VARIABLES} and {tuning.MOST_REQUIREMENTS} if all are choices. "
                "It needs far more replications: fix some variables, or split the study."
            ]
        options = self._domain.spans[self._domain.is_label].max(initial=0) + 1
        if _kind_of(self.guide) == REGRESSIONS and options > MOST_LABELS:
            return [
                f"The regressions leave out a choice of more than {MOST_LABELS} options. "
                "Only random offspring tried its options."
            ]
        return []

    def state(self) -> dict[str, Any]:
        model = self.guide and self.guide.state()
        kind = _kind_of(self.guide)
        return {"kind": kind, "reviews": self._held, "levels": self._levels, "model": model}

    def restore(self, state: dict[str, Any]) -> None:
        """Raises ValueError if the state is damaged."""
        if state["levels"] != self._levels:
            return self.take_over(state, has_same_outputs=False)
        if state["kind"] not in self._kinds or state["reviews"] not in range(
            len(tuning.REVIEWS) + 1
        ):
            raise ValueError("the saved model is damaged")
        self.guide, self._held = self._new(state["kind"]), int(state["reviews"])
        if self.guide and state["model"] is not None:
            self.guide.restore(state["model"])

    def take_over(self, state: dict[str, Any], has_same_outputs: bool) -> None:
        """From a review under other limits. Gaussian processes keep rows of the same outputs.

        Regressions start from the memory instead: keeping their rows is no better.
        """
        if has_same_outputs and state["kind"] == PROCESSES:
            with contextlib.suppress(ValueError):  # its models do not fit at these levels
                self.restore(state | {"levels": self._levels})
        elif self.guide and state["kind"] == self._kinds[0] == REGRESSIONS:
            self.guide.restore({"has_starts": state["model"]["has_starts"]})

    def _new(self, kind: str | None) -> Guide[Any] | None:
        if kind != REGRESSIONS:
            return ProcessGuide(*self._setting) if kind else None
        from gmab._strategy.adaptive.local import guide  # small runs need none of its modules

        return guide.RegressionGuide(*self._setting)


def _kinds(domain: Domain, limits: int) -> list[str | None]:
    """Who opens the run, and who may take over. Under limits the genetic search is no rival."""
    variables, spans = np.count_nonzero(domain.spans), domain.spans[~domain.is_label]
    if 0 < variables <= tuning.MOST_VARIABLES and limits <= tuning.MOST_REQUIREMENTS:
        has_many = np.sum(spans > 1) >= tuning.FEWEST_REGRESSORS
        return [REGRESSIONS, PROCESSES] if has_many else [PROCESSES]
    if spans.any() and variables <= tuning.MOST_REGRESSORS and limits <= tuning.MOST_REGRESSIONS:
        return [REGRESSIONS] if limits else [REGRESSIONS, None]
    return [None]


def _kind_of(guide: Guide[Any] | None) -> str | None:
    if guide is None:
        return None
    return PROCESSES if isinstance(guide, ProcessGuide) else REGRESSIONS
