"""The course of a search with a `tolerance`: legs that double, until its answer has settled.

Each leg is paced as if the run ended with it, so its answer is as good as that of a short run.
That answer is then replicated afresh, beside up to two rivals:

- The answer of two legs before. Where the gap to the optimum falls at least with the root of the
  replications, the last three quarters of the search have gained no less than is left to gain.
- The runner-up. Under requirements it lies nearer to the limits, and shows what the answer's safety
  margin costs. If the answer has not changed, it shows whether noise could hide a better one.
"""

import math
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import real_number, whole_number
from gmab._core import Engine
from gmab._result.figures import UNNAMED
from gmab._result.moments import Moments
from gmab._run.course import Course, Leg
from gmab._run.ledger import Ledger
from gmab._run.relative import Levels
from gmab._run.reports import ReportReader

FIRST_LEG, PER_VARIABLE = 80, 4  # replications; fewer stop before rival optima have been seen
LEGS_BACK = 2
STRETCH = 1.4  # of a leg, for it to be the last; a short one would be all end
TEST_SHARE, MOST_TESTS = 16, 100_000  # each solution in a test gets one in so many replications
DOUBT = 0.5  # standard errors that are added to the gain
CLEAR = 2.5  # standard errors by which the runner-up is worse, for its noise not to matter
SHARE_OF_TOLERANCE = 0.75  # that the gain may be; less stops later, and is right more often
ENDLESS = 2**62


class Convergence(Course):
    _end: int  # of the current leg
    _answers: list[list[int]]  # of the latest legs
    _tested: list[list[int]]  # the answer and its two rivals, while a test is due or under way
    _since: int | None  # the first replication of that test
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
        if self._since is not None:
            self._judge(self._tested_gain())
        if not (reason or self.ended) and self._engine.handed_out >= (self.leg().end or 0):
            self._end_leg()
        return "tolerance" if self.ended else reason

    def start_interlude(self) -> bool:
        if not self._tested:
            return False
        engine, solutions = self._engine, np.unique(np.array(self._tested, np.int64), axis=0)
        each = min(engine.handed_out // TEST_SHARE, MOST_TESTS)
        engine.confirm(solutions, each)
        self._since = engine.first_id
        return True

    def reopen(self) -> None:
        self._judge(math.inf)

    def state(self) -> dict[str, Any]:
        return {
            "end": self._end,
            "answers": self._answers,
            "tested": self._tested,
            "since": self._since,
            "gain": self._gain if self._gain < math.inf else None,
            "judged": self._judged,
        }

    def restore(self, state: Any) -> None:
        space, spent = self.settings.space, self._engine.handed_out
        self._end, self._answers = FIRST_LEG + PER_VARIABLE * space.dim, []
        self.reopen()
        if state is None:
            return
        self._end = whole_number("end", state["end"], 1, 2 * spent + self._end)
        self._answers = space.checked(state["answers"]).tolist()
        if state["tested"]:
            self._tested = space.checked(state["tested"]).reshape(3, space.dim).tolist()
            self._since = state["since"] and whole_number("since", state["since"], 1, spent)
        if state["gain"] is not None:
            self._gain = real_number("gain", state["gain"])
        self._judged = whole_number("judged", state["judged"], 0, spent)

    def _end_leg(self) -> None:
        """While the answer is not likely to meet the requirements, there is all to gain."""
        self._end = 2 * self._engine.handed_out
        if (answer := self.choice()) is None:
            return
        self._answers = [*self._answers[-LEGS_BACK:], answer.x]
        if len(self._answers) > LEGS_BACK and answer.is_promising:
            x, earlier = answer.x, self._answers[0]
            has_second_rival = self.settings.require or x == earlier
            self._tested = [x, earlier, self._runner_up(x) if has_second_rival else x]

    def _runner_up(self, x: list[int]) -> list[int]:
        search = self._engine.search
        (position,) = search.memory.positions(np.array([x], np.int64)).tolist()
        others = self.settings.strategy._runners_up(search, position, 1)
        return list(search.memory.solutions([*others, position])[0].tolist())

    def _tested_gain(self) -> float:
        """A loss counts too: the search has not settled then, or the earlier one missed a limit."""
        ledger = Ledger(self._engine, self._reader, self._since)
        column = ledger.names.index(self.settings.objective or UNNAMED)
        samples = ledger.samples(np.array(self._tested, np.int64))
        now, before, other = (self.settings.sign * sample[:, column] for sample in samples)
        (gain, gain_error), (saving, error) = _difference(before, now), _difference(now, other)
        left = min(max(saving, 0) + DOUBT * error, saving + CLEAR * error)
        return max(abs(gain) + DOUBT * gain_error, left)

    def _judge(self, gain: float) -> None:
        self._gain, self._judged = gain, self._engine.handed_out
        self._tested, self._since = [], None
        if not self.ended:
            self._gain = math.inf


def _difference(first: FloatArray, second: FloatArray) -> tuple[float, float]:
    """Its mean and standard error."""
    with np.errstate(all="ignore"):
        moments = Moments().plus(first[: len(second)] - second[: len(first)])
    return moments.mean, moments.std / math.sqrt(moments.n) if moments.n > 1 else math.inf
