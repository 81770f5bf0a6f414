"""An iteration under regressions: random solutions about a centre, which moves after each round.

Late in the run the centre is the answer itself. Under requirements, a growing part of each batch
then replicates it.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.seeds import OWN_SEEDS
from gmab._memory.memory import Memory
from gmab._model.basis import Locality
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.linear import SPARE
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.acquisition import Picks
from gmab._strategy.adaptive.guide import Fitted, Guide, Lesson, quietly
from gmab._strategy.adaptive.incumbent import Standing
from gmab._strategy.adaptive.local import start
from gmab._strategy.adaptive.local.rounds import LISTED, Round, Task
from gmab._strategy.adaptive.local.trust_region import TrustRegion
from gmab._strategy.adaptive.nursery import Nursery
from gmab._strategy.adaptive.training import renewed, state_of

LIKELY = 0.5  # the risk up to which a solution is likely to meet the limits


class Fit(NamedTuple):
    round: Round
    fresh: Data  # the rows since its start
    looks: int  # at the diagonal

    @property
    def data(self) -> Data:
        return self.round.data


class RegressionGuide(Guide[Fit]):
    most_rows = tuning.REGRESSION_ROWS

    def __init__(self, memory: Memory, nursery: Nursery, domain: Domain) -> None:
        super().__init__(memory, nursery, domain)
        self._task = Task(domain, self._training.outputs, nursery.rows_about)
        self._limits = np.array([output.limit for output in self._task.outputs[1:]], float)
        # The progress after the latest batch, and a round's size.
        self._pace = 0.0, _round_size(0, 0)
        self._has_starts = False

    def guided_runs(self, common_seeds: bool) -> tuple[float, float]:
        if len(self._limits):
            return math.inf, math.inf
        return tuning.LONG_RUN, math.inf if common_seeds else tuning.UNGUIDED_RUN

    def first_sample(self, horizon: float, batch: int, starts: int) -> int:
        self._has_starts = starts > 0
        return 1

    @quietly
    def batch(self, usual: int, progress: float, horizon: float, overlaps: bool) -> int:
        fit, size = self._current(), _round_size(progress, horizon, overlaps)
        if not (fit and fit.round.before):
            return len(tuning.DIAGONAL)
        if fit.fresh.shares_seeds or fit.data.shares_seeds:
            size = min(size, tuning.SEED_SHARERS / max(1 - fit.round.tests_share, 1e-9))
        return int(size)

    def scattered(self, behind: int, horizon: float) -> float:
        return 0

    @quietly
    def propose(
        self, size: int, progress: float, horizon: float, awaited: Iterable[tuple[int, int]]
    ) -> Picks | None:
        fit, after = self._current(), min(progress + (horizon and size / horizon), 1)
        self._pace = after, _round_size(progress, horizon, any(awaited))
        if not (fit and len(fit.data)):
            return None
        self._fit = fit = self._centred(fit)
        if (region := fit.round.region) is None:
            best = fit.data.x[start.best_row(fit.data, self._limits)[0]]
            at = Locality(best, *np.zeros((2, len(best))))
            x = self._stepped(at, start.on_diagonal(self._domain, best, fit.looks), best)
            return Picks(x, [1] * len(x))
        if not (fit.round.is_first or fit.round.models):
            return None
        tests = int(size * fit.round.tests_share) or int(not fit.fresh)
        # The centre's first repeats show the noise, for the test for lack of fit.
        known = fit.data if fit.data.repeats >= tuning.PURE_REPEATS else self._rows(fit)
        if (lacking := tuning.PURE_REPEATS - known.repeats) > 0:
            tests = max(tests, min(lacking + 1, max(size // 5, 3), size))
        free = tuning.REGRESSION_UNSCREENED * (size - tests) * (1 - progress)
        return self._about(fit.round, region.locality, size, tests, free)

    @quietly
    def is_testable(self, replications: int) -> bool:
        if not (fit := self._current()) or fit.round.is_first:
            return False
        return fit.data.counts.sum() >= replications and fit.data.repeats >= tuning.PURE_REPEATS

    @quietly
    def is_adequate(self, by: float = 1) -> bool:
        """By a test for lack of fit, and by how much they explain."""
        models = fit.round.models if (fit := self._current()) else []
        if not (inexact := [model for model in models if model.residual]):
            return bool(models)
        lack_of_fit = np.exp(np.median([np.log(model.lack_of_fit) for model in inexact]))
        signal = max(model.signal for model in inexact)
        fits = by * lack_of_fit < tuning.LACK_OF_FIT
        if len(self._limits):
            return bool(fits or signal > by * tuning.CLEAR_SIGNAL)
        return bool(fits and by * tuning.SIGNALS[0] < signal < tuning.SIGNALS[1] / by)

    @quietly
    def state(self) -> dict[str, Any] | None:
        if not (fit := self._current()):
            return {"has_starts": self._has_starts}
        region, is_first, progress = fit.round.before, fit.round.is_first, fit.round.progress
        return {
            "data": state_of(fit.data),
            "fresh": state_of(fit.fresh),
            "region": region and region.state(),
            "numbers": [fit.looks, is_first, progress, *self._pace],
            "has_starts": self._has_starts,
        }

    @quietly
    def restore(self, state: dict[str, Any]) -> None:
        self._has_starts = bool(state["has_starts"])
        if "data" not in state:
            return
        data = self._training.of_state(state["data"], self.most_rows)
        fresh = self._training.of_state(state["fresh"], self.most_rows)
        numbers = np.array(state["numbers"], float)
        looks, is_first, progress, lately, size = numbers.tolist()
        is_sound = ((numbers >= 0) & (numbers < 2**53)).all() and max(progress, lately) <= 1
        if not (is_sound and np.isfinite(data.means).all()):
            raise ValueError("the saved model is damaged")
        saved = state["region"]
        region = None if saved is None else TrustRegion.of(saved, self._domain, len(self._limits))
        fit = Fit(Round(self._task, data, region, bool(is_first), progress), fresh, int(looks))
        self._fit, self._pace, self.lessons = fit, (lately, size), []

    def _objective(self, fit: Fit) -> Fitted:
        return fit.round.models[0]

    def _rows(self, fit: Fit) -> Data:
        return fit.data + fit.fresh

    def _take_over(self, data: Data, leader: IntArray, progress: float, horizon: float) -> None:
        self._pace = progress, _round_size(progress, horizon)
        self._fit = self._around(leader, data)

    def _empty(self, rows: Data) -> Fit:
        return Fit(Round(self._task, rows[:0]), rows[:0], 0)

    def _around(self, leader: IntArray, data: Data) -> Fit:
        """With rows that another search has gathered."""
        region = TrustRegion.among(leader, data.x, self._domain, len(self._limits))
        return Fit(Round(self._task, data, region).followed_by(data, self._pace[0]), data[:0], 0)

    def _centred(self, fit: Fit) -> Fit:
        """On the user's own solution at once, or else after the looks at the diagonal."""
        if fit.round.before or not len(fit.data):
            return fit
        row, is_near = start.best_row(fit.data, self._limits)
        x, is_given = fit.data.x[row], self._has_starts and is_near and not fit.looks
        if (baseline := self._nursery.baseline()) >= 0 and not is_given:
            x, is_given = self._memory.solutions([baseline])[0], True
        if not is_given and fit.looks < start.LOOKS:
            return fit
        region = TrustRegion.about(x, self._domain, len(self._limits), is_given)
        if not (is_given or is_near):
            region = TrustRegion.everywhere(self._domain, len(self._limits))
        return fit._replace(round=replace(fit.round, before=region))

    def _about(self, current: Round, at: Locality, size: int, tests: int, free: float) -> Picks:
        """`tests` of the centre, about `free` offspring of the newest rows, and jolts."""
        known = current.data.x[-LISTED:]
        nearest = known[np.argsort(at.distances(known), kind="stable")]
        no_step = np.zeros((min(tests, 1), len(at.shift)))
        tested = self._nursery.stepped(at.anchor, no_step, nearest[0])
        # Offspring in which the models have no say keep every solution within reach.
        self._nursery.start(nearest[: tuning.MODEL_ELITES])
        offspring = self._nursery.unscreened(free)
        left = max(size - tests * len(tested) - len(offspring), 0)
        x = np.vstack([self._jolted(current, at, left, nearest[0]), offspring])
        return Picks(np.vstack([x, tested]), [1] * len(x) + [tests] * len(tested))

    def _jolted(self, current: Round, at: Locality, size: int, parent: IntArray) -> IntArray:
        """Beside a baseline that will do, they are picked from more, so as to cost no more."""
        baseline = self._nursery.baseline() if current.models else -1
        jolts = self._nursery.jolts(at.scales, size * (1 if baseline < 0 else tuning.DRAWS))
        x = self._stepped(at, at.shift + jolts, parent)
        if baseline < 0:
            return x
        is_dearer = current.are_dearer(x, self._memory.solutions([baseline]))
        return x[np.argsort(is_dearer, kind="stable")[:size]]

    def _stepped(self, at: Locality, offsets: FloatArray, parent: IntArray) -> IntArray:
        offsets = self._nursery.rounded(self._task.room(at).projected(offsets))
        return self._nursery.stepped(at.anchor, at.axes.steps(offsets), parent)

    def _learnt(self, lesson: Lesson) -> Fit:
        rows = lesson if isinstance(lesson, Data) else self._training.of_batch(*lesson)
        fit = self._fit or self._empty(rows)
        if rows is lesson:
            return self._recalled(fit, rows)
        (current, fresh, looks), (progress, size) = fit, self._pace
        fresh += replace(rows, groups=np.where(rows.counts > 1, OWN_SEEDS, rows.groups))
        # The first fit waits for enough solutions to show a price list.
        lacking = (len(self._domain.low) + 2 + SPARE - len(current.data)) * current.is_first
        is_short = (fresh.counts + fresh.failures).sum() < max(0.9 * size, lacking)
        if current.before and is_short and progress < 0.995:
            return Fit(current, fresh, looks)
        following = current.followed_by(current.data + fresh, progress)
        return Fit(following, fresh[:0], looks + bool(len(current.data)))

    def _recalled(self, fit: Fit, rows: Data) -> Fit:
        """Rows from the memory, the best last. Many new ones come from another search.

        Without limits its leader becomes the centre, if it is the better. If not its rows are left
        out: luck has chosen them, which would bend the regressions.
        """
        known, region = self._rows(fit), fit.round.before
        is_new = ~np.isin(rows.keys, known.keys)
        is_rival = is_new.sum() > min(2 * len(self._domain.low), LISTED)
        if is_rival and not (region and len(self._limits)):
            if is_new[-1] and not (region and _is_ahead(region.locality, known, rows[-1:])):
                return self._around(rows.x[-1], renewed(known, rows))
            if region:
                return fit
        return Fit(fit.round.followed_by(renewed(known, rows), self._pace[0]), rows[:0], fit.looks)

    def _standing(self) -> Standing | None:
        """The cheapest that is safe and tested. Failing that the safest, a tested one if likely."""
        if not (fit := self._current()) or not fit.round.models:
            return None
        rows, (costs, risks) = fit.round.listed
        positions = self._memory.positions(fit.data.x[rows])
        is_baseline = positions == self._nursery.baseline()
        counts = fit.round.tests(fit.data.x[rows])
        is_tested = counts >= min(tuning.TESTED, counts.max()) * bool(len(self._limits))
        risks = risks * ~is_baseline
        is_doubtful = ~is_baseline & ~(is_tested & (risks < LIKELY))
        is_far = ~is_baseline & ~fit.round.are_near(fit.data.x[rows])
        order = np.lexsort((costs, np.maximum(risks, fit.round.risk), is_far, is_doubtful))
        order = order[self._nursery.are_eligible(positions)[order]][: tuning.MODEL_ELITES]
        return Standing(rows[order], bool(risks[order[0]] < LIKELY)) if len(order) else None


def _is_ahead(at: Locality, data: Data, rival: Data) -> bool:
    """Whether the rows nearest to the centre are no worse than the rival, but for its luck."""
    near = data.means[np.argsort(at.distances(data.x), kind="stable")[:LISTED], 0]
    luck = tuning.LEADERS_CAUTION * rival.deviations[0, 0] / np.sqrt(rival.counts[0])
    return len(near) == LISTED and bool(near.mean() < rival.means[0, 0] + luck)


def _round_size(progress: float, horizon: float, overlaps: bool = False) -> float:
    rounds = tuning.OVERLAPPING_ROUNDS if overlaps else tuning.ROUNDS
    size = horizon * min(1 / rounds, tuning.ROUND_GROWTH * progress)
    return min(max(size, tuning.SMALLEST_ROUND), tuning.LARGEST_ROUND)
