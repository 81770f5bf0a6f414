from collections.abc import Callable

from gmab._base.aliases import IntArray
from gmab._space import Space
from gmab._space.constraints.linear import Linear
from gmab._space.region import Region

class ConstrainedRegion(Region):
    def __init__(
        self,
        space: Space,
        linear: Linear,
        violation: Callable[[IntArray], object] | None,
        anchors: IntArray,
    ) -> None: ...
    def candidate(self, key: int, near: IntArray | None = None) -> IntArray | None: ...
    def repaired(self, key: int, x: IntArray) -> IntArray: ...
