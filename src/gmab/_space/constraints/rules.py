"""Reads linear rules such as "sum(staff[0:3]) <= 40". They are parsed, never evaluated."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from gmab._base.checks import suggestion
from gmab._base.elements import Shape, positions_of
from gmab._base.limits import MAX_RULE_DEPTH, MAX_RULE_TERMS
from gmab._base.numerals import MOST_DIGITS, NUMBER, UNSIGNED
from gmab._space import Space
from gmab._space.variables import Choice, Int

LARGEST = 2**400  # of a numerator or denominator

_SYNONYMS = {"≤": "<=", "≥": ">=", "==": "=", "\u2212": "-", "\u00d7": "*", "·": "*"}
_RELATIONS = ("<=", ">=", "<", ">", "=")
_ONE = -1  # the key of a sum's constant

Sum = dict[int, Fraction]  # the weights, by variable


class Sums(NamedTuple):
    """The value of an expression: an array of sums, in C order. No other value shares them."""

    shape: Shape
    items: list[Sum]


class Rule(NamedTuple):
    """The sum of weight * variable is at most `limit`, or equal to it."""

    weights: Sum
    limit: Fraction
    is_equality: bool


def read_rules(text: str, space: Space) -> list[Rule]:
    """One for each comparison, as in "1 <= a <= b", and each element. A ValueError says why not."""
    return [_rule(*comparison, space) for comparison in _Parser(text, space).comparisons()]


def _rule(weights: Sum, relation: str, space: Space) -> Rule:
    """`weights` is the lesser side less the greater."""
    limit = -weights.pop(_ONE, Fraction(0))
    if not weights:
        raise ValueError("it compares no variables")
    variables = [space.variables[index] for index in weights]
    for index, variable in zip(weights, variables, strict=True):
        if isinstance(variable, Choice) and (others := variable._non_numbers):
            raise ValueError(f"the option {others[0]!r} of {_name(space, index)} is not a number")
    if relation in ("<", ">"):
        if not all(isinstance(variable, Int) for variable in variables):
            raise ValueError(f"{relation} needs ranges of integers; write {relation}= and a margin")
        scale = math.lcm(*(weight.denominator for weight in weights.values()))
        weights = _times(weights, Fraction(scale))
        limit = Fraction(math.ceil(limit * scale) - 1)
    if any(n.denominator == 1 and abs(n) > 2**53 for n in (limit, *weights.values())):
        raise ValueError("a number beyond 2**53 would be rounded")
    return Rule(weights, limit, relation == "=")


def _name(space: Space, index: int) -> str:
    return space.labels[index] if space.labels else f"x[{index}]"


class _Parser:
    def __init__(self, text: str, space: Space) -> None:
        # The first coordinate and the shape of each name. Without names, all is the array x.
        self._known: dict[str, tuple[int, Shape]] = {
            name: (space.places[name].start, variable.shape or ())
            for name, variable in space.declared.items()
        }
        if not space.declared:
            self._known = {"x": (0, (space.dim,))}
            self._known |= {label: (i, ()) for i, label in enumerate(map(str, space.labels or ()))}
        self._work = 0
        self._tokens = _tokens(text, self._known)
        self._next = next(self._tokens, "")

    def comparisons(self) -> list[tuple[Sum, str]]:
        sides, relations = [self._sum(0)], []
        while relation := self._take(*_RELATIONS):
            relations.append(relation)
            sides.append(self._sum(0))
        if self._next:
            raise self._unexpected("one of + - * / <= >= =")
        if not relations:
            raise ValueError("it has no <=, >= or =")
        found = []
        for pair, relation in zip(pairwise(sides), relations, strict=True):
            lesser, greater = pair[::-1] if relation.startswith(">") else pair
            differences = self._paired(lambda a, b: _add(dict(a), b, -1), lesser, greater)
            # An element that is compared with itself, as in a[::-1] >= a, is no mistake.
            items = [item for item in differences.items if item or "=" not in relation]
            found += [(weights, relation) for weights in items or [{}]]
        return found

    def _sum(self, depth: int) -> Sums:
        total = self._product(depth)
        while operator := self._take("+", "-"):
            other, sign = self._product(depth), 1 if operator == "+" else -1
            if total.shape or other.shape:
                total = self._paired(lambda a, b, s=sign: _add(dict(a), b, s), total, other)  # type: ignore[misc]
            else:  # in place, or a long sum would take time in its square
                _add(total.items[0], other.items[0], sign)
        return total

    def _product(self, depth: int) -> Sums:
        left = self._factor(depth)
        while operator := self._take("*", "/"):
            left = self._paired(
                _product if operator == "*" else _quotient, left, self._factor(depth)
            )
        return left

    def _factor(self, depth: int) -> Sums:
        if depth > MAX_RULE_DEPTH:
            raise ValueError(f"it is nested more than {MAX_RULE_DEPTH} deep")
        if sign := self._take("+", "-"):
            factor = Sums((), [{_ONE: Fraction(f"{sign}1")}])
            return self._paired(_product, self._factor(depth + 1), factor)
        if bracket := self._take("(", "sum("):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unexpected("a closing bracket")
            if bracket == "(":
                return inner
            total: Sum = {}
            for item in inner.items:
                _add(total, item, 1)
            return Sums((), [total])
        if self._next and self._next in self._known:
            return self._variables(self._pop())
        if not NUMBER.fullmatch(self._next) or len(self._next) > MOST_DIGITS:
            raise self._unexpected("a variable or a number")
        self._count(1)
        return Sums((), [_checked({_ONE: Fraction(self._pop())})])

    def _variables(self, name: str) -> Sums:
        first, shape = self._known[name]
        subscript = self._pop()[1:-1] or "," if self._next.startswith("[") else ""
        positions = first + positions_of(name, shape, subscript)
        self._count(positions.size)
        return Sums(positions.shape, [{i: Fraction(1)} for i in positions.ravel().tolist()])

    def _paired(self, operation: Callable[[Sum, Sum], Sum], left: Sums, right: Sums) -> Sums:
        """Element by element. A single sum goes with each."""
        if left.shape and right.shape and left.shape != right.shape:
            raise ValueError(f"it joins arrays of the shapes {left.shape} and {right.shape}")
        size = max(len(left.items), len(right.items))
        lefts, rights = (side.items if side.shape else side.items * size for side in (left, right))
        self._count(sum(len(item) or 1 for item in lefts + rights))
        return Sums(left.shape or right.shape, list(map(operation, lefts, rights)))

    def _count(self, terms: int) -> None:
        self._work += terms
        if self._work > MAX_RULE_TERMS:
            raise ValueError(
                f"it takes more than the limit of {MAX_RULE_TERMS:,} terms to work out"
            )

    def _pop(self) -> str:
        token, self._next = self._next, next(self._tokens, "")
        return token

    def _take(self, *wanted: str) -> str | None:
        return self._pop() if self._next in wanted else None

    def _unexpected(self, wanted: str) -> ValueError:
        place = f"before {self._next[:50]!r}" if self._next else "at the end"
        return ValueError(f"expected {wanted} {place}")


def _tokens(text: str, known: Mapping[str, object]) -> Iterator[str]:
    # A name may hold a minus sign, so the longest known one is tried first.
    names = "|".join(map(re.escape, sorted(filter(None, known), key=len, reverse=True))) or "(?!)"
    signs = rf"[<>=]=|[-+*/()<>={''.join(_SYNONYMS)}]"
    tokens = rf"(?:{names})(?![\w.])|{UNSIGNED}|\[[^\[\]]*\]|{signs}"
    for found in re.finditer(rf"(sum\s*\()|({tokens})|([\w.]+)|(!=|\S)", text):
        is_sum, token, word, other = found.groups()
        if word:
            advice = suggestion(word, known) or "; for a limit on an output, use require"
            raise ValueError(f"{word[:50]!r} is no variable{advice}")
        if other in (",", ";", "&"):
            raise ValueError(
                "give each rule as a constraint of its own, and write numbers as 0.5 or 1000"
            )
        if other:
            raise ValueError(f"{other!r} cannot stand in a linear rule")
        yield "sum(" if is_sum else _SYNONYMS.get(token, token)


def _add(total: Sum, terms: Sum, sign: int) -> Sum:
    """In place."""
    total |= _checked({key: total.get(key, 0) + sign * n for key, n in terms.items()})
    for key in terms:
        if not total[key]:
            del total[key]
    return total


def _product(left: Sum, right: Sum) -> Sum:
    terms, factor = (right, left) if left.keys() <= {_ONE} else (left, right)
    return _times(terms, _constant(factor))


def _quotient(left: Sum, right: Sum) -> Sum:
    if not (divisor := _constant(right)):
        raise ValueError("it divides by zero")
    return _times(left, 1 / divisor)


def _constant(terms: Sum) -> Fraction:
    if not terms.keys() <= {_ONE}:
        raise ValueError("it is not linear: multiply and divide by numbers only")
    return terms.get(_ONE, Fraction(0))


def _times(terms: Sum, factor: Fraction) -> Sum:
    return _checked({key: n * factor for key, n in terms.items() if n and factor})


def _checked(terms: Sum) -> Sum:
    if any(max(abs(n.numerator), n.denominator) > LARGEST for n in terms.values()):
        raise ValueError("a number in it is too large or too small")
    return terms
