"""What a run is asked, where that is not for the best solution."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Question(ABC):
    """Its fields are ready for JSON, as a checkpoint holds them."""

    function: ClassVar[str]  # that asks it
    fixed: ClassVar[tuple[str, ...]] = ()  # the fields that a checkpoint's run cannot change

    @abstractmethod
    def course(self, *parts: Any) -> Any:
        """Its `Course`, from the arguments of one."""

    @abstractmethod
    def written(self, options: dict[str, str], settings: Any) -> dict[str, str]:
        """The options of its call as Python, from those of a search with these settings."""

    def entry(self) -> dict[str, Any]:
        return {"function": self.function, "fixed": list(self.fixed), **asdict(self)}
