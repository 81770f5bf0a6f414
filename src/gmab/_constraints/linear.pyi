from collections.abc import Mapping, Sequence

from gmab._constraints.rows import Row
from gmab._region import Region
from gmab._typing import IntArray

class Linear:
    def __init__(
        self, box: Region, rows: Sequence[Row], moves: Sequence[Mapping[int, int]]
    ) -> None: ...
    def first_violated(self, x: IntArray) -> int | None: ...
