"""The space that a study's complete trials show. Optuna declares it only as each trial runs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

import gmab
from gmab._base.grids import grid_of

Variable = gmab.Int | gmab.Float | gmab.Choice
Shape = frozenset[tuple[str, int | None]]  # a trial's parameters; a choice with its option's index

LOG_STEPS = 100
MOST_CHANGES = 3  # of one parameter's range


class Survey:
    def __init__(self, trials: Iterable[FrozenTrial] = ()) -> None:
        self.distributions: dict[str, BaseDistribution] = {}  # the latest of each
        self._changes: dict[str, int] = {}
        self._shapes: set[Shape] = set()
        for trial in trials:
            self.add(trial)

    def add(self, trial: FrozenTrial) -> bool:
        """Whether the trial shows anything new."""
        is_new = False
        for name, distribution in trial.distributions.items():
            if self.distributions.get(name) != distribution:
                self.distributions[name], is_new = distribution, True
                self._changes[name] = self._changes.get(name, -1) + 1
        shape = frozenset(
            (name, _index(each, trial.params[name])) for name, each in trial.distributions.items()
        )
        is_new |= shape not in self._shapes
        self._shapes.add(shape)
        return is_new

    def bounds(self) -> dict[str, Variable]:
        for name, changes in self._changes.items():
            if changes > MOST_CHANGES:
                raise ValueError(
                    f"GmabSampler cannot search {name!r}, whose range keeps changing. Give it one "
                    "range, and a rule such as constraints='s <= S'; or a name for each range"
                )
        shapes = [dict(shape) for shape in self._shapes]
        return {
            name: replace(variable_of(name, each), when=self._condition(name, shapes))
            for name, each in self.distributions.items()
        }

    def _condition(self, name: str, shapes: list[dict[str, int | None]]) -> dict[str, Any] | None:
        """The options of a choice with which it appears, or which are yet to be seen; if any."""
        present = [shape for shape in shapes if name in shape]
        absent = [shape for shape in shapes if name not in shape]
        for parent, distribution in sorted(self.distributions.items()) if absent else ():
            if isinstance(distribution, CategoricalDistribution):
                without = {shape[parent] for shape in absent if parent in shape}
                if without and {None, *without}.isdisjoint(shape.get(parent) for shape in present):
                    choices = enumerate(distribution.choices)
                    return {parent: [choice for i, choice in choices if i not in without]}
        return None


def variable_of(name: str, distribution: BaseDistribution) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return gmab.Choice(distribution.choices)
    if not isinstance(distribution, IntDistribution | FloatDistribution):
        raise ValueError(f"GmabSampler cannot search {name!r}, a {type(distribution).__name__}")
    low, high = distribution.low, distribution.high
    if distribution.single():
        return gmab.Choice([low])
    if isinstance(distribution, FloatDistribution):
        if distribution.step is None:
            return gmab.Float(low, high, log=distribution.log)
        return gmab.Float(low, high, round((high - low) / distribution.step))
    if not distribution.log:
        return gmab.Int(distribution.low, distribution.high, distribution.step)
    inner = map(round, np.geomspace(float(low), float(high), LOG_STEPS + 1)[1:-1].tolist())
    return gmab.Choice(sorted({low, *inner, high}), ordered=True)


def drawn(variable: Variable, rng: np.random.Generator) -> Any:
    """One of its values, each as likely as any other."""
    if isinstance(variable, gmab.Choice):
        return variable.options[rng.integers(len(variable.options))]
    if isinstance(variable, gmab.Int):
        steps = (variable.high - variable.low) // variable.step
        return variable.low + variable.step * int(rng.integers(steps, endpoint=True))
    grid = grid_of(variable.low, variable.high, variable.n_steps, variable.log)
    return grid.point(int(rng.integers(variable.n_steps, endpoint=True)))


def settings_of(params: Mapping[str, Any], bounds: Mapping[str, Variable]) -> dict[str, Any]:
    """A value for each variable. One that the trial has not asked for has had no effect."""
    settings = {}
    for name, variable in bounds.items():
        if not isinstance(variable, gmab.Choice):
            settings[name] = params.get(name, variable.low)
            continue
        value = params.get(name, variable.options[0])
        if variable.ordered and variable.options[0] <= value <= variable.options[-1]:
            value = variable.options[int(np.abs(np.subtract(variable.options, value)).argmin())]
        settings[name] = value
    return settings


def _index(distribution: BaseDistribution, value: Any) -> int | None:
    is_choice = isinstance(distribution, CategoricalDistribution)
    return int(distribution.to_internal_repr(value)) if is_choice else None
