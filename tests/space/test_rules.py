"""Constraints as text."""

import contextlib
import operator
import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint
from support import GENETIC, everything

import gmab
from gmab import Choice, Float, Int
from gmab._space import Space
from gmab._space.constraints import allow
from gmab._space.constraints.rules import read_rules

SPACE = {"a": Int(0, 1, shape=(2, 2)), "sum": (0, 2), "b c": Int(0, 2, shape=3)}
ALL = np.array(list(product(*[range(2)] * 4, *[range(3)] * 4)))[::13]


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("sum(a) <= 2", lambda a, s, b: a.sum() <= 2),
        ("sum (a[1]) + sum = 2", lambda a, s, b: a[1].sum() + s == 2),
        ("sum(a[:, 0]) > a[-1,1]", lambda a, s, b: a[:, 0].sum() > a[-1, 1]),
        ("b c[1:] >= b c[:-1]", lambda a, s, b: (b[1:] >= b[:-1]).all()),
        ("1 <= b c[::2] - a[0] <= sum", lambda a, s, b: all(1 <= d <= s for d in b[::2] - a[0])),
        ("b c[::-1] >= b c", lambda a, s, b: (b[::-1] >= b).all()),
        ("b c <= sum(b c) / 2", lambda a, s, b: (b <= b.sum() / 2).all()),
        ("sum(2 * -a + 1) < b c[0]", lambda a, s, b: (1 - 2 * a).sum() < b[0]),
    ],
)
def test_a_rule_means_what_it_does_in_numpy(text, holds):
    expected = [bool(holds(x[:4].reshape(2, 2), x[4], x[5:])) for x in ALL]
    assert [allow([text], Space(SPACE), x) for x in ALL] == expected
    assert 0 < sum(expected) < len(ALL)


def test_a_rule_gives_the_run_of_its_matrix_with_or_without_names():
    def run(constraints):
        options = {"budget": 100, "seed": 1, "strategy": GENETIC, "constraints": constraints}
        return gmab.maximize(lambda x, rng: x @ [1, 2, 3] + rng.normal(), [(0, 9)] * 3, **options)

    matrix = LinearConstraint([1, 1, 1], ub=12), LinearConstraint([-1, 0, 0.5], 0, 0)
    assert everything(run(["sum(x) <= 12", "x[2] / 2 == x[0]"])) == everything(run(matrix))


def test_floats_and_options_that_are_numbers():
    space = {"rate": Float(0, 1, 10), "size": Choice([8, 2, 4], ordered=True)}
    result = gmab.maximize(
        lambda rate, size: rate * size,
        space,
        constraints="rate + size / 10 <= 0.9",
        budget=60,
        seed=1,
    )
    assert result.params == {"rate": 0.5, "size": 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a[2,0] <= 1", r"a\[2,0\] is out of range: a has the shape \(2, 2\), and counts from 0"),
        ("sum(b c[0:4]) <= 1", "out of range"),
        ("b c[-4] <= 1", "out of range"),
        ("sum(b c[2:2]) <= 1", "has no elements"),
        ("sum(b c[::0]) <= 1", "has no elements"),
        ("a[0,0,0] <= 1", "too many indexes"),
        ("sum[0] <= 1", "sum is no array"),
        ("b c[] <= 1", "index"),
        ("b c[sum] <= 1", "neither an index nor a slice"),
        ("b c[1.0] <= 1", "neither an index nor a slice"),
        ("a[0][1] <= 1", "expected one of"),
        ("a <= b c", r"arrays of the shapes \(2, 2\) and \(3,\)"),
        ("a * a <= 1", "not linear"),
        ("max(a) <= 1", "'max' is no variable"),
        ("sum(a, 1) <= 1", "a constraint of its own"),
        ("__import__('os').getcwd() <= 1", "'__import__' is no variable"),
        ("sum(" * 60 + "a" + ")" * 60 + " <= 1", "nested more than 50 deep"),
        ("", "expected a variable or a number at the end"),
    ],
)
def test_a_rule_that_cannot_be_read(text, message):
    with pytest.raises(ValueError, match=f"the constraint .*{message}"):
        gmab.Optimizer(SPACE, budget=9, constraints=text)


def test_a_short_rule_with_too_many_terms():
    with pytest.raises(ValueError, match="limit of 250,000 terms"):
        gmab.Optimizer({"a": Int(0, 1, shape=10_000)}, budget=9, constraints="a <= sum(a)")


SINGLE = Space(
    dict.fromkeys(["s", "S", "s-max"], (-9, 9))
    | {"rate": Float(0, 1, 10), "mode": Choice(["fifo", "007"])}
)
RELATIONS = {
    "<=": operator.le,
    "≥": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "==": operator.eq,
}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("s + 1 <= S", [({"s": 1, "S": -1}, -1)]),
        ("s<S", [({"s": 1, "S": -1}, -1)]),
        ("s/2 < 1.2", [({"s": 1}, 2)]),
        ("s-max-s >= 2", [({"s": 1, "s-max": -1}, -2)]),
        ("1 <= 2*(s - rate*3) <= 1e1", [({"s": -2, "rate": 6}, -1), ({"s": 2, "rate": -6}, 10)]),
    ],
)
def test_rules(text, rows):
    assert [
        ({SINGLE.labels[i]: w for i, w in rule.weights.items()}, rule.limit)
        for rule in read_rules(text, SINGLE)
    ] == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("s * S <= 5", "not linear"),
        ("1 / s <= 5", "not linear"),
        ("s ** 2 <= 5", "expected a variable or a number before '*'"),
        ("s / (1 - 1) <= 5", "divides by zero"),
        ("2s <= 5", "before 's'"),
        ("s + S", "no <="),
        ("s - s <= 1", "no variables"),
        ("s != S", "'!=' cannot stand"),
        ("s => 1", "before '>'"),
        ("s <= 1,5", "write numbers as 0.5"),
        ("rat <= 1", "did you mean 'rate'"),
        ("wait <= 1", "use require"),
        ("rate < 1", "write <="),
        ("mode <= 1", "'fifo' of mode is not a number"),
        ("__import__('os').system('x') <= 1", "is no variable"),
        ("(" * 999 + "s", "nested"),
        ("s <= 1e999", "too large"),
        ("s <= 9007199254740993", "rounded"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_rule(text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read_rules(text, SINGLE)


# An expression, with its value where s is 3, S is -2 and s-max is 5.
EXPRESSIONS = st.recursive(
    st.sampled_from([("s", 3), ("S", -2), ("s-max", 5), ("2", 2), ("0.5", 0.5), ("1e1", 10)]),
    lambda inner: st.one_of(
        st.builds(lambda a, b: (f"{a[0]} + {b[0]}", a[1] + b[1]), inner, inner),
        st.builds(lambda a, b: (f"{a[0]}-({b[0]})", a[1] - b[1]), inner, inner),
        st.builds(lambda a, n: (f"{n}*({a[0]})/4", n * a[1] / 4), inner, st.integers(-3, 3)),
    ),
    max_leaves=5,
)


@given(EXPRESSIONS, st.sampled_from(list(RELATIONS)), EXPRESSIONS)
def test_a_rule_means_what_arithmetic_says(left, relation, right):
    try:
        (rule,) = read_rules(f"{left[0]} {relation} {right[0]}", SINGLE)
    except ValueError as error:
        assert "no variables" in str(error)
        return
    total = sum(weight * (3, -2, 5)[index] for index, weight in rule.weights.items())
    holds = total == rule.limit if rule.is_equality else total <= rule.limit
    assert holds == RELATIONS[relation](left[1], right[1])


PIECES = [*SPACE, *"+-*/()[]:,<>= 012", "sum(", "<=", "[1]", "[0:2]", "1e999", ".5", "≤", "\0", "x"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join), st.sampled_from(["", " <= 1"]))
def test_any_text_is_read_or_refused(text, end):
    with contextlib.suppress(ValueError):
        assert allow([text + end], Space(SPACE), ALL[0]) in (True, False)
        assert set(text + end) & set("<>=≤")
