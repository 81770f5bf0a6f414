from collections.abc import Callable

from numpy.typing import ArrayLike

from gmab._constraints.linear import Linear
from gmab._region import Region
from gmab._typing import IntArray

class ConstrainedRegion(Region):
    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        unordered: ArrayLike,
        linear: Linear,
        violation: Callable[[IntArray], object] | None,
        anchors: IntArray,
    ) -> None: ...
    def candidate(self, key: int, near: IntArray | None = None) -> IntArray | None: ...
    def repaired(self, key: int, x: IntArray) -> IntArray: ...
