"""What every decision's result has and can do."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from gmab._base.extras import require
from gmab._result.blocks import Block, Headline, Table, as_html, as_text
from gmab._result.export import plain
from gmab._result.setup import Setup
from gmab._result.wording import counted, printable

if TYPE_CHECKING:
    import pandas as pd

SHOWN_ROWS = 16  # of a table in the printout; the report has them all


class Picture(NamedTuple):
    draw: Callable[..., Any]  # on `ax`; it holds plain data only
    caption: str
    inches: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decision(ABC):
    """These fields are as in a `Result`."""

    nfev: int
    n_failed: int
    success: bool
    message: str
    notes: list[str]
    seed: int
    maximize: bool
    objective: str
    finished: bool
    budget_left: int
    time_left: float | None
    _setup: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON, with the table of `to_frame` as `rows`."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        found: dict[str, Any] = plain(public | {"rows": self._rows()})
        return found

    def to_frame(self) -> "pd.DataFrame":
        """Its figures as a pandas DataFrame."""
        frame: pd.DataFrame = require("pandas", "pandas").DataFrame(self._rows())
        return frame

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write a report to `path`: one self-contained page. Its plot needs matplotlib."""
        from gmab._result.report import write_page

        write_page(path, self._page)

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _findings(self) -> list[str]:
        """The answer in sentences, the chief one first."""

    @abstractmethod
    def _tables(self, is_whole: bool) -> dict[str, Table]:
        """By their titles. The printout has the first, and not the whole of a wide one."""

    @abstractmethod
    def _basis(self) -> str:
        """What the figures rest on."""

    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _picture(self) -> Picture | None: ...

    def _extreme(self) -> str:
        return "highest" if self.maximize else "lowest"

    def _footer(self) -> list[str]:
        failed = f", of which {self.n_failed:,} failed" if self.n_failed else ""
        effort = f"{counted(self.nfev, 'replication')} in all{failed}; {self.message}."
        aim = f"{'Max' if self.maximize else 'Min'}imizing {self.objective}, seed {self.seed}."
        return [f"{self._basis()} {effort}".lstrip(), aim]

    def _blocks(self) -> list[Block]:
        lead, *rest = map(printable, self._findings())
        header, rows = next(iter(self._tables(is_whole=False).values()))
        if (more := len(rows) - SHOWN_ROWS) > 1:
            rows = [*rows[:SHOWN_ROWS], [f"and {more:,} more"] + [""] * (len(header) - 1)]
        header, *rows = ([*map(printable, row)] for row in (header, *rows))
        blocks: list[Block] = [[Headline(lead), *rest], *[Table(header, rows)] * bool(rows)]
        blocks.append([*map(printable, self._footer())])
        return blocks + [[printable(f"Note: {note}") for note in self.notes]] * bool(self.notes)

    def _page(self) -> str:
        from gmab._result.report import pictures, repetition
        from gmab._result.report.markup import aside, folded, page, tag

        lead, *rest = self._findings()
        opening = [tag("p", tag("b", lead), kind="lead"), *(tag("p", text) for text in rest)]
        notes, picture = [tag("li", note) for note in self.notes], self._picture()
        sections = {
            "Notes": [tag("ul", *notes)] if notes else [],
            "At a glance": pictures.single_figure(*picture) if picture else [],
            **{
                title: folded(header, rows, 2 * SHOWN_ROWS, "rows") if rows else []
                for title, (header, rows) in self._tables(is_whole=True).items()
            },
            "How to repeat the run": repetition.instructions(
                Setup.of_plain(self._setup), self.seed, self.maximize
            ),
        }
        return page(self._title(), [*opening, aside(self._footer()[0])], sections)
