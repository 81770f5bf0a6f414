"""The course of a comparison: the stages of its race, and then fresh replications of the winner."""

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._core import Engine
from gmab._decisions.race import FIRST_LOOK, Race, Rules
from gmab._result.figures import UNNAMED
from gmab._run.course import Experiment, Stage
from gmab._run.relative import Levels
from gmab._run.reports import ReportReader
from gmab._run.stopping import AUTO_FEWEST, AUTO_MOST, AUTO_SHARE

FEWEST = 2  # values that a scenario needs of its first replications


class Selection(Experiment):
    """Scenarios with the same settings are one of its `solutions`."""

    def __init__(
        self,
        engine: Engine,
        reader: ReportReader,
        levels: Levels,
        solutions: IntArray,
        tolerance: float,
        confidence: float,
    ) -> None:
        super().__init__(engine, reader, levels)
        self.solutions, self._promise = solutions, (tolerance, confidence)
        self._race: Race | None = None  # only saves time

    def next_stage(self, left: int) -> Stage | None:
        samples = self.ledger.samples(self.solutions)
        race = self._race = self.race(samples, self._race)
        if n := race.next_look():
            lacking = {i: n - len(samples[i]) for i in race.survivors if len(samples[i]) < n}
            if each := min(*lacking.values(), left // len(lacking)):
                return Stage(self.solutions[list(lacking)], each)
        if race.leader is None:
            return None
        confirm = self.settings.limits.confirm
        if confirm is None:
            confirm = min(max(race.spent // AUTO_SHARE, AUTO_FEWEST), AUTO_MOST)
        each = min(race.n + confirm - len(samples[race.leader]), left)
        return Stage(self.solutions[[race.leader]], each) if each > 0 else None

    def race(self, samples: list[FloatArray], earlier: Race | None = None) -> Race:
        """As far as these take it. A scenario that has to withdraw may have dropped others, so the
        race is then run again without it.
        """
        settings, names = self.settings, self.ledger.names
        requirements = settings.requirements if settings.reported is not None else ()
        columns = [settings.objective or UNNAMED, *(each.name for each in requirements)]
        signs = np.array([settings.sign] + [1] * len(requirements))
        tables = [sample[:, [*map(names.index, columns)]] * signs for sample in samples]
        withdrawn = [i for i, table in enumerate(tables) if _is_out(table[:, 0])]
        rules = Rules(*self._promise, requirements, settings.limits.search_budget or 0)
        race = earlier
        if race is None or (race.rules, race.withdrawn) != (rules, withdrawn):
            race = Race(len(tables), rules, withdrawn)
        race.catch_up(tables)
        return race


def _is_out(values: FloatArray) -> bool:
    has_failed = len(values) >= FIRST_LOOK and np.isfinite(values[:FIRST_LOOK]).sum() < FEWEST
    return bool(has_failed or np.isinf(values).any())
