"""Requirements in the guided search."""

import numpy as np
import pytest

import gmab

BOUNDS = {"doctors": (1, 12), "nurses": (1, 20)}


def mean_wait(doctors, nurses):
    return 1.2 / doctors + 2 / nurses


def clinic(doctors, nurses, rng):
    wait = mean_wait(doctors, nurses) * rng.gamma(20, 0.05, np.shape(doctors))
    return {"cost": 10 * doctors + 4 * nurses, "wait": wait}


def search(fun=clinic, bounds=BOUNDS, require="wait <= 0.6", **options):
    return gmab.minimize(fun, bounds, objective="cost", require=require, confirm=0, **options)


@pytest.mark.parametrize("common_seeds", [False, True])
@pytest.mark.large_sample
def test_the_answer_is_cheap_and_meets_the_limit(common_seeds):
    results = [search(budget=200, seed=seed, common_seeds=common_seeds) for seed in range(5)]
    assert all(result.success and mean_wait(**result.params) <= 0.6 for result in results)
    assert np.mean([result.fun for result in results]) <= 1.1 * 68  # the least cost


@pytest.mark.parametrize("common_seeds", [False, True])
def test_earlier_results_show_where_the_limit_is(common_seeds):
    rng = np.random.default_rng(0)
    rows = {"doctors": rng.integers(1, 13, 10_000), "nurses": rng.integers(1, 21, 10_000)}
    rows |= clinic(**rows, rng=rng)
    result = search(budget=20, seed=1, previous=rows, common_seeds=common_seeds)
    assert mean_wait(**result.params) <= 0.6
    assert result.fun <= 72


@pytest.mark.parametrize("seed", range(3))
def test_an_output_without_noise_may_lie_on_its_limit(seed):
    def exact(s):
        return {"cost": (s - 7) ** 2, "wait": s}

    result = search(exact, {"s": (1, 20)}, "wait <= 5", budget=40, seed=seed)
    assert (result.params, result.success) == ({"s": 5}, True)


def test_a_limit_that_nothing_meets_gives_the_nearest_miss():
    result = search(require="wait <= 0.05", budget=100, seed=1)
    assert not result.success
    assert mean_wait(**result.params) < 0.25


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.large_sample
def test_a_rare_event_is_not_taken_for_a_cliff_without_noise(seed):
    def chance(x):
        return 1 / (1 + 19 * np.exp(13 - 2.2 * ([30, 24, 20, 8] / x).sum()))

    def ward(x, rng):
        return {"cost": x @ [5, 3, 2, 1], "full": rng.random() < chance(x)}

    result = search(ward, [(1, 40)] * 4, "full <= 0.05", budget=600, seed=seed)
    assert chance(result.x) <= 0.05
    assert result.fun <= 1.3 * 150  # the least is about that


@pytest.mark.parametrize("common_seeds", [False, True])
@pytest.mark.large_sample
def test_beside_a_cliff_it_comes_near_the_limit(common_seeds):
    """A wait that explodes at a load of 1, and whose noise is larger than its mean."""

    def wait(x):
        spare = np.maximum(1 - [6, 9, 4] / x, 0.01)
        return (1 / spare - 1).sum()

    def line(x, rng):
        return {"cost": x.sum(), "wait": wait(x) * rng.gamma(0.7, 1 / 0.7)}

    options = {"budget": 300, "common_seeds": common_seeds}
    answers = [search(line, [(1, 60)] * 3, "wait <= 8", seed=s, **options).x for s in range(6)]
    assert sum(wait(x) <= 8 for x in answers) >= 4
    assert np.median(np.sum(answers, axis=1)) <= 1.25 * 26  # the least cost


def test_numpys_error_settings_are_neither_felt_nor_changed():
    with np.errstate(all="raise"):
        strict = search(budget=80, seed=1)
        assert set(np.geterr().values()) == {"raise"}
    assert strict.visited.count.tolist() == search(budget=80, seed=1).visited.count.tolist()
