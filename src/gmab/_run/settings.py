"""The options of a run, checked once, at the edge."""

import copy
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.checks import brief, flag
from gmab._base.requirement import Event, Requirement, read_requirements, resolved, source_of
from gmab._run.imported import Imported, signed_values
from gmab._run.options import BEYOND_THE_PAPER, Options, read_options
from gmab._run.question import Question
from gmab._run.stopping import Limits, read_limits
from gmab._space import Space
from gmab._space.region import Region
from gmab._space.starts import read_solution, read_starts
from gmab._strategy import DEFAULT_STRATEGY, Strategy, read_strategy

if TYPE_CHECKING:
    from gmab._space.constraints.feasible import FeasibleSet

Columns = Callable[[Sequence[str]], dict[str, FloatArray]]  # by name; NaN for one that is lacking


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings(Options):
    space: Space
    maximize: bool
    limits: Limits
    seed: int
    seed_given: bool
    strategy: Strategy
    starts: IntArray  # x0 and a feasible baseline, as coordinates
    constraints: tuple[Any, ...]
    baseline: IntArray | None
    baseline_is_feasible: bool  # if not, it is compared, and kept from the search
    imported: Imported | None = None  # from `previous`
    question: Question | None = None
    reported: tuple[str, ...] | None = None  # the outputs' names, once something has shown them

    def changed(self, **fields: Any) -> "Settings":
        """Unlike `replace`, this keeps the feasible set."""
        settings = copy.copy(self)
        for cached in ("stated", "needed", "requirements"):
            vars(settings).pop(cached, None)
        vars(settings).update(fields)
        return settings

    def importing(self, imported: Imported | None) -> "Settings":
        return self.changed(imported=imported or None)

    def knowing(self, outputs: Iterable[str]) -> "Settings":
        """With the requirements as these outputs settle them. Raises ValueError if they misfit."""
        settings = self.changed(reported=tuple(outputs))
        _ = settings.requirements
        return settings

    def columns(self, source: Columns, names: Sequence[str]) -> dict[str, FloatArray]:
        """These outputs of some replications, with the needed ones and the chances."""
        columns = source(list(dict.fromkeys([*names, *(self.needed or ["value"])])))
        return columns | {name: e.indicator(columns[e.output]) for name, e in self.events.items()}

    def values_of(self, source: Columns) -> FloatArray:
        """The signed values of replications."""
        limits = self.requirements if self.reported is not None else ()
        return signed_values(self.columns(source, ()), self.objective or "value", self.sign, limits)

    @cached_property
    def stated(self) -> tuple[Requirement, ...]:
        """One for each text."""
        return read_requirements(self.require)

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        """One for each limited output; until those are `reported`, the `stated` ones."""
        if self.reported is None:
            return self.stated
        return resolved(self.stated, dict.fromkeys(self.reported))

    @property
    def events(self) -> dict[str, Event]:
        """By the name of their chance, an output that the simulator does not return."""
        return {each.name: each.event for each in self.requirements if each.event}

    @property
    def is_relative(self) -> bool:
        return any(each.factor for each in self.stated)

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The outputs that each replication must have; none if it is just a number."""
        if self.objective is None and not self.requirements:
            return ()
        is_known = self.reported is not None
        sources = (each.source if is_known else source_of(each.name) for each in self.requirements)
        return tuple(dict.fromkeys([self.objective or "value", *sources]))

    @property
    def skip_failures(self) -> bool:
        return self.on_error == "skip"

    @property
    def compares(self) -> bool:
        """Whether confirmation has more to tell than one mean."""
        return bool(self.needed) or self.baseline is not None

    @property
    def sign(self) -> float:
        """Turns the user's values into ones to minimize, and back."""
        return -1.0 if self.maximize else 1.0

    def constrained(self, constraints: Any, name: str, x: IntArray) -> "Settings":
        """With these in place of none. They must allow `x`, of which an error speaks as `name`."""
        if not _allow(constraints := _listed(constraints), self.space, x):
            raise ValueError(f"{name} breaks a constraint: {self.space.describe(x)}")
        return replace(self, constraints=constraints, starts=x[None])

    def allows(self, x: IntArray) -> bool:
        return not self.constraints or self._feasible_set.allows(x)

    def region(self) -> Region:
        if self.constraints or self.space.gates:
            return self._feasible_set.region()
        return Region(self.space.low, self.space.high, self.space.unordered)

    @cached_property
    def _feasible_set(self) -> "FeasibleSet":
        """Kept, and so pickled, because finding a feasible solution may take seconds."""
        from gmab._space.constraints import read_constraints

        return read_constraints(self.constraints, self.space, self.starts)


def read_settings(
    bounds: Any,
    *,
    maximize: Any = False,
    budget: Any = None,
    max_iter: Any = None,
    max_time: Any = None,
    tolerance: Any = None,
    confirm: Any = "auto",
    seed: Any = None,
    strategy: Any = DEFAULT_STRATEGY,
    x0: Any = None,
    constraints: Any = (),
    baseline: Any = None,
    **others: Any,
) -> Settings:
    """The named options depend on one another. The `others` are those of `Options`."""
    space, options = Space(bounds), read_options(others)
    constraints, starts = _listed(constraints), read_starts(x0, space)
    baseline = None if baseline is None else read_solution("baseline", baseline, space)
    baseline_is_feasible = baseline is None or _allow(constraints, space, baseline)
    if baseline is not None and baseline_is_feasible:
        starts = np.vstack([starts, baseline])
    settings = Settings(
        space=space,
        maximize=flag("maximize", maximize),
        limits=read_limits(
            budget,
            max_iter,
            max_time,
            tolerance,
            confirm,
            baseline=baseline is not None,
            requirements=bool(options.get("require")),
        ),
        strategy=read_strategy(strategy),
        starts=starts,
        constraints=constraints,
        baseline=baseline,
        baseline_is_feasible=baseline_is_feasible,
        seed=_read_seed(seed),
        seed_given=seed is not None,
        **options,
    )
    for name in settings.changed_options():
        if name in BEYOND_THE_PAPER:
            settings.strategy._check_option(name)
    if tolerance is not None:
        settings.strategy._check_option("tolerance")
    if settings.objective is None and settings.needed[1:]:
        raise ValueError(
            f"require names the output {settings.needed[1]!r}, so objective must name the one to "
            "optimize; an output that has no name is called 'value'"
        )
    for each in settings.stated if baseline is None else ():
        if each.factor:
            raise ValueError(
                f"{each.text!r} is relative to today's setting, so give that as baseline"
            )
    if settings.constraints:
        _ = settings._feasible_set  # refuses them before a file is opened or a worker started
    return settings


def _listed(constraints: Any) -> tuple[Any, ...]:
    if isinstance(constraints, list | tuple):
        return tuple(constraints)
    return () if constraints is None else (constraints,)


def _allow(constraints: Sequence[Any], space: Space, x: IntArray) -> bool:
    if not constraints:
        return True
    from gmab._space.constraints import allow

    return allow(constraints, space, x)


def _read_seed(seed: Any) -> int:
    """An int that repeats the run. One that we pick is below 2**53, and so survives JSON."""
    if seed is None:
        return int.from_bytes(os.urandom(8)) >> 11
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool):
        if not 0 <= int(seed) < 2**1024:
            raise ValueError(f"seed must not be negative, or 2**1024 or more, but is {brief(seed)}")
        return int(seed)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 11
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    raise TypeError(f"seed must be an int, a SeedSequence, a Generator or None, not {brief(seed)}")
