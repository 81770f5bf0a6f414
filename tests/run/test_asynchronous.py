"""Asynchronous runs by ask and tell, where the tests decide what finishes when."""

import math
import pickle
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

import gmab

BOX = [(0, 60)] * 3
LIGHT = gmab.Adaptive(model=False)


def bowl(x, seed):
    return float(((x - 7) ** 2).sum() + np.random.default_rng(seed).normal(0, 3))


def shop(x, seed):
    noise = np.random.default_rng(seed).normal(0, 1, 2)
    return {"cost": x.sum() + noise[0], "wait": 40 - x.sum() + noise[1]}


def optimizer(**options):
    return gmab.Optimizer(options.pop("bounds", BOX), seed=1, asynchronous=True, **options)


def work(optimizer, fun=bowl, workers=8, steps=math.inf):
    """Keeps so many trials out, and tells them in random order. Returns those that it told."""
    rng, out, told = np.random.default_rng(0), optimizer.pending, []
    while not optimizer.done and len(told) < steps:
        out += optimizer.ask(max(workers - len(out), 0))
        if not out:
            assert optimizer.done
            break
        told.append(out.pop(rng.integers(len(out))))
        optimizer.tell(told[-1], fun(told[-1].x, told[-1].seed))
    return told


def key(trial):
    return trial.id, trial.seed, tuple(trial.x.tolist())


@pytest.mark.parametrize("bounds", [BOX, [(0, 1)], [(5, 5)]])
@pytest.mark.parametrize("common_seeds", [False, True])
def test_ask_gives_n_trials_while_search_budget_is_left(bounds, common_seeds):
    opt = optimizer(bounds=bounds, budget=100, confirm=10, common_seeds=common_seeds)
    trials = opt.ask(7) + opt.ask(33)
    for trial in trials[::2]:
        opt.tell(trial, bowl(trial.x, trial.seed))
    trials += opt.ask(45)
    assert [trial.id for trial in trials] == list(range(85))
    assert len(opt.ask(20)) == 5
    assert opt.ask(1) == []  # too much is pending to choose the answer
    assert len(opt.pending) == 70
    work(opt)
    assert (opt.result().nfev, opt.result().confirmed) == (100, True)


def test_ask_without_n_gives_the_next_iteration():
    opt = optimizer(budget=100)
    first, second = opt.ask(), opt.ask()
    assert first
    assert second[0].id == len(first)
    assert opt.ask(0) == []
    assert opt.result().nit == 2


@pytest.mark.parametrize("strategy", ["adaptive", LIGHT])
@pytest.mark.parametrize("common_seeds", [False, True])
def test_each_value_counts_once_and_the_optimum_is_found(strategy, common_seeds):
    opt = optimizer(budget=150 if strategy == "adaptive" else 1500, strategy=strategy,
                    common_seeds=common_seeds, confirm=10)  # fmt: skip
    told = work(opt)
    result = opt.result()
    assert sorted(trial.id for trial in told) == list(range(result.nfev))
    assert len({key(trial)[1:] for trial in told}) == result.nfev
    assert (len({trial.seed for trial in told}) < result.nfev) == common_seeds
    for x, mean in zip(result.visited.x[:40], result.visited.mean, strict=False):
        assert mean == pytest.approx(np.mean([bowl(x, t.seed) for t in told if (t.x == x).all()]))
    assert ((result.x - 7) ** 2).sum() <= 4
    fresh = sorted(told, key=key)[-10:]
    assert result.fun == pytest.approx(np.mean([bowl(result.x, t.seed) for t in fresh]))


def test_the_model_does_not_ask_again_for_what_is_pending():
    opt = optimizer(budget=400)
    known = {key(trial)[2] for trial in work(opt, workers=1, steps=40)}
    new = Counter(x for trial in opt.ask(60) if (x := key(trial)[2]) not in known)
    assert len(new) >= 30
    assert max(new.values()) <= 2


def test_confirmation_starts_beside_a_straggler_and_waits_for_all():
    opt = optimizer(budget=100, confirm=5, strategy=LIGHT)
    (straggler,) = opt.ask(1)
    while (trial := opt.ask(1)[0]).id < 95:
        opt.tell(trial, bowl(trial.x, trial.seed))
    slow, *quick = [trial, *opt.ask(10)]
    for trial in quick:
        opt.tell(trial, 1.0)
    opt.tell(straggler, -1e6)
    assert not opt.done
    opt.tell(slow, 11.0)
    assert opt.done
    assert opt.result().fun == pytest.approx(3)
    assert (opt.result().x == slow.x).all()


def test_requirements_and_a_baseline():
    opt = optimizer(budget=200, objective="cost", require="wait <= 10", baseline=[20, 20, 20],
                    common_seeds=True)  # fmt: skip
    work(opt, shop)
    result = opt.result()
    assert 30 <= result.x.sum() <= 33
    assert result.change["cost"].mean == pytest.approx(result.x.sum() - 60)
    assert (result.nfev, result.change["cost"].count) == (200, 10)


def test_quick_failures_do_not_end_a_run_whose_successes_are_slow():
    opt = optimizer(budget=300, on_error="skip", strategy=LIGHT)
    for trial in opt.ask(120)[::2]:
        opt.tell(trial, math.nan)
    work(opt)
    assert (opt.result().nfev, opt.result().n_failed, opt.result().success) == (300, 60, True)


def test_a_run_of_failures_ends():
    opt = optimizer(budget=10_000, on_error="skip")
    assert len(work(opt, lambda x, seed: math.nan)) < 80
    assert not opt.result().success


def test_a_run_ends_when_everything_is_ruled_out():
    opt = optimizer(bounds=[(0, 2)], budget=1000)
    assert len(work(opt, lambda x, seed: math.inf)) < 30


def test_max_iter_ends_the_search():
    opt = optimizer(max_iter=6, confirm=3, strategy=LIGHT)
    work(opt, workers=50)
    assert (opt.result().nit, opt.result().confirmed) == (6, True)


def test_a_late_trial_is_checked_like_any_other():
    opt = optimizer(budget=500)
    first, second, *_ = opt.ask(100)
    opt.tell(first, 1.0)
    with pytest.raises(ValueError, match="already told"):
        opt.tell(first, 1.0)
    with pytest.raises(ValueError, match="another run"):
        opt.tell(gmab.Trial(second.id, second.x, second.x, second.seed + 1), 1.0)


def test_an_ask_that_raises_halfway_loses_no_trial():
    calls = []

    def allowed(x):
        if calls and (calls.append(x) or len(calls) == 60):
            raise OSError("not now")
        return True

    opt = optimizer(budget=200, confirm=0, constraints=allowed, strategy=LIGHT)
    calls.append(None)
    with pytest.raises(OSError, match="not now"):
        opt.ask(200)
    assert opt.pending == []
    assert [trial.id for trial in opt.ask(3) + opt.ask(200)] == list(range(200))


def test_refusals():
    with pytest.raises(ValueError, match="asynchronous needs strategy='adaptive'"):
        optimizer(budget=10, strategy="classic")
    with pytest.raises(TypeError, match="asynchronous must be"):
        gmab.Optimizer(BOX, budget=10, asynchronous="no")
    with pytest.raises(ValueError, match="n must be at most 1,000,000"):
        optimizer(max_time=60).ask(10**12)
    assert len(optimizer(budget=30, confirm=0).ask(10**12)) == 30


NAMED = {"objective": "cost", "require": "wait <= 10", "baseline": [20, 20, 20]}


@pytest.mark.parametrize("steps", [3, 50, 76])
@pytest.mark.parametrize("options", [{}, {"common_seeds": True, **NAMED}])
def test_a_pickle_and_a_checkpoint_go_on_with_what_was_pending(tmp_path, options, steps):
    fun, path = shop if options else bowl, tmp_path / "run"
    with optimizer(budget=80, checkpoint=path, **options) as opt:
        work(opt, fun, workers=4, steps=steps)
        opt.ask(20)
        pending, so_far = [key(trial) for trial in opt.pending], opt.result()
        copy, twin = pickle.loads(pickle.dumps(opt)), pickle.loads(pickle.dumps(opt))
    assert gmab.load(path).nfev == steps
    assert gmab.load(path).fun == pytest.approx(so_far.fun)
    with optimizer(budget=80, checkpoint=path, **options) as opt:
        for each in (opt, copy):
            assert [key(trial) for trial in each.pending] == pending
            assert len(work(each, fun)) == 80 - steps
            assert each.result().visited.count.sum() == 80
    assert gmab.load(path).fun == pytest.approx(opt.result().fun)
    assert twin.result().nfev == steps


@pytest.mark.parametrize(
    "how", [{}, {"vectorized": True}, {"strategy": "classic"}, {"asynchronous": True}]
)
@pytest.mark.parametrize("named", [False, True])
def test_any_way_of_running_finishes_an_asynchronous_checkpoint(tmp_path, how, named):
    seen, path = [], tmp_path / "run"
    options = {"budget": 120, "checkpoint": path, "objective": "cost" if named else None}

    def one(x, seed):
        seen.append((seed, tuple(x.tolist())))
        return {"cost": bowl(x, seed)} if named else bowl(x, seed)

    def many(x, seeds):
        values = list(map(one, x, seeds.tolist()))
        return {"cost": [value["cost"] for value in values]} if named else values

    with optimizer(strategy=LIGHT, **options) as opt:
        work(opt, one, workers=50, steps=30)
        pending = [key(trial)[1:] for trial in opt.pending]
    fun = many if "vectorized" in how else one
    result = gmab.minimize(fun, BOX, **{"strategy": LIGHT} | options | how)
    assert seen[30 : 30 + len(pending)] == pending
    assert len(set(seen)) == len(seen) == result.nfev == result.visited.count.sum() == 120


@pytest.mark.parametrize("overlap", ["[]", "[[0,-1],[0,-1]]", "[[9999,-1]]", "7"])
def test_a_damaged_overlap_loses_no_trial(tmp_path, overlap):
    options = {"budget": 120, "checkpoint": tmp_path / "run", "strategy": LIGHT}
    with optimizer(**options) as opt:
        work(opt, workers=50, steps=30)
        pending = [key(trial) for trial in opt.pending]
    with closing(sqlite3.connect(tmp_path / "run")) as file, file:
        change = "UPDATE run SET json = json_set(json, '$.overlap', json(?)) WHERE name = 'state'"
        file.execute(change, [overlap])
    with pytest.warns(UserWarning, match="cannot be read"), optimizer(**options) as opt:
        assert [key(trial) for trial in opt.pending] == pending
