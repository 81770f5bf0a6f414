"""What one more, or one fewer, would do."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._base.aliases import FloatArray, IntArray, OnError, Seed
from gmab._base.checks import abridged, positive_number, whole_number
from gmab._decisions import asking
from gmab._decisions.effects import changes_of, is_clear
from gmab._decisions.steps import Move, moved, moves_from
from gmab._result.decision import worst_verdicts
from gmab._result.decisions.sensitivity import Sensitivity, Step
from gmab._result.figures import UNNAMED, Estimate, Figures
from gmab._result.moments import Moments
from gmab._result.wording import value_text
from gmab._run import Run
from gmab._run.call import solution_as_python
from gmab._run.course import Experiment, Stage
from gmab._run.settings import Settings, read_settings
from gmab._run.variability import Variability
from gmab._space.starts import read_solution
from gmab._space.variables import Choice

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

FEWEST, ADVISED = 2, 30  # replications of each solution
NEGLIGIBLE = 0.1  # of the largest change in the objective


def sensitivity(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    at: Any,
    budget: float,
    tolerance: float | None = None,
    maximize: bool = False,
    objective: str | None = None,
    require: str | Sequence[str] = (),
    constraints: Any = (),
    common_seeds: bool = True,
    seed: Seed = None,
    checkpoint: str | os.PathLike[str] | None = None,
    args: Any = (),
    vectorized: bool = False,
    workers: "int | Executor | Client" = 1,
    timeout: float | None = None,
    on_error: OnError = "raise",
    progress: bool | None = None,
) -> Sensitivity:
    """Estimate what a step up or down in each variable, or another option, does to each output.

    Parameters
    ----------
    at
        The solution to start from, written like one `x0`; or a `Result`.
    budget
        Calls of `fun`, which that solution and its neighbours share equally. About 30 for each
        give useful intervals.
    tolerance
        A change in the objective that hardly matters; by default a tenth of the largest.
    require
        Limits, of which it says which steps would break them.

    The others are as for `minimize`, but seeds are common by default. No step leaves the bounds or
    breaks one of the `constraints`.

    Examples
    --------
    >>> import gmab
    >>> def day(staff, rng):
    ...     return 10 * staff + rng.gamma(9, 40 / staff)
    >>> found = gmab.sensitivity(day, {"staff": (1, 20)}, at={"staff": 4}, budget=300, seed=1)
    >>> [str(step) for step in found.steps if step.is_better]
    ['staff=5']
    """
    return _sensitivity(**locals())


def _sensitivity(fun: Any, bounds: Any, *, at: Any, tolerance: Any, **options: Any) -> Sensitivity:
    how = asking.take_how_to_run(options)
    asking.refuse_relative_limits("sensitivity", options["require"])
    budget = whole_number("budget", options["budget"], 1)
    constraints = options.pop("constraints")
    settings = read_settings(bounds, confirm=0, strategy=asking.NO_SEARCH, **options)
    x = read_solution("at", (at.params or at.x) if isinstance(at, Figures) else at, settings.space)
    settings = settings.constrained(constraints, "at", x)
    moves, barred = moves_from(x, settings)
    if not moves:
        why = " or ".join(barred) or "would leave the bounds"
        raise ValueError(f"there is no step to take from at: every one {why}")
    if budget < FEWEST * (size := len(moves) + 1):
        raise ValueError(
            f"budget={budget} cannot cover the solution and its {len(moves):,} steps: that needs a "
            f"budget of at least {FEWEST * size}, and about {ADVISED * size} for useful intervals"
        )
    left_out = {why: [_text(each, settings) for each in some] for why, some in barred.items()}
    tolerance = None if tolerance is None else positive_number("tolerance", tolerance)
    question = Neighbours(x.tolist(), [list(move) for move in moves], left_out, tolerance)
    found: Sensitivity = asking.ask(question, fun, settings, how)
    return found


def saved_question(entry: dict[str, Any], settings: Settings) -> "Neighbours":
    (x,) = settings.space.checked([entry["at"]]).tolist()
    moves = [[whole_number("step", i, 0), whole_number("step", to)] for i, to in entry["moves"]]
    barred = {str(why): [*map(str, texts)] for why, texts in entry["barred"].items()}
    tolerance = entry["tolerance"] and positive_number("tolerance", entry["tolerance"])
    question = Neighbours(x, moves, barred, tolerance or None)
    settings.space.checked(question.solutions(settings)[1:].tolist())
    return question


class EqualShares(Experiment):
    """In stages that double, so that a run that is broken off has something to show."""

    solutions: IntArray

    def next_stage(self, left: int) -> Stage | None:
        samples = self.ledger.samples(self.solutions)
        share = (self.settings.limits.budget or 0) // len(samples)
        column = self.ledger.names.index(self.settings.objective or UNNAMED)
        counts = {i: len(s) for i, s in enumerate(samples) if not np.isinf(s[:, column]).any()}
        if (least := min(counts.values(), default=share)) >= share:
            return None
        behind = [i for i, count in counts.items() if count == least]
        ahead = min([share, *(count for count in counts.values() if count > least)])
        each = min(max(least, FEWEST), ahead - least, left // len(behind))
        return Stage(self.solutions[behind], each) if each else None


@dataclass(frozen=True)
class Neighbours(asking.Decidable):
    function, fixed = "sensitivity", ("at",)
    at: list[int]
    moves: list[list[int]]
    barred: dict[str, list[str]]
    tolerance: float | None

    def solutions(self, settings: Settings) -> IntArray:
        """`at`, and then its neighbours."""
        x = np.array(self.at, np.int64)
        return np.array([x, *(moved(x, Move(*move), settings.space) for move in self.moves)])

    def course(self, *parts: Any) -> EqualShares:
        course = EqualShares(*parts)
        course.solutions = self.solutions(course.settings)
        return course

    def written(self, options: dict[str, str], settings: Settings) -> dict[str, str]:
        own = {"at": solution_as_python(settings.space, np.array(self.at))}
        own |= {"tolerance": repr(self.tolerance)} if self.tolerance else {}
        others = asking.without_search(options, settings)
        return own | {name: text for name, text in others.items() if name not in ("confirm", "x0")}

    def decide(self, run: Run, interruption: str | None) -> Sensitivity:
        course, settings = run.course, run.settings
        assert isinstance(course, EqualShares)
        samples = course.ledger.samples(course.solutions)
        variability = Variability(run.memory, settings)
        levels = [asking.estimates(run, variability, sample) for sample in samples]
        changes = {name: _changes(run, variability, name, samples) for name in levels[0]}
        steps = [
            self._step(Move(*move), {n: changes[n][i] for n in changes}, levels[0], after, settings)
            for i, (move, after) in enumerate(zip(self.moves, levels[1:], strict=True))
        ]
        objective = settings.objective or UNNAMED
        sizes = [abs(each.mean) for each in changes[objective] if math.isfinite(each.mean)]
        tolerance = self.tolerance or NEGLIGIBLE * max(sizes, default=0)
        failed = asking.failures_at(run, course.solutions)
        failures = dict(zip(["the solution itself", *map(str, steps)], failed, strict=True))
        has_value = math.isfinite(levels[0][objective].mean)
        message = "every step has had its share" if has_value else "the solution has no value"
        return Sensitivity(
            **asking.common_fields(run, interruption, message),
            success=run.finished and has_value,
            notes=[*self._notes(run, len(samples[0])), *asking.failure_notes(failures)],
            params=settings.space.params(course.solutions[0]),
            outputs=levels[0],
            requirements=worst_verdicts(_verdicts(levels[0], settings)),
            steps=steps,
            negligible=_negligible(steps, objective, tolerance),
            tolerance=tolerance,
            _is_paired=settings.common_seeds,
        )

    def _step(
        self,
        move: Move,
        change: dict[str, Estimate],
        before: dict[str, Estimate],
        after: dict[str, Estimate],
        settings: Settings,
    ) -> Step:
        variable, gain = (
            settings.space.variables[move.variable],
            change[settings.objective or UNNAMED],
        )
        value, is_option = variable._value(move.coordinate), isinstance(variable, Choice)
        verdicts = worst_verdicts(_verdicts(after, settings))
        is_gain = settings.sign * gain.mean < 0 and is_clear(gain, len(self.moves))
        return Step(
            variable=_label(move, settings),
            step=value if is_option else move.coordinate - self.at[move.variable],
            value=value,
            change=change,
            requirements=verdicts,
            risks=_risks(change, before, after, settings),
            is_better=is_gain and set(verdicts.values()) <= {"met"},
            is_option=is_option,
        )

    def _notes(self, run: Run, n: int) -> Iterator[str]:
        for why, texts in self.barred.items():
            yield f"These steps {why}, and were not taken: {abridged(texts, asking.NAMED)}."
        if run.finished and n < 2 * ADVISED / 3:
            budget = ADVISED * (len(self.moves) + 1)
            yield f"So few replications may miss a rare event. About budget={budget} would do."


def _changes(
    run: Run, variability: Variability, name: str, samples: list[FloatArray]
) -> list[Estimate]:
    column = (run.memory.outputs.names or (UNNAMED,)).index(name)
    before, *after = (sample[:, column] for sample in samples)
    reach = variability.reach(name, Moments().plus(before))
    return changes_of(before, after, reach, run.settings.common_seeds)


def _verdicts(outputs: dict[str, Estimate], settings: Settings) -> list[tuple[str, str]]:
    """For each limit, with its text."""
    unknown = Estimate(math.nan, math.nan, (math.nan, math.nan), 0)
    found = []
    for each in settings.requirements:
        estimate = outputs.get(each.name, unknown)
        ends = [estimate.mean] if math.isinf(estimate.mean) else estimate.interval
        excesses = [each.excess(end) for end in ends]
        verdict = "met" if max(excesses) <= 0 else "violated" if min(excesses) > 0 else "unclear"
        found.append((each.text, verdict))
    return found


def _risks(
    change: dict[str, Estimate],
    before: dict[str, Estimate],
    after: dict[str, Estimate],
    settings: Settings,
) -> dict[str, str]:
    """A limit that is unclear anyway is at risk only from a step that clearly moves towards it."""
    risks: dict[str, str] = {}
    verdicts = zip(_verdicts(before, settings), _verdicts(after, settings), strict=True)
    for each, ((_, was), (text, becomes)) in zip(settings.requirements, verdicts, strict=True):
        if becomes == "violated" != was:
            risks[text] = "breaks"
        elif becomes == "unclear" and was != "violated" and each.name in change:
            is_nearer = all(each.sign * end > 0 for end in change[each.name].interval)
            if is_nearer or (was == "met" and each.sign * change[each.name].mean > 0):
                risks.setdefault(text, "may break")
    return risks


def _negligible(steps: list[Step], objective: str, tolerance: float) -> list[str]:
    matters = dict.fromkeys((step.variable for step in steps), False)
    for step in steps:
        is_small = all(abs(end) <= tolerance for end in step.change[objective].interval)
        matters[step.variable] |= not is_small or bool(step.risks)
    return [name for name, does in matters.items() if not does]


def _label(move: Move, settings: Settings) -> str:
    space = settings.space
    return space.labels[move.variable] if space.labels else f"x[{move.variable}]"


def _text(move: Move, settings: Settings) -> str:
    value = settings.space.variables[move.variable]._value(move.coordinate)
    return f"{_label(move, settings)}={value_text(value)}"
