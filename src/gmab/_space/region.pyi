from numpy.typing import ArrayLike

from gmab._base.aliases import FloatArray, IntArray

class Region:
    dim: int
    constrained: bool
    def __init__(self, low: ArrayLike, high: ArrayLike, unordered: ArrayLike) -> None: ...
    def branches(self, most: int) -> list[tuple[IntArray, IntArray]]: ...
    def rows_about(self, x: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]: ...
