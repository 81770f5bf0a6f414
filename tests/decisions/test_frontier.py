import numpy as np
import pytest
from support import GENETIC

import gmab

LEVELS = ["wait <= 2.4", "wait <= 5", "wait <= 1.14"]


def day(staff, rng):
    return {"cost": 10 * staff, "wait": rng.normal(13 / staff, 0.02), "idle": staff / 10}


def frontier(fun=day, bounds=None, **options):
    usual = {"objective": "cost", "limits": LEVELS, "budget": 200, "seed": 1}
    return gmab.frontier(fun, bounds or {"staff": (1, 20)}, **usual | options)


def staffs(found):
    return [result.params["staff"] for result in found]


@pytest.mark.parametrize(
    "options", [{}, {"common_seeds": True}, {"strategy": GENETIC, "budget": 900}]
)
def test_each_level_gets_its_own_confirmed_answer_in_the_order_given(options):
    found = frontier(confirm=20, **options)
    assert staffs(found) == [6, 3, 12] and found.nfev <= options.get("budget", 200)
    assert [result.requirements for result in found] == [{text: "met"} for text in LEVELS]
    assert all(result.confirmed and result.success for result in found)
    assert found.to_frame()[["limit", "staff"]].to_numpy().tolist() == [
        *map(list, zip(LEVELS, [6, 3, 12], strict=True))
    ]


def test_the_figures_come_from_the_last_replications_alone():
    rows = []

    def recorded(staff, rng):
        rows.append((staff, (outputs := day(staff, rng))["wait"]))
        return outputs

    found, fresh = frontier(recorded, confirm=9), np.array(rows[-27:])
    for result in found:
        own = fresh[fresh[:, 0] == result.params["staff"], 1]
        assert (result.outputs["wait"].mean, result.outputs["wait"].count) == (
            pytest.approx(own.mean()),
            9,
        )


def test_a_looser_limit_never_costs_more():
    def noisy(x, rng):
        return {"cost": rng.normal(x.sum(), 9), "fill": rng.normal(x.sum(), 3)}

    levels = [f"fill >= {level}" for level in (20, 19.5, 19, 18.5)]
    runs = [
        frontier(noisy, [(0, 20)] * 2, limits=levels, strategy=GENETIC, seed=s) for s in range(6)
    ]
    for found in runs:
        costs = [result.fun for result in found if result.success]
        assert costs == sorted(costs, reverse=True)
    assert any("tighter level" in note for found in runs for note in found.notes)


def test_a_level_that_cannot_be_met_leaves_the_others_standing():
    found = frontier(limits=["wait <= 0.1", "wait <= 1.1", "wait <= 5"], require="idle <= 1")
    assert [result.success for result in found] == [False, False, True] and found.success
    assert found.to_frame().verdict.tolist() == ["not met", "not met", "met"]
    assert found[2].params == {"staff": 3}
    assert not frontier(limits=["wait <= 0.1"], budget=60).success


def test_maximizing_beside_a_baseline_with_relative_levels():
    found = frontier(
        lambda staff, rng: {"profit": -staff, "wait": day(staff, rng)["wait"]},
        objective="profit",
        maximize=True,
        baseline={"staff": 10},
        limits=["wait <= 1.15 * baseline", "wait <= 2.2 * baseline"],
    )
    assert staffs(found) == [9, 5]
    assert [result.change["profit"].mean for result in found] == [1, 5]


def test_levels_of_a_percentile():
    def spread(staff, rng):
        return {"cost": staff, "wait": rng.exponential(10 / staff)}

    found = frontier(
        spread, {"staff": (1, 40)}, limits=["p80(wait) <= 1", "p80(wait) <= 4"], budget=500
    )
    for staff, limit in zip(staffs(found), (1, 4), strict=True):
        assert 0.85 <= staff * limit / (10 * np.log(5)) <= 2


def test_levels_on_an_array_in_many_variables():
    def rota(staff, rng):
        return {"cost": staff.sum(), "wait": 20 / staff * rng.lognormal(0, 0.02, 12)}

    bounds = {"staff": gmab.Int(1, 40, shape=12)}
    found = frontier(rota, bounds, limits=["wait <= 1.05", "wait <= 2.1"], budget=500)
    for result, least in zip(found, (20, 10), strict=True):
        assert result.x.min() >= least and result.fun <= 1.15 * 12 * least


def test_another_policy_may_win_at_another_level():
    bounds = {
        "policy": gmab.Choice(["hire", "rent"]),
        "hired": gmab.Int(1, 12, when={"policy": "hire"}),
        "rented": gmab.Int(1, 12, when={"policy": "rent"}),
    }

    def plan(policy, hired, rented, rng):
        cost = 30 + hired if policy == "hire" else 8 * rented
        return {"cost": cost, "wait": rng.normal(10 / (hired or rented), 0.02)}

    found = frontier(plan, bounds, limits=["wait <= 1.05", "wait <= 5.5"], budget=300)
    assert [result.fun for result in found] == [40, 16]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": []}, "from 1 to 50 levels, but has 0"),
        ({"limits": [1, 2]}, "list of texts"),
        ({"limits": ["wait <= 1", "idle <= 2"]}, "different outputs"),
        ({"limits": ["wait <= 2", "wait >= 1"]}, "different ways"),
        ({"limits": ["wait <= 1", "wait<=1.0"]}, "more than once"),
        ({"limits": ["wait <= 1", "wait <= 2 * baseline"]}, "not of one form"),
        ({"require": "wait <= 3"}, "would hold at every level"),
        ({"objective": None}, "objective"),
        ({"budget": 30}, "3 levels need at least 30"),
        ({"strategy": "classic"}, "adaptive"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        frontier(lambda staff: pytest.fail("it was simulated"), **options)
