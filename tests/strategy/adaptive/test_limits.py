"""Requirements in the genetic search, without the model."""

import math
import pickle

import numpy as np
import pytest

import gmab

BOX = [(1, 100)] * 3
LEAST = 75  # of the sum, where the sum of 1 / x is at most 0.12


def load(x):
    return (1 / x).sum(axis=-1)


def search(outputs, require, budget, seed=0, bounds=BOX, **options):
    """`outputs(x, rng)` gets rows of solutions."""
    rng = np.random.default_rng(seed)
    return gmab.minimize(
        lambda x: outputs(x, rng),
        bounds,
        objective="cost",
        require=require,
        budget=budget,
        seed=seed,
        strategy=gmab.Adaptive(model=False),
        vectorized=True,
        confirm=0,
        progress=False,
        **options,
    )


def staffing(x, rng):
    return {"cost": x.sum(axis=1), "wait": load(x) * rng.normal(1, 0.2, len(x))}


NOISES = {
    "normal": lambda mean, rng: mean * rng.normal(1, 0.2, len(mean)),
    "skewed": lambda mean, rng: mean * rng.gamma(0.5, 2, len(mean)),
    "0 or 1": lambda mean, rng: 1.0 * (rng.random(len(mean)) < mean),
}


@pytest.mark.parametrize(("noise", "most"), [("normal", 1.1), ("skewed", 1.7), ("0 or 1", 1.9)])
@pytest.mark.large_sample
def test_the_answer_truly_meets_the_limit_and_is_near_it(noise, most):
    def outputs(x, rng):
        return {"cost": x.sum(axis=1), "wait": NOISES[noise](load(x), rng)}

    answers = np.array([search(outputs, "wait <= 0.12", 2000, seed).x for seed in range(20)])
    assert (load(answers) <= 0.12).sum() >= 15
    assert answers.sum(axis=1).mean() < most * LEAST


def test_a_long_run_ends_close_to_the_least_cost():
    result = search(staffing, "wait <= 0.121", 100_000)
    assert load(result.x) <= 0.121
    assert result.x.sum() <= LEAST + 1


def test_without_noise_the_answer_is_exact_and_little_is_replicated():
    result = search(lambda x, _: {"cost": x.sum(axis=1), "wait": load(x)}, "wait <= 0.12001", 3000)
    assert result.x.tolist() == [25, 25, 25]
    assert len(result.visited) > 1000


def test_a_tiny_feasible_region_is_found_from_outside():
    def outputs(x, rng):
        apart = abs(x - 700).sum(axis=1)
        return {"cost": x.sum(axis=1), "apart": apart + rng.normal(0, 3, len(x))}

    for seed in range(3):
        x = search(outputs, "apart <= 40", 5000, seed, [(0, 1000)] * 5).x
        assert abs(x - 700).sum() <= 40
        assert x.sum() <= 3500 - 30


def test_two_limits_bind_and_a_third_does_not():
    def outputs(x, rng):
        a, b, c = (x + rng.normal(0, 4, x.shape)).T
        return {"cost": x.sum(axis=1), "a": a, "b": b, "c": c}

    for seed in range(3):
        a, b, c = search(outputs, ["a >= 29.5", "b >= 59.5", "c <= 80"], 5000, seed).x
        assert 30 <= a <= 32
        assert 60 <= b <= 62
        assert c <= 2


def test_a_limit_that_does_not_bind_leaves_a_noisy_optimum_where_it_is():
    def outputs(x, rng):
        cost = ((x - 60) ** 2).sum(axis=1) + rng.normal(0, 20, len(x))
        return {"cost": cost, "wait": staffing(x, rng)["wait"]}

    answers = np.array([search(outputs, "wait <= 0.12", 2000, seed).x for seed in range(10)])
    assert ((answers - 60) ** 2).sum(axis=1).mean() < 4


def test_where_nothing_meets_the_limit_the_answer_is_the_nearest_miss():
    assert load(search(staffing, "wait <= 0.01", 2000).x) < 1.1 * load(np.full(3, 100))


def test_a_limit_that_can_only_be_met_exactly():
    def outputs(x, rng):
        shortage = np.maximum(40 + rng.integers(-10, 11, len(x)) - x[:, 0], 0)
        return {"cost": x.sum(axis=1), "shortage": shortage}

    assert 49 <= search(outputs, "shortage <= 0", 3000).x[0] <= 51


def test_replications_go_to_both_sides_of_the_limit():
    visited = search(staffing, "wait <= 0.12", 5000).visited
    excess = load(visited.x) / 0.12 - 1
    for side in (excess, -excess):
        assert visited.count[(side > 0) & (side < 0.15)].sum() > 500


@pytest.mark.parametrize(("cost", "wait"), [(2.0**-300, 2.0**300), (2.0**400, 2.0**-400)])
def test_the_units_do_not_matter(cost, wait):
    def outputs(x, rng):
        plain = staffing(x, rng)
        return {"cost": cost * plain["cost"], "wait": wait * plain["wait"]}

    scaled = search(outputs, f"wait <= {0.12 * wait!r}", 1000)
    assert scaled.x.tolist() == search(staffing, "wait <= 0.12", 1000).x.tolist()


def test_failures_and_ruled_out_solutions_are_passed_over():
    def outputs(x, rng):
        plain = staffing(x, rng)
        cost = np.where(x[:, 0] < 40, math.inf, plain["cost"])
        return {"cost": cost, "wait": np.where(x[:, 1] % 2, math.nan, plain["wait"])}

    x = np.array([search(outputs, "wait <= 0.12", 3000, n, on_error="skip").x for n in range(10)])
    assert (x[:, 0] >= 40).all() and not (x[:, 1] % 2).any()
    assert (load(x) <= 0.12).sum() >= 8
    assert x.sum(axis=1).mean() < 1.25 * LEAST


@pytest.mark.parametrize("common_seeds", [False, True])
def test_a_run_goes_on_from_a_pickle_as_if_it_had_not_stopped(common_seeds):
    def trail(stops):
        optimizer = gmab.Optimizer(
            BOX,
            objective="cost",
            require="wait <= 0.12",
            budget=1500,
            seed=1,
            strategy=gmab.Adaptive(model=False),
            common_seeds=common_seeds,
            confirm=0,
        )
        seen = []
        while not optimizer.done:
            for trial in optimizer.ask(7):
                seen.append(trial.x.tolist())
                wait = load(trial.x) * (0.5 + trial.seed % 101 / 100)
                optimizer.tell(trial, {"cost": trial.x.sum(), "wait": wait})
            if stops and len(seen) % 5 == 0:
                optimizer.result()
                optimizer = pickle.loads(pickle.dumps(optimizer))
        return seen, optimizer.result().x.tolist()

    assert trail(stops=True) == trail(stops=False)
