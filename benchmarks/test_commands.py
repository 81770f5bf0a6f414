"""Keeps the long commands from rotting. Their own figures need the machine to themselves."""

import re
from collections import Counter

import pytest

from benchmarks import ablation, cost, sampler, speed
from benchmarks.compare import __main__ as compare
from benchmarks.decisions import coverage, levels, selection, stopping
from benchmarks.honesty import __main__ as honesty
from benchmarks.honesty import advice
from benchmarks.report import DOCS, Judge
from benchmarks.reproduce import __main__ as reproduce
from benchmarks.structure import __main__ as structure
from benchmarks.structure import chances
from gmab._strategy.adaptive.adaptive_search import PARTS


def test_the_speed_command_runs(capsys):
    assert speed.main(["--quick"]) == 0
    assert "EvoBandits" in capsys.readouterr().out


def test_the_cost_command_runs(capsys):
    assert cost.main(["--quick"]) == 0
    assert "over model=False" in capsys.readouterr().out


def test_the_ablation_command_runs(capsys):
    ablation.main(["--runs", "2", "--problems", "tp1", "truckloads"])  # one from each table
    printed = capsys.readouterr().out
    assert all(part in printed for part in PARTS)


def test_the_honesty_command_runs(capsys):
    honesty.main(["--runs", "1", "--parts", "change", "baseline", "failures"])
    assert "Newsvendor" in capsys.readouterr().out


def test_the_structure_command_runs(capsys):
    structure.main(["--runs", "1", "--parts", "policies", "relative"])
    assert "Reorder rules" in capsys.readouterr().out
    assert all(chances.solve(name, False, 60, 0).excess > -1 for name in chances.MODELS)


def test_the_parts_of_the_decisions_command_run():
    assert len(levels.together("reorder", False, 0)) == len(levels.nsga("reorder", 0)) == 4
    assert selection.ours("8, far apart", 0)[0] and selection.kim_nelson("8, far apart", 10, 0)[0]
    assert coverage.covered("reorder", 10, True, 0)[1] == 8
    assert stopping.answer("truckloads", None, 0)[1] < stopping.GENEROUS
    assert stopping.smallest_budget(lambda budget: float(budget >= 400), 0.5) == 400 / 2**0.5


def test_the_sampler_is_graded_with_and_without_requirements():
    assert all(sampler.graded(key, True, 0)[1] < 1 for key in ("flight", "fleet"))
    text = sampler.level(lambda _, n, key, ours: [(ours, 1 + ours)] * n, judge := Judge())
    assert "is 2 ± 0.00 times" in text and "100% meet them, against 0%" in text and judge.missed


def test_advice_can_be_followed():
    total = sum((advice.follow("reorder", 300, seed) for seed in range(4)), Counter())
    assert total["advised"] >= total["settled"] > 0


@pytest.mark.parametrize(
    "solvers",
    [
        ["classic", "evobandits", "cma", "rspline", "random"],
        ["gmab"],
    ],
    ids=["peers", "gmab"],
)
def test_a_tiny_comparison_writes_the_pages_and_the_plots(tmp_path, solvers):
    options = [
        "--problems",
        "tp1",
        "--budgets",
        "100",
        "2000",
        "--runs",
        "2",
        "--solvers",
        *solvers,
    ]
    compare.main([*options, "--cache", str(tmp_path / "cache"), "--out", str(tmp_path)])
    page = (tmp_path / "comparison-tables.md").read_text(encoding="utf-8")
    (row,) = [line for line in page.splitlines() if line.startswith("| TP1     | 2,000")]
    # Common seeds are run on the ladder of budgets only.
    assert row.count("±") == row.count("(2)") == (3 if solvers == ["gmab"] else len(solvers))
    assert (tmp_path / "img" / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_a_smoke_run_of_the_reproduction_fills_every_table_and_plot(tmp_path):
    assert reproduce.main(["--smoke", "--jobs", "1", "--out", str(tmp_path)]) == 0
    page = (tmp_path / "reproduction.md").read_text(encoding="utf-8")
    assert not re.search(r"Not run|\bnan\b", page)
    plots = set(re.findall(r"\(img/(.*?)\)", page))
    assert plots == {path.name for path in (tmp_path / "img").iterdir()}
    assert all((DOCS / "img" / name).exists() for name in plots)
