"""What each service level costs."""

import copy
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gmab._base.aliases import IntArray, OnError, Seed
from gmab._base.checks import abridged, whole_number
from gmab._decisions import asking
from gmab._decisions.levels import read_levels, tightest_first
from gmab._decisions.sweep import Sweep
from gmab._previous import with_previous
from gmab._result import Result
from gmab._result.decisions.frontier import Frontier
from gmab._run import Run
from gmab._run.comparison import FreshSample
from gmab._run.confirmation import Confirmed
from gmab._run.course import Choice
from gmab._run.notes.requirements import UNCLEAR
from gmab._run.settings import Settings, read_settings
from gmab._run.stopping import AUTO_MOST_TO_JUDGE
from gmab._run.to_result import result_of
from gmab._strategy import DEFAULT_STRATEGY, Strategy

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

CONFIRMING = 0.1  # the share of the budget, for all levels
FEWEST = 10  # replications of the search, for each level
_UNCLEAR = (
    "An unclear verdict means that the search holds the limit to be met, but that the fresh "
    "replications are too few to show it. A larger confirm may."
)


def frontier(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    objective: str,
    limits: Sequence[str],
    budget: float,
    confirm: int | Literal["auto"] = "auto",
    maximize: bool = False,
    require: str | Sequence[str] = (),
    constraints: Any = (),
    baseline: Any = None,
    x0: Any = None,
    previous: Any = None,
    common_seeds: bool = False,
    seed: Seed = None,
    strategy: str | Strategy = DEFAULT_STRATEGY,
    checkpoint: str | os.PathLike[str] | None = None,
    args: Any = (),
    vectorized: bool = False,
    workers: "int | Executor | Client" = 1,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: OnError = "raise",
    progress: bool | None = None,
) -> Frontier:
    """Find the best solution at each of several levels of one limit, in a single search.

    Parameters
    ----------
    limits
        The levels, written like requirements on one output: ``["wait <= 1", "wait <= 2"]``.
    budget
        Calls of `fun`, for all levels together.
    confirm
        Fresh replications of each level's answer, and of the baseline, out of the budget. "auto"
        shares a tenth of it among them.
    require
        Further limits, which hold at every level.

    The others are as for `minimize`. A looser limit never gets a costlier answer than a tighter one
    that could be met.

    Examples
    --------
    >>> import gmab
    >>> def day(staff, rng):
    ...     return {"cost": 10 * staff, "wait": rng.normal(13 / staff, 0.1)}
    >>> levels = ["wait <= 2", "wait <= 3"]
    >>> found = gmab.frontier(
    ...     day, {"staff": (1, 20)}, objective="cost", limits=levels, budget=200, seed=1
    ... )
    >>> [result.params for result in found]
    [{'staff': 7}, {'staff': 5}]
    """
    return _frontier(**locals())


def _frontier(
    fun: Any, bounds: Any, *, limits: Any, require: Any, previous: Any, **options: Any
) -> Frontier:
    how = asking.take_how_to_run(options)
    levels, others = read_levels(limits, require)
    if options["objective"] is None:
        raise TypeError("objective must name the output to optimize")
    budget = whole_number("budget", options["budget"], 1)
    settings = read_settings(bounds, require=[*others, *levels], **options)
    question = Levels(levels)
    searched = question.settings(settings).limits.search_budget or 0
    if searched < FEWEST * len(levels):
        raise ValueError(
            f"budget={budget} leaves {max(searched, 0):,} replications for the search after "
            f"confirmation; {len(levels):,} levels need at least {FEWEST * len(levels):,}"
        )
    found: Frontier = asking.ask(question, fun, with_previous(settings, previous), how)
    return found


def saved_question(entry: dict[str, Any], settings: Settings) -> "Levels":
    levels, _ = read_levels(entry["limits"], ())
    if not set(levels) <= set(settings.require) or settings.limits.budget is None:
        raise ValueError("its levels are not among its requirements")
    return Levels(levels)


@dataclass(frozen=True)
class Levels(asking.Decidable):
    function = "frontier"
    limits: list[str]

    def settings(self, settings: Settings) -> Settings:
        limits, arms = settings.limits, len(self.limits) + (settings.baseline is not None)
        share = int(CONFIRMING * (limits.budget or 0) / arms)
        confirm = (
            min(max(share, 2), AUTO_MOST_TO_JUDGE) if limits.confirm is None else limits.confirm
        )
        return settings.changed(question=self, limits=replace(limits, arms=arms, confirm=confirm))

    def course(self, *parts: Any) -> Sweep:
        return Sweep(parts[0], parts[1], parts[2], tightest_first(self.limits))

    def written(self, options: dict[str, str], settings: Settings) -> dict[str, str]:
        others = [text for text in settings.require if text not in self.limits]
        rest = {name: text for name, text in options.items() if name != "require"}
        return {
            "limits": repr(self.limits),
            **rest,
            **({"require": repr(others)} if others else {}),
        }

    def decide(self, run: Run, interruption: str | None) -> Frontier:
        sweep, found, adopted = run.course, {}, []
        assert isinstance(sweep, Sweep)
        tighter: Result | None = None  # the latest that was met
        with run.lock:
            for text in tightest_first(self.limits):
                result = self._at(run, text, sweep.choices.get(text), interruption)
                if tighter and not (result.success and _is_no_worse(result, tighter)):
                    result = self._at(run, text, Choice(tighter.x.tolist(), True), interruption)
                    adopted.append(text)
                found[text], tighter = result, result if result.success else tighter
        is_met = any(result.success for result in found.values())
        return Frontier(
            **asking.common_fields(run, interruption, _message(run, is_met)),
            success=is_met,
            notes=list(_notes(found, adopted)) if run.finished else [],
            limits=list(self.limits),
            _results=[found[text] for text in self.limits],
        )

    def _at(self, run: Run, text: str, choice: Choice | None, interruption: str | None) -> Result:
        """The result of a run that had this level alone, and had confirmed this choice."""
        sweep = run.course
        assert isinstance(sweep, Sweep)
        view = copy.copy(run)
        view.reader, view.history = copy.copy(run.reader), []
        require = tuple(t for t in run.settings.require if t == text or t not in self.limits)
        view.reader.settings = run.settings.changed(require=require)
        choice = choice or sweep.choice()  # the search may have yet to come to this level
        if not (choice and run.has_answer):
            return result_of(view, interruption)
        x = np.array([choice.x], np.int64)
        seen = _seen(sweep, x, run.settings)
        view.confirmation = Confirmed(
            run.engine, view.settings, choice.x, seen, choice.is_promising
        )
        with sweep.judging_by(text):
            return result_of(view, interruption)


def _seen(sweep: Sweep, x: IntArray, settings: Settings) -> FreshSample:
    (ours,) = sweep.ledger.samples(x)
    theirs = ours[:0]
    if settings.baseline is not None:
        (theirs,) = sweep.ledger.samples(settings.baseline[None])
    return FreshSample().plus(sweep.ledger.names, ours, theirs, settings.common_seeds)


def _is_no_worse(result: Result, other: Result) -> bool:
    return result.fun >= other.fun if result.maximize else result.fun <= other.fun


def _message(run: Run, is_met: bool) -> str:
    if not run.has_answer:
        return "every solution that was tried is ruled out"
    return "the budget is spent" + ", but no level could be met" * (not is_met)


def _notes(found: dict[str, Result], adopted: list[str]) -> Iterator[str]:
    """A note that several levels have is given once. Each result has its own on what is unclear."""
    if adopted:
        yield f"At {_named(adopted)}, the answer of a tighter level did best in confirmation."
    levels: dict[str, list[str]] = {}
    for text, result in found.items():
        for note in result.notes:
            levels.setdefault(_UNCLEAR if note.startswith(UNCLEAR) else note, []).append(text)
    for note, texts in levels.items():
        yield note if len(set(texts)) == len(found) else f"At {_named(texts)}: {note}"


def _named(texts: list[str]) -> str:
    return abridged([*map(repr, dict.fromkeys(texts))], asking.NAMED)
