"""gmab as a method of scipy.optimize.minimize."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    basinhopping,
    dual_annealing,
    minimize,
)
from support import GENETIC

import gmab

pytestmark = pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")

BOX = [(0, 20), (0, 20)]


def bowl(x):
    return ((x - 7) ** 2).sum()


def noisy_bowl(x, rng):
    return bowl(x) + rng.normal(0, 0.3)


def solve(fun=bowl, x0=(1, 1), bounds=BOX, options=(), **keywords):
    options = {"budget": 80, "seed": 1, **dict(options)}
    return minimize(fun, x0, method=gmab.scipy_method, bounds=bounds, options=options, **keywords)


def simulated(**keywords):
    calls, options = [], {"budget": 600, "strategy": GENETIC}
    solve(lambda x: calls.append(x) or bowl(x), options=options, **keywords)
    return np.array(calls)


def test_importing_gmab_does_not_import_scipy():
    code = "import sys, gmab; gmab.scipy_method; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_gives_the_result_of_gmab_minimize():
    result = solve(noisy_bowl)
    direct = gmab.minimize(noisy_bowl, BOX, budget=80, seed=1, x0=[1, 1])
    assert isinstance(result, OptimizeResult)
    assert (result.x.tolist(), result.x.dtype) == ([7, 7], np.int64)
    assert (result.success, result.status, result.nfev) == (True, 0, 80)
    for name in ("fun", "stderr", "interval", "confirmed", "nit", "n_failed", "message", "seed"):
        assert result[name] == getattr(direct, name)
    assert result.gmab_result.history == direct.history
    assert "budget is spent" in repr(result)


@pytest.mark.parametrize(("x0", "first"), [([3, 15], [3, 15]), ([2.6, 20.3], [3, 20])])
def test_x0_is_rounded_and_simulated_first(x0, first):
    calls = simulated(x0=x0)
    assert calls[0].tolist() == first and calls.dtype == np.int64


def test_x0_outside_the_bounds_is_moved_in():
    with pytest.warns(OptimizeWarning, match="outside the bounds") as caught:
        assert simulated(x0=[-5, 1e300])[0].tolist() == [0, 20]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "bounds",
    [
        [(1, 4), (1, 4)],
        np.array([[1.0, 4.0], [1.0, 4.0]]),
        [(1, 4)],
        [(0.2, 4.9), (np.array([1]), 4)],
        Bounds([1, 1], [4, 4]),
        Bounds(1, 4),
        Bounds(1, [4, 4]),
    ],
)
def test_forms_of_bounds(bounds):
    calls = simulated(bounds=bounds)
    assert (calls.min(axis=0).tolist(), calls.max(axis=0).tolist()) == ([1, 1], [4, 4])


def test_large_bounds_stay_exact():
    low = 2**60 + 1
    with pytest.warns(OptimizeWarning, match="outside"):
        assert solve(lambda x: x[0] - low, 0, [(low, low + 5)]).x.tolist() == [low]


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"bounds": None}, ValueError, "needs bounds"),
        ({"bounds": [(0, 5), (0, None)]}, ValueError, r"x\[1\] must be finite"),
        ({"bounds": Bounds(ub=5)}, ValueError, r"x\[0\] must be finite"),
        ({"bounds": [(0, np.nan)]}, ValueError, "must be finite"),
        ({"bounds": [(0.2, 0.8)]}, ValueError, "hold no integer"),
        ({"bounds": (0, 5)}, ValueError, r"\(low, high\) pair"),
        ({"bounds": [(0, 5)] * 3}, ValueError, "x0 has 2 values, but bounds has 3"),
        ({"bounds": {"a": (0, 5)}}, TypeError, "named variables"),
        ({"x0": [1, np.nan]}, ValueError, "x0 must hold finite"),
        ({"constraints": {"type": "less", "fun": sum}}, ValueError, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, ValueError, "needs the keys"),
        ({"callback": 3}, TypeError, "callback must be callable"),
        ({"options": {"maxfev": 100}}, ValueError, "maxfev and budget"),
        ({"options": {"budget": None}}, ValueError, "say when to stop"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(keywords, kind, message):
    with pytest.raises(kind, match=message):
        solve(lambda x: pytest.fail("simulated"), **keywords)


def test_args_go_with_rng_and_seed():
    def simulate(x, target, rng, seed):
        assert isinstance(rng, np.random.Generator) and isinstance(seed, int)
        return abs(x - target).sum()

    assert solve(simulate, args=(3,)).x.tolist() == [3, 3]


def test_callback_with_x():
    seen = []
    result = solve(callback=lambda xk: seen.append(xk) or len(seen))
    assert len(seen) == result.nit and result.success
    assert seen[-1].tolist() == [7, 7]


def test_callback_with_a_result():
    seen = []
    result = solve(callback=lambda *, intermediate_result: seen.append(intermediate_result))
    assert [each.nit for each in seen] == list(range(1, result.nit + 1))
    assert all(type(each) is OptimizeResult and each.fun == bowl(each.x) for each in seen)


def stop_with_x(xk):
    raise StopIteration


def stop_with_result(intermediate_result):
    raise StopIteration


@pytest.mark.parametrize("callback", [stop_with_x, stop_with_result, lambda xk: xk[0] >= 0])
def test_callback_stops_the_run(callback):
    result = solve(callback=callback)
    assert (result.nit, result.success, result.status) == (1, False, 99)
    assert result.fun == bowl(result.x)


def test_a_run_without_an_answer_is_no_success():
    result = solve(lambda x: np.inf, options={"budget": 50}, callback=stop_with_x)
    assert (result.x, result.success, result.status) == (None, False, 1)


@pytest.mark.parametrize("name", ["tol", "jac", "hess", "hessp"])
def test_what_gmab_does_not_use_is_ignored_with_a_warning(name):
    value = 1e-6 if name == "tol" else lambda *_: pytest.fail("called")
    with pytest.warns(OptimizeWarning, match=f"does not use {name}"):
        assert solve(**{name: value}).x.tolist() == [7, 7]


def test_a_function_with_its_gradient_is_not_cached():
    with pytest.warns(OptimizeWarning, match="jac"):
        result = solve(lambda x, rng: (noisy_bowl(x, rng), 2 * (x - 7)), jac=True)
    assert result.interval == solve(noisy_bowl).interval


def test_scipys_names_for_the_limits():
    assert solve(options={"budget": None, "maxfev": 123}).nfev == 123
    assert solve(options={"budget": None, "maxiter": 3}).nit == 3


def test_disp(capsys):
    solve(options={"disp": False})
    assert capsys.readouterr().out == ""
    result = solve(options={"disp": True})
    assert capsys.readouterr().out == f"{result.gmab_result}\n"


def test_unknown_options_warn():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: xatol, sede"):
        assert solve(options={"xatol": 1, "sede": 1}).success


def test_gmabs_options_pass_through():
    options = {
        "strategy": gmab.Classic(population_size=4),
        "confirm": 7,
        "n_best": 3,
        "vectorized": True,
        "on_error": "skip",
    }

    def simulate(x, rng):
        return np.where(x[:, 0] == 1, np.nan, x.sum(axis=1) + rng.normal(size=len(x)))

    result = solve(simulate, options=options)
    direct = gmab.minimize(simulate, BOX, budget=80, seed=1, x0=[1, 1], **options)
    assert result.gmab_result.to_dict() == direct.to_dict()
    assert result.n_failed > 0 and len(result.gmab_result.best) == 3


def test_a_checkpoint_passes_through(tmp_path):
    options = {"checkpoint": tmp_path / "run.db"}
    result = solve(noisy_bowl, options=options)
    assert gmab.load(options["checkpoint"]).fun == result.fun


def test_the_simulators_exception_propagates():
    with pytest.raises(KeyError) as caught:
        solve(lambda x: {1: 0.0}[x[0]])
    assert caught.value.partial_result.x[0] == 1


AT_MOST_TEN = {"type": "ineq", "fun": lambda x, total: total - x.sum(), "args": (10,)}


@pytest.mark.parametrize(
    "constraints",
    [
        AT_MOST_TEN,
        [AT_MOST_TEN, {"type": "INEQ", "fun": lambda x: x, "jac": None}],
        LinearConstraint([[1, 1]], ub=10),
        (NonlinearConstraint(np.sum, -np.inf, 10),),
        lambda x: x.sum() <= 10,
    ],
)
def test_forms_of_constraints(constraints):
    calls = simulated(constraints=constraints)
    assert calls[0].tolist() == [1, 1]
    assert calls.sum(axis=1).max() == 10
    assert calls[-1].tolist() == [5, 5]


def test_an_equality_constraint():
    equality = {"type": "eq", "fun": lambda x, gap: x[1] - x[0] - gap, "args": [4]}
    calls = simulated(x0=[0, 4], constraints=equality)
    assert set(calls[:, 1] - calls[:, 0]) == {4}
    assert calls[-1].tolist() == [5, 9]


def test_an_infeasible_x0_is_left_out():
    with pytest.warns(OptimizeWarning, match="starts without x0"):
        calls = simulated(x0=[20, 20], constraints=AT_MOST_TEN)
    assert calls.sum(axis=1).max() == 10


# SciPy's other callers of a method

LOCAL = {
    "method": gmab.scipy_method,
    "bounds": BOX,
    "options": {"budget": 1000, "seed": 1, "strategy": GENETIC},
}


def step_in_parts(x):
    x[0] += 1.5
    x[1:] -= 0.5
    return x


def step_by_index(x):
    x += np.arange(21)[x] % 2
    return x


@pytest.mark.parametrize("take_step", [None, step_in_parts, step_by_index, lambda x: x + 0.7])
def test_basinhopping(take_step):
    table, seen = np.arange(21), []
    result = basinhopping(
        noisy_bowl,
        [1.0, 1.0],
        niter=3,
        minimizer_kwargs=LOCAL,
        take_step=take_step,
        callback=lambda x, f, accepted: seen.append(table[x].tolist()),
        seed=1,
    )
    assert seen == [[7, 7]] * 4 and result.nfev == 4000
    assert table[result.x].tolist() == [7, 7] and repr(result.x) == repr(np.array([7, 7], "i8"))
    assert type(result.x.sum()) is np.int64
    assert type(result.x + 1) is type(pickle.loads(pickle.dumps(result.x))) is np.ndarray


def test_basinhopping_goes_on_after_a_run_without_an_answer():
    result = basinhopping(lambda x: np.inf, [9, 9], niter=2, minimizer_kwargs=LOCAL, seed=1)
    assert (result.success, result.minimization_failures) == (False, 3)


def test_x_is_a_plain_array_within_the_objective_of_basinhopping():
    kinds = set()

    def outer(y):
        kinds.add(type(solve(options={"budget": 5}).x))
        return y[0] ** 2

    basinhopping(outer, [0.0], niter=1, seed=1)
    assert kinds == {np.ndarray}


def test_dual_annealing():
    result = dual_annealing(bowl, BOX, maxiter=5, minimizer_kwargs=dict(LOCAL), seed=1)
    assert (result.x.tolist(), result.fun) == ([7, 7], 0)
