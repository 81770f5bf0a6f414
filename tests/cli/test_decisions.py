"""`gmab frontier`, `gmab compare` and `gmab sensitivity`."""

import json
from pathlib import Path

import pytest

STUDY = """
command = ["sh", "-c", "echo cost={staff}0; echo wait=$((24 / {staff}))"]
objective = "cost"
require = ["wait <= 4"]
baseline = { staff = 9 }
seed = 1
budget = 40
[param]
staff = "1:12"
[frontier]
limit = ["wait <= 2", "wait <= 8"]
budget = 90
[compare]
tolerance = 1
scenario = { "=lean" = { staff = 2 }, usual = "staff=6", ample = { staff = 9 } }
[sensitivity]
at = { staff = 5 }
"""


@pytest.fixture
def study(gmab_command, write):
    write("in/study.toml", STUDY)
    return lambda line: gmab_command(line.replace(" ", " in/study.toml ", 1))


def test_frontier(study):
    ran = study("frontier --json")
    found = json.loads(ran.out)
    assert [row["staff"] for row in found["rows"]] == [9, 3] and 40 < found["nfev"] <= 90
    assert ran.code == 0 and "take the place of the requirement 'wait <= 4'" in ran.warnings[0]
    assert study("frontier --limit 'wait <= 0.5' --budget 30").code == 1


def test_compare(study):
    ran = study("compare --budget 90")
    assert ran.code == 0 and ran.out.startswith("Best: usual")
    assert ran.warnings == ["gmab: warning: gmab compare does not use baseline from in/study.toml"]


def test_sensitivity_at_the_answer_of_a_run(study):
    assert study("run --checkpoint run.db").code == 0
    found = json.loads(study("sensitivity --at run.db --json").out)
    assert found["params"] == {"staff": 5}
    assert [step["risks"] for step in found["steps"]] == [{"wait <= 4": "breaks"}, {}]


@pytest.mark.parametrize("command", ["frontier", "compare", "sensitivity"])
def test_check_and_show(command, study, gmab_command):
    assert "required: wait <= " in study(f"{command} --check").out
    ran = study(f"{command} --checkpoint run.db")
    assert study(f"{command} --checkpoint run.db") == ran
    shown = gmab_command("show run.db --watch --csv rows.csv --html page.html --plot plot.svg")
    assert (shown.code, shown.out) == (0, ran.out)
    assert f"gmab {command} in/study.toml" in Path("page.html").read_text(encoding="utf-8")
    assert ("'=lean" in Path("rows.csv").read_text()) == (command == "compare")


def test_scenarios_from_a_file_reach_the_program_as_text(gmab_command, write):
    write("plans.csv", "Name;a[1];a[0];mode\nx;1;0,5;007\ny;3;2;$(no)\n")
    script = """echo '{a} {mode}' >> seen; echo {a[1]}"""
    ran = gmab_command("compare --scenarios plans.csv --tolerance 1 --maximize", script)
    assert ran.out.startswith("Best: y")
    assert set(Path("seen").read_text().splitlines()) == {"0.5,1 007", "2,3 $(no)"}


def test_a_tolerance_ends_a_run(gmab_command):
    ran = gmab_command("run --param a=1:3 --budget 9000 --tolerance 1 --json", "echo {a}")
    assert json.loads(ran.out)["nfev"] < 400


def test_variables_may_have_the_names_of_the_decisions_flags(gmab_command, write):
    write("s.toml", 'budget = 2\n[param]\nlimit = 5\nat = "x"\n')
    assert gmab_command("run s.toml", "echo {limit} # {at}").code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --tolerance 1", "there are no scenarios"),
        ("compare --scenario x:a=1", "--tolerance is required"),
        ("compare --scenario x:a=1 --tolerance 0", "--tolerance must"),
        ("compare --scenario x:a=1 --scenario x:a=2 --tolerance 1", "have the name 'x'"),
        ("compare --scenario a=1 --tolerance 1", "write NAME:A=1,B=2"),
        ("compare --scenario x:a=1,b=2 --tolerance 1", "the scenarios' setting b is not used"),
        ("compare --scenario x:a=1 --tolerance 1 --confidence 95", "--confidence must"),
        ("compare --scenario x:a=1 --tolerance 1 --max-time 9", "unrecognized arguments"),
        ("frontier --param a=1:9 --budget 90 --objective c", "--limit is required"),
        (
            "frontier --param a=1:9 --budget 90 --objective c --limit 'v<=1' --limit 'w<=1'",
            "different outputs",
        ),
        ("sensitivity --param a=1:9 --budget 90 --at a=10", "'a' of --at is 10"),
        ("sensitivity --param a=1:9 --budget 90 --at run.db", "a checkpoint that exists"),
        ("sensitivity --param a=1:9 --budget 5 --at a=5", "at least 6"),
        ("run s.toml", "limit stands below [run], but gmab run does not take it"),
    ],
)
def test_a_mistake_runs_nothing(line, message, gmab_command, write):
    write("s.toml", "[run]\nlimit = 'w <= 1'")
    ran = gmab_command(line, "touch ran; echo {a}")
    assert ran.code == 2 and message in ran.err and not Path("ran").exists()
