"""Turns the named outputs of a replication into what the engine records."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import listed
from gmab._base.elements import arrays_in, element_names, shape_of, split_subscript
from gmab._base.limits import MAX_OUTPUTS
from gmab._base.requirement import source_of
from gmab._core import Engine
from gmab._run.settings import Settings

# The outputs of one replication by name. What is neither a number nor an array of them is given as
# a text that describes it.
Report = dict[str, float | str | FloatArray]
Flat = dict[str, float | str]  # with the arrays that an option names, element by element


_FORMS = "; it computes only P(NAME > NUMBER) and percentiles such as p95(NAME)"

_Error = TypeVar("_Error", bound=Exception)


def misfit(error: _Error) -> _Error:
    """Mark an error as saying that the options do not fit what the simulator returns."""
    vars(error)["_gmab_misfit"] = True  # an attribute survives the trip from a worker
    return error


def is_misfit(error: BaseException) -> bool:
    return hasattr(error, "_gmab_misfit")


class ReportReader:
    """Checks each report against the options, and against the reports before it.

    The first good one settles what the requirements mean, so the run's `settings` are kept here.
    """

    def __init__(self, settings: Settings, engine: Engine) -> None:
        self.names: list[str] | None = None  # that the simulator returns, once one report was good
        self.order: list[str] = []  # in which a result shows them; a checkpoint has one too
        self._known: frozenset[str] | None = None
        self.settings = settings
        self._engine = engine
        self._outputs = engine.memory.outputs
        # What each option says, and the array and the subscript that it may stand for.
        self._named = [(e.name, *split_subscript(source_of(e.name))) for e in settings.stated]
        self._named += [
            (n, *split_subscript(n)) for n in settings.needed[:1] if split_subscript(n)[1]
        ]
        self._recorded: Collection[str] = ()  # the arrays that have columns
        self._is_settled = False
        engine.add_outputs(settings.needed[:1])
        if settings.reported is not None:
            self._settle(settings)

    def expect(self, names: Iterable[str] | None) -> None:
        """Hold every later report to these names; None lets the next good one decide."""
        self.names = None if names is None else list(names)
        self.order = self.names or self.order
        self._known = None if self.names is None else frozenset(self.names)

    def read(self, returned: Report | float) -> tuple[float, list[float]]:
        """The signed value, and the row of outputs. Raises if the replication has failed."""
        settings = self.settings
        if isinstance(returned, float):
            if not math.isfinite(returned):
                return self._value("", returned), [math.nan] * self._outputs.width
            if settings.needed != ("value",):
                raise misfit(
                    TypeError(
                        f"the simulator returned one number in place of {listed(settings.needed)}; "
                        "return a dict from names to numbers"
                    )
                )
            returned = {"value": returned}
        report, objective = self._flat(returned), settings.needed[0]
        if report.keys() != self._known:
            if report.get(objective) == settings.sign * math.inf:  # ruled out before the rest ran
                return math.inf, self._row(report)
            settings = self._fitted(report)
        value = self._value(objective, report[objective])
        is_ruled_out, chances = value == math.inf, Flat()
        for each in settings.requirements:
            number = report[each.source]
            if each.event and isinstance(number, float):
                number = chances[each.name] = each.event.indicator(number)
            if is_ruled_out:
                continue
            if isinstance(number, str) or not each.excess(number) > -math.inf:
                raise _unusable(each.source, number)
            if math.isinf(number):
                value = math.inf
        if self.names is None:
            self._settle(settings)
            self.expect(report)
        columns = self._outputs.names
        if new := [k for k, v in report.items() if not (isinstance(v, str) or k in columns)]:
            self.add_outputs(new)
        return value, self._row(report | chances)

    def add_outputs(self, names: Iterable[str]) -> None:
        """Give a column to each that has none, and put into it what the imported rows have."""
        new = [name for name in names if name not in self._outputs.names]
        self._engine.add_outputs(new)
        self._recorded = arrays_in(self._outputs.names).keys()
        self._fill(new)

    def take_imported(self) -> None:
        """Call once, on an empty memory."""
        if imported := self.settings.imported:
            self._engine.memory.positions(imported.x, True)
            self._fill(self._outputs.names)  # first, as a rank may depend on them
            self._engine.memory.absorb(imported.x, self.settings.values_of(imported.columns))

    def _settle(self, settings: Settings) -> None:
        """Tell the search what the requirements are on, unless it knows."""
        if not self._is_settled:
            self._engine.add_outputs([*settings.needed, *settings.events])
            self._engine.search.require(settings.requirements)
            self.settings, self._is_settled = settings, True

    def _flat(self, report: Report) -> Flat:
        """An array is spread if an option names it, or if it has been before.

        One of a single number is that number, unless it is named by an index.
        """
        flat: Flat = {}
        for name, value in report.items():
            if isinstance(value, float | str):
                flat[name] = value
                continue
            subscripts = [
                at
                for text, array, at in self._named
                if array == name and (text == name or text not in report)
            ]
            if value.size == 1 and not any(subscripts) and name not in self._recorded:
                flat[name] = value.item()
            elif (subscripts or name in self._recorded) and report.keys().isdisjoint(
                labels := element_names(name, value.shape)
            ):
                flat.update(zip(labels, value.ravel().tolist(), strict=True))
            else:
                flat[name] = f"{value.size} values"
        return flat

    def _fill(self, names: Sequence[str]) -> None:
        if names and (imported := self.settings.imported):
            imported = imported[~np.isnan(self.settings.values_of(imported.columns))]
            positions = self._engine.memory.positions(imported.x)
            columns = self.settings.columns(imported.columns, names)
            for name in names:
                self._outputs.fill(name, positions, columns[name])

    def _row(self, report: Flat) -> list[float]:
        row = map(report.get, self._outputs.names)
        return [number if isinstance(number, float) else math.nan for number in row]

    def _value(self, name: str, number: float | str) -> float:
        if isinstance(number, str) or not self.settings.sign * number > -math.inf:
            raise _unusable(name, number)
        return self.settings.sign * number

    def _fitted(self, report: Flat) -> Settings:
        """The settings for a report whose names are new. Raises if those will not do."""
        settings = self.settings
        if self.names is not None:
            raise ValueError(_change(self.names, list(report)))
        if len(report) > MAX_OUTPUTS:
            many = f"the simulator returned {len(report):,} outputs; the limit is {MAX_OUTPUTS:,}"
            raise misfit(ValueError(many))
        try:
            fitted = settings.knowing(report)
        except ValueError as error:
            raise misfit(error) if has_a_number(report) else error from None
        for name in fitted.needed:
            if name not in report:
                whole = report.get(array := split_subscript(name)[0], 0.0)
                if isinstance(whole, str) or math.isnan(whole):
                    raise _unusable(array, whole)
                option = "objective" if name == settings.objective else "require"
                lack = ValueError(
                    f"{option} names the output {name!r}, but the simulator returned "
                    f"{listed(report) or 'none'}{_FORMS * ('(' in name and option == 'require')}"
                )
                raise misfit(lack) if has_a_number(report) else lack
        if settings.reported is not None and {*fitted.requirements} != {*settings.requirements}:
            change = ValueError(_change(settings.needed, fitted.needed))
            is_usable = not any(report[name] != report[name] for name in fitted.needed)
            raise misfit(change) if is_usable else change
        return fitted


def _change(old: Sequence[str], new: Sequence[str]) -> str:
    before, after = ({k: shape_of(v) for k, v in arrays_in(side).items()} for side in (old, new))
    for name in before | after:
        shapes = [
            arrays.get(name, () if name in side else None)
            for arrays, side in ((before, old), (after, new))
        ]
        if None not in shapes and shapes[0] != shapes[1]:
            return (
                f"the shape of the output {name!r} changed between replications, from {shapes[0]} "
                f"to {shapes[1]}; return the same shape each time"
            )
    changes = {
        "lacks": [name for name in old if name not in new],
        "has the new": [name for name in new if name not in old],
    }
    change = " and ".join(f"{how} {listed(names)}" for how, names in changes.items() if names)
    return (
        f"the simulator's outputs changed between replications: this one {change}; "
        "return the same names each time, with NaN for a value that is missing"
    )


def has_a_number(report: Mapping[str, object]) -> bool:
    """One without is the simulator's way to say that it has failed."""
    return not all(isinstance(value, str) for value in report.values())


def _unusable(name: str, number: Any) -> Exception:
    place = f" for {name!r}" if name else ""
    if isinstance(number, str):
        return TypeError(f"the simulator returned {number}{place} in place of one number")
    return ValueError(why_unusable(number, place))


def why_unusable(number: float, place: str = "") -> str:
    """Of NaN, or of the infinity on the good side."""
    if math.isnan(number):
        return f"the simulator returned NaN{place}"
    return (
        f"the simulator returned {number}{place}, which would outweigh all its other replications; "
        f"return a finite number (only {-number} rules a solution out)"
    )
