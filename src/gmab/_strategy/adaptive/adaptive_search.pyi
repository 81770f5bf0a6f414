from collections.abc import Collection, Sequence

from gmab._base.requirement import Requirement
from gmab._space.region import Region
from gmab._strategy.adaptive.genetic.evolution import GeneticSearch

PARTS: tuple[str, ...]

class AdaptiveSearch(GeneticSearch):
    def __init__(
        self,
        region: Region,
        key: int,
        common_seeds: bool,
        population_size: int,
        model: bool,
        without: Collection[str] = ...,
        requirements: Sequence[Requirement] = ...,
    ) -> None: ...
    def is_likely(self, position: int) -> bool | None: ...
