"""What each service level costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, overload

from gmab._base.labels import uniquely
from gmab._base.pickling import public
from gmab._base.requirement import source_of
from gmab._result import decision
from gmab._result.blocks import Table
from gmab._result.decisions.base import Decision, Picture
from gmab._result.decisions.comparison import figures_of
from gmab._result.figures import VERDICTS, Estimate
from gmab._result.result import Result
from gmab._result.wording import counted, estimate_text

SHOWN_SETTINGS, REPORTED_SETTINGS = 44, 2000  # characters
NOT_MET = "not met"


@public("gmab")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frontier(Decision, Sequence[Result]):
    """The outcome of `frontier`: a `Result` for each of `limits`, in their order.

    A level that could not be met has the nearest miss, whose `success` is False. The frontier's own
    says that some level was met. `nfev`, `notes` and the like are as in a `Result`.
    """

    limits: list[str]
    _results: list[Result]

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        return self._results[index]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"results": [result.to_dict() for result in self]}

    def _title(self) -> str:
        return f"The {self._extreme()} {self.objective} at each level"

    def _findings(self) -> list[str]:
        met = [(result.fun, text) for text, result in self._levels() if result.success]
        ends = [
            f"{estimate_text(self[self.limits.index(text)].outputs[self.objective])} at {text}"
            for _, text in sorted({min(met), max(met)} if met else ())
        ]
        best = f"The {self._extreme()} {self.objective}"
        lines = [f"{best} is {', and '.join(ends)}." if ends else f"{best} at each level, so far:"]
        if self.finished and not met:
            lines = ["No level could be met."]
        if (baseline := self._baseline()) is not None:
            lines.append(f"At today's setting it is {estimate_text(baseline[self.objective])}.")
        return lines

    def _tables(self, is_whole: bool) -> dict[str, Table]:
        rows, settings = [], []
        for text, result in self._levels():
            figures = result.outputs[self.objective], result.outputs[_tightest(result, text)]
            rows.append([text, *map(estimate_text, figures), self._verdict(result)])
            longest = REPORTED_SETTINGS if is_whole else SHOWN_SETTINGS
            answer = decision.text_of(result, result.best[0], longest)
            answer = "today's setting" if result.is_baseline else answer
            rows[-1] += [] if is_whole else [answer]
            settings.append([text, answer])
        header = ["Limit", self.objective, "Reached", "Verdict", *["Settings"] * (not is_whole)]
        return {"Levels": Table(header, rows), "Settings": Table(["Limit", "Settings"], settings)}

    def _basis(self) -> str:
        if not (results := [result for _, result in self._levels()]):
            return ""
        if not all(result.confirmed for result in results):
            return "95% intervals; not all are confirmed, so the figures may flatter."
        n = min(result.outputs[self.objective].count for result in results)
        return f"95% intervals from {counted(n, 'fresh replication')} of each."

    def _rows(self) -> list[dict[str, Any]]:
        return [
            uniquely(
                [
                    ("limit", text),
                    ("verdict", self._verdict(result)),
                    *decision.values_of(result, result.x, result.params).items(),
                    *figures_of(result.outputs),
                ]
            )
            for text, result in self._levels()
        ]

    def _picture(self, x: str | None = None, y: str | None = None) -> Picture | None:
        """By default with the limited output across, or the tightest element of it."""
        from gmab._result.plots.decisions import Point, draw_frontier

        if not (levels := self._levels()):
            return None
        # The levels of a percentile are on different chances, so its source is drawn.
        names = [_tightest(result, text) for text, result in levels]
        limited = names[0] if len(set(names)) == 1 else source_of(names[0])
        y = (limited if x == self.objective else self.objective) if y is None else y
        x = (self.objective if y == limited else limited) if x is None else x
        points = [
            Point(text, result.outputs[x], result.outputs[y], result.success or not self.finished)
            for text, result in levels
        ]
        today = self._baseline()
        return Picture(
            partial(draw_frontier, points, (today[x], today[y]) if today else None, (x, y)),
            f"The mean {y} against the mean {x} at each level's answer, with 95% intervals.",
            (7, 4.2),
        )

    def _levels(self) -> list[tuple[str, Result]]:
        return [(text, each) for text, each in zip(self.limits, self, strict=True) if each.best]

    def _baseline(self) -> dict[str, Estimate] | None:
        return self[0].baseline

    def _verdict(self, result: Result) -> str:
        """The worst on any requirement."""
        worst = max(result.requirements.values(), key=VERDICTS.index)
        return NOT_MET if self.finished and not result.success else worst


def _tightest(result: Result, text: str) -> str:
    """The output that a limit is on; of an array, the element that is nearest to it."""
    return next(each.name for each in decision.tightest_first(result) if each.text == text)
