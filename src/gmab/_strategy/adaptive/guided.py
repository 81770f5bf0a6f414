"""An iteration under Gaussian processes: fit them, breed candidates, and pick what to simulate."""

import math
from collections.abc import Iterable
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import IntArray
from gmab._memory.memory import Memory
from gmab._model import selection
from gmab._model.data import Data
from gmab._model.inputs import Domain, Inputs
from gmab._model.surrogate import NoFit, Prediction, Surrogate
from gmab._strategy.adaptive import incumbent, tuning
from gmab._strategy.adaptive.acquisition import Acquisition, Picks, pick
from gmab._strategy.adaptive.guide import Fitted, Guide, Lesson, quietly
from gmab._strategy.adaptive.nursery import Nursery
from gmab._strategy.adaptive.training import renewed, state_of, thinned


class Fit(NamedTuple):
    data: Data
    models: list[Surrogate]  # one for each output; none if one cannot be fitted
    age: int  # lessons since the first, or since the latest from the memory


class ProcessGuide(Guide[Fit]):
    most_rows = tuning.MOST_ROWS

    def __init__(self, memory: Memory, nursery: Nursery, domain: Domain) -> None:
        super().__init__(memory, nursery, domain)
        self._variables = int(np.count_nonzero(domain.low < domain.high))
        self._since = 0  # the replications that another guide had before it
        self._judged: tuple[object, incumbent.Standing] | None = None  # only saves time

    def guided_runs(self, common_seeds: bool) -> tuple[float, float]:
        if common_seeds or len(self._training.outputs) > 1:
            return tuning.LONG_RUN, math.inf
        return tuning.short_run(self._variables), tuning.UNGUIDED_RUN

    def first_sample(self, horizon: float, batch: int, starts: int) -> int:
        first = min(tuning.FIRST_SHARE * horizon, tuning.MOST_FIRST)
        return int(max(first, tuning.FEWEST_FIRST, batch))

    def batch(self, usual: int, progress: float, horizon: float, overlaps: bool) -> int:
        return usual

    def scattered(self, behind: int, horizon: float) -> float:
        until = min(tuning.SCATTERING_SHARE * horizon, tuning.LONGEST_SCATTERING)
        if self._since and behind - self._since < tuning.MOST_FIRST:  # in place of a first sample
            return 2 * tuning.SCATTERED
        return tuning.SCATTERED * (behind - self._since < until)

    @quietly
    def propose(
        self, size: int, progress: float, horizon: float, awaited: Iterable[tuple[int, int]]
    ) -> Picks | None:
        fit, standing = self._current(), self._standing()
        if not (fit and standing):
            return None
        elites = fit.data.x[standing.rows]
        pending = dict(islice(awaited, tuning.CANDIDATES // 3))
        pending.pop(self._memory.left_out, None)
        x = self._candidates(fit, elites, self._memory.solutions([*pending]))
        positions = self._memory.positions(x).tolist()
        waiting = np.array([pending.get(position, 0) for position in positions])

        # Offspring in which the models have no say keep every solution within reach.
        share = min(tuning.UNSCREENED * size, tuning.MOST_UNSCREENED) * (1 - progress)
        unscreened = self._nursery.unscreened(share)
        is_new = fit.data.rows_of(x) < 0
        needed = [0] if is_new[0] and not waiting[0] else []
        if _needs_repeat(fit, standing.rows[0]):
            needed += np.flatnonzero((x == elites[0]).all(axis=1)).tolist()
        picks = pick(
            fit.models, x, is_new, waiting, needed, self._nursery.uniform,
            size=size - len(unscreened),
            progress=progress,
            per_row=_replications_per_row(len(fit.data), (1 - progress) * horizon),
            shares_seeds=fit.data.shares_seeds,
        )  # fmt: skip
        return Picks(np.vstack([picks.x, unscreened]), picks.repeats + [1] * len(unscreened))

    @quietly
    def state(self) -> dict[str, Any] | None:
        if not (fit := self._current()):
            return None
        models = [model.state() for model in fit.models]
        return {"data": state_of(fit.data), "models": models, "age": fit.age, "since": self._since}

    @quietly
    def restore(self, state: dict[str, Any]) -> None:
        data, models = self._training.of_state(state["data"], self.most_rows), []
        if not all(0 <= state[name] < 2**53 for name in ("age", "since")):
            raise ValueError("the saved model is damaged")
        if state["models"]:
            saved = zip(self._training.outputs, state["models"], strict=True)
            inputs = Inputs(self._domain, data.x)
            models = [selection.restore(data, inputs, *each) for each in saved]
        self._fit, self.lessons = Fit(data, models, int(state["age"])), []
        self._since = int(state["since"])

    def _take_over(self, data: Data, leader: IntArray, progress: float, horizon: float) -> None:
        self._since = int(progress * horizon)
        # Rows far out would pass a rough function's ripples off as noise.
        distances = (np.abs(data.x - leader * 1.0) / np.maximum(self._domain.spans, 1)).sum(axis=1)
        data = data[distances <= np.quantile(distances, tuning.INHERITED)]
        self.lessons = [data[-2 * self.most_rows :]]

    def _learnt(self, lesson: Lesson) -> Fit:
        data = lesson if isinstance(lesson, Data) else self._training.of_batch(*lesson)
        before, previous, age = self._fit or Fit(data[:0], [], 0)
        data, age = (renewed(before, data), 0) if data is lesson else (before + data, age)
        data = thinned(data, self._domain)
        # A step takes time in the cube of the rows, and matters less the more of them there are.
        pace = min(max(tuning.STEP_ROWS / len(data), 1.5 * (age < 10)), tuning.MOST_STEPS)
        steps = int(pace * (age + 1)) - int(pace * age)
        has_doubled = int(data.counts.sum()).bit_length() > int(before.counts.sum()).bit_length()
        inputs = Inputs(self._domain, data.x)
        pairs = zip_longest(self._training.outputs, previous)
        try:
            models = [selection.fit(data, inputs, *pair, steps, has_doubled) for pair in pairs]
        except NoFit:
            models = []
        return Fit(data, models, age + 1)

    def _standing(self) -> incumbent.Standing | None:
        if not (fit := self._current()) or not fit.models:
            return None
        positions = self._memory.positions(fit.data.x)
        is_first = fit.data.twins == np.arange(len(positions))
        rows = np.flatnonzero(is_first & self._nursery.are_eligible(positions))
        baseline = rows[positions[rows] == self._nursery.baseline()].max(initial=-1)
        if not len(rows):
            return None
        key = fit.data, rows.tobytes(), baseline
        if self._judged is None or self._judged[0] != key:
            caution = self._caution(fit)
            found = incumbent.standing(fit.data, fit.models, rows, baseline, caution)
            self._judged = key, found
        return self._judged[1]

    def _objective(self, fit: Fit) -> Fitted:
        return fit.models[0]

    def _caution(self, fit: Fit) -> float:
        return tuning.caution(self._variables, int(fit.data.counts.sum()))

    def _candidates(self, fit: Fit, elites: IntArray, pending: IntArray) -> IntArray:
        """The outcome of a short evolution on the models alone, and its offspring.

        The survivors of a generation are the best at several margins from the limits, and those
        with the most expected improvement. The first is the favourite: the likely next answer.
        """
        self._nursery.start(elites[: tuning.MODEL_ELITES])
        plan = tuning.LIMITED_CLIMB if len(fit.models) > 1 else tuning.CLIMB
        x = elites[: plan.parents]
        margins = (self._caution(fit), *tuning.BOLDER_MARGINS)
        for _ in range(np.clip(self._variables // 5, plan.fewest, plan.most)):
            x = self._nursery.brood(x, plan.parents, tuning.BROOD, tuning.SEARCHING)
            prediction = Prediction(fit.models, x)
            orders = incumbent.best_first(prediction.means, prediction.deviations, margins)
            improvement = np.log(Acquisition(prediction).expected_improvement()).astype(np.float32)
            orders.append(np.argsort(-improvement, kind="stable"))
            x = x[incumbent.in_turns(orders, plan.survivors)]
        kept = np.vstack([x, elites[: tuning.LISTED_ELITES], pending])
        return self._nursery.brood(kept, plan.parents, tuning.CANDIDATES, tuning.PROBING)


def _needs_repeat(fit: Fit, leader: int) -> bool:
    """Whether the leader is replicated in any case: to show the noise, or the seeds' effect."""
    data = fit.data
    if not any(model.noise for model in fit.models):
        return fit.age % 8 == 0
    if data.shares_seeds or not data.deviations.any():
        return True
    return len(fit.models) > 1 and data.counts[leader] < tuning.FEWEST_TESTS


def _replications_per_row(rows: int, left: float) -> float:
    """At which the `left` ones would make few more rows than the data can hold."""
    return left * rows / (tuning.ROWS_MADE * (tuning.ROWS_MADE - rows))
