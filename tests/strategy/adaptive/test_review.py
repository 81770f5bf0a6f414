"""Which model guides a run with many variables, and where it starts."""

import pickle

import numpy as np
import pytest

import gmab
from gmab._strategy.adaptive import tuning

DEMANDS = np.linspace(5, 40, 14)
SHELVES = [(0, 80)] * 14


def shelves(x, rng):
    left = x - rng.normal(DEMANDS, 2)
    return np.maximum(left, -4 * left).sum()


def rough(x, rng):
    return np.abs(x - 30).sum() + 100 * np.sin(x @ np.arange(len(x))) + rng.normal()


def played(fun, bounds, until, pickles=False, **options):
    """The solutions that are asked for, and the kinds of guide in their order."""
    optimizer, seen, kinds = gmab.Optimizer(bounds, seed=1, confirm=0, **options), [], []
    while len(seen) < until and (trials := optimizer.ask()):
        for trial in trials:
            optimizer.tell(trial, fun(trial.x, np.random.default_rng(trial.seed)))
            seen.append(trial.x.tolist())
        kinds.append(optimizer._run.search.state()["review"]["kind"])
        if pickles:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    return np.array(seen), [*dict.fromkeys(kinds)]


@pytest.mark.parametrize(
    ("fun", "bounds", "budget", "kinds"),
    [
        (shelves, SHELVES, 1000, ["regressions"]),
        (shelves, SHELVES, 150, ["processes"]),
        (rough, SHELVES[:11], 1000, ["processes"]),
        (rough, [(0, 1)] * 14, 1000, ["processes"]),
    ],
    ids=["smooth", "short", "few", "binary"],
)
def test_who_guides(fun, bounds, budget, kinds):
    assert played(fun, bounds, 130, budget=budget)[1] == kinds


@pytest.mark.parametrize("options", [{"common_seeds": True}, {"strategy": gmab.Adaptive(60)}])
def test_a_review_waits_for_the_first_fit(options):
    assert played(shelves, SHELVES, 400, budget=9000, **options)[1] == ["regressions"]


@pytest.mark.parametrize(("most", "heir"), [(64, "processes"), (13, None)])
def test_regressions_hand_a_rough_problem_over_and_a_pickle_changes_nothing(
    most, heir, monkeypatch
):
    monkeypatch.setattr(tuning, "MOST_VARIABLES", most)
    plain, pickled = (played(rough, SHELVES, 180, each, budget=1000) for each in (False, True))
    assert plain[1] == ["regressions", heir]
    assert plain[0].tolist() == pickled[0].tolist()


def model_after(fun, replications):
    optimizer = gmab.Optimizer(SHELVES, budget=1000, seed=1, confirm=0)
    for _ in range(replications):
        for trial in optimizer.ask(1):
            optimizer.tell(trial, fun(trial.x, np.random.default_rng(trial.seed)))
    return optimizer._run.search.state()["review"]["model"]


def test_the_processes_inherit_no_end_of_the_diagonal():
    model = model_after(rough, 130)
    assert model["since"] and np.mean(model["data"]["x"], axis=1).max() < 70


def test_a_genetic_stage_that_finds_nothing_better_leaves_the_regressions_no_rows(monkeypatch):
    monkeypatch.setattr(tuning, "LONG_RUN", 800)  # so that stage is from 240 to 420
    before, after = (model_after(shelves, n)["data"]["x"] for n in (235, 440))
    assert len(before) > 150 and len(after) < len(before) + 70


def test_without_requirements_they_find_each_kink():
    best = DEMANDS + 2 * 0.84  # the newsvendor's quantile
    errors = [
        np.abs(gmab.minimize(shelves, SHELVES, budget=600, seed=1, confirm=0, strategy=s).x - best)
        for s in (gmab.Adaptive(), gmab.Adaptive(model=False))
    ]
    assert errors[0].mean() < min(1.5, errors[1].mean())


@pytest.mark.parametrize("option", ["x0", "baseline"])
def test_the_search_starts_about_the_users_solution(option):
    start = DEMANDS.astype(int)
    seen, _ = played(shelves, SHELVES, 30, budget=1000, **{option: start})
    assert np.abs(seen - start).mean() < 5


def test_it_finds_a_corner_that_the_diagonal_misses():
    signs = np.tile([1, -1], 6)

    def excesses(x):
        return np.exp(np.minimum(0.4 * (10 - signs * (x - 15)), 3))

    def corner(x, rng):
        luck = rng.gamma(10, 0.1, 12)
        return {"cost": signs @ x} | {f"y{i}": y for i, y in enumerate(excesses(x) * luck)}

    options = {"objective": "cost", "require": [f"y{i} <= 1.2" for i in range(12)], "confirm": 0}
    result = gmab.minimize(corner, [(0, 30)] * 12, budget=240, seed=1, **options)
    assert excesses(result.x).max() <= 1.2


@pytest.mark.parametrize(
    ("space", "model", "note"),
    [
        ([(0, 9)] * 501, True, "without a model"),
        ([(0, 9)] * 501, False, None),
        ([(0, 9)] * 500, True, None),
        ([gmab.Choice(range(33)), *[(0, 9)] * 70], True, "more than 32 options"),
    ],
    ids=["too many", "not wanted", "most", "wide choice"],
)
def test_a_note_says_what_a_model_cannot_take(space, model, note):
    result = gmab.minimize(
        lambda **values: sum(values.values()),
        {f"x{i}": variable for i, variable in enumerate(space)},
        budget=20,
        seed=0,
        strategy=gmab.Adaptive(model=model),
    )
    notes = [text for text in result.notes if "model" in text or "regression" in text]
    assert [note in text for text in notes] == [True] * bool(note)
