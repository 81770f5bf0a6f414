"""What the decisions share: how each is run, and what every one's result says."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.checks import abridged
from gmab._base.requirement import read_requirements
from gmab._driver import HOW_TO_RUN, simulate
from gmab._result.figures import UNNAMED, Estimate
from gmab._result.moments import Moments
from gmab._run import Run
from gmab._run.call import setup_of
from gmab._run.question import Question
from gmab._run.settings import Settings
from gmab._run.to_result import INTERRUPTIONS
from gmab._run.variability import Variability
from gmab._strategy import Adaptive

NO_SEARCH = Adaptive(model=False)  # which only keeps the memory
NAMED = 5  # in a sentence


@dataclass(frozen=True)
class Decidable(Question):
    @abstractmethod
    def decide(self, run: Run, interruption: str | None) -> Any:
        """The result of its run, as that stands."""

    def settings(self, settings: Settings) -> Settings:
        """Those of a search, as a run with this question has them."""
        return settings.changed(question=self)


def take_how_to_run(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in HOW_TO_RUN if name in options}


def ask(question: Decidable, fun: Any, settings: Settings, how: dict[str, Any]) -> Any:
    return simulate(fun, question.settings(settings), question.decide, **how)


def refuse_relative_limits(function: str, require: Any) -> None:
    for each in read_requirements(require):
        if each.factor:
            raise ValueError(f"{function} has no baseline, so {each.text!r} needs a plain limit")


def common_fields(run: Run, interruption: str | None, message: str) -> dict[str, Any]:
    """Of a `Decision`. `message` says how a finished run has ended."""
    settings = run.settings
    if interruption or not run.finished:
        message = INTERRUPTIONS[interruption] if interruption else "the run is not finished"
    return {
        "nfev": run.nfev,
        "n_failed": run.n_failed,
        "message": message,
        "seed": settings.seed,
        "maximize": settings.maximize,
        "objective": settings.objective or UNNAMED,
        "finished": run.finished,
        "budget_left": max((settings.limits.budget or 0) - run.nfev, 0),
        "time_left": run.time_to_finish(),
        "_setup": setup_of(settings, run.call).plain(),
    }


def without_search(options: dict[str, str], settings: Settings) -> dict[str, str]:
    """The written options of a decision that has no strategy, and common seeds by default."""
    written = {name: text for name, text in options.items() if name != "strategy"}
    return written | {"common_seeds": repr(settings.common_seeds)}


def estimates(run: Run, variability: Variability, sample: FloatArray) -> dict[str, Estimate]:
    """Of each output in some rows of the ledger: the objective, the limited ones, and the rest."""
    names, settings = run.memory.outputs.names or (UNNAMED,), run.settings
    limited = [each.name for each in settings.requirements]
    order = dict.fromkeys([settings.objective or UNNAMED, *limited, *run.reader.order, *names])
    moments = {n: Moments().plus(sample[:, names.index(n)]) for n in order if n in names}
    return {name: variability.estimate(name, each) for name, each in moments.items()}


def failures_at(run: Run, solutions: IntArray) -> list[int]:
    positions = run.memory.positions(solutions).tolist()
    return [int(run.memory.failure_counts([each])[0]) if each >= 0 else 0 for each in positions]


def failure_notes(failures: dict[str, int]) -> Iterator[str]:
    """From the count at each place."""
    if places := [f"{count:,} at {place}" for place, count in failures.items() if count]:
        yield (
            f"Replications failed: {abridged(places, NAMED)}. The figures count only the others, "
            "which flatters a setting if it fails on its bad days."
        )
