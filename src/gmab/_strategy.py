"""The strategies' settings, and how each builds its compiled search and reads its answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, cast

import numpy as np

from gmab._adaptive import AdaptiveSearch
from gmab._checks import brief, one_of, real_number, whole_number
from gmab._classic import ClassicSearch
from gmab._operators import Operators
from gmab._region import Region
from gmab._search import Search
from gmab._selection import RULES, runners_up
from gmab._space import MAX_POPULATION
from gmab._typing import Positions


class Strategy(ABC):
    @abstractmethod
    def _build(self, region: Region, key: int) -> Search: ...

    @abstractmethod
    def _recommend(self, search: Search) -> int:
        """The position of the best solution so far; at least one has a sample mean.

        Must not disturb the search, and must not scan the memory.
        """

    def _runners_up(self, search: Search, winner: int, n: int) -> Positions:
        return runners_up(search.memory, winner, n, "ucb")


@dataclass(frozen=True)
class Classic(Strategy):
    """Preil and Krapp's algorithm, with the paper's settings as the defaults.

    Parameters
    ----------
    population_size
        The number of elites, and of offspring, in an iteration.
    crossover_rate
        The probability that a pair of elites is crossed.
    mutation_rate
        The probability that a variable of an offspring mutates.
    mutation_span
        The standard deviation of a mutation as a share of the variable's range; at least 0.5
        is used, so that narrow ranges move too.
    selection
        How the answer is chosen: "ucb" weighs the sample mean against the number of
        replications, "mean" takes the best sample mean, "visits" the most replicated solution.
    """

    population_size: int = 20
    crossover_rate: float = 1.0
    mutation_rate: float = 0.25
    mutation_span: float = 0.1
    selection: Literal["ucb", "mean", "visits"] = "ucb"

    def __post_init__(self) -> None:
        size = whole_number("population_size", self.population_size, 1, MAX_POPULATION)
        object.__setattr__(self, "population_size", size)
        for name in ("crossover_rate", "mutation_rate", "mutation_span"):
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, 1))
        one_of("selection", self.selection, list(RULES))

    def _build(self, region: Region, key: int) -> Search:
        operators = Operators(region, self.crossover_rate, self.mutation_rate, self.mutation_span)
        return ClassicSearch(region, key, self.population_size, operators)

    def _recommend(self, search: Search) -> int:
        return RULES[self.selection](search.memory)

    def _runners_up(self, search: Search, winner: int, n: int) -> Positions:
        return runners_up(search.memory, winner, n, self.selection)


@dataclass(frozen=True)
class Adaptive(Strategy):
    """The default strategy, which needs no tuning.

    It sizes the population to the budget, replicates only the elites that noise leaves in doubt,
    proposes the minima of fitted response surfaces, and ends with a race among the best.

    Parameters
    ----------
    population_size
        The number of elites, and of offspring, in an iteration. By default it follows from the
        budget and the number of variables, and shrinks during the run. Fix it to give many
        workers batches that are large enough.
    """

    population_size: int | None = None
    _without: ClassVar[tuple[str, ...]] = ()  # the ablation benchmark overrides it

    def __post_init__(self) -> None:
        if self.population_size is not None:
            size = whole_number("population_size", self.population_size, 1, MAX_POPULATION)
            object.__setattr__(self, "population_size", size)

    def _build(self, region: Region, key: int) -> Search:
        return AdaptiveSearch(region, key, self.population_size or 0, self._without)

    def _recommend(self, search: Search) -> int:
        return cast(AdaptiveSearch, search).shortlisted()[0]

    def _runners_up(self, search: Search, winner: int, n: int) -> Positions:
        listed = cast(AdaptiveSearch, search).shortlisted()
        others = dict.fromkeys([*listed, *super()._runners_up(search, winner, n).tolist()])
        return np.array([position for position in others if position != winner][:n], np.int32)


STRATEGIES: dict[str, type[Strategy]] = {"adaptive": Adaptive, "classic": Classic}
DEFAULT_STRATEGY = "adaptive"


def read_strategy(strategy: object) -> Strategy:
    if isinstance(strategy, Strategy):
        return strategy
    if not isinstance(strategy, str):
        raise TypeError(
            f"strategy must be a name or an instance such as Classic(), not {brief(strategy)}"
        )
    one_of("strategy", strategy, list(STRATEGIES))
    return STRATEGIES[strategy]()
