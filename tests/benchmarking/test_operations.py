"""The operations models, their reference optima, and how answers are graded."""

import math

import numpy as np
import pytest

from benchmarks import grader
from benchmarks.operations import HELD_OUT, TUNING, reference

MODELS = {case.key: case for case in (*TUNING, *HELD_OUT)}
each_model = pytest.mark.parametrize("case", MODELS.values(), ids=list(MODELS))


def replications(case, x, count):
    return np.array([case.problem.simulate(x, seed) for seed in range(count)])


@each_model
def test_a_replication_is_finite_and_follows_from_its_seed(case):
    for x in (case.low, case.high, *case.draw(10, np.random.default_rng(0))):
        values = replications(case, x, 3)
        assert np.isfinite(values).all()
        assert values.tolist() == replications(case, x, 3).tolist()


@each_model
def test_the_stored_optimum_has_its_stated_mean_and_noise(case):
    model = case.problem
    assert case.allows(model.optimal_x)
    values = replications(case, model.optimal_x, 2000)
    assert values.mean() == pytest.approx(model.optimum, abs=4 * model.noise / math.sqrt(2000))
    assert values.std() == pytest.approx(model.noise, rel=0.25)
    assert 0.03 < model.noise / model.optimum < 0.2


@each_model
def test_neighbours_share_their_noise_only_if_the_draws_are_aligned(case):
    best = case.problem.optimal_x
    steps = np.maximum((case.high - case.low) // 50, 1) * (-1) ** np.arange(case.dim)
    steps[: case.categorical] = 0
    near = np.clip(best + steps, case.low, case.high)
    correlation = np.corrcoef(replications(case, best, 400), replications(case, near, 400))[0, 1]
    assert correlation > 0.6 if case.problem.aligned else abs(correlation) < 0.25


@pytest.mark.parametrize("key", ["call-centre", "clinic"])
def test_an_understaffed_queue_falls_off_a_cliff(key):
    case = MODELS[key]
    assert replications(case, case.low, 20).mean() > 80 * case.problem.optimum


def test_the_reference_search_finds_the_stored_optimum(monkeypatch):
    monkeypatch.setattr(reference, "STAGES", ((None, 10, 1 / 4), (1, 200, 1 / 100)))
    case = MODELS["dual-sourcing"]
    found, _ = reference.search(case, starts=8)
    assert case.gap(found) < 0.005 * case.problem.optimum


@pytest.mark.parametrize("key", ["pumps", "production-line", "hotel"])
def test_gmab_improves_on_random_solutions(key):
    case = MODELS[key]
    drawn = case.draw(5, np.random.default_rng(0))
    assert case.gap(case.solve("classic", 0, budget=1000)) < np.median([*map(case.gap, drawn)])
    assert case.gap(case.problem.optimal_x) == 0


def test_a_gap_is_paired_precise_and_remembered(tmp_path, monkeypatch):
    monkeypatch.setattr(grader, "FOLDER", tmp_path)
    simulated = []

    def losses(x, seeds):
        simulated.extend([x[0]] * len(seeds))
        draws = np.array([np.random.default_rng(seed).normal(size=2) for seed in seeds])
        shared, own = draws.reshape(-1, 2).T
        return 1000 * shared + x[0] + 2 * own * (x[0] > 0)

    def gap(x):
        return grader.Grader("test", losses, np.array([0]), most=4000).gap(np.array([x]))

    near, far = gap(1), gap(50)
    assert (near, far) == pytest.approx((1, 50), rel=0.15)
    counts = simulated.count(1), simulated.count(50)
    assert counts == (2000, grader.FEWEST)
    assert (gap(1), gap(50)) == (near, far)
    assert (simulated.count(1), simulated.count(50)) == counts
