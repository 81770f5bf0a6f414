"""How the comparison judges and sums up its results, shown on invented ones."""

import pytest

from benchmarks.compare import __main__ as command
from benchmarks.compare import baseline, headline
from benchmarks.compare.estimates import Estimate, budget_for, difference
from benchmarks.compare.suites import BUDGETS, GROUPS, MODELS, SIMULATIONS, SINGLE, SMALL_BUDGETS
from benchmarks.compare.verdicts import BASELINE, judge


def exactly(mean):
    return Estimate(mean, 0.0, 40)


def missed(results):
    return [verdict.text for verdict in judge(results) if not verdict.met]


def ladder(models, **factors):
    """Each solver's gap, as a share of the optimum, is its factor over the budget."""
    return {
        (case.key, budget): {
            solver: exactly(factor * case.problem.optimum / budget)
            for solver, factor in factors.items()
        }
        for case in models
        for budget in BUDGETS
    }


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [
        (Estimate(5.2, 10, 100), Estimate(1, 10, 100), "level"),
        (Estimate(5.3, 10, 100), Estimate(1, 10, 100), "worse"),
        (Estimate(1, 10, 100), Estimate(5.3, 10, 100), "better"),
        (Estimate(5.3, 10, 100), Estimate(1, 0, 100), "worse"),
        (Estimate(5.3, 10, 100), Estimate(1, 0, 2), "level"),
    ],
)
def test_a_difference_must_be_three_standard_errors(ours, theirs, outcome):
    assert difference(ours, theirs) == outcome


@pytest.mark.parametrize(
    ("key", "budget", "means", "misses"),
    [
        ("tp1", 2000, {"adaptive": 0.22}, 0),
        ("tp1", 2000, {"adaptive": 0.23}, 1),
        ("tp2", 300, {"adaptive": 4, "common": 0.8}, 0),
        ("tp2", 300, {"adaptive": 4.1, "common": 0.9}, 2),
        ("valley", 10_000, {"adaptive": 2.9, "cma": 2}, 0),
        ("valley", 10_000, {"adaptive": 3.1, "cma": 2}, 1),
        ("branin", 100, {"adaptive": 2, "classic": 1}, 1),
        ("branin", 100, {"adaptive": 2, "no-model": 2, BASELINE: 1}, 2),
        ("hotel", 100, {"adaptive": 3, "common": 1, "bads": 2}, 1),
        ("hotel", 100, {"adaptive": 3, "common": 1, "rspline": 2}, 0),
        ("hotel", 100, {"adaptive": 3, "common": 3, "rspline": 2}, 1),
        ("hotel", 100, {"tenth": 1, "hundredth": 3, "classic": 2}, 1),
    ],
)
def test_the_checks_on_one_row(key, budget, means, misses):
    results = {(key, budget): {solver: exactly(mean) for solver, mean in means.items()}}
    assert judge(results)
    assert len(missed(results)) == misses


@pytest.mark.parametrize(("default", "common", "misses"), [(49, 9, 0), (55, 9, 2), (49, 12, 1)])
def test_the_ratios_on_the_held_out_models(default, common, misses):
    results = ladder(GROUPS["held-out"], adaptive=default, common=common, **{BASELINE: 100})
    assert len(missed(results)) == misses


@pytest.mark.parametrize(("common", "misses"), [(114, 0), (116, 1)])
def test_the_cost_of_common_seeds_that_do_not_align(common, misses):
    unaligned = [case for case in MODELS if not case.problem.aligned]
    assert len(missed(ladder(unaligned, adaptive=100, common=common))) == misses


def test_a_larger_budget_must_not_be_worse():
    results = {("hotel", b): {"common": exactly(gap)} for b, gap in ((100, 9), (300, 2), (3000, 3))}
    (text,) = missed(results)
    assert "3,000" in text


def test_the_baseline_is_of_the_problems_as_they_are():
    rows = [(case.key, budget) for case in SIMULATIONS for budget in SMALL_BUDGETS]
    rows += [(case.key, case.budget) for case in SINGLE]
    assert [row for row in rows if baseline.estimate(*row) is None] == []


def test_a_budget_is_read_from_a_curve():
    curve = {100: 8.0, 10_000: 2.0}
    assert budget_for(curve, 4) == ("", pytest.approx(1000))
    assert budget_for(curve, 9) == ("at most", 100)
    assert budget_for(curve, 1) == ("over", 10_000)


def test_the_headline_reaches_the_page_and_its_figure(tmp_path):
    results = ladder(MODELS, adaptive=10, common=5, bads=20, random=1000)
    needs = {need.solver.key: str(need) for need in headline.needs(results)}
    assert needs == {"common": "150", "adaptive": "300", "bads": "600", "random": "over 10,000"}
    command.publish(results, tmp_path)
    page = (tmp_path / "comparison.md").read_text(encoding="utf-8")
    assert "typical gap of 3.3%" in page
    assert "over 10,000" in page
    assert (tmp_path / "img" / "comparison-needed.png").read_bytes().startswith(b"\x89PNG")
