from collections.abc import Sequence
from typing import Any

from gmab._base.aliases import IntArray
from gmab._base.requirement import Requirement
from gmab._memory.luck import Luck
from gmab._memory.memory import Memory
from gmab._space.region import Region

class Search:
    memory: Memory
    luck: Luck | None
    def __init__(
        self,
        region: Region,
        key: int,
        common_seeds: bool = ...,
        requirements: Sequence[Requirement] = ...,
    ) -> None: ...
    def require(self, requirements: Sequence[Requirement]) -> None: ...
    def defend(self, baseline: IntArray) -> None: ...
    def avoids(self, position: int) -> bool: ...
    def notes(self) -> list[str]: ...
    def state(self) -> dict[str, Any]: ...
    def restore(self, state: dict[str, Any]) -> None: ...
