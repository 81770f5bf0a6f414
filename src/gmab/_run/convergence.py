"""The course of a search with a `tolerance`: legs that double, until its answer has settled.

Each leg is paced as if the run ended with it, so its answer is as good as that of a short run.
That answer is then replicated afresh beside the one from two legs before. Where the gap to the
optimum falls at least with the root of the replications, what the last three quarters of the search
have gained is no less than all that is left to gain.
"""

import math
from typing import Any

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.checks import flag, real_number, whole_number
from gmab._core import Engine
from gmab._result.figures import UNNAMED
from gmab._result.moments import Moments
from gmab._run.course import Choice, Course, Leg
from gmab._run.ledger import Ledger
from gmab._run.relative import Levels
from gmab._run.reports import ReportReader

FIRST_LEG, PER_VARIABLE = 80, 4  # replications; fewer stop before rival optima have been seen
LEGS_BACK = 2
STRETCH = 1.4  # of a leg, for it to be the last; a short one would be all end
TEST_SHARE, MOST_TESTS = 16, 100_000  # each of the two answers gets one in so many replications
DOUBT = 0.5  # standard errors that are added to the gain
SHARE_OF_TOLERANCE = 0.75  # that the gain may be; less stops later, and is right more often
ENDLESS = 2**62


class Convergence(Course):
    _end: int  # of the current leg
    _answers: list[Choice]  # of the latest legs
    _is_due: bool  # whether the first and the last of those are to be tested
    _since: int | None  # the first replication of a test that is under way
    _gain: float  # that has ended the search, or else inf
    _judged: int  # the replications at that time

    def __init__(self, engine: Engine, reader: ReportReader, levels: Levels) -> None:
        super().__init__(engine, reader, levels)
        self.restore(None)

    @property
    def ended(self) -> int | None:
        is_small = self._gain <= SHARE_OF_TOLERANCE * (self.settings.limits.tolerance or 0)
        return self._judged if is_small else None

    def leg(self) -> Leg:
        most = self.settings.limits.search_budget or ENDLESS
        return Leg(0, most if most < STRETCH * self._end else self._end, most)

    def review(self, reason: str | None) -> str | None:
        engine = self._engine
        if self._since is not None:
            self._judge(self._tested_gain())
        if not (reason or self.ended) and engine.handed_out >= (self.leg().end or 0):
            self._end = 2 * engine.handed_out
            self._end_leg()
        return "tolerance" if self.ended else reason

    def start_interlude(self) -> bool:
        engine, most = self._engine, self.settings.limits.search_budget or ENDLESS
        each = min(engine.handed_out // TEST_SHARE, MOST_TESTS)
        is_due, self._is_due = self._is_due and engine.handed_out + 2 * each <= most, False
        if is_due:
            engine.confirm(self._pair(), each)
            self._since = engine.first_id
        return is_due

    def reopen(self) -> None:
        self._gain, self._since = math.inf, None

    def state(self) -> dict[str, Any]:
        return {
            "end": self._end,
            "answers": [list(answer) for answer in self._answers],
            "is_due": self._is_due,
            "since": self._since,
            "gain": self._gain if self._gain < math.inf else None,
            "judged": self._judged,
        }

    def restore(self, state: Any) -> None:
        self._end = FIRST_LEG + PER_VARIABLE * self.settings.space.dim
        self._answers, self._is_due, self._judged = [], False, 0
        self.reopen()
        if state is None:
            return
        spent = self._engine.handed_out
        self._end = whole_number("end", state["end"], 1, 2 * spent + self._end)
        self._answers = [Choice.restored(each, self.settings) for each in state["answers"]]
        self._is_due = flag("is_due", state["is_due"]) and bool(self._answers)
        if state["since"] is not None and self._answers:
            self._since = whole_number("since", state["since"], 0, spent)
        if state["gain"] is not None:
            self._gain = real_number("gain", state["gain"])
        self._judged = whole_number("judged", state["judged"], 0, spent)

    def _end_leg(self) -> None:
        """While the answer is not likely to meet the requirements, there is all to gain."""
        if (answer := self.choice()) is None:
            return
        self._answers = [*self._answers[-LEGS_BACK:], answer]
        if len(self._answers) > LEGS_BACK and answer.is_promising:
            self._is_due = answer.x != self._answers[0].x
            self._judge(math.inf if self._is_due else 0)

    def _judge(self, gain: float) -> None:
        self._gain, self._judged, self._since = gain, self._engine.handed_out, None
        if not self.ended:
            self._gain = math.inf

    def _pair(self) -> IntArray:
        return np.array([self._answers[0].x, self._answers[-1].x], np.int64)

    def _tested_gain(self) -> float:
        """A loss counts too: the search has not settled then, or the first has missed a limit."""
        ledger = Ledger(self._engine, self._reader, self._since)
        column = ledger.names.index(self.settings.objective or UNNAMED)
        before, now = (sample[:, column] for sample in ledger.samples(self._pair()))
        with np.errstate(all="ignore"):
            gains = Moments().plus(before[: len(now)] - now[: len(before)])
        return abs(gains.mean) + DOUBT * gains.std / math.sqrt(gains.n or math.nan)
