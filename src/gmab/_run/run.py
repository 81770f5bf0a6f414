"""The course of a run: search until a stopping rule holds, then confirm the answer."""

import math
import threading
import time
from typing import Any

from gmab._core import Engine, key_of
from gmab._result.setup import Call
from gmab._run import engine_state
from gmab._run.confirmation import Confirmation
from gmab._run.convergence import Convergence
from gmab._run.course import Course, Experiment
from gmab._run.relative import Levels
from gmab._run.reliability import working_choice
from gmab._run.replications import Replications
from gmab._run.reports import ReportReader, is_misfit
from gmab._run.settings import Settings
from gmab._run.usage import Usage

EARLY_ENDS = ("hand", "tolerance")  # of a search
REASONS = ("budget", "max_iter", "max_time", *EARLY_ENDS, "callback", "exhausted", "failures")
HISTORY_SPACING = 1.2  # between the replication counts at which the recommendation is noted
HOPELESS = 50  # failures without one success
UNHEARD = 0.05  # the share of a search that may still be pending when its answer is chosen


class Run:
    """Steers an engine. Whoever drives it calls `advance`, gives values to the `replications`, and
    then calls `settle`, all under `lock`. Only the run loops, and what saves the run, touch the
    `engine`; all else reads the run's counts, its `memory` and its `search`.
    """

    call: Call | None = None  # that made it, if that is known

    def __init__(self, settings: Settings, *, empty: bool = False) -> None:
        """The memory starts with the imported replications, unless it is to be `empty`."""
        key = key_of(settings.seed) ^ (settings.imported.salt() if settings.imported else 0)
        # Until the reader knows what the requirements are on, the objective stands in.
        stand_ins = tuple(each._replace(name=settings.needed[0]) for each in settings.stated)
        search = self.search = settings.strategy._build(
            settings.region(), key, settings.common_seeds, stand_ins
        )
        if settings.baseline is not None and settings.baseline_is_feasible:
            search.defend(settings.baseline)
        self.memory, self.engine = search.memory, Engine(search, key, settings.starts)
        self.replications = Replications(self.engine)
        self.reader = ReportReader(settings, self.engine)
        if settings.imported:
            settings.imported.reserve_seeds(self.engine.seeding)
        if not empty:
            self.reader.take_imported()
        self.lock = threading.RLock()
        self.reason: str | None = None  # why the search ended; None while it goes on
        self.finished = False
        self.first_error: BaseException | None = None
        self.usage = Usage()  # of the workers, in this call
        self.history: list[tuple[int, list[int], float]] = []  # replications, solution, its mean
        self.confirmation = Confirmation(self.engine, settings)
        self.levels = Levels(self.engine)
        usual = Convergence if settings.limits.tolerance else Course
        make = settings.question.course if settings.question else usual
        self.course: Course = make(self.engine, self.reader, self.levels)
        self._forgiven = 0  # failures from before a restart, whose cause may have been mended
        self._dry_at = -1  # the values in hand when the search last had nothing to propose
        self._started = time.monotonic()
        if not empty:
            self._keep_baseline_out()
        self._plan()

    @classmethod
    def started(cls, settings: Settings) -> "Run":
        """A new run, as opposed to one that is to be restored."""
        run = cls(settings)
        if settings.imported:
            run.engine.take_stock()
        return run

    @property
    def settings(self) -> Settings:
        return self.reader.settings

    @property
    def experiment(self) -> Experiment | None:
        return self.course if isinstance(self.course, Experiment) else None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def nfev(self) -> int:
        return self.engine.nfev

    @property
    def nit(self) -> int:
        return self.engine.nit

    @property
    def n_failed(self) -> int:
        return self.engine.n_failed

    @property
    def has_only_failed(self) -> bool:
        """Whether every replication so far has, or there is none."""
        return self.n_failed == self.nfev

    @property
    def has_answer(self) -> bool:
        return self.memory.most_visited >= 0

    @property
    def batch_is_complete(self) -> bool:
        """Whether it has all its values, and so have those before it."""
        return self.engine.told == self.engine.limit and not self.engine.late

    @property
    def may_go_ahead(self) -> bool:
        """Whether a free worker needs a new batch, and can have it while others are pending."""
        engine = self.engine
        if not self.settings.asynchronous or self.finished or self.batch_is_complete:
            return False
        if engine.issued < engine.limit or engine.confirming or engine.nfev == self._dry_at:
            return False
        reason = self.reason or self._reason_to_end_search(self.time_left() <= 0, ahead=True)
        return reason is None or self._may_confirm_early()

    def time_left(self) -> float:
        """Seconds until the search, or else the confirmation, must end."""
        limits = self.settings.limits
        if limits.max_time is None:
            return math.inf
        elapsed = self.elapsed
        if self.reason is None:
            return limits.search_time(self.engine.nfev, elapsed) - elapsed
        return limits.confirmation_time - elapsed

    def time_to_finish(self) -> float | None:
        """In seconds, at the pace so far; None before there is one."""
        if self.finished:
            return 0.0
        limits, elapsed = self.settings.limits, self.elapsed
        pairs = (limits.budget, self.nfev), (limits.max_iter, self.nit), (limits.max_time, elapsed)
        ends = [most / done * elapsed for most, done in pairs if most and done and self.nfev]
        return max(min(ends) - elapsed, 0.0) if ends else None

    def advance(self, *, ahead: bool = False) -> None:
        """Start the next batch, unless the current one is still open or the run is over.

        With `ahead`, which says that a worker is free, it is enough that the run `may_go_ahead`.
        """
        self.settle()
        if ahead and self.may_go_ahead:
            self.engine.catch_up()
            self._review_search(self.time_left() <= 0, ahead=True)
            if self.reason is not None and not self._may_confirm_early():
                return
        elif self.finished or not self.batch_is_complete:
            return
        if self.reason is not None:
            (self.experiment or self.confirmation).start_batch()
            return
        if self.levels.are_due(self.settings):
            self.levels.settle(self.settings, is_last=False)
        if self.levels.are_due(self.settings):
            self.levels.start_batch(self.settings)
            return
        if self.course.start_interlude():
            return
        self._plan()
        self.engine.iterate()
        if self.engine.limit == 0 and self.engine.late:
            self._dry_at = self.engine.nfev
        elif self.engine.limit == 0:
            self.stop("exhausted")

    def settle(self) -> None:
        """Apply the stopping rules."""
        engine = self.engine
        if self.finished:
            return
        out_of_time = self.time_left() <= 0 and engine.handed_out > 0
        if out_of_time:
            engine.cut()
        if not self.batch_is_complete:
            return
        if engine.overlap.size and not engine.confirming:
            engine.catch_up()
        if self.levels.are_due(self.settings) and self.reason is None:
            is_last = self._reason_to_end_search(out_of_time) is not None
            self.levels.settle(self.settings, is_last=is_last)
        self._review_search(out_of_time)
        self.finished = self.reason is not None and (self._is_confirmed() or self.time_left() <= 0)

    def stop(self, reason: str) -> None:
        """End the run now, without confirmation."""
        self.reason = reason
        self.finished = True

    def end_search(self) -> None:
        """Hand out no more of it, and go on to confirm its answer."""
        if self.reason is None:
            self.engine.cut()
            self._confirm_after(self.engine.handed_out, "hand")

    def may_skip(self, error: BaseException) -> bool:
        """Options that do not fit the simulator would fail every replication, so they never are."""
        return self.settings.skip_failures and not (self.has_only_failed and is_misfit(error))

    def fail(self, replication: int, error: BaseException) -> None:
        """Count a replication as failed, and go on."""
        self.replications.tell(replication, math.nan)
        if self.first_error is None:
            self.first_error = error

    def state(self) -> dict[str, Any]:
        """All but the settings, the memory and the values of the current batch; ready for JSON."""
        return {
            "engine": engine_state.state_of(self.engine),
            "search": self.search.state(),
            "limits": self.settings.limits.stated(),
            "reason": self.reason,
            "finished": self.finished,
            "history": list(self.history),
            "outputs": list(self.memory.outputs.names),
            "reported": self.reader.names,
            "levels": self.levels.values,
            "course": self.course.state(),
            **self.confirmation.state(),
            "elapsed": self.elapsed,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state` in a new run whose memory is loaded. The batch's values follow.

        Where `state["search"]` is None, the strategy starts afresh from the memory.
        """
        self.reader.expect(state.get("reported"))
        self.levels.restore(state.get("levels"), self.settings)
        known = state["search"] is not None
        teach = state["engine"]["teach"] and known
        engine_state.restore(self.engine, {**state["engine"], "teach": teach})
        self.course.restore(state.get("course"))
        if known:
            self.search.restore(state["search"])
        self.reason = state["reason"]
        self.finished = state["finished"]
        self.history = [(nfev, x, mean) for nfev, x, mean in state["history"]]
        self.confirmation.restore(state)
        self._started = time.monotonic() - state["elapsed"]
        self._plan()
        if not known:
            self.engine.take_stock()

    def resume(self, saved_limits: dict[str, Any]) -> None:
        """Go on with a restored run, whose limits may have changed since it was saved."""
        engine, limits = self.engine, self.settings.limits
        self._forgiven = engine.n_failed
        is_unchanged = limits.stated().items() <= saved_limits.items()
        if is_unchanged and self.reason not in ("callback", "failures"):
            return
        self.finished = False
        self.reason = None
        engine.reopen()
        if engine.confirming:
            engine.cut()
        reason = self._reason_to_end_search(self.time_left() <= 0)
        if searched := self.course.ended:  # that judgement stands
            self._confirm_after(searched, "tolerance")
        elif reason is None:
            self.confirmation.forget()
            self.course.reopen()
        elif self.confirmation.chosen is not None:  # no more search is allowed, so it stands
            self.reason = reason
            if reason == "budget":
                self.confirmation.until = limits.budget or 0

    def __reduce__(self) -> tuple[Any, ...]:
        with self.lock:
            memory, slots = self.memory.dump(), engine_state.told_slots(self.engine)
            luck = self.search.luck
            state = self.state() | {"arrivals": engine_state.arrivals(self.engine)}
            return _unpickle, (self.settings, state, memory, luck and luck.state(), slots)

    def _plan(self) -> None:
        limits, engine, leg = self.settings.limits, self.engine, self.course.leg()
        expected = -1
        if leg.end is None and limits.max_iter is None and engine.nfev:
            share = self.elapsed / max(self.elapsed + self.time_left(), 1e-9)
            expected = int(min(engine.handed_out / max(share, 1e-12), 2**62))
        ends = leg.end or -1, limits.max_iter or -1, expected, limits.max_time or math.inf
        engine.set_plan(leg.begin, leg.outlook, *ends)
        engine.pause_at = math.ceil(self.history[-1][0] * HISTORY_SPACING) if self.history else 1

    def _review_search(self, out_of_time: bool, *, ahead: bool = False) -> None:
        """In between two batches: note the history, and end the search if it is time."""
        if self.reason is not None:
            return
        if self.engine.nfev >= self.engine.pause_at:
            self._note_history()
        if reason := self.course.review(self._reason_to_end_search(out_of_time, ahead=ahead)):
            self._confirm_after(self.engine.handed_out, reason)

    def _confirm_after(self, searched: int, reason: str) -> None:
        limits = self.settings.limits
        share = limits.early_confirmations if reason in EARLY_ENDS else limits.confirmations
        self.confirmation.until, self.reason = searched + share(searched), reason

    def _reason_to_end_search(self, out_of_time: bool, *, ahead: bool = False) -> str | None:
        """With `ahead`, as if the pending replications of the batch were in."""
        engine, limits = self.engine, self.settings.limits
        done = engine.issued if ahead else engine.told
        if self.has_only_failed and self.n_failed - self._forgiven >= HOPELESS:
            return "failures"
        if engine.first_id + done >= (limits.search_budget or math.inf):
            return "budget"
        if engine.nit >= (limits.max_iter or math.inf) and done == engine.limit:
            return "max_iter"
        return "max_time" if out_of_time else None

    def _is_confirmed(self) -> bool:
        if self.experiment:
            return self.experiment.is_complete()
        return self.nfev >= self.confirmation.until or not self.has_answer

    def _may_confirm_early(self) -> bool:
        limits, searched = self.settings.limits, self.engine.handed_out
        left = self.confirmation.until - searched if self.reason else limits.confirmations(searched)
        return (
            left > 0
            and self.has_answer
            and self.engine.nfev >= (1 - UNHEARD) * searched
            and self.elapsed < limits.confirmation_time
        )

    def _note_history(self) -> None:
        if self.has_answer:
            memory = self.memory
            position = working_choice(self.search, self.settings.strategy)
            solution = memory.solutions([position])[0].tolist()
            self.history.append((self.engine.nfev, solution, memory.mean(position)))
            self._plan()

    def _keep_baseline_out(self) -> None:
        """The search must not learn of a baseline that it may not recommend."""
        baseline, memory = self.settings.baseline, self.memory
        if baseline is not None and not self.settings.baseline_is_feasible:
            memory.left_out = int(memory.positions(baseline[None], True)[0])


def _unpickle(
    settings: Settings,
    state: dict[str, Any],
    memory: Any,
    luck: Any,
    slots: list[tuple[int, float, list[float]]],
) -> Run:
    run = Run(settings, empty=True)
    run.engine.add_outputs(state["outputs"])
    run.memory.load(*memory)
    run._keep_baseline_out()
    if run.search.luck is not None:
        run.search.luck.restore(luck)
    run.restore(state)
    engine_state.retell(run.engine, slots)
    for arrival in state.get("arrivals", ()):
        run.engine.overlap.fill(*arrival)
    return run
