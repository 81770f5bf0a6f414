"""Ask and tell."""

import json
import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import bowl, everything, finish, value_of, without_model

import gmab

BOUNDS = [(0, 30)] * 3


@pytest.mark.parametrize("limit", [{"budget": 567}, {"max_iter": 25}])
@pytest.mark.parametrize("pickled", [False, True])
def test_any_order_and_pickling_give_the_run_of_minimize(limit, pickled, strategy):
    options = {"seed": 3, "n_best": 3, "strategy": without_model(strategy), **limit}
    optimizer, chance, held = gmab.Optimizer(BOUNDS, **options), random.Random(0), []
    while not optimizer.done:
        held += optimizer.ask(chance.choice([None, 0, 1, 5]))
        assert optimizer.pending == sorted(held, key=lambda trial: trial.id)
        chance.shuffle(held)
        for _ in range(chance.randint(0, len(held))):
            trial = held.pop()
            optimizer.tell(chance.choice([trial, trial.id]), value_of(trial))
        optimizer.result()
        if pickled:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    assert everything(optimizer.result()) == everything(gmab.minimize(bowl, BOUNDS, **options))
    assert optimizer.ask() == optimizer.pending == []


def test_the_next_iteration_waits_for_pending_values():
    optimizer = gmab.Optimizer(BOUNDS, budget=30, seed=0, strategy="classic")
    *first, last = optimizer.ask()
    for trial in first:
        optimizer.tell(trial, 1)
    assert (len(first), optimizer.ask(), optimizer.done) == (19, [], False)
    optimizer.tell(last, 0)
    assert len(optimizer.ask()) == 10
    assert (optimizer.ask(), optimizer.done) == ([], False)


def test_the_result_holds_whatever_was_told():
    optimizer = gmab.Optimizer({"a": (0, 99)}, budget=30, seed=0, maximize=True)
    trial = optimizer.ask()[-1]
    empty = optimizer.result()
    optimizer.tell(trial, 4)
    result = optimizer.result()
    assert (empty.x, empty.params, empty.nfev, len(empty.visited)) == (None, None, 0, 0)
    assert (result.params, result.fun, result.nfev, result.success) == (trial.params, 4, 1, False)


def test_a_refused_tell_changes_nothing():
    optimizer = gmab.Optimizer(BOUNDS, budget=200, seed=0)
    told, waiting = optimizer.ask(2)
    stranger = gmab.Optimizer(BOUNDS, budget=200, seed=1).ask(2)[1]
    optimizer.tell(told, value_of(told))
    for trial, value, message in [
        (told, 1, "already told"),
        (2, 1, "unknown"),
        (-1, 1, "unknown"),
        (10**30, 1, "unknown"),
        (stranger, 1, "another run"),
        (waiting.x, 1, "Trial or its id"),
        (waiting, np.nan, "trial 1 .*NaN"),
        (waiting, None, "trial 1 .*None"),
        (waiting, OSError(), "on_error"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            optimizer.tell(trial, value)
    assert everything(finish(optimizer)) == everything(
        gmab.minimize(bowl, BOUNDS, budget=200, seed=0)
    )
    with pytest.raises(ValueError, match="already told"):
        optimizer.tell(told, 1)


def test_failures_can_be_told():
    optimizer = gmab.Optimizer(BOUNDS, budget=3, seed=0, on_error="skip")
    for trial, value in zip(optimizer.ask(), [OSError("disk"), np.nan, np.nan], strict=True):
        optimizer.tell(trial, value)
    result = optimizer.result()
    assert (optimizer.done, result.success, result.n_failed) == (True, False, 3)
    assert "disk" in result.message


def test_threads_share_an_optimizer(strategy):
    options = {"budget": 1500, "seed": 0, "strategy": without_model(strategy)}
    optimizer = gmab.Optimizer(BOUNDS, **options)

    def work(_):
        while not optimizer.done:
            for trial in optimizer.ask(3):
                optimizer.tell(trial, value_of(trial))
            result = pickle.loads(pickle.dumps(optimizer)).result()
            assert result.visited.count.sum() <= result.nfev

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(work, range(3)))
    assert everything(optimizer.result()) == everything(gmab.minimize(bowl, BOUNDS, **options))


def test_a_call_from_inside_a_tell_is_refused_and_corrupts_nothing():
    optimizer = gmab.Optimizer(BOUNDS, budget=200, seed=0)
    (trial,) = optimizer.ask(1)

    class Meddler:
        def __float__(self):
            optimizer.tell(trial, 0)

    with pytest.raises(RuntimeError, match="inside"):
        optimizer.tell(trial, Meddler())
    assert everything(finish(optimizer)) == everything(
        gmab.minimize(bowl, BOUNDS, budget=200, seed=0)
    )


def test_a_simulator_may_use_its_own_optimizer_and_run_another():
    optimizer = gmab.Optimizer(BOUNDS, budget=100, seed=0)

    def simulate(trial):
        for inner in optimizer.ask(1):
            optimizer.tell(inner, simulate(inner))
        return value_of(trial)

    def nested(x, rng):
        gmab.minimize(bowl, BOUNDS, budget=3, seed=1)
        return bowl(x, rng)

    while not optimizer.done:
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, simulate(trial))
    assert everything(optimizer.result()) == everything(
        gmab.minimize(nested, BOUNDS, budget=100, seed=0)
    )


def test_history_is_log_spaced_and_ends_with_the_answer():
    result = gmab.minimize(bowl, BOUNDS, budget=20_000, seed=0, strategy="classic")
    history = result.history
    assert 20 < len(history) < 45
    assert (history.nfev[1:-1] >= 1.2 * history.nfev[:-2]).all()
    assert (history.nfev[-1], history.x[-1].tolist()) == (20_000, result.x.tolist())
    shorter = gmab.minimize(
        bowl, BOUNDS, budget=history.nfev[5], confirm=0, seed=0, strategy="classic"
    )
    assert (shorter.x.tolist(), shorter.fun) == (history.x[5].tolist(), history.mean[5])


def test_a_result_is_strict_json_a_frame_and_a_pickle():
    space = {"count": (0, 3), "kind": gmab.Choice([object])}
    result = gmab.minimize(lambda count, kind: count, space, budget=1, seed=0)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["params"]["kind"], data["interval"]) == ("<class 'object'>", [None, None])
    assert list(result.to_frame()) == ["count", "kind", "count_", "mean", "std"]
    assert everything(pickle.loads(pickle.dumps(result))) == everything(result)


def test_importing_gmab_imports_nothing_heavy():
    code = "import sys; from gmab import minimize, Optimizer, load, scipy_method; "
    code += "print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gmab" in loaded
    heavy = {"scipy", "loky", "psutil", "tqdm", "sqlite3", "pandas", "matplotlib", "sklearn"}
    assert not heavy & set(loaded)
