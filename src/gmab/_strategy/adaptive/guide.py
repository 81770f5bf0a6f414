"""What the search asks of a model, whichever kind it is.

A lesson is only noted when it arrives, and the models are fitted when they are next needed. Each
fit follows from the one before and one lesson, and replaces it in a single assignment. So neither
Ctrl-C nor a look at the answer changes the run.
"""

import contextvars
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar, cast

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._memory.memory import Memory
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.acquisition import Picks
from gmab._strategy.adaptive.incumbent import Standing
from gmab._strategy.adaptive.nursery import Nursery
from gmab._strategy.adaptive.training import Training


class BatchLesson(NamedTuple):
    """A complete batch."""

    group: int
    x: IntArray
    values: FloatArray
    outputs: FloatArray

    def within(self, domain: Domain) -> "BatchLesson":
        rows = domain.holds(self.x)
        return BatchLesson(self.group, self.x[rows], self.values[rows], self.outputs[rows])


Lesson = Data | BatchLesson  # the former are rows from the memory


class Fitted(Protocol):
    """A model's rows, on the scale of its link."""

    values: FloatArray
    fitted: FloatArray


class HasData(Protocol):
    @property
    def data(self) -> Data: ...


Fit = TypeVar("Fit", bound=HasData)
Method = TypeVar("Method", bound=Callable[..., Any])


def quietly(method: Method) -> Method:
    """Without NumPy's warnings. In a context of its own, Ctrl-C cannot leave them off for good."""

    def ignoring(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return method(*arguments)

    @functools.wraps(method)
    def apart(*arguments: Any) -> Any:
        return contextvars.copy_context().run(ignoring, *arguments)

    return cast(Method, apart)


class Guide(ABC, Generic[Fit]):
    most_rows: int  # of the data

    def __init__(self, memory: Memory, nursery: Nursery, domain: Domain) -> None:
        self.lessons: list[Lesson] = []  # that have yet to be learnt
        self._memory, self._nursery, self._domain = memory, nursery, domain
        self._training = Training(memory)
        self._fit: Fit | None = None

    def teach(self, lesson: BatchLesson) -> None:
        self.lessons.append(lesson)

    @quietly
    def recall(self, best: Sequence[int], shares_seeds: bool) -> None:
        """Learn of these solutions and the newest, which tell little without their seeds."""
        fit = self._current()
        room = max(self.most_rows - len(best) - (len(fit.data) if fit else 0), 0)
        newest = self._memory.newest(room if shares_seeds and fit else max(room, tuning.RECALLED))
        data = self._training.of_memory([*dict.fromkeys([*best, *newest.tolist()])][::-1])
        if len(data := data[self._domain.holds(data.x)]):
            self.lessons.append(data)

    @quietly
    def ranking(self) -> list[int]:
        """The positions of the elites, the answer first."""
        fit, standing = self._current(), self._standing()
        if not (fit and standing):
            return []
        positions: list[int] = self._memory.positions(fit.data.x[standing.rows]).tolist()
        return positions

    @quietly
    def is_likely(self) -> bool:
        """Whether the answer is likely to meet the requirements."""
        standing = self._standing()
        return standing is not None and standing.is_likely

    @quietly
    def level(self) -> float:
        """The expected objective of the answer, if there is one. Its rows show the link."""
        fit, standing = self._current(), self._standing()
        assert fit and standing
        model, means = self._objective(fit), fit.data.means[:, 0]
        is_known = np.isfinite(means)
        link = np.sort(model.values[is_known]), np.sort(means[is_known])
        return float(np.interp(model.fitted[standing.rows[0]], *link))

    @quietly
    def after(self, other: "Guide[Any]", progress: float, horizon: float) -> Self:
        """Take over that guide's rows."""
        if (fit := other._current()) and len(fit.data):
            standing = other._standing()
            leader = fit.data.x[standing.rows[0] if standing else -1]
            self._take_over(other._rows(fit), leader, progress, horizon)
        return self

    def is_testable(self, replications: int) -> bool:
        """Whether `is_adequate` would rest on so many, and on enough repeats."""
        return True

    def is_adequate(self, by: float = 1) -> bool:
        """Whether its rows bear the model out, and `by` that factor more than they must."""
        return True

    @abstractmethod
    def guided_runs(self, common_seeds: bool) -> tuple[float, float]:
        """The longest search that it guides throughout, and the shortest without it."""

    @abstractmethod
    def first_sample(self, horizon: float, batch: int, starts: int) -> int:
        """The solutions that cover the space before it proposes any, the user's `starts` too."""

    @abstractmethod
    def batch(self, usual: int, progress: float, horizon: float, overlaps: bool) -> int:
        """The replications that it would propose at once. It `overlaps` if others are pending."""

    @abstractmethod
    def scattered(self, behind: int, horizon: float) -> float:
        """The share of those that is to go to random solutions instead."""

    @abstractmethod
    def propose(
        self, size: int, progress: float, horizon: float, awaited: Iterable[tuple[int, int]]
    ) -> Picks | None:
        """About `size` replications; None without a fit.

        `awaited` are the positions that have replications under way, with how many.
        """

    @abstractmethod
    def state(self) -> dict[str, Any] | None: ...

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Raises ValueError if the state is damaged."""

    @abstractmethod
    def _take_over(self, data: Data, leader: IntArray, progress: float, horizon: float) -> None: ...

    @abstractmethod
    def _learnt(self, lesson: Lesson) -> Fit: ...

    @abstractmethod
    def _standing(self) -> Standing | None: ...

    @abstractmethod
    def _objective(self, fit: Fit) -> Fitted: ...

    def _rows(self, fit: Fit) -> Data:
        return fit.data

    def _current(self) -> Fit | None:
        while self.lessons:
            self._fit, self.lessons = self._learnt(self.lessons[0]), self.lessons[1:]
        return self._fit
