"""Variables that are active only where others have certain values."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint
from support import GENETIC, everything

import gmab
from gmab import Choice, Float, Int

SPACE = {
    "depth": Int(1, 3, when={"rule": "smart"}),  # before its parent, which is conditional too
    "policy": Choice(["none", "periodic", "minmax"]),
    "period": Float(1, 9, 8, when={"policy": "periodic"}),
    "levels": Int(0, 20, shape=2, when={"policy": ["minmax", "periodic"]}),
    "rule": Choice(["plain", "smart"], when={"policy": "minmax"}),
}
QUICK = {"budget": 150, "seed": 1, "strategy": GENETIC}


def cost(depth, policy, period, levels, rule, rng):
    assert (period is not None) == (policy == "periodic")
    assert (levels is not None) == (policy != "none")
    assert (rule is not None) == (policy == "minmax")
    assert depth in ((1, 2, 3) if rule == "smart" else (None,))
    if policy == "none":
        return 9 + rng.normal()
    assert levels.min() >= 0
    return abs(levels - 7).sum() + (period or 0) + (depth or 4) + rng.normal()


@pytest.mark.parametrize("strategy", ["classic", "adaptive", GENETIC], ids=str)
def test_inactive_variables_are_none_and_make_no_other_solution(strategy):
    result = gmab.minimize(cost, SPACE, **QUICK | {"strategy": strategy})
    table = result.to_frame()
    assert (table["policy"] == "none").sum() == 1
    assert not table.drop(columns=["count", "mean", "std"]).astype(str).duplicated().any()
    assert set(table["policy"]) == {"none", "periodic", "minmax"}
    cost(**result.params, rng=np.random.default_rng(0))
    assert "None" not in str(result)


def test_every_solution_is_within_reach(strategy):
    space = {"on": (0, 2), "a": Int(0, 3, when={"on": 1}), "b": Int(5, 5, when={"a": [0, 3]})}
    result = gmab.minimize(
        lambda rng, **_: rng.normal(), space, budget=60, seed=1, strategy=strategy
    )
    found = {tuple(row) for row in zip(*result.visited.params.values(), strict=True)}
    assert found == {
        (0, None, None),
        (2, None, None),
        (1, 0, 5),
        (1, 1, None),
        (1, 2, None),
        (1, 3, 5),
    }


def test_a_vectorized_simulator_gets_none_too():
    def batch(seeds, **columns):
        rows = [{name: column[i] for name, column in columns.items()} for i in range(len(seeds))]
        for row in rows:
            row["levels"] = None if row["levels"][0] is None else row["levels"]
        return [
            cost(**row, rng=np.random.default_rng(s)) for row, s in zip(rows, seeds, strict=True)
        ]

    vectorized = gmab.minimize(batch, SPACE, vectorized=True, **QUICK)
    assert everything(vectorized) == everything(gmab.minimize(cost, SPACE, **QUICK))


@pytest.mark.parametrize(
    "rest", [{}, {"period": None, "levels": None}, {"period": 3, "depth": "?"}]
)
def test_a_start_needs_no_inactive_values(rest):
    (trial,) = gmab.Optimizer(SPACE, budget=9, x0={"policy": "none"} | rest).ask(1)
    assert trial.params == dict.fromkeys(SPACE) | {"policy": "none"}
    with pytest.raises(TypeError, match=r"'levels\[0\]' of x0 must be a whole number, not None"):
        gmab.Optimizer(SPACE, budget=9, x0={"policy": "periodic", "period": 2})


def test_constraints_see_what_the_simulator_sees():
    def checked(levels, spare, rng, **others):
        assert spare >= 2 and (levels is None or levels[0] < levels[1] < 15)
        return cost(levels=levels, rng=rng, **others)

    space = SPACE | {"spare": (0, 4)}
    rules = [
        "spare >= 2",
        lambda levels, **_: levels is None or levels[0] < levels[1],
        NonlinearConstraint(lambda values: values[4] or 0, 0, 14),
    ]
    assert gmab.minimize(checked, space, constraints=rules, **QUICK).success


def test_it_resumes_and_its_replications_can_be_imported(tmp_path):
    path, options = tmp_path / "run.db", QUICK | {"strategy": "adaptive", "budget": 90}
    whole = gmab.minimize(cost, SPACE, **options)
    gmab.minimize(cost, SPACE, checkpoint=path, callback=lambda r: r.nfev > 40, **options)
    assert everything(gmab.minimize(cost, SPACE, checkpoint=path, **options)) == everything(whole)
    assert gmab.load(path).to_dict() == whole.to_dict()
    table = pd.DataFrame(gmab.load_replications(path))
    table.to_csv(tmp_path / "runs.csv", index=False)
    for previous in (path, tmp_path / "runs.csv", table.fillna({"period": 4.5})):
        visited = gmab.Optimizer(SPACE, previous=previous, **QUICK).result().visited
        assert np.array_equal(visited.x, whole.visited.x)
    other = SPACE | {"period": Float(1, 9, 8, when={"policy": "minmax"})}
    with pytest.raises(gmab.CheckpointError, match="when of 'period' differs"):
        gmab.Optimizer(other, checkpoint=path, **options)


def test_an_option_that_is_a_list_is_meant_as_that_option(tmp_path):
    space = {
        "a": Choice([1, 2, [1, 2]]),
        "b": Int(0, 9, when={"a": [1, 2]}),
        "c": Int(0, 9, when={"a": (1, 2)}),
    }
    gmab.minimize(lambda rng, **_: rng.random(), space, **QUICK, checkpoint=tmp_path / "run.db")
    for a, b, c in zip(*gmab.load(tmp_path / "run.db").visited.params.values(), strict=True):
        assert (b is None, c is None) == (a != [1, 2], a == [1, 2])


@pytest.mark.parametrize(
    ("when", "message"),
    [
        (
            {"polcy": "none"},
            "when of 'new' names 'polcy', which is no variable; did you mean 'policy'",
        ),
        ({"policy": "weekly"}, "'policy' in when of 'new' is 'weekly', which is not among"),
        ({"policy": ["none", "weekly"]}, "is 'weekly', which is not among"),
        ({"policy": []}, "needs between 1 and"),
        ({"depth": 7}, "outside its bounds"),
        ({"period": 1.5}, "not on the grid"),
        ({"levels": 1}, r"an array; name one element, as in 'levels\[0\]'"),
        ({"levels[2]": 1}, "no variable"),
        ({"new": 1}, "circle: 'new' needs 'new'"),
        ("policy", "when must map names to values"),
    ],
)
def test_a_when_that_makes_no_sense(when, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gmab.Optimizer(SPACE | {"new": Int(0, 1, when=when)}, budget=9)


def test_a_circle_and_a_rule_on_an_inactive_variable():
    circle = SPACE | {"policy": Choice(["periodic", "minmax"], when={"depth": 1})}
    with pytest.raises(ValueError, match=r"when forms a circle: '\w+' needs '\w+' needs"):
        gmab.Optimizer(circle, budget=9)
    with pytest.raises(
        ValueError, match=r"is on 'levels\[0\]', which its `when` can make inactive"
    ):
        gmab.Optimizer(SPACE, budget=9, constraints="sum(levels) <= 9")


def test_a_long_chain_of_conditions():
    chain = {f"v{i}": Int(1, 1, when={f"v{i + 1}": 1}) for i in range(3000)} | {"v3000": (1, 1)}
    (trial,) = gmab.Optimizer(chain, budget=1, strategy="classic").ask()
    assert set(trial.params.values()) == {1}
