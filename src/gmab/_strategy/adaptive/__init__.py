"""The default strategy."""

from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from gmab._base.aliases import Positions
from gmab._base.checks import flag, whole_number
from gmab._base.limits import MAX_POPULATION
from gmab._base.pickling import public
from gmab._base.requirement import Requirement
from gmab._space.region import Region
from gmab._strategy.adaptive.adaptive_search import AdaptiveSearch
from gmab._strategy.search import Search
from gmab._strategy.strategy import Strategy


@public("gmab")
@dataclass(frozen=True)
class Adaptive(Strategy):
    """The default strategy, which needs no tuning.

    A statistical model of the simulator picks what to simulate, and the answer. That is a Gaussian
    process, or with many variables a regression. In long runs a genetic search may do the middle
    part alone. It does all of a search of 95,000 replications or more, unless there are
    requirements or common seeds.

    Parameters
    ----------
    population_size
        The number of elites, and of offspring, in an iteration. By default it follows from the
        budget and the number of variables, and shrinks during the run. Fix it to give many
        workers batches that are large enough.
    model
        False leaves the model out, for a simulator so cheap that its time shows: about a
        second in a run with 20 variables, and a few with a dozen requirements.
    """

    population_size: int | None = None
    model: bool = True
    _without: ClassVar[tuple[str, ...]] = ()  # the ablation benchmark overrides it

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", flag("model", self.model))
        if self.population_size is not None:
            size = whole_number("population_size", self.population_size, 1, MAX_POPULATION)
            object.__setattr__(self, "population_size", size)

    def _build(
        self, region: Region, key: int, common_seeds: bool, requirements: tuple[Requirement, ...]
    ) -> Search:
        size = self.population_size or 0
        return AdaptiveSearch(
            region, key, common_seeds, size, self.model, self._without, requirements
        )

    def _recommend(self, search: Search) -> int:
        return cast(AdaptiveSearch, search).shortlisted()[0]

    def _meets_requirements(self, search: Search, position: int) -> bool:
        is_likely = cast(AdaptiveSearch, search).is_likely(position)
        return super()._meets_requirements(search, position) if is_likely is None else is_likely

    def _runners_up(self, search: Search, winner: int, n: int) -> Positions:
        listed = cast(AdaptiveSearch, search).shortlisted()
        others = dict.fromkeys([*listed, *super()._runners_up(search, winner, n).tolist()])
        return np.array([position for position in others if position != winner][:n], np.int32)
