from collections.abc import Iterator

class Slot:
    id: int
    group: int
    seed: int
    position: int
    value: float
    outputs: list[float] | None

class Overlap:
    size: int
    slots: dict[int, Slot]
    pending: dict[int, Slot]
    def add(self, replication: int, group: int, seed: int, position: int) -> None: ...
    def fill(self, replication: int, value: float, outputs: list[float]) -> None: ...
    def awaited(self) -> Iterator[tuple[int, int]]: ...
