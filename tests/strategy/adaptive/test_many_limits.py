"""Runs that regressions guide: more limits, or more variables, than Gaussian processes take."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support import GENETIC
from threadpoolctl import threadpool_limits

import gmab
from gmab._strategy.adaptive.local.annealing import anneal

# Each of 9 sites is served by three of 14 crews, and its delay falls with their sum.
COVER = np.array([np.roll([1, 1, 0, 1] + [0] * 10, 3 * site // 2) for site in range(9)])
NEEDS, PRICES = np.array([9, 14, 11, 18, 8, 15, 12, 10, 16]), 10 + np.arange(14) * 7 % 9
BOUNDS = [(0, 30)] * 14
REQUIRE = [f"delay{site} <= 1" for site in range(9)]
BEST = np.rint(milp(PRICES, constraints=LinearConstraint(COVER, NEEDS), integrality=1).x)


def delays(x):
    return np.exp(np.minimum(0.3 * (NEEDS - 0.5 - COVER @ x), 5))


def crews(x, rng):
    luck = rng.gamma(10, 0.1, 9) * rng.gamma(20, 0.05)
    return {"cost": PRICES @ x} | {f"delay{i}": v for i, v in enumerate(delays(x) * luck)}


def noting(seen):
    return lambda x, rng: seen.append(x.tolist()) or crews(x, rng)


def excess(x):
    """The cost above the least; infinite for a miss."""
    return PRICES @ x / (PRICES @ BEST) - 1 if delays(x).max() <= 1 else math.inf


@pytest.fixture(params=[False, True], ids=["own seeds", "common seeds"])
def options(request):
    fixed = {"objective": "cost", "require": REQUIRE, "confirm": 0}
    return fixed | {"budget": 120, "seed": 1, "common_seeds": request.param}


own_seeds = pytest.mark.parametrize("options", [False], ids=["own seeds"], indirect=True)
common_seeds = pytest.mark.parametrize("options", [True], ids=["common seeds"], indirect=True)


@pytest.mark.parametrize("copies", [1, 6])
def test_annealing_comes_near_the_integer_programs_solution(copies):
    cover, prices = np.kron(np.eye(copies), COVER), np.tile(PRICES, copies) / PRICES.mean()
    for key in range(4):
        needs = np.random.default_rng(key).uniform(8, 18, len(cover))
        rule = LinearConstraint(cover, needs)
        points = (np.rint(milp(prices, constraints=rule).x)[:, None] + np.arange(-3, 4)).clip(0)
        tables = points[:, :, None] * np.vstack([prices, -cover]).T[:, None]
        start, moves = np.full(len(prices), 3), 3000 * len(prices)
        chosen = anneal(np.ascontiguousarray(tables), np.append(0, needs), start, key, moves)
        x = points[np.arange(len(prices)), chosen]
        assert (cover @ x >= needs).all()
        assert prices @ x < 1.01 * milp(prices, constraints=rule, integrality=1).fun


@pytest.mark.large_sample
def test_it_comes_near_the_least_cost_with_a_tested_answer_and_prints_nothing(options, capfd):
    runs, seen = [options | {"seed": seed, "budget": 300} for seed in range(3)], []
    results = [gmab.minimize(noting(seen), BOUNDS, **run) for run in runs]
    genetic = [excess(gmab.minimize(crews, BOUNDS, strategy=GENETIC, **run).x) for run in runs]
    assert np.median([excess(result.x) for result in results]) < min(0.1, np.median(genetic) / 3)
    assert all(seen.count(result.x.tolist()) >= 5 for result in results)
    assert capfd.readouterr() == ("", "")


def test_it_searches_about_a_baseline_from_the_start(options):
    baseline, seen = BEST.astype(int) + 2, []
    result = gmab.minimize(noting(seen), BOUNDS, baseline=baseline, **options)
    assert np.abs(np.array(seen[:40]) - baseline).mean() < 2
    assert excess(result.x) < excess(baseline) / 2


@common_seeds
@pytest.mark.large_sample
def test_lower_limits_on_negative_outputs_and_a_noisy_profit(options):
    def mirrored(x, rng):
        outputs = {name: -5 - value for name, value in crews(x, rng).items()}
        return outputs | {"cost": outputs["cost"] + rng.normal(0, 5)}

    options |= {"require": [f"delay{site} >= -6" for site in range(9)], "budget": 300}
    found = [gmab.maximize(mirrored, BOUNDS, **options | {"seed": seed}).x for seed in range(3)]
    assert np.median([excess(x) for x in found]) < 0.2


@own_seeds
def test_constraints_hold_for_all_that_is_simulated(options):
    def checked(x, rng):
        assert x[:4].sum() == 20 and x[5] <= x[6] and x[7] != 5
        return crews(x, rng)

    rows = [[1] * 4 + [0] * 10, np.eye(14)[5] - np.eye(14)[6]]
    rules = [LinearConstraint(rows, [20, -np.inf], [20, 0]), lambda x: x[7] != 5]
    result = gmab.minimize(checked, BOUNDS, constraints=rules, **options | {"budget": 200})
    assert PRICES @ result.x < 1.6 * PRICES @ BEST


def test_a_choice_and_floats(options):
    def named(rng, tool, **sizes):
        outputs = crews(np.array([*sizes.values()]), rng)
        return outputs | {"cost": outputs["cost"] + {"a": 300, "b": 0, "c": 200}[tool]}

    space = {f"x{i}": gmab.Float(0, 30, step=0.01) for i in range(14)}
    result = gmab.minimize(named, space | {"tool": gmab.Choice(["a", "b", "c"])}, **options)
    assert result.params["tool"] == "b"


@pytest.mark.parametrize(
    ("bad", "options"), [(math.nan, True), (math.inf, False)], indirect=["options"]
)
def test_solutions_that_fail_or_are_ruled_out_are_not_the_answer(bad, options):
    def fragile(x, rng):
        return crews(x, rng) | ({"cost": bad} if x[0] < 3 or x[1] == 4 else {})

    result = gmab.minimize(fragile, BOUNDS, on_error="skip", **options)
    assert result.x[0] >= 3 and result.x[1] != 4


@pytest.mark.parametrize("bounds", [(-(2**62), 2**62), (2**62 - 30, 2**62), (0, 1)])
@pytest.mark.parametrize("scale", [0, 1e-300, 1e300])
def test_extreme_bounds_and_values(bounds, scale):
    def extreme(x, rng):
        values = scale * (np.sin((x % 7).sum()) + rng.normal(size=10))
        return dict(zip(["cost", *(f"delay{i}" for i in range(9))], values, strict=True))

    options = {"objective": "cost", "require": REQUIRE, "budget": 70, "seed": 0}
    result = gmab.minimize(extreme, [bounds] * 14, **options)
    assert result.nfev == 70 and bounds[0] <= result.x.min() <= result.x.max() <= bounds[1]


@common_seeds
@pytest.mark.large_sample
def test_neither_a_look_nor_a_pickle_nor_blas_changes_the_run(options):
    def asked(is_disturbed):
        optimizer, seen = gmab.Optimizer(BOUNDS, baseline=BEST.astype(int) + 3, **options), []
        while trials := optimizer.ask():
            for trial in trials:
                optimizer.tell(trial, crews(trial.x, np.random.default_rng(trial.seed)))
                seen.append(trial.x.tolist())
            if is_disturbed:
                optimizer.result()
                optimizer = pickle.loads(pickle.dumps(optimizer))
        return seen, optimizer.result().x.tolist()

    with threadpool_limits(1):
        plain = asked(False)
    with threadpool_limits(2):
        assert asked(True) == plain


@common_seeds
@pytest.mark.large_sample
def test_a_run_resumes_from_its_checkpoint(options, tmp_path):
    whole = gmab.minimize(crews, BOUNDS, **options)
    options["checkpoint"] = tmp_path / "run.gmab"
    gmab.minimize(crews, BOUNDS, callback=lambda state: state.nfev > 60, **options)
    resumed = gmab.minimize(crews, BOUNDS, **options)
    assert (resumed.x.tolist(), resumed.outputs) == (whole.x.tolist(), whole.outputs)


@own_seeds
def test_earlier_results_and_asynchronous_workers(options, tmp_path):
    gmab.minimize(crews, BOUNDS, checkpoint=(first := tmp_path / "first.gmab"), **options)
    options |= {
        "previous": first,
        "seed": 2,
        "asynchronous": True,
    }
    with ThreadPoolExecutor(3) as pool:
        result = gmab.minimize(crews, BOUNDS, workers=pool, **options)
    assert PRICES @ result.x < 1.5 * PRICES @ BEST
