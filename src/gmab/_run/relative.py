"""Turns limits that are relative to the baseline into plain ones, for the search.

The baseline gets one batch to itself, after the first iteration. Each limit is then set a little
within what its mean gives, for that mean's own error. Verdicts never use these levels.
"""

import math
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import real_number
from gmab._base.requirement import Requirement
from gmab._core import Engine
from gmab._memory.record import standard_deviations
from gmab._run.comparison import baseline_position
from gmab._run.settings import Settings

SHARE, ROOTS = 0.15, 10  # of the search, up to so many times its square root
WITHOUT_BUDGET = 30
OPEN_ENDED = 1500  # the most that a search with a tolerance is taken to have
MOST = 100_000
CAUTION = 0.6  # standard errors of the baseline's mean; the search adds its own margin


class Levels:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.values: list[float] | None = None  # one for each requirement, once they are set

    def are_due(self, settings: Settings) -> bool:
        """Whether the search still lacks them, knows the outputs, and has had its `x0`."""
        is_ready = settings.reported is not None and self._engine.nit > 0
        return settings.is_relative and self.values is None and is_ready

    def settle(self, settings: Settings, *, is_last: bool) -> None:
        """In between two batches: set them, if the baseline has had all that it will get."""
        if not (is_last or self._engine.confirming or self._lacking(settings) < 1):
            return
        means, errors = self._baseline(settings)
        levels = [
            each.beside(mean).level - each.sign * CAUTION * abs(each.factor) * error
            if each.factor
            else each.level
            for each, mean, error in zip(
                settings.requirements, means.tolist(), errors.tolist(), strict=True
            )
        ]
        if all(map(math.isfinite, levels)):
            self.restore(levels, settings)
            self._engine.take_stock()

    def start_batch(self, settings: Settings) -> None:
        assert settings.baseline is not None
        engine, lacking = self._engine, self._lacking(settings)
        if not engine.confirming and lacking > 0:
            engine.confirm(settings.baseline[None], lacking)
        if engine.told == engine.limit:
            text = next(each.text for each in settings.requirements if each.factor)
            raise ValueError(
                f"{text!r} is relative to the baseline, which has no finite value: "
                "its replications fail, or rule it out"
            )

    def restore(self, levels: Any, settings: Settings) -> None:
        if levels is None or not settings.is_relative or settings.reported is None:
            return
        pairs = zip(settings.requirements, levels, strict=True)
        self.values = [real_number("level", level) for _, level in pairs]
        self._engine.search.require(self.plain(settings))

    def plain(self, settings: Settings) -> list[Requirement]:
        """The requirements as the search has them."""
        if self.values is None:
            return list(settings.requirements)
        pairs = zip(settings.requirements, self.values, strict=True)
        return [each._replace(level=level, factor=0.0) for each, level in pairs]

    def _lacking(self, settings: Settings) -> int:
        engine, budget = self._engine, settings.limits.search_budget
        position = baseline_position(engine.memory, settings)
        had = int(engine.memory.statistics([position])["count"][0]) if position >= 0 else 0
        if budget is None:
            return WITHOUT_BUDGET - had
        sized = min(budget, OPEN_ENDED) if settings.limits.tolerance else budget
        wanted = math.ceil(min(SHARE * sized, ROOTS * math.sqrt(sized), MOST))
        return min(wanted - had, budget - engine.handed_out)

    def _baseline(self, settings: Settings) -> tuple[FloatArray, FloatArray]:
        """The mean of each requirement's output, and its standard error; NaN if there is none."""
        memory = self._engine.memory
        position = baseline_position(memory, settings)
        columns = [memory.outputs.names.index(each.name) for each in settings.requirements]
        if settings.baseline_is_feasible and position >= 0:
            records = memory.output_statistics([position])[0][columns]
            counts, stds = records["count"], standard_deviations(records)
            means = np.where(counts > 0, records["mean"], math.nan)
            return means, np.nan_to_num(stds) / np.sqrt(np.maximum(counts, 1))
        # The memory keeps nothing of a baseline that breaks a constraint.
        positions, values, rows = self._engine.slots()
        rows = rows[(positions == position) & np.isfinite(values)][:, columns]
        if not len(rows):
            return np.full(len(columns), math.nan), np.zeros(len(columns))
        return rows.mean(axis=0), rows.std(axis=0) / math.sqrt(max(len(rows) - 1, 1))
