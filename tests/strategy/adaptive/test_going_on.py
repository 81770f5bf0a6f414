"""An adaptive run goes on from a pickle or a checkpoint in every stage, and refuses damage."""

import inspect
import itertools
import json
import math
import pickle
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from support import bowl, everything, finish, gap, search_state, value_of

import gmab
from gmab._checkpoint.record import MALFORMED

BOUNDS = [(0, 60)] * 3
LONG = 4600  # replications: enough for every stage


@pytest.fixture(params=[False, True], ids=["own seeds", "common seeds"])
def options(request):
    return {"seed": 3, "on_error": "skip", "common_seeds": request.param}


def rough(x, rng):
    """Part of the noise is the seed's. Some replications fail, and some rule a solution out."""
    shared, own = rng.normal(0, 20), np.random.default_rng([rng.integers(2**32), *x])
    luck = own.random()
    if luck < 0.04:
        return math.inf if luck < 0.005 else math.nan
    return gap(x) + shared + own.normal(0, 5)


def broken_off(reopen, every, **options):
    """Tell a run's trials out of order, and pass it through `reopen` now and then."""
    optimizer, order = gmab.Optimizer(BOUNDS, **options), np.random.default_rng(0)
    told = 0
    while not optimizer.done:
        trials = optimizer.pending or optimizer.ask(7)
        for i in order.permutation(len(trials)):
            optimizer.tell(trials[i], rough(trials[i].x, np.random.default_rng(trials[i].seed)))
            told += 1
            if told % every == 0:
                optimizer = reopen(optimizer)
    with optimizer:
        return everything(optimizer.result())


def pickled(optimizer):
    return pickle.loads(pickle.dumps(optimizer))


def test_a_short_run_is_pickled_after_every_value(options):
    expected = everything(gmab.minimize(rough, BOUNDS, budget=120, **options))
    assert broken_off(pickled, 1, budget=120, **options) == expected


@pytest.mark.large_sample
def test_a_short_run_is_reopened_after_every_other_value(options, tmp_path):
    def reopen(optimizer):
        optimizer.close()
        return gmab.Optimizer(BOUNDS, **saving)

    saving = options | {"budget": 70, "checkpoint": tmp_path / "run"}
    expected = everything(gmab.minimize(rough, BOUNDS, budget=70, **options))
    assert broken_off(reopen, 2, **saving) == expected


def interrupted(every, path, **options):
    """The result of a run with a checkpoint that Ctrl-C ends again and again."""
    calls = iter(range(1, 10**9))

    def fun(x, rng):
        if next(calls) % every == 0:
            raise KeyboardInterrupt
        return rough(x, rng)

    while True:
        try:
            return gmab.minimize(fun, BOUNDS, checkpoint=path, **options)
        except KeyboardInterrupt:
            continue


@pytest.mark.parametrize(
    ("model", "options"), [(True, False), (False, False), (False, True)], indirect=["options"]
)
@pytest.mark.large_sample
def test_a_long_run_goes_on_exactly_in_every_stage(model, options, tmp_path):
    options |= {"budget": LONG, "strategy": gmab.Adaptive(model=model)}
    result = broken_off(pickled, 211, **options)
    assert everything(interrupted(479, tmp_path / "run", **options)) == result
    assert everything(gmab.minimize(rough, BOUNDS, **options)) == result


@pytest.mark.large_sample
def test_so_does_one_whose_stages_common_seeds_put_off():
    options = {"budget": 21_000, "seed": 3, "on_error": "skip", "common_seeds": True}
    result = gmab.minimize(rough, BOUNDS, **options)
    assert broken_off(pickled, 1499, **options) == everything(result)


def test_the_leader_is_ruled_out_just_before_a_pickle():
    """Once the model has to drop rows, it keeps those near the leader."""

    def run(reopen):
        optimizer = gmab.Optimizer(BOUNDS, budget=900, seed=1, confirm=0, common_seeds=True)
        for turn in itertools.count():
            leader = optimizer.result().x.tolist() if turn > 45 else None
            for trial in (trials := optimizer.ask())[:-1]:
                optimizer.tell(trial, math.inf if trial.x.tolist() == leader else value_of(trial))
            optimizer = reopen(optimizer) if leader else optimizer
            optimizer.tell(trials[-1], value_of(trials[-1]))
            if optimizer.done:
                return everything(optimizer.result())

    assert run(pickled) == run(lambda optimizer: optimizer)


def test_ctrl_c_anywhere_in_the_models_code_changes_nothing(options):
    """Each place that calls a function is interrupted once, and the run goes on each time."""
    sites = set()

    def interrupt(frame, event, argument):
        caller, is_generator = frame.f_back, frame.f_code.co_flags & inspect.CO_GENERATOR
        is_ours = "gmab._model" in frame.f_globals["__name__"] and not is_generator
        site = frame.f_code, caller.f_code, caller.f_lineno
        if event == "call" and is_ours and site not in sites:
            sites.add(site)
            raise KeyboardInterrupt

    def insist(call):
        while True:
            try:
                sys.setprofile(interrupt)
                return call()
            except KeyboardInterrupt:
                continue
            finally:
                sys.setprofile(None)

    optimizer = gmab.Optimizer(BOUNDS, budget=80, confirm=0, **options)
    while not optimizer.done:
        for trial in insist(optimizer.ask):
            optimizer.tell(trial, rough(trial.x, np.random.default_rng(trial.seed)))
    expected = gmab.minimize(rough, BOUNDS, budget=80, confirm=0, **options)
    assert len(sites) > 30
    assert np.array_equal(optimizer.result().visited.count, expected.visited.count)


def test_an_extended_run_does_not_depend_on_where_it_was_broken_off(options, tmp_path):
    for budget in (43, 150, 151, 300):
        whole = gmab.minimize(rough, BOUNDS, budget=budget, checkpoint=tmp_path / "a", **options)
        pieces = interrupted(budget // 4, tmp_path / "b", budget=budget, **options)
        assert everything(pieces) == everything(whole)
        assert whole.nfev == budget
    assert gap(whole.x) <= 6


@pytest.mark.parametrize("option", ["common_seeds", "model"])
@pytest.mark.parametrize("on", [False, True])
def test_an_option_is_switched_while_trials_are_pending(option, on, tmp_path):
    def opened(on):
        options = {"common_seeds": on, "strategy": gmab.Adaptive()}
        if option == "model":
            options = {"common_seeds": True, "strategy": gmab.Adaptive(model=on)}
        return gmab.Optimizer(BOUNDS, budget=240, seed=1, checkpoint=tmp_path / "run", **options)

    told, pending = {}, []
    for end in (60, 120, 180, 240):
        with opened(on) as optimizer:
            assert [(trial.id, trial.seed) for trial in optimizer.pending] == pending
            while len(told) < end:
                trial = (optimizer.pending + optimizer.ask(2))[0]
                told[trial.id] = trial
                optimizer.tell(trial, value_of(trial))
                best = pickled(optimizer).result() if trial.id % 10 == 0 else None
                assert best is None or best.nfev == len(told)
            pending = [(trial.id, trial.seed) for trial in optimizer.pending]
            result = optimizer.result()
        on = not on
    assert len({(trial.seed, *trial.x) for trial in told.values()}) == result.nfev == 240
    for x, mean in zip(result.visited.x, result.visited.mean, strict=True):
        values = [value_of(trial) for trial in told.values() if (trial.x == x).all()]
        assert mean == pytest.approx(np.mean(values))
    assert gap(result.x) <= 6


def edit(path, key, change):
    with closing(sqlite3.connect(path)) as connection, connection:
        (text,) = connection.execute("SELECT json FROM run WHERE name = ?", [key]).fetchone()
        entry = json.loads(text)
        change(entry)
        connection.execute("UPDATE run SET json = ? WHERE name = ?", [json.dumps(entry), key])


def half_way(**options):
    optimizer = gmab.Optimizer(BOUNDS, budget=44, **options)
    for _ in range(33):
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, value_of(trial))
    return optimizer


def damaged(entry):
    """Copies of a JSON entry, each with one part replaced."""
    yield from [None, "text", [], -1, 0, 99, 2**62, 2**64, 1e308, math.nan]
    if isinstance(entry, dict):
        for key, part in entry.items():
            yield from (entry | {key: other} for other in damaged(part))
    elif isinstance(entry, list) and entry:
        yield from [entry[:1], entry[:-1], entry * 20, entry[:1] * len(entry)]
        yield from ([other, *entry[1:]] for other in damaged(entry[0]))


def test_any_damage_is_refused_or_harmless(options):
    optimizer = half_way(**options)
    saved, refused, taken = pickle.dumps(optimizer), 0, 0
    for state in damaged(search_state(optimizer)):
        optimizer = pickle.loads(saved)
        try:
            optimizer._run.engine.search.restore(state)
        except MALFORMED:
            refused += 1
            continue
        result = finish(optimizer)
        assert result.nfev == 44
        assert math.isfinite(result.fun)
        taken += 1
    assert refused > taken > 0


def cut_short(entry):
    if isinstance(entry, dict):
        return {key: cut_short(part) for key, part in entry.items()}
    return entry[:1] if isinstance(entry, list) else entry


def test_a_checkpoint_with_a_damaged_model_goes_on_from_its_observations(options, tmp_path):
    path = tmp_path / "run"
    half_way(checkpoint=path, **options).close()
    edit(path, "search", lambda search: search.update(state=cut_short(search["state"])))
    result = gmab.minimize(bowl, BOUNDS, budget=200, checkpoint=path, **options)
    assert result.visited.count.sum() == 200
    assert gap(result.x) <= 3
