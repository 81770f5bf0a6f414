"""A search that is ended early still gets a confirmed answer."""

import pytest
from support import GENETIC, bowl, everything, finish, value_of, without_model

import gmab

BOUNDS = [(0, 20)] * 2
LONG = {"budget": 10**6, "seed": 1, "strategy": GENETIC}


@pytest.mark.parametrize(
    ("options", "fresh"),
    [
        ({}, 10),
        ({"confirm": 3}, 3),
        ({"baseline": [0, 0]}, 10),
        ({"budget": None, "max_iter": 99}, 10),
    ],
)
def test_a_callback_ends_the_search(options, fresh, strategy):
    searched = []

    def callback(result):
        searched.append(result.nfev)
        return "confirm" if result.nit == 2 else None

    options = LONG | {"budget": 2000, "strategy": without_model(strategy)} | options
    result = gmab.minimize(bowl, BOUNDS, callback=callback, **options)
    assert (result.success, result.confirmed, result.message) == (
        True,
        True,
        "the search was ended by hand",
    )
    assert (result.nit, result.outputs["value"].count) == (2, fresh)
    assert result.nfev == searched[-1] + fresh * (1 + ("baseline" in options))


def test_any_other_text_stops_the_run_as_before():
    result = gmab.minimize(bowl, BOUNDS, callback=lambda result: "stop", **LONG)
    assert (result.confirmed, result.message) == (False, "the callback stopped the run")


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_optimizer_with_pending_trials_and_a_checkpoint(asynchronous, tmp_path):
    options = LONG | {"asynchronous": asynchronous, "checkpoint": tmp_path / "run.db"}
    with gmab.Optimizer(BOUNDS, **options) as optimizer:
        with pytest.raises(ValueError, match="nothing to confirm yet"):
            optimizer.confirm()
        for trial in optimizer.ask(12)[:7]:
            optimizer.tell(trial, value_of(trial))
        optimizer.confirm()
        assert optimizer.ask() == [] and len(optimizer.pending) == 5
    with gmab.Optimizer(BOUNDS, **options) as optimizer:
        result = finish(optimizer)
        optimizer.confirm()
    assert (result.nfev, result.confirmed, result.success) == (22, True, True)
    assert everything(gmab.minimize(bowl, BOUNDS, **options)) == everything(result)
    assert gmab.minimize(bowl, BOUNDS, **options | {"budget": 200}).nfev == 200


def test_the_budget_is_never_exceeded():
    optimizer = gmab.Optimizer(BOUNDS, **LONG | {"budget": 20})
    optimizer.ask(14)
    optimizer.confirm()
    result = finish(optimizer)
    assert (result.nfev, result.outputs["value"].count) == (20, 6)
