import re
import subprocess
import sys

import pytest

import gmab
from gmab import problems
from gmab.cli import main


def test_demo_reports_the_answer_beside_the_optimum(capsys):
    assert main(["demo", "--seed", "3", "--budget", "3e2"]) == 0
    out = capsys.readouterr().out
    problem = problems.inventory()
    result = gmab.minimize(problem.simulate, problem.bounds, budget=300, seed=3)
    assert str(result) in out
    assert f"s = {result.x[0]}, order up to S = {result.x.sum()}" in out
    assert f"true cost: {problem.expected(result.x):.3f}" in out
    assert f"optimum: {problem.optimum:.3f} at [17, 36]" in out
    assert re.search(r"time: \d+\.\d+ s", out)


@pytest.mark.parametrize("name", ["assemble-to-order", "multimodal", "two_wells"])
def test_other_problems(name, capsys, monkeypatch):
    # Grading by Monte Carlo would take seconds.
    monkeypatch.setattr(problems.Problem, "expected", lambda self, x: self.simulate(x, 0))
    assert main(["demo", name, "--seed", "0", "--budget", "200"]) == 0
    out = capsys.readouterr().out
    assert out.startswith(name.replace("-", "_"))
    assert "200 replications" in out


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ([], "usage: gmab"),
        (["demo", "stock"], "inventory"),
        (["demo", "--budget", "0"], "--budget must be at least 1"),
        (["demo", "--budget", "many"], "'many' is not a number"),
    ],
)
def test_usage_errors(argv, message, capsys):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def test_module_entry_point():
    command = [sys.executable, "-m", "gmab", "--version"]
    assert subprocess.check_output(command, text=True) == f"gmab {gmab.__version__}\n"
