"""Which of a few scenarios is best."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gmab._base.aliases import FloatArray, OnError, Seed
from gmab._base.checks import brief, positive_number, real_number
from gmab._decisions import asking
from gmab._decisions.race import Race
from gmab._decisions.scenarios import scenarios_of
from gmab._decisions.selection import FEWEST, Selection
from gmab._result.decision import worst_verdicts
from gmab._result.decisions import comparison
from gmab._result.decisions.comparison import Comparison
from gmab._run import Run
from gmab._run.settings import Settings, read_settings
from gmab._run.variability import Variability

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

USUAL_BUDGET = 10_000  # for each scenario


def compare(
    fun: Callable[..., Any],
    scenarios: Any,
    *,
    tolerance: float,
    confidence: float = 0.95,
    budget: float | None = None,
    confirm: int | Literal["auto"] = "auto",
    maximize: bool = False,
    objective: str | None = None,
    require: str | Sequence[str] = (),
    common_seeds: bool = True,
    seed: Seed = None,
    checkpoint: str | os.PathLike[str] | None = None,
    args: Any = (),
    vectorized: bool = False,
    workers: "int | Executor | Client" = 1,
    timeout: float | None = None,
    on_error: OnError = "raise",
    progress: bool | None = None,
) -> Comparison:
    """Find the scenario with the lowest expected value, on as few replications as that takes.

    All are replicated side by side, and each is dropped once another is shown to be better, by Kim
    and Nelson's procedure KN++. It assumes that means of ten replications are about normal.

    Parameters
    ----------
    scenarios
        A dict from names to the keywords for `fun`. Or a list of those, which are then numbered
        from 0; a DataFrame; or a CSV file or workbook, with the names in a column "scenario".
    tolerance, confidence
        It stops once its choice is within `tolerance` of the best, in the objective's units, with
        that confidence. Half the tolerance may take four times the replications.
    budget
        The most calls of `fun`; by default 10,000 for each scenario.
    confirm
        Fresh replications of the choice, out of the budget, whose figures the selection does not
        flatter. "auto" is 5% of the selection's, from 10 to 100.
    require
        Only a scenario that is shown to meet these limits can be guaranteed.

    The others are as for `minimize`, but seeds are common by default.

    Examples
    --------
    >>> import gmab
    >>> def day(staff, rng):
    ...     return 10 * staff + rng.gamma(9, 40 / staff)
    >>> plans = {"lean": {"staff": 3}, "usual": {"staff": 6}, "ample": {"staff": 9}}
    >>> found = gmab.compare(day, plans, tolerance=2, seed=1)
    >>> found.best, found.guaranteed
    ('usual', True)
    """
    return _compare(**locals())


def _compare(
    fun: Any, scenarios: Any, *, tolerance: Any, confidence: Any, budget: Any, **options: Any
) -> Comparison:
    names, bounds, solutions = scenarios_of(scenarios, fun)
    question = Compare(names, solutions, *_promise(tolerance, confidence))
    how = asking.take_how_to_run(options)
    asking.refuse_relative_limits("compare", options["require"])
    budget = USUAL_BUDGET * len(names) if budget is None else budget
    settings = read_settings(bounds, budget=budget, strategy=asking.NO_SEARCH, **options)
    if (lack := FEWEST * len(names) - (settings.limits.search_budget or 0)) > 0:
        raise ValueError(
            f"budget={budget} is too small for {len(names):,} scenarios: each needs {FEWEST} "
            f"replications, and 10 for a guarantee; that lacks at least {lack:,}"
        )
    found: Comparison = asking.ask(question, fun, settings, how)
    return found


def _promise(tolerance: Any, confidence: Any) -> tuple[float, float]:
    if not 0.5 <= real_number("confidence", confidence) < 1:
        raise ValueError(f"confidence must be from 0.5 to below 1, not {brief(confidence)}")
    return positive_number("tolerance", tolerance), float(confidence)


def saved_question(entry: dict[str, Any], settings: Settings) -> "Compare":
    solutions = settings.space.checked(entry["solutions"]).tolist()
    if not len({*entry["names"]}) == len(entry["names"]) == len(solutions):
        raise ValueError("its scenarios and their names do not match")
    return Compare(entry["names"], solutions, *_promise(entry["tolerance"], entry["confidence"]))


@dataclass(frozen=True)
class Compare(asking.Decidable):
    function = "compare"
    names: list[Any]
    solutions: list[list[int]]
    tolerance: float
    confidence: float

    def entry(self) -> dict[str, Any]:
        names = [name if type(name) is int else str(name) for name in self.names]
        return super().entry() | {"names": names}

    def course(self, *parts: Any) -> Selection:
        distinct = np.array(list(dict.fromkeys(map(tuple, self.solutions))), np.int64)
        return Selection(parts[0], parts[1], parts[2], distinct, self.tolerance, self.confidence)

    def written(self, options: dict[str, str], settings: Settings) -> dict[str, str]:
        own = {"scenarios": f"<the same {len(self.names):,} scenarios>"}
        own |= {"tolerance": repr(self.tolerance), "confidence": repr(self.confidence)}
        return own | asking.without_search(options, settings)

    def decide(self, run: Run, interruption: str | None) -> Comparison:
        selection, settings = run.course, run.settings
        assert isinstance(selection, Selection)
        samples = selection.ledger.samples(selection.solutions)
        race, solutions = selection.race(samples), selection.solutions.tolist()
        arms = {n: solutions.index(x) for n, x in zip(self.names, self.solutions, strict=True)}
        ranked = sorted(arms, key=lambda name: arms[name] != race.leader)
        contenders = [name for name in ranked if arms[name] in race.survivors]
        leader = arms[contenders[0]] if contenders else None

        is_confirmed = False
        if leader is not None and run.finished:
            fresh = samples[leader][race.n :]
            is_confirmed = bool(np.isfinite(fresh).any(axis=1).sum() >= FEWEST)
            samples[leader] = fresh if is_confirmed else samples[leader]
        variability = Variability(run.memory, settings)
        outputs = [asking.estimates(run, variability, sample) for sample in samples]
        status = {name: _status(race, arm, samples[arm]) for name, arm in arms.items()}
        status |= dict.fromkeys(contenders[:1], comparison.BEST)
        values = {
            name: settings.space.params(x) or {"x": x}
            for name, x in zip(self.names, np.array(self.solutions), strict=True)
        }
        verdicts = [] if leader is None else race.verdicts[leader].tolist()
        texts = [each.text for each in race.rules.requirements]
        is_guaranteed = race.is_won and run.finished
        failed = asking.failures_at(run, selection.solutions)
        failures = {repr(name): failed[arm] for name, arm in arms.items()}
        return Comparison(
            **asking.common_fields(run, interruption, _message(race)),
            success=run.finished and leader is not None,
            notes=[*_notes(race, run), *asking.failure_notes(failures)],
            best=contenders[0] if contenders else None,
            params=values[contenders[0]] if contenders else None,
            guaranteed=is_guaranteed,
            tolerance=max(race.vouched, self.tolerance),
            confidence=self.confidence,
            contenders=contenders,
            outputs={} if leader is None else outputs[leader],
            requirements=worst_verdicts(zip(texts, verdicts, strict=False)),
            confirmed=is_confirmed,
            scenarios={name: outputs[arm] for name, arm in arms.items()},
            status=status,
            _settings=values,
        )


def _status(race: Race, arm: int, sample: FloatArray) -> str:
    if arm in race.survivors:
        return comparison.CONTENDER
    if arm in race.withdrawn:
        return comparison.RULED_OUT if np.isinf(sample).any() else comparison.FAILS
    return comparison.VIOLATES if "violated" in race.verdicts[arm] else comparison.BEATEN


def _message(race: Race) -> str:
    if not race.survivors:
        return "every scenario violates a requirement, fails or is ruled out"
    return "the choice is within the tolerance" if race.is_won else "the budget is spent"


def _notes(race: Race, run: Run) -> Iterator[str]:
    if race.is_won or race.leader is None or not run.finished:
        return
    if not race.meets(race.leader) or race.vouched == math.inf:
        yield "A larger budget may settle it, unless a scenario lies right on a limit."
    else:
        yield "Raise the budget to go on; with a checkpoint, no replication is made twice."
