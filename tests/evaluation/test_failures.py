"""Bad values, exceptions, Ctrl-C and running out of memory."""

import gc
import inspect
import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from support import C_SIMULATOR, GENETIC, Recorder, bowl, without_model

import gmab

BOUNDS = [(0, 30)] * 3


@pytest.mark.parametrize(
    "bad", [np.nan, -np.inf, None, "1.5", b"1", (1, 2), np.zeros(2), [], 1j, np.array(["1"]), {},
            np.ma.masked, 10**400],
    ids=lambda _: "",
)  # fmt: skip
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_bad_value_names_the_solution(bad, vectorized):
    fun = (lambda x: [bad] * len(x)) if vectorized else (lambda x: bad)
    with pytest.raises((TypeError, ValueError), match=r"simulator.*x = \[4, 2\]") as caught:
        gmab.minimize(fun, [(4, 4), (2, 2)], budget=9, seed=0, vectorized=vectorized)
    assert caught.value.partial_result is None


def test_nan_from_a_native_names_the_solution():
    native = gmab.Native(C_SIMULATOR(lambda x, dim, seed: np.nan if x[0] == 3 else 1.0))
    with pytest.raises(ValueError, match=r"NaN at x = \[3\]"):
        gmab.minimize(native, [(0, 5)], budget=99, seed=0)


@pytest.mark.parametrize("returned", [lambda x: 1.0, lambda x: x, lambda x: x[1:, 0]])
def test_a_vectorized_simulator_must_return_a_value_for_each_row(returned):
    with pytest.raises(TypeError, match="one a row"):
        gmab.minimize(returned, BOUNDS, budget=99, seed=0, vectorized=True)


@pytest.mark.parametrize("kind", [KeyError, StopIteration, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("good_calls", [0, 1, 130, 990])
def test_an_exception_comes_back_as_it_is_with_the_result_so_far(kind, good_calls, strategy):
    error, calls = kind("mine"), []

    def fun(x, seed, rng):
        calls.append(f"x = {x.tolist()} with seed {seed}")
        if len(calls) > good_calls:
            raise error
        return bowl(x, rng)

    strategy = strategy if kind is KeyError else without_model(strategy)
    with pytest.raises(kind) as caught:
        gmab.minimize(fun, BOUNDS, budget=1000, seed=0, strategy=strategy)
    assert caught.value is error
    assert (error.args, len(calls)) == (("mine",), good_calls + 1)
    if isinstance(error, Exception):
        assert calls[-1] in error.__notes__[0]
    if good_calls:
        assert error.partial_result.nfev == error.partial_result.visited.count.sum() == good_calls
        assert not error.partial_result.success
    else:
        assert error.partial_result is None


def test_skipping_does_not_swallow_ctrl_c():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gmab.minimize(interrupted, BOUNDS, budget=99, seed=0, on_error="skip")


@pytest.mark.parametrize(("strategy", "step"), [("classic", 1), (GENETIC, 1), ("adaptive", 4)])
@pytest.mark.large_sample
def test_ctrl_c_at_any_call_of_python_code_comes_through(strategy, step):
    """NumPy, for one, would turn it into a ValueError while it reads a memoryview of structs."""
    native = gmab.problems.two_wells(3).simulate

    def interrupted_at(moment):
        sites = set()

        def interrupt(frame, event, argument):
            # No exception gets out of a generator that is being dropped, or out of a finalizer.
            if event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR:
                sites.add((frame.f_code, frame.f_back.f_code, frame.f_back.f_lineno))
                if len(sites) > moment:
                    raise KeyboardInterrupt

        try:
            gc.disable()
            sys.setprofile(interrupt)
            gmab.minimize(native, BOUNDS, budget=36, seed=0, strategy=strategy, progress=False)
        except KeyboardInterrupt:
            return True
        finally:
            sys.setprofile(None)
            gc.enable()
        assert len(sites) <= moment
        return False

    assert not interrupted_at(math.inf)  # which also gets the imports done
    with np.errstate(all="warn"):
        assert max(itertools.takewhile(interrupted_at, itertools.count(0, step))) >= 100
        assert np.geterr()["divide"] == "warn" or np.__version__ < "2"


def run_script(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, check=True
    ).stdout


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("fun", ["gmab.problems.two_wells(3).simulate", "len"])
def test_ctrl_c_stops_a_run_that_never_enters_python(fun):
    code = f"""if True:
        import os, signal, threading, gmab
        signal.signal(signal.SIGINT, signal.default_int_handler)
        fun = {fun}
        gmab.minimize(fun, [(0, 9)] * 3, budget=9, seed=0)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            gmab.minimize(fun, [(0, 9)] * 3, budget=10**15, seed=0, strategy="classic")
        except KeyboardInterrupt as error:
            result = error.partial_result
            print(result.nfev == result.visited.count.sum(), result.message)
    """
    assert run_script(code) == "True the run was interrupted\n"


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan needs the space")
def test_running_out_of_memory_is_a_memory_error_that_loses_nothing():
    code = """if True:
        import resource, gmab
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**26, resource.RLIM_INFINITY))
        try:
            gmab.minimize(len, [(0, 2**60)] * 40, budget=10**15, seed=0, strategy="classic",
                          on_error="skip")
        except MemoryError as error:
            resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
            result = error.partial_result
            print(result.nfev == result.visited.count.sum() > 10_000, result.fun)
    """
    assert run_script(code) == "True 40.0\n"


@pytest.mark.parametrize(("failure", "model"), [(lambda: 1 / 0, False), (lambda: np.nan, True)])
def test_skipped_failures_cost_budget_and_change_no_mean(failure, model, strategy):
    strategy = strategy if model else without_model(strategy)
    calls = itertools.count(1)

    def fun(x):
        return failure() if next(calls) % 10 == 0 else abs(x - 7).sum()

    result = gmab.minimize(fun, BOUNDS, budget=3000, seed=0, on_error="skip", strategy=strategy)
    assert (result.nfev, result.n_failed, result.visited.count.sum()) == (3000, 300, 2700)
    assert (result.success, result.x.tolist(), result.fun) == (True, [7, 7, 7], 0)
    assert np.array_equal(result.visited.mean, abs(result.visited.x - 7).sum(axis=1))


def test_a_vectorized_failure_costs_its_row_or_its_batch():
    batches = []

    def fun(x):
        batches.append(len(x))
        if len(batches) == 2:
            raise OSError
        return [np.nan] + [1.0] * (len(x) - 1)

    result = gmab.minimize(fun, BOUNDS, budget=500, seed=0, on_error="skip", vectorized=True)
    assert (result.nfev, result.n_failed) == (500, batches[1] + len(batches) - 1)


@pytest.mark.parametrize("budget", [10, 5000])
def test_if_every_call_fails_the_first_error_is_raised_early(budget, strategy):
    calls = itertools.count()

    def broken(x):
        raise OSError(next(calls))

    with pytest.raises(OSError, match=r"^0\n") as caught:
        gmab.minimize(broken, BOUNDS, budget=budget, seed=0, on_error="skip", strategy=strategy)
    assert next(calls) <= min(budget, 150)
    assert caught.value.partial_result is None


@pytest.mark.parametrize("sign", [1, -1])
def test_infinity_rules_a_solution_out_for_good(sign, strategy):
    fun = Recorder(lambda x, rng: sign * (np.inf if x[0] < 10 else abs(x - 7).sum()))
    optimize = gmab.minimize if sign == 1 else gmab.maximize
    strategy = strategy if sign == 1 else without_model(strategy)
    result = optimize(fun, BOUNDS, budget=3000, seed=0, strategy=strategy)
    assert (result.x.tolist(), result.fun, result.n_failed) == ([10, 7, 7], 3 * sign, 0)
    ruled_out = result.visited.x[:, 0] < 10
    assert set(result.visited.mean[ruled_out]) == {sign * np.inf}
    assert np.median(result.visited.count[ruled_out]) == 1


def test_an_answer_that_is_ruled_out_while_being_confirmed_is_not_returned():
    calls = itertools.count()
    result = gmab.minimize(
        lambda x: np.inf if next(calls) == 195 else x[0], [(0, 5)], budget=200, seed=0
    )
    assert (result.x.tolist(), result.fun, result.confirmed) == ([1], 1, False)


@pytest.mark.parametrize("bounds", [[(0, 3)], BOUNDS])
def test_with_everything_ruled_out_there_is_no_answer(bounds, strategy):
    result = gmab.minimize(lambda x: np.inf, bounds, budget=200, seed=0, strategy=strategy)
    assert (result.success, result.x, result.best) == (False, None, [])
    assert "ruled out" in str(result)
