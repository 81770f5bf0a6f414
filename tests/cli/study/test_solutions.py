"""`--constraint`, `--x0` and `--baseline`."""

import json
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmab
from gmab.cli._errors import Doubt, UsageError
from gmab.cli._study.solutions import read_solution

SPACE = {
    "s": gmab.Int(-9, 9),
    "S": gmab.Int(-9, 9),
    "s-max": gmab.Int(-9, 9),
    "rate": gmab.Float(0, 1, 10),
    "mode": gmab.Choice(["fifo", "007"]),
}


@given(st.lists(st.sampled_from([*SPACE, *"019.e+-*/()<>=, ≤\n", "<=", "1e999"])).map("".join))
def test_no_text_upsets_the_reader_of_solutions(text):
    with warnings.catch_warnings(action="ignore", category=Doubt), pytest.raises(UsageError):
        read_solution("--x0", text + "=", SPACE)


def test_no_infeasible_solution_is_run(gmab_run):
    flags = (
        "--param s=1:9 --param S=1:9 --param n=1,2,8 --budget 30 --seed 1 --json --x0 S=9,s=5,n=2"
    )
    rules = "--constraint 's + 2 < S' --constraint '2*n <= s'"
    ran = gmab_run(f"{flags} {rules}", "echo {s} {S} {n} >> log; echo $(({S} - {n}))")
    rows = [list(map(int, line.split())) for line in Path("log").read_text().splitlines()]
    assert rows[0] == [5, 9, 2]
    assert all(s + 2 < S and 2 * n <= s for s, S, n in rows)
    assert json.loads(ran.out)["params"] == {"s": 2, "S": 5, "n": "1"}
    ran = gmab_run(f"{flags} --constraint 's <= S' --constraint 'S <= 8'", "echo {s}{S}{n}")
    assert ran.code == 2
    assert "violates --constraint 'S <= 8'" in ran.err


def test_a_rule_that_cannot_be_read_is_named_by_its_flag(gmab_run):
    ran = gmab_run("--param s=1:9 --budget 9 --constraint 'wait <= 1.000'", "echo {s}")
    assert ran.code == 2
    assert (
        "--constraint 'wait <= 1.000': 'wait' is no variable; for a limit on an output" in ran.err
    )
    assert "1.000 is read as 1.0" in ran.warnings[0]


def test_a_solution():
    with pytest.warns(Doubt, match=r"rate=0.33 lies between two steps, and is taken as 0.3"):
        found = read_solution("--x0", "mode=007, s = -3,S=1e0,s-max=2.0,rate=0.33", SPACE)
    assert found == {"s": -3, "S": 1, "s-max": 2, "rate": 0.3, "mode": "007"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2", "write NAME=VALUE"),
        ("s=1", "no value for rate"),
        ("s=1,rat=1", "did you mean 'rate'"),
        ("s=1,s=2", "twice"),
        ("s=1,rate=0,5", "write 0.5"),
        ("s=1.5,rate=0", "is an integer"),
        ("s=1 rate=0", "put a comma"),
    ],
)
def test_what_is_no_solution(text, cause):
    with pytest.raises(UsageError, match=cause):
        read_solution("--x0", text, {name: SPACE[name] for name in ("s", "rate")})
