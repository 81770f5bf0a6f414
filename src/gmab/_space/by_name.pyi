from collections.abc import Callable
from typing import Any

from gmab._base.aliases import IntArray
from gmab._space.space import Space

class ByName:
    def __init__(self, fun: Callable[..., Any], space: Space) -> None: ...
    def __call__(self, x: IntArray, /, *args: Any, **offered: Any) -> Any: ...
