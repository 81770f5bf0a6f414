"""Gives each branch of a conditional space a fair look, before the best of them gets the rest.

A branch's first solutions say little of its best: a narrow optimum looks worst at first. So the
branches take turns, each with a model and a pace of its own, as in a short run of its own. To the
search this is both the review and its guide.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gmab._memory.memory import Memory
from gmab._model.inputs import Domain
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.acquisition import Picks
from gmab._strategy.adaptive.branch import Branch
from gmab._strategy.adaptive.guide import BatchLesson, Guide, quietly
from gmab._strategy.adaptive.nursery import Nursery

REMEMBERED = 30  # of a branch's first solutions


class Answer(NamedTuple):
    """A branch's. The lesser is the better."""

    is_barred: bool
    is_unlikely: bool  # to meet the requirements
    level: float  # of its objective
    branch: int
    ranking: list[int]


class Branches:
    def __init__(self, memory: Memory, nursery: Nursery, domains: Sequence[Domain]) -> None:
        self._memory, self._nursery = memory, nursery
        self._branches = [Branch(memory, nursery, domain) for domain in domains]
        self._sizes = 0.2 + np.array([np.count_nonzero(d.spans * ~d.is_label) for d in domains])
        self._has_starts = False
        self._winner: int | None = None  # once the look is over
        # Whose turn it is, with its own progress and horizon. `hold` sets that for each iteration.
        self._turn = self._branches[0], 0.0, 0.0

    @property
    def guide(self) -> Self | None:
        """None if a branch has variables, but no model."""
        lacking = [b for b in self._branches if b.domain.spans.any() and not b.review.guide]
        return None if lacking or not self._guides() else self

    @property
    def most_rows(self) -> int:
        return max(guide.most_rows for guide in self._guides())

    def hold(self, progress: float, horizon: float, outlook: float) -> None:
        horizon = horizon or tuning.UNHURRIED
        each = min(tuning.LOOK_SHARE * horizon / self._sizes.sum(), tuning.LONGEST_LOOK)
        shares = each * self._sizes
        done = np.array([branch.spent for branch in self._branches]) / shares
        if done.min() < 1 and progress < tuning.LOOK_SHARE:
            self._winner, turn = None, int(done.argmin())
            pace = max(done[turn], progress / tuning.LOOK_SHARE), shares[turn]
        else:
            if self._winner is None:
                self._winner = next((answer.branch for answer in self._answers()), 0)
            turn, spent = self._winner, self._branches[self._winner].spent
            pace = spent / (whole := spent + (1 - progress) * horizon + 1), whole
        self._turn = self._branches[turn], float(pace[0]), float(pace[1])
        self._branches[turn].review.hold(*self._turn[1:], self._turn[2])

    def guided_runs(self, common_seeds: bool) -> tuple[float, float]:
        return max(guide.guided_runs(common_seeds) for guide in self._guides())

    def first_sample(self, horizon: float, batch: int, starts: int) -> int:
        self._has_starts = starts > 0
        return 1

    def batch(self, usual: int, progress: float, horizon: float, overlaps: bool) -> int:
        branch, progress, horizon = self._turn
        usual = min(
            usual, max(int(tuning.BATCH_SHARE * branch.spent), tuning.SMALLEST_SHARED_BATCH)
        )
        if not (guide := branch.review.guide):
            return usual
        if not branch.spent:
            return guide.first_sample(horizon, usual, self._has_starts)
        return guide.batch(usual, progress, horizon, overlaps)

    def scattered(self, behind: int, horizon: float) -> float:
        return 0

    @quietly
    def propose(
        self, size: int, progress: float, horizon: float, awaited: Iterable[tuple[int, int]]
    ) -> Picks | None:
        branch, progress, horizon = self._turn
        known = self._memory.solutions(self._memory.oldest(1))
        if not len(known):
            return None
        picks, guide = None, branch.review.guide
        scattered = int(guide.scattered(branch.spent, horizon) * size) if guide else 0
        if guide and branch.spent:
            picks = guide.propose(size - scattered, progress, horizon, awaited)
        if picks is None:
            picks, scattered = Picks(known[:0], []), size
        x = known[:0]
        if (
            self._has_starts and not branch.spent
        ):  # the user's own counts as one of its first sample
            x, scattered = x if branch.first else branch.beside(known[0]), scattered - 1
        if scattered > 0:
            x = np.vstack([x, branch.random(scattered, known[0])])
        x, repeats = np.unique(x, axis=0, return_counts=True)
        picks = Picks(np.vstack([picks.x, x]), picks.repeats + repeats.tolist())
        branch.spent += max(sum(picks.repeats), size // 2, 1)  # so that an empty one's turns end
        return picks

    def teach(self, lesson: BatchLesson) -> None:
        for branch in self._branches:
            own = lesson.within(branch.domain)
            self._remember(branch, own.x.tolist())
            if len(own.x) and (guide := branch.review.guide):
                guide.teach(own)

    def recall(self, best: Sequence[int], shares_seeds: bool) -> None:
        x = self._memory.solutions(best)
        for branch in self._branches:
            self._remember(branch, x[branch.domain.holds(x)].tolist())
            if guide := branch.review.guide:
                guide.recall(best, shares_seeds)

    def ranking(self) -> list[int]:
        """The best branch's elites, with the other branches' answers as the first runners-up."""
        rankings = [answer.ranking for answer in self._answers() if not answer.is_barred]
        return [ranking[0] for ranking in rankings] + (rankings[0][1:] if rankings else [])

    def is_likely(self) -> bool:
        return any(not answer.is_unlikely for answer in self._answers()[:1])

    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for b in self._branches for note in b.review.notes()))

    def state(self) -> dict[str, Any]:
        branches = [[b.spent, b.first, b.review.state()] for b in self._branches]
        return {"branches": branches, "has_starts": self._has_starts, "winner": self._winner}

    def restore(self, state: dict[str, Any]) -> None:
        """Raises ValueError if the state is damaged."""
        if state["winner"] not in (None, *range(len(self._branches))):
            raise ValueError("the saved branches are damaged")
        for branch, (spent, first, review) in zip(self._branches, state["branches"], strict=True):
            x = np.array(first, np.int64).reshape(len(first), len(branch.domain.low))
            if not (
                0 <= spent < 2**53
                and branch.domain.holds(x).all()
                and (self._memory.positions(x) >= 0).all()
            ):
                raise ValueError("the saved branches are damaged")
            branch.spent, branch.first = int(spent), x.tolist()
            branch.review.restore(review)
        self._has_starts = bool(state["has_starts"])
        self._winner = None if state["winner"] is None else int(state["winner"])

    def take_over(self, state: dict[str, Any], has_same_outputs: bool) -> None:
        """As for a `Review`. Under the new limits another branch may win."""
        for branch, (spent, first, review) in zip(self._branches, state["branches"], strict=True):
            branch.spent, branch.first = spent, first
            branch.review.take_over(review, has_same_outputs)
        self._has_starts = state["has_starts"]

    def _guides(self) -> list[Guide[Any]]:
        return [branch.review.guide for branch in self._branches if branch.review.guide]

    def _remember(self, branch: Branch, solutions: list[list[int]]) -> None:
        for x in solutions:
            if len(branch.first) < REMEMBERED and x not in branch.first:
                branch.first = [*branch.first, x]

    @quietly
    def _answers(self) -> list[Answer]:
        """The best first."""
        answers = []
        for index, branch in enumerate(self._branches):
            guide = branch.review.guide
            if guide and (ranking := guide.ranking()):
                found = [(not guide.is_likely(), guide.level(), ranking)]
            else:
                positions = self._memory.positions(
                    np.array(branch.first, np.int64).reshape(-1, len(branch.domain.low))
                )
                found = [self._by_its_means(position) for position in positions.tolist()]
            if found and (best := min(found))[1] < math.inf:
                is_barred = not self._nursery.are_eligible(np.array(best[2][:1], np.int32))[0]
                answers.append(Answer(is_barred, best[0], best[1], index, best[2]))
        return sorted(answers)

    def _by_its_means(self, position: int) -> tuple[bool, float, list[int]]:
        if not self._memory.statistics([position])["count"][0]:
            return True, math.inf, [position]
        is_likely = (
            self._memory.excesses(position)["mean"] <= 0
        ).all() or position == self._nursery.baseline()
        return not is_likely, self._memory.mean(position), [position]
