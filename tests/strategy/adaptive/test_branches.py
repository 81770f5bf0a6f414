"""The turns that the branches of a conditional space take."""

import copy
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import everything, search_state

import gmab
from gmab import Choice, Int
from gmab._space import Space
from gmab._space.gates import branches_of

POLICIES = {"policy": Choice(["a", "b", "none", "c"])}
POLICIES |= {name: Int(0, 100, shape=2, when={"policy": name}) for name in "abc"}
LOADS = np.arange(4.0, 16)


def policy_cost(policy, levels):
    if policy == "none":
        return 4
    floor, width = {"a": (2, 30), "b": (2.5, 25), "c": (0, 4)}[policy]
    return floor + (((levels[policy] - [23, 71]) / width) ** 2).sum()


def simulate(policy, rng, **levels):
    return policy_cost(policy, levels) + rng.normal()


def rota(policy, staff, rng, **levels):
    late = LOADS[: len(staff)] / staff * rng.gamma(50, 0.02, len(staff))
    return {"cost": staff.sum() + 20 * policy_cost(policy, levels), "late": late}


VALUES = st.sets(st.integers(0, 3), min_size=1).map(sorted)


@given(st.lists(st.dictionaries(st.integers(0, 3), VALUES, max_size=2), min_size=3, max_size=3))
def test_the_branches_hold_each_solution_once(whens):
    bounds = {"v0": (0, 3)}
    for i, when in enumerate(whens, 1):
        bounds[f"v{i}"] = Int(0, 3, when={f"v{parent % i}": v for parent, v in when.items()})
    space, solutions = Space(bounds), np.array(list(product(range(4), repeat=4)))
    space.shut_gates(solutions)
    boxes = branches_of(list(space.gates.values()), space.low.copy(), space.high.copy(), 999)
    inside = [x for low, high in boxes for x in product(*map(range, low, high + 1))]
    assert sorted(inside) == sorted(set(map(tuple, solutions.tolist())))


@pytest.mark.large_sample
def test_a_policy_that_looks_worst_at_first_gets_a_fair_look():
    found = [gmab.minimize(simulate, POLICIES, budget=300, seed=seed).params for seed in range(5)]
    assert [params["policy"] for params in found].count("c") >= 4


@pytest.mark.large_sample
def test_so_it_does_beside_many_variables_and_another_policys_baseline():
    today = {"policy": "a", "a": [23, 71], "staff": LOADS + 2}
    space, options = (
        POLICIES | {"staff": Int(1, 30, shape=12)},
        {"objective": "cost", "require": "late[-1] <= 1"},
    )
    found = [
        gmab.minimize(rota, space, budget=900, seed=s, baseline=today, **options) for s in range(3)
    ]
    assert np.median([result.fun for result in found]) < 11 + 15 + 40  # no other policy can


def test_a_policy_without_parameters_can_win():
    def lazy(policy, rng, **levels):
        return simulate(policy, rng, **levels) - 8 * (policy == "none")

    assert gmab.minimize(lazy, POLICIES, budget=100, seed=1).params["policy"] == "none"


def test_branches_that_are_forbidden_fail_or_are_ruled_out():
    def fragile(policy, rng, **levels):
        assert policy != "b"
        return {"a": math.inf, "none": math.nan}.get(policy) or simulate(policy, rng, **levels)

    options = {"constraints": lambda policy, **_: policy != "b", "on_error": "skip"}
    result = gmab.minimize(fragile, POLICIES, budget=200, seed=1, **options)
    assert (result.params["policy"], result.nfev) == ("c", 200)
    assert result.n_failed < 20


@pytest.mark.parametrize(("staff", "common_seeds"), [(2, True), (12, False)])
@pytest.mark.large_sample
def test_neither_a_look_nor_a_checkpoint_changes_the_run(staff, common_seeds, tmp_path):
    space = POLICIES | {"staff": Int(1, 30, shape=staff)}
    options = {
        "objective": "cost",
        "require": "late <= baseline + 0.2",
        "common_seeds": common_seeds,
    }
    options |= {"budget": 200, "seed": 1, "baseline": {"policy": "none", "staff": [20] * staff}}
    whole = gmab.minimize(rota, space, **options)
    for _ in range(200):
        with gmab.Optimizer(space, checkpoint=tmp_path / "run.db", **options) as piece:
            for trial in piece.ask(17):
                piece.tell(trial, rota(**trial.params, rng=np.random.default_rng(trial.seed)))
            result = piece.result()
        if result.finished:
            break
    assert everything(result) == everything(whole)


@pytest.mark.parametrize("damage", [{"winner": 9}, {"branches": []}, "spent", "first"])
def test_a_damaged_state_is_refused(damage):
    optimizer = gmab.Optimizer(POLICIES, budget=60, seed=1)
    for _ in range(6):
        for trial in optimizer.ask():
            optimizer.tell(trial, simulate(**trial.params, rng=np.random.default_rng(trial.seed)))
    state = copy.deepcopy(search_state(optimizer))
    branches = state["review"]["branches"]
    if damage == "spent":
        branches[0][0] = -1
    elif damage == "first":
        branches[0][1] = branches[1][1]
    else:
        state["review"] |= damage
    with pytest.raises(ValueError):
        optimizer._run.search.restore(state)


def test_too_many_branches_get_a_note():
    space = {f"on{i}": (0, 1) for i in range(4)} | {
        f"x{i}": Int(0, 9, when={f"on{i}": 1}) for i in range(4)
    }
    result = gmab.minimize(lambda rng, **_: rng.normal(), space, budget=40, seed=1)
    assert any("more than 12 branches" in note for note in result.notes)
