"""Arrays, `--when` and `--ordered` in flags, study files, commands, templates and outputs."""

import json
import shlex
from pathlib import Path

import pytest

import gmab

FLAGS = "--budget 30 --seed 1 --strategy classic --json"
ROTA = "--param 'staff[2,2]=0:5' --param rule=a,b,c --param n=1:3 --when n:rule=b,c --ordered rule"
STUDY = """
command = ["sh", "-c", "cat in >> $LOG; echo {n}1"]
template = "in"
constraint = ["sum(staff[0]) >= 4", "staff[1,:] <= 2"]
when = ["n: rule=b,c"]
ordered = "rule"
x0 = { staff = [[4, 1], [0, 2]], rule = "a" }

[param]
"staff[2,2]" = "0:5"
rule = ["a", "b", "c"]
n = "1:3"
"""


def test_a_study_file_and_a_template(gmab_run, write, monkeypatch):
    monkeypatch.setenv("LOG", str(Path("log").resolve()))
    write("study.toml", STUDY)
    write("in", "{staff};{staff[1,0]};{rule};{n};{other[0]}\n")
    ran = gmab_run(f"study.toml {FLAGS} --checkpoint run.db")
    assert "2 by 2 elements, each 6 integers" in ran.err
    assert "3 texts, in order" in ran.err and "only where rule is 'b' or 'c'" in ran.err
    rows = [line.split(";") for line in Path("log").read_text().splitlines()]
    assert rows[0] == ["4,1,0,2", "0", "a", "", "{other[0]}"]
    for staff, element, rule, n, _ in rows:
        staff = json.loads(f"[{staff}]")
        assert sum(staff[:2]) >= 4 and max(staff[2:]) <= 2 and int(element) == staff[2]
        assert (n == "") == (rule == "a")
    params = json.loads(ran.out)["params"]
    assert (params["rule"], params["n"], len(params["staff"][1])) == ("a", None, 2)
    assert gmab.load(Path("run.db")).to_dict()["params"] == params


@pytest.mark.parametrize(
    "today",
    [
        "staff=1,2,3,4,rule=a",
        "rule=a,n=2,staff=[1, 2, 3, 4]",
        "staff[1,1]=4,staff[0,0]=1,staff[0,1]=2,staff[1,0]=3,rule=a",
    ],
)
def test_forms_of_a_baseline(today, gmab_run):
    ran = gmab_run(
        f"{ROTA} --baseline '{today}' --check --json", "echo {staff}{rule}{n} >&2; echo 1"
    )
    assert json.loads(ran.out)["params"] == {"staff": [[1, 2], [3, 4]], "rule": "a", "n": None}


@pytest.mark.parametrize(
    ("flags", "script", "message"),
    [
        ("--param 'a[0]=1:2'", "{a}", "each length in shape must be at least 1"),
        ("--param 'a[1:2]=1:2'", "{a}", "the brackets hold the shape"),
        ("--param 'a[2]=1:2'", "{a[2]}", "{a[2]} is no element of a, which has a[0] to a[1]"),
        ("--param 'a[2]=1:2'", "{a[0]}", "--param a[1] is not used"),
        ("--constraint 'staff[2,0] <= 1'", "", "out of range"),
        ("--constraint 'n <= 2'", "", "can make inactive"),
        ("--x0 staff=1,2,3,rule=a", "", "staff needs 4 values"),
        ("--x0 'staff=1,2,3,4,staff[0,0]=1,rule=a'", "", "staff[0,0] is given twice"),
        ("--x0 staff=1,2,3,4,rule=b", "", "'n' of --x0"),
        ("--when staff:rul=a", "", "did you mean 'rule'"),
        ("--when staff:rule=d", "", "is 'd', which is not among"),
        ("--when staff:n=1.5", "", "n is an integer"),
        ("--when rule:n=1", "", "forms a circle"),
        ("--when n:rule=a", "", "has a --when on rule already"),
        ("--when n", "", "write NAMES:OTHER=VALUES"),
        ("--ordered n", "", "a range has an order already"),
    ],
)
def test_mistakes_run_nothing(flags, script, message, gmab_run):
    ran = gmab_run(f"{ROTA} {FLAGS} {flags}", "touch ran; echo {staff}{rule}{n}" + script)
    assert (ran.code, Path("ran").exists()) == (2, False)
    assert message in ran.err


@pytest.mark.parametrize(
    "printed",
    [
        '{"cost": 7, "late": [[0.1, 0.3]], "log": [1, 2]}',
        "cost = 7\nlate: [[0.1, 0.3]]\nlog = [1, 2]",
        "cost=7 Late=[[0.1, 0.3]]",
        '{"cost": 7, "LATE": [[0.1, 0.3]]}',
        "cost=7 late[0,0]=0.1, late[0,1]=0.3",
        'cost,"late[0,0]","late[0,1]"\n7,0.1,0.3',
    ],
)
def test_arrays_of_outputs_and_their_chances(printed, gmab_run):
    limits = ["late <= 0.5", "late[0,1] <= 0.2", "p90(late[0,:1]) <= 0.2"]
    flags = " ".join(f"--require '{limit}'" for limit in limits)
    script = f"echo {shlex.quote(printed)} # {{a}}"
    ran = gmab_run(f"--param a=1:1 --budget 9 --confirm 4 --json --objective cost {flags}", script)
    result = json.loads(ran.out)
    means = {name: estimate["mean"] for name, estimate in result["outputs"].items()}
    assert means == {"cost": 7, "late[0,0]": 0.1, "late[0,1]": 0.3, "P(late[0,0] > 0.2)": 0}
    assert list(result["requirements"].values()) == ["met", "violated", "unclear"]


@pytest.mark.parametrize("first", [1, 9])
@pytest.mark.parametrize("form", ['{"cost": 1, "late": [1, 1%s]}', "cost=1\\nlate = [1, 1%s]"])
def test_an_array_that_grows_or_shrinks(form, first, gmab_run):
    script = f"printf {shlex.quote(form)} $(test {{a}} -ge 5 || echo ,9)"
    flags = (
        f"--param a=1:9 --x0 a={first} --budget 20 --seed 1 --objective cost --require 'late <= 4'"
    )
    ran = gmab_run(flags, script)
    assert ran.code == 1
    assert "the shape of the output 'late' changed between replications" in ran.err


@pytest.mark.parametrize(
    ("label", "names"), [("wait", ["wait", "P(wait > 3)"]), ("P95 (wait)", ["p95(wait)"])]
)
def test_a_percentile_that_the_program_prints_is_that_output(label, names, gmab_run):
    flags = "--param a=1:2 --json --objective cost --require 'p95(wait) <= 3' --checkpoint run.db"
    for budget in (4, 8):
        ran = gmab_run(f"{flags} --budget {budget}", f"echo 'cost: {{a}}'; echo '{label}: 2'")
        assert (list(json.loads(ran.out)["outputs"]), ran.warnings) == (["cost", *names], [])
