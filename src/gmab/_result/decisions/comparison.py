"""Which scenario wins."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from gmab._base.checks import abridged
from gmab._base.labels import uniquely
from gmab._base.pickling import public
from gmab._result.blocks import Table
from gmab._result.decisions.base import Decision, Picture
from gmab._result.figures import Estimate
from gmab._result.wording import counted, estimate_text, joined, value_text

BEST, CONTENDER, BEATEN = "best", "contender", "beaten"
VIOLATES, RULED_OUT, FAILS = "violates a requirement", "ruled out", "fails"
STATUSES = (BEST, CONTENDER, BEATEN, VIOLATES, RULED_OUT, FAILS)
SHOWN_OUTPUTS, REPORTED_OUTPUTS = 3, 6
NAMED = 6  # in a sentence
LONGEST_SETTINGS = 200  # characters
MOST_DRAWN = 30


@public("gmab")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Decision):
    """The outcome of `compare`. `nfev`, `success`, `notes` and the like are as in a `Result`.

    Attributes
    ----------
    best, params
        The chosen scenario's name and keywords; None if no scenario will do.
    guaranteed
        Whether, with that `confidence`, it meets the requirements and is within the tolerance that
        was asked for of the best scenario that does.
    tolerance
        That one, or else the wider one that the replications vouch for.
    contenders
        The scenarios that may still be the best, `best` first.
    outputs, requirements, confirmed
        The estimates and the verdicts at `best`, and whether those estimates come from fresh
        replications. If not, the selection flatters them.
    scenarios, status
        For each name, its outputs' estimates and what became of it. Those of the others come from
        the selection, which tends to make them look worse than they are.
    """

    best: Any
    params: dict[str, Any] | Any
    guaranteed: bool
    tolerance: float
    confidence: float
    contenders: list[Any]
    outputs: dict[str, Estimate]
    requirements: dict[str, str]
    confirmed: bool
    scenarios: dict[Any, dict[str, Estimate]]
    status: dict[Any, str]
    _settings: dict[Any, dict[str, Any]]  # of each scenario

    def _title(self) -> str:
        scenarios = counted(len(self.status), "scenario")
        return f"The {self._extreme()} {self.objective} among {scenarios}"

    def _findings(self) -> list[str]:
        if not self.contenders:
            return ["Best: none"]
        sure = f"With {100 * self.confidence:.6g}% confidence"
        within = f"its {self.objective} is within {self.tolerance:.3g} of the best scenario"
        lines = [f"Best{' so far' * (not self.guaranteed)}: {self.best}", self._text_of(self.best)]
        if self.guaranteed:
            promise = f"it meets the requirements, and {within} that does"
            return [*lines, f"{sure}, {promise if self.requirements else within}."]
        lines.append("The choice is not guaranteed.")
        if unclear := [repr(text) for text, found in self.requirements.items() if found != "met"]:
            lines[-1] += f" It is not shown to meet {abridged(unclear, NAMED)}."
        if self.tolerance < math.inf:
            lines[-1] += f" {sure}, {within}{' that meets the limits' * bool(self.requirements)}."
        if rivals := [*map(str, self.contenders[1:])]:
            lines[-1] += f" Still in the running: {abridged(rivals, NAMED)}."
        return lines

    def _tables(self, is_whole: bool) -> dict[str, Table]:
        ranked = self._ranked()
        names = list(self.scenarios[ranked[0]])[: REPORTED_OUTPUTS if is_whole else SHOWN_OUTPUTS]
        rows = [
            [
                str(name),
                *(estimate_text(self.scenarios[name][output]) for output in names),
                f"{self.scenarios[name][self.objective].count:,}",
                self.status[name],
            ]
            for name in ranked
        ]
        settings = [[str(name), self._text_of(name)] for name in self.status]
        return {
            "Scenarios": Table(["Scenario", *names, "Replications", ""], rows),
            "Their settings": Table(["Scenario", "Settings"], settings),
        }

    def _basis(self) -> str:
        if not self.confirmed:
            return "95% intervals from the selection, which flatters the best."
        fresh = counted(self.outputs[self.objective].count, "fresh replication")
        return (
            f"95% intervals. The best has {fresh}; the others' figures come from the selection, "
            "and may look too bad."
        )

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, outputs in self.scenarios.items():
            cells = [("scenario", name), ("status", self.status[name])]
            cells += [("count", outputs[self.objective].count), *self._settings[name].items()]
            rows.append(uniquely([*cells, *figures_of(outputs)]))
        return rows

    def _picture(self, output: str | None = None) -> Picture:
        from gmab._result.plots.decisions import draw_scenarios

        output = self.objective if output is None else output
        shown = [(str(n), self.status[n], self.scenarios[n][output]) for n in self._ranked()]
        sign = 0 if output != self.objective else -1 if self.maximize else 1
        more = f" Another {len(shown) - MOST_DRAWN:,} are left out." * (len(shown) > MOST_DRAWN)
        return Picture(
            partial(draw_scenarios, shown[:MOST_DRAWN], output, sign),
            f"Each scenario's mean {output}, with its 95% interval. On common seeds, scenarios can "
            f"be told apart even where these overlap.{more}",
            (8, 1.3 + 0.28 * len(shown[:MOST_DRAWN])),
        )

    def _ranked(self) -> list[Any]:
        def rank(name: Any) -> tuple[int, float]:
            mean = self.scenarios[name][self.objective].mean
            loss = math.inf if math.isnan(mean) else -mean if self.maximize else mean
            return STATUSES.index(self.status[name]), loss

        return sorted(self.status, key=rank)

    def _text_of(self, name: Any) -> str:
        settings = self._settings[name]
        texts = (f"{key}={value_text(value)}" for key, value in settings.items())
        return joined(texts, len(settings), LONGEST_SETTINGS)


def figures_of(outputs: dict[str, Estimate]) -> list[tuple[str, float]]:
    """The cells of a row: each output's mean, and the ends of its interval."""
    return [
        (name + suffix, figure)
        for name, each in outputs.items()
        for suffix, figure in zip(("", "_low", "_high"), (each.mean, *each.interval), strict=True)
    ]
