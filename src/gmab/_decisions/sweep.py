"""The course of a frontier: one search that serves the levels in turn, and then confirms them all.

Each leg of the search is for one level, and starts from all that the legs before it have seen. They
go from one level to the next, and end with the loosest: rows far beyond a limit blur its model.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.checks import whole_number
from gmab._base.requirement import Requirement
from gmab._core import Engine
from gmab._run.course import Choice, Experiment, Leg, Stage
from gmab._run.ledger import Ledger
from gmab._run.relative import Levels
from gmab._run.reports import ReportReader

# The first legs, as levels with their lengths beside a later leg's. The tightest level is the
# hardest, so it does not start cold.
OPENING = ((1, 0.9), (0, 1.3), (1, 0.6))


class Sweep(Experiment):
    def __init__(
        self, engine: Engine, reader: ReportReader, levels: Levels, texts: Sequence[str]
    ) -> None:
        """`texts` has the limit of each level, the tightest first."""
        super().__init__(engine, reader, levels)
        self._texts = list(texts)
        self._legs = [*OPENING, *((i, 1) for i in range(2, len(texts)))] if texts[1:] else [(0, 1)]
        self.choices: dict[str, Choice] = {}
        self.reopen()

    def reopen(self) -> None:
        self.ledger = Ledger(self._engine, self._reader, since=None)
        self._begin, self._leg = self._engine.handed_out, 0

    def leg(self) -> Leg:
        shares = np.cumsum([0, *(share for _, share in self._legs)])
        length = max((self.settings.limits.search_budget or 0) - self._begin, 0)
        begin, end = (self._begin + length * shares[self._leg :][:2] / shares[-1]).tolist()
        return Leg(round(begin), max(round(end), 1), self._begin + length)

    def review(self, reason: str | None) -> str | None:
        spent = self._engine.handed_out
        while self.ledger.since is None:
            if not reason and spent < (self.leg().end or 0):
                self._pose(self._text)
                return None
            self._choose(self._text)
            if self._leg + 1 < len(self._legs):
                self._leg += 1
            else:
                self.ledger.since = spent
        return reason or "budget"

    def next_stage(self, left: int) -> Stage | None:
        memory, baseline = self._engine.memory, self.settings.baseline
        for text, (x, _) in list(self.choices.items()):
            if not self._is_in_play(np.array(x)):
                self._choose(text)
        arms = [tuple(choice.x) for choice in self.choices.values()]
        if not arms or memory.most_visited < 0:
            return None
        if baseline is not None and self._is_in_play(baseline):
            arms.append(tuple(baseline.tolist()))
        solutions = np.array(list(dict.fromkeys(arms)), np.int64)
        # By halves, so that some are left if a choice is ruled out.
        each = left // len(solutions)
        return Stage(solutions, each if each < 8 else each // 2) if each else None

    @contextmanager
    def judging_by(self, text: str) -> Iterator[None]:
        """Have the memory measure against this level, while the search is left as it is."""
        outputs, limits = self._engine.memory.outputs, self._posed()
        try:
            outputs.require(self._requirements_at(text))
            yield
        finally:
            outputs.require(limits)

    def _requirements_at(self, text: str) -> list[Requirement]:
        """As the search has them for this level."""
        plain = self._levels.plain(self.settings)
        return [each for each in plain if each.text == text or each.text not in self._texts]

    def state(self) -> dict[str, Any]:
        return {
            "texts": self._texts,
            "begin": self._begin,
            "leg": self._leg,
            "is_posed": self._is_posed(self._text),
            "choices": {text: list(choice) for text, choice in self.choices.items()},
            "since": self.ledger.since,
        }

    def restore(self, state: Any) -> None:
        self.reopen()
        if state is None or state["texts"] != self._texts:
            return
        spent = self._engine.handed_out
        self._begin = whole_number("begin", state["begin"], 0, spent)
        self._leg = whole_number("leg", state["leg"], 0, len(self._legs) - 1)
        for text in filter(self._texts.__contains__, state["choices"]):  # in confirmation's order
            self.choices[text] = Choice.restored(state["choices"][text], self.settings)
        if state["since"] is not None:
            self.ledger.since = whole_number("since", state["since"], 0, spent)
        if self.settings.reported is not None and state["is_posed"]:
            self._engine.search.require(self._requirements_at(self._text))

    @property
    def _text(self) -> str:
        """Of the current leg's level."""
        return self._texts[self._legs[self._leg][0]]

    def _pose(self, text: str) -> None:
        """Have the search work for this level, once the outputs are known."""
        if self.settings.reported is not None and not self._is_posed(text):
            self._engine.search.require(self._requirements_at(text))
            self._engine.take_stock()

    def _is_posed(self, text: str) -> bool:
        wanted = [Requirement("", *each[1:4]) for each in self._requirements_at(text)]
        return self.settings.reported is not None and self._posed() == wanted

    def _posed(self) -> list[Requirement]:
        outputs = self._engine.memory.outputs
        return [Requirement("", outputs.names[i], s, at) for i, s, at in outputs.limit_table()]

    def _choose(self, text: str) -> None:
        self._pose(text)
        if choice := self.choice():
            self.choices[text] = choice

    def _is_in_play(self, x: IntArray) -> bool:
        position = int(self._engine.memory.positions(x[None])[0])
        return position < 0 or self._engine.memory.mean(position) != np.inf
