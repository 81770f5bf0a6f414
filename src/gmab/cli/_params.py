"""Reads `--param NAME=VALUES` into a named space."""

import re
from collections import Counter
from fractions import Fraction

import gmab
from gmab.cli._errors import UsageError

Variable = gmab.Int | gmab.Float | gmab.Choice

NAME = r"[^\W\d][\w.-]*"
FORMS = """\
  s=1:100            the integers from 1 to 100
  s=-50:50:5         integers, in steps of 5
  rate=0.0:1.0       floats, in 100 steps
  rate=0:1:0.05      floats, in steps of 0.05
  rate=1e-4:1:log    floats, in 100 steps of equal ratio; 1e-4:1:log:8 takes 8
  mode=fifo,lifo     one of these texts, exactly as typed"""

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_OTHER_RANGE = re.compile(r"-?[0-9.]+(-|\.\.)-?[0-9.]+")


def read_params(params: list[str]) -> dict[str, Variable]:
    space: dict[str, Variable] = {}
    for param in params:
        name, found, values = param.partition("=")
        try:
            if not found or not values:
                raise _malformed()
            if not re.fullmatch(NAME, name):
                raise ValueError("a name starts with a letter; digits, _, - and . may follow")
            if name in space:
                raise ValueError(f"{name} is given twice")
            space[name] = _variable(values)
        except ValueError as error:
            raise UsageError(f"--param {param}: {error}") from None
    return space


def _variable(text: str) -> Variable:
    if ":" in text and "," not in text:
        return _range([part.strip() for part in text.split(":")])
    if _OTHER_RANGE.fullmatch(text):
        raise ValueError("write a range as LOW:HIGH")
    options = text.split(",")
    if "" in options:
        raise ValueError("one of the options is empty")
    option, count = Counter(options).most_common(1)[0]
    if count > 1:
        raise ValueError(f"the option {option!r} is given twice")
    return gmab.Choice(options)


def _range(parts: list[str]) -> Variable:
    log = parts[2:3] == ["log"]
    texts = parts[:2] + parts[3:] if log else parts
    if len(texts) > 3 or not all(map(_NUMBER.fullmatch, texts)):
        raise _malformed()
    numbers = [Fraction(text) for text in texts]  # exact, so that 0.1 divides 0.3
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


def _malformed() -> ValueError:
    return ValueError(f"expected one of these forms:\n{FORMS}")
