from gmab._region import Region
from gmab._typing import IntArray

class Operators:
    def __init__(
        self, region: Region, crossover_rate: float, mutation_rate: float, mutation_span: float
    ) -> None: ...
    def _breed(self, parents: IntArray, seed: int, repeats: int = 1) -> IntArray: ...
