"""Reads `--param NAME=VALUES` into a named space, and says how it was understood."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

import gmab
from gmab._base.checks import brief
from gmab._base.elements import element_names, split_subscript
from gmab._base.grids import grid_of
from gmab.cli._errors import UsageError, doubt
from gmab.cli._study import typed
from gmab.cli._study.lookalikes import check_options

Variable = gmab.Int | gmab.Float | gmab.Choice
Space = Mapping[str, Variable]
# A name with what follows its "=", or with options that are beyond doubt.
Param = tuple[str, str | Sequence[str]]

NAME = r"[^\W\d][\w.-]*"
FORMS = """\
  s=1:100            the integers from 1 to 100
  s=-50:50:5         integers, in steps of 5
  rate=0.0:1.0       floats, in 100 steps
  rate=0:1:0.05      floats, in steps of 0.05
  rate=1e-4:1:log    floats, in 100 steps of equal ratio; 1e-4:1:log:8 takes 8
  mode=fifo,lifo     one of these texts, exactly as typed
  ratio:=1:2         texts too, whatever they look like
  staff[7,3]=0:12    an array of that shape, of any of these"""

SHOWN_OPTIONS = 12


def check_spacing(arguments: Sequence[str]) -> None:
    """A shell has split `--param s = 1:100` or `--param mode=fifo, lifo` into several arguments."""
    for index, flag in enumerate(arguments):
        if flag == "--param":
            words = list(takewhile(lambda word: word[:2] != "--", arguments[index + 1 :]))
            if len(words) > 1 and not any(".toml" in word.lower() for word in words[1:]):
                is_split = words[0].endswith(tuple("=,:")) or words[1].startswith(tuple("=,:"))
                if is_split or words[1] in ("-", "..", "to"):
                    meant = re.sub(r" (-|\.\.|to) ", ":", " ".join(words)).replace(" ", "")
                    raise UsageError(f"--param {' '.join(words)}: write it without spaces: {meant}")


def split_param(param: str) -> Param:
    name, found, values = param.partition("=")
    if not found or not values:
        raise UsageError(f"--param {param}: {_malformed()}")
    if name != name.strip():
        raise UsageError(
            f"--param {param}: write it without spaces: {name.strip()}={values.strip()}"
        )
    return (name[:-1], values.split(",")) if name.endswith(":") else (name, values)


def read_params(params: Iterable[Param]) -> dict[str, Variable]:
    space: dict[str, Variable] = {}
    for name, values in params:
        typed_as = f"={values}" if isinstance(values, str) else f":={','.join(values)}"
        place = f"--param {name}{typed_as[:200]}"
        try:
            name, lengths = split_subscript(name)
            if not re.fullmatch(NAME, name):
                raise ValueError("a name starts with a letter; digits, _, - and . may follow")
            if name in space:
                raise ValueError(f"{name} is given twice")
            space[name], warning = _variable(name, values)
            if lengths:
                space[name] = replace(space[name], shape=_shape(lengths))
        except ValueError as error:
            raise UsageError(f"{place}: {error}") from None
        if warning:
            doubt(f"{place} is read as {describe(space[name])}; {warning}")
    return space


def _shape(lengths: str) -> list[int]:
    if not re.fullmatch(r" ?[0-9]{1,9}( ?, ?[0-9]{1,9})* ?", lengths):
        raise ValueError("the brackets hold the shape of an array, as in staff[7] or staff[7,3]")
    return [int(length) for length in lengths.split(",")]


def elements_of(space: Space) -> dict[str, Variable]:
    """Each single variable, and each element with its array."""
    return {e: each for name, each in space.items() for e in element_names(name, each.shape or ())}


def describe(variable: Variable) -> str:
    array = f"{' by '.join(map(str, variable.shape))} elements, each " if variable.shape else ""
    when = [f"{k} is {' or '.join(map(brief, v))}" for k, v in (variable.when or {}).items()]
    return array + _values(variable) + (f"; only where {' and '.join(when)}" if when else "")


def _values(variable: Variable) -> str:
    if isinstance(variable, gmab.Choice):
        options = variable.options
        shown = ", ".join([*map(brief, options[:SHOWN_OPTIONS]), "..."][: len(options)])
        return (
            f"one of {len(options):,} texts{', in order' * variable.ordered}: {shown}"
            if options[1:]
            else f"the text {shown}"
        )
    low, high = variable.low, variable.high
    if low == high:
        return f"always {low}"
    if isinstance(variable, gmab.Int):
        steps, kind = -((variable.low - variable.high) // variable.step), "integers"
        values = [str(low + index * variable.step) for index in range(min(steps, 3))]
    else:
        steps, kind = variable.n_steps, "floats of equal ratio" if variable.log else "floats"
        grid = grid_of(low, high, steps, variable.log)
        values = [f"{grid.point(index):.10g}" for index in range(min(steps, 3))]
    return f"{steps + 1:,} {kind}: {', '.join([*values, *['...'] * (steps > 3), str(high)])}"


def _variable(name: str, values: str | Sequence[str]) -> tuple[Variable, str | None]:
    """With the advice for a warning, if something else may have been meant."""
    if not isinstance(values, str):
        return _choice(values), None
    if ":" in values and "," not in values:
        parts = [part.strip() for part in values.split(":")]
        try:
            variable = _range(parts)
        except ValueError as error:
            advice = _thousands(parts) or _step_first(parts)
            raise ValueError(f"{error}; {advice}" if advice else error) from None
        return variable, _check_range(name, parts, variable)
    advice = check_options(name, values)
    return _choice(values.split(",")), advice


def _choice(options: Sequence[str]) -> Variable:
    if not options or "" in options:
        raise ValueError("one of the options is empty" if options else "it has no options")
    option, count = Counter(options).most_common(1)[0]
    if count > 1:
        hint = "; commas part the options, so write 0.5 and 1000" if option.isdigit() else ""
        raise ValueError(f"the option {option!r} is given twice{hint}")
    return gmab.Choice(options)


def _range(parts: list[str]) -> gmab.Int | gmab.Float:
    log = parts[2:3] == ["log"]
    texts = parts[:2] + parts[3:] if log else parts
    if not log and "log" in map(str.lower, parts):
        raise ValueError("write log in lower case, after the bounds: LOW:HIGH:log")
    if len(texts) > 3 or not all(map(typed.spellings, texts)):
        raise _malformed()
    numbers = [typed.exact(text) for text in texts]
    low, high = map(float, texts[:2])
    if log and len(numbers) == 2:
        return gmab.Float(low, high, log=True)
    if log:
        if numbers[2].denominator != 1 or numbers[2] < 1:
            raise ValueError(f"log is followed by a number of steps, not {texts[2]}")
        return gmab.Float(low, high, int(numbers[2]), log=True)
    if all(n.denominator == 1 for n in numbers) and "." not in "".join(texts):
        return gmab.Int(*map(int, numbers))
    if len(numbers) == 2 or low >= high:
        return gmab.Float(low, high)
    if numbers[2] <= 0:
        raise ValueError("the step must be positive")
    n_steps = (numbers[1] - numbers[0]) / numbers[2]
    if n_steps.denominator != 1:
        raise ValueError(f"steps of {texts[2]} do not lead from {texts[0]} to {texts[1]}")
    return gmab.Float(low, high, int(n_steps))


def _check_range(name: str, parts: list[str], variable: gmab.Int | gmab.Float) -> str | None:
    if advice := _thousands(parts):
        if variable.low == variable.high and parts[0] != parts[1]:
            raise ValueError(f"both bounds are {variable.low:g}; {advice}")
        floats = [(typed.spellings(part) or [part])[0] for part in parts]
        return f"{advice}, and for these floats {':'.join(floats)}"
    if advice := _step_first(parts):
        low, high, step = map(Fraction, parts)
        if step > high - low:
            raise ValueError(f"a step of {parts[2]} is longer than the whole range; {advice}")
        if (step - low) % high == 0:
            return advice
    if re.fullmatch(r"0[0-9](:[0-5][0-9]){1,2}", text := ":".join(parts)):
        return f"for a time of day write {name}:={text}, and for a range {text[1:]}"
    return None


def _step_first(parts: list[str]) -> str | None:
    """MATLAB and Julia write LOW:STEP:HIGH."""
    try:
        low, step, high = map(typed.exact, parts)
    except ValueError:
        return None
    if not (0 < step < high and low < high):
        return None
    return (
        f"the step comes last, so for steps of {parts[1]} up to {parts[2]} "
        f"write {parts[0]}:{parts[2]}:{parts[1]}"
    )


def _thousands(parts: list[str]) -> str | None:
    """Unless another part, as in 0.125:1.500, shows that the point is a decimal one."""
    suspects = [part for part in parts if "." in part]
    if not suspects or not all(map(typed.may_be_thousands, suspects)):
        return None
    return f"for thousands write {':'.join(parts).replace('.', '')}"


def _malformed() -> ValueError:
    return ValueError(f"expected one of these forms:\n{FORMS}")
