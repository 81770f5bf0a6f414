"""What one more, or one fewer, would do."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from gmab._base.checks import abridged
from gmab._base.pickling import public
from gmab._result.blocks import Table
from gmab._result.decisions.base import Decision, Picture
from gmab._result.export import plain
from gmab._result.figures import Estimate
from gmab._result.wording import counted, estimate_text, value_text

NAMED = 6  # in a sentence
SHOWN_OUTPUTS, REPORTED_OUTPUTS = 3, 6
MOST_DRAWN = 20  # variables


@public("gmab")
@dataclass(frozen=True, eq=False)
class Step:
    """One variable, moved alone: by a `step` of -1 or 1, or to that option, and so to `value`.

    `change` has each output after the step, less before it. `requirements` has the verdicts after
    it, and `risks` those that it "breaks" or "may break". It `is_better` if it meets them all, and
    its gain is beyond chance among so many steps.
    """

    variable: str
    step: Any
    value: Any
    change: dict[str, Estimate]
    requirements: dict[str, str]
    risks: dict[str, str]
    is_better: bool
    is_option: bool

    def __str__(self) -> str:
        return f"{self.variable}={value_text(self.value)}"


@public("gmab")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(Decision):
    """The outcome of `sensitivity`. `nfev`, `notes` and the like are as in a `Result`.

    Attributes
    ----------
    params, outputs, requirements
        The solution that the steps start from, with its estimates and verdicts.
    steps
        Each `Step` that stays within the bounds and the constraints.
    negligible
        The variables whose steps all change the objective by less than `tolerance`, and put no
        requirement at risk.
    """

    params: dict[str, Any] | Any
    outputs: dict[str, Estimate]
    requirements: dict[str, str]
    steps: list[Step]
    negligible: list[str]
    tolerance: float
    _is_paired: bool

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"steps": plain([vars(step) for step in self.steps])}

    def _title(self) -> str:
        return f"What one step does to {self.objective}"

    def _findings(self) -> list[str]:
        better = [step for step in self._ranked() if step.is_better]
        lines = ["No neighbour is clearly better."]
        if better:
            change = estimate_text(better[0].change[self.objective], signed=True)
            lines = [f"A neighbour is clearly better: {better[0]} ({self.objective} {change})."]
            lines += [f"So are {_named(better[1:])}, each on its own."] * (len(better) > 1)
        here = f"Here {self.objective} is {estimate_text(self.outputs[self.objective])}"
        verdicts = [f"{text} is {verdict}" for text, verdict in self.requirements.items()]
        lines.append(f"{here}{'; ' * bool(verdicts)}{abridged(verdicts, NAMED)}.")
        risks = [
            f"These {verb} {text}: {_named(steps)}."
            for risk, verb in (("breaks", "would break"), ("may break", "may break"))
            for text in self.requirements
            if (steps := [step for step in self.steps if step.risks.get(text) == risk])
        ]
        lines += risks[:NAMED] + ["The table marks further steps at risk."] * (len(risks) > NAMED)
        if self.negligible:
            lines.append(
                f"These hardly matter, as a step changes {self.objective} by less than "
                f"{self.tolerance:.3g}: {abridged(self.negligible, NAMED)}."
            )
        return lines

    def _tables(self, is_whole: bool) -> dict[str, Table]:
        names = list(self.outputs)[: REPORTED_OUTPUTS if is_whole else SHOWN_OUTPUTS]
        rows = [
            [
                str(step),
                *(estimate_text(step.change[name], signed=True) for name in names),
                "better" if step.is_better else _worst(step.risks),
            ]
            for step in self._ranked()
        ]
        return {"Each step": Table(["Step to", *(f"Change in {n}" for n in names), ""], rows)}

    def _basis(self) -> str:
        sample = counted(self.outputs[self.objective].count, "fresh replication")
        return f"95% intervals from {sample} of each{', on common seeds' * self._is_paired}."

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"variable": step.variable, "step": step.step, "output": name, "change": change.mean}
            | dict(zip(("low", "high"), change.interval, strict=True))
            for step in self.steps
            for name, change in step.change.items()
        ]

    def _picture(self, output: str | None = None) -> Picture:
        from gmab._result.plots.decisions import Bar, draw_tornado

        output = self.objective if output is None else output
        bars: dict[str, list[Bar]] = {}
        for step in sorted(self.steps, key=lambda step: -_size(step.change[output])):
            side = 0 if step.is_option else step.step
            bar = Bar(side, step.change[output], "breaks" in step.risks.values())
            bars.setdefault(str(step) if step.is_option else step.variable, []).append(bar)
        shown = dict(list(bars.items())[:MOST_DRAWN])
        more = f" Another {len(bars) - len(shown):,} are left out." * (len(bars) > len(shown))
        sign = 0 if output != self.objective else -1 if self.maximize else 1
        return Picture(
            partial(draw_tornado, shown, output, sign),
            f"What a step does to the mean {output}, with its 95% interval, largest first.{more}",
            (8, 1.4 + 0.36 * len(shown)),
        )

    def _ranked(self) -> list[Step]:
        """The better ones first, and then by the size of their change."""
        return sorted(self.steps, key=lambda s: (not s.is_better, -_size(s.change[self.objective])))


def _size(change: Estimate) -> float:
    return 0.0 if math.isnan(change.mean) else abs(change.mean)


def _named(steps: list[Step]) -> str:
    return abridged([*map(str, steps)], NAMED)


def _worst(risks: dict[str, str]) -> str:
    return f"{min(risks.values())} a limit" if risks else ""
