"""How a run was set up. Plain data, so that it can be saved whatever the user's objects are."""

from typing import Any, NamedTuple

from gmab._base.elements import Shape


class Call(NamedTuple):
    """The call that made a run. What cannot be written as Python is put in angle brackets."""

    simulator: str  # its name, or a program's command; empty under ask and tell
    command: list[str]  # the words of `gmab run`, if it made the call
    bounds: str  # as Python
    options: dict[str, str]  # likewise; those that bear on the result, but for the seed
    versions: dict[str, str]  # empty if the checkpoint did not record the call
    since: int = 0  # replications that other calls had made before
    function: str = ""  # that was called, unless it was for a plain search


class Setup(NamedTuple):
    call: Call
    ranges: list[str]  # of each variable, in words
    baseline: list[int] | None  # its coordinates
    baseline_values: list[str] | None
    imported: int  # rows of `previous`
    # Older pickles have neither.
    shapes: dict[str, Shape] | None = None  # of the variables that are arrays
    inactive: dict[int, int] | None = None  # by index, the coordinate that stands for it

    def plain(self) -> dict[str, Any]:
        return self._asdict() | {"call": self.call._asdict()}

    @classmethod
    def of_plain(cls, data: dict[str, Any]) -> "Setup":
        return cls(**data)._replace(call=Call(**data["call"]))
