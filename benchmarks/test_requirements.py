"""The models with requirements, and their comparison. Compiling takes too long for the tests."""

import math

import numpy as np
import pytest

from benchmarks.large import STUDIES
from benchmarks.requirements import MODELS, peers
from benchmarks.requirements import __main__ as command

each_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


@pytest.mark.parametrize("model", (MODELS | STUDIES).values(), ids=[*MODELS, *STUDIES])
def test_a_replication_is_finite_and_follows_from_its_seed(model):
    low, high = np.array(model.bounds).T
    for x in (low, high, *np.random.default_rng(0).integers(low, high + 1, (20, len(low)))):
        outputs = model.simulate(x, 7)
        assert np.isfinite(list(outputs.values())).all()
        assert outputs == model.simulate(x, 7)


@each_model
def test_the_reference_has_its_stated_means_and_lies_at_a_limit(model):
    means, sds = np.array(model.reference["means"]), np.array(model.reference["sds"])
    found = model.replicate(model.reference["x"], range(1000)).mean(0)
    assert (abs(found - means) <= 4 * sds / math.sqrt(1000) + 1e-4 * means).all()
    assert -0.25 < (model.violations(means) / sds[1:]).max() <= 0


def test_the_comparison_writes_its_page(request, tmp_path):
    runs = 2 if request.config.getoption("small") else 10
    options = f"--problems reorder --budgets 100 --runs {runs} --jobs 2 --solvers gmab tpe".split()
    assert command.main([*options, "--cache", str(tmp_path), "--out", str(tmp_path)]) == 0
    page = (tmp_path / command.PAGE).read_text(encoding="utf-8")
    assert page.count(f"({runs})") == 7


@pytest.mark.parametrize(("answer", "status"), [([164, 111], 0), ([600, 600], 1), ([0, 10], 1)])
def test_cached_answers_decide_the_exit_status(tmp_path, answer, status):
    for budget, x in ((100, []), (300, answer)):
        case = command.Case(MODELS["reorder"], budget)
        command.Cell(command.SOLVERS["common"], case, 1, tmp_path).add(1000, np.array(x, int))
    options = ["--problems", "reorder", "--solvers", "none", "--cache", str(tmp_path)]
    assert command.main(options) == status


def test_a_long_run_of_optuna_holds_a_short_one_and_its_answer_is_tested():
    model = MODELS["reorder"]
    short, long = peers.optuna_sampler("TPESampler", model, 1000, [50, 200])
    assert short.tolist() == peers.optuna_sampler("TPESampler", model, 1000, [50])[0].tolist()
    assert model.replicate(long, range(200))[:, 1].mean() > 0.94
