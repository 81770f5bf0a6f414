"""Requirements on arrays and on chances, and relative to the baseline."""

import contextlib
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GENETIC, check_pieces, everything

import gmab
from gmab._base.requirement import read_requirements, resolved

BOUNDS, LOADS = [(1, 20)] * 3, np.array([3.0, 6, 9])
QUICK = {"objective": "cost", "budget": 150, "seed": 1, "strategy": GENETIC}


def sites(x, rng):
    late = np.resize(LOADS, len(x)) / x * rng.gamma(20, 0.05, len(x))
    return {"cost": x.sum(), "late": late, "wait": late.mean(), "log": list(range(x[0] + 1))}


def spelt_out(x, rng):
    outputs = sites(x, rng)
    return {f"late{i}": late for i, late in enumerate(outputs.pop("late"))} | outputs


def searched(result):
    return result.visited.x.tolist(), result.visited.count.tolist(), result.x.tolist()


@pytest.mark.parametrize(
    ("dim", "strategy"), [(3, GENETIC), (3, "adaptive"), (12, "adaptive")], ids=str
)
def test_an_array_gives_the_run_of_its_elements(dim, strategy):
    options, bounds = (
        QUICK | {"strategy": strategy, "budget": 80, "x0": [15] * dim},
        [(1, 20)] * dim,
    )
    result = gmab.minimize(sites, bounds, require="late <= 1", **options)
    other = gmab.minimize(
        spelt_out, bounds, require=[f"late{i} <= 1" for i in range(dim)], **options
    )
    assert searched(result) == searched(other)
    assert list(result.outputs) == ["cost", *(f"late[{i}]" for i in range(dim)), "wait"]
    worst = max(other.requirements.values(), key=["met", "unclear", "violated"].index)
    assert result.requirements == {"late <= 1": worst}


@pytest.mark.parametrize(
    ("text", "limited"),
    [("late[1] <= 1", [1]), ("late[ -1 ] <= 1", [2]), ("late[:2] <= 1", [0, 1])],
)
def test_a_limit_on_some_elements(text, limited):
    result = gmab.minimize(sites, BOUNDS, require=text, **QUICK | {"budget": 600})
    assert np.flatnonzero(LOADS / result.x <= 1).tolist() == limited
    assert "late[0]" in result.outputs


def test_an_array_that_nothing_names_is_ignored_and_one_of_one_number_is_that_number():
    def simulate(x, rng):
        return sites(x, rng) | {"one": np.ones((1, 1)), "first": [0.5]}

    result = gmab.minimize(simulate, BOUNDS, require=["one <= 1", "first[0] <= 1"], **QUICK)
    assert list(result.outputs) == ["cost", "wait", "one", "first[0]"]


REQUIRE = ["late <= 1.2", "P(late[0] > 1.3) <= 0.2", "wait <= 1.5 * baseline + 0.01"]
EVERY_KIND = QUICK | {"require": REQUIRE, "baseline": [9, 12, 15]}


@pytest.mark.parametrize("common_seeds", [False, True])
def test_every_way_to_run_it_gives_the_same_run(common_seeds, tmp_path):
    def vectorized(x, seeds):
        rows = [sites(*row) for row in zip(x, map(np.random.default_rng, seeds), strict=True)]
        return {name: np.array([row[name] for row in rows]) for name in ("cost", "late", "wait")}

    options = EVERY_KIND | {"common_seeds": common_seeds}
    serial = gmab.minimize(sites, BOUNDS, checkpoint=tmp_path / "run.db", **options)
    assert everything(gmab.minimize(vectorized, BOUNDS, vectorized=True, **options)) == everything(
        serial
    )
    with ThreadPoolExecutor(2) as threads:
        assert everything(gmab.minimize(sites, BOUNDS, workers=threads, **options)) == everything(
            serial
        )
    optimizer = gmab.Optimizer(BOUNDS, **options)
    while not optimizer.done:
        for trial in optimizer.ask(7)[::-1]:
            optimizer = pickle.loads(pickle.dumps(optimizer))
            optimizer.tell(trial, sites(trial.x, np.random.default_rng(trial.seed)))
    assert everything(optimizer.result()) == everything(serial)
    for copy in (gmab.load(tmp_path / "run.db"), pickle.loads(pickle.dumps(serial))):
        assert (copy.to_dict(), str(copy)) == (serial.to_dict(), str(serial))


@pytest.mark.parametrize(
    ("dim", "strategy"), [(3, GENETIC), (3, "adaptive"), (9, "adaptive")], ids=str
)
def test_a_run_in_pieces_ends_as_an_unbroken_one(dim, strategy, tmp_path):
    options = EVERY_KIND | {"strategy": strategy, "budget": 90, "baseline": [15] * dim}
    check_pieces(sites, [(1, 20)] * dim, tmp_path / "run.db", 11, **options)


def test_asynchronous_workers_and_a_first_batch_that_fails():
    calls = iter(range(10**6))

    def shaky(x, rng):
        return {"cost": math.nan, "late": math.nan} if next(calls) < 25 else sites(x, rng)

    options = EVERY_KIND | {
        "budget": 300,
        "asynchronous": True,
        "on_error": "skip",
        "strategy": "adaptive",
    }
    optimizer, waiting = gmab.Optimizer(BOUNDS, **options), []
    while not optimizer.done:
        waiting += optimizer.ask(6 - len(waiting))
        trial = waiting.pop(0)
        optimizer.tell(trial, shaky(trial.x, np.random.default_rng(trial.seed)))
    result = optimizer.result()
    assert (result.nfev, result.n_failed) == (300, 25)
    assert (LOADS / result.x).max() < 1.3 and result.x.sum() < 30


def test_a_checkpoint_serves_new_requirements_and_other_runs(tmp_path):
    path = tmp_path / "run.db"
    first = gmab.minimize(sites, BOUNDS, checkpoint=path, **EVERY_KIND)
    table = pd.DataFrame(gmab.load_replications(path))
    assert list(table)[3:] == ["cost", "late[0]", "late[1]", "late[2]", "wait", "seed"]
    cells = table.drop(columns=list(table)[4:7]).assign(late=table.iloc[:, 4:7].to_numpy().tolist())
    options = QUICK | {"require": "p80(late) <= 0.9", "budget": 200}
    expected = (table["late[2]"] > 0.9).groupby([table.x0, table.x1, table.x2], sort=False).mean()
    shuffled = table[list(table)[::-1]].rename(
        columns=lambda title: title.upper().replace("[", "[ ")
    )
    for source in (
        {"previous": path},
        {"previous": shuffled},
        {"previous": cells},
        {"checkpoint": path},
    ):
        with gmab.Optimizer(BOUNDS, **source, **options) as optimizer:
            visited = optimizer.result().visited
        assert np.array_equal(visited.x, first.visited.x)
        assert visited.outputs["P(late[2] > 0.9)"] == pytest.approx(expected.to_numpy())
    with pytest.raises(ValueError, match=r"shape of the output 'late' changed .* \(3,\) to \(4,\)"):
        gmab.minimize(lambda x: {"cost": 1, "late": [0] * 4}, BOUNDS, previous=path, **options)


@pytest.mark.parametrize("later", [[0.1] * 2, [[0.1]] * 3, 0.1, [0.1] * 4])
def test_a_shape_that_changes(later):
    values = iter([[0.1] * 3, later])
    with pytest.raises(ValueError, match=r"the shape of the output 'late' changed .* from \(3,\)"):
        gmab.minimize(
            lambda x: {"cost": 1, "late": next(values)}, BOUNDS, require="late <= 1", **QUICK
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("late[3] <= 1", r"late\[3\] is out of range: late has the shape \(3,\)"),
        ("late[0,1] <= 1", "too many indexes"),
        ("wait[0] <= 1", r"require names the output 'wait\[0\]'"),
        ("P(wiat > 3) <= 0.1", "require names the output 'wiat'"),
        ("sum(late) <= 3", r"it computes only P\(NAME > NUMBER\) and percentiles"),
        ("P(wait > 3) <= 5", "a chance lies between 0 and 1"),
        ("P(wait >= 3)", "a chance needs a limit"),
        ("p100(wait) <= 3", "a percentile lies above 0 and below 100"),
        ("p95(wait) <= baseline", "a percentile needs a plain limit"),
        ("wait <= baseline / 2", r"nor of the form '1.1 \* baseline \+ 2'"),
        ("wait <= 1e999 * baseline", "no plain, finite number"),
        (["late <= 1", "late[1] >= 2"], "nothing can meet both"),
    ],
)
def test_a_requirement_that_does_not_fit_ends_the_run_at_once(text, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        options = EVERY_KIND | {"require": text, "on_error": "skip"}
        gmab.minimize(lambda x, rng: calls.append(x) or sites(x, rng), BOUNDS, **options)
    assert len(calls) <= 1


@pytest.mark.parametrize(
    ("text", "flag", "limit"),
    [
        ("P(wait > 1) <= 0.1", lambda wait: wait > 1, "<= 0.1"),
        ("p90(wait) <= 1", lambda wait: wait > 1, "<= 0.1"),
        ("P(wait ≤ 1) ≥ 0.9", lambda wait: wait <= 1, ">= 0.9"),
        ("p2.5(wait) >= 1", lambda wait: wait < 1, "<= 0.025"),
    ],
)
def test_a_chance_is_judged_by_the_replications_that_cross(text, flag, limit):
    def flagged(x, rng):
        outputs = sites(x, rng)
        return outputs | {"flag": flag(outputs["wait"])}

    result = gmab.minimize(flagged, BOUNDS, require=text, **QUICK)
    (name,) = [name for name in result.outputs if name.startswith("P(wait ")]
    assert result.outputs[name] == result.outputs["flag"]
    assert np.array_equal(result.visited.outputs[name], result.visited.outputs["flag"])
    assert f"{limit}: {result.requirements[text]}" in str(result)


@pytest.mark.parametrize("name", ["p95(wait)", "P(wait > 3)", "late[1]", "baseline", "p95(log)"])
def test_an_output_that_is_called_just_so_is_meant(name):
    result = gmab.minimize(
        lambda x, rng: sites(x, rng) | {name: 20 - x[0]}, BOUNDS, require=f"{name} <= 5", **QUICK
    )
    assert result.x[0] >= 15
    assert list(result.outputs) == ["cost", "wait", name]


@pytest.mark.parametrize(
    ("limit", "factor", "offset"),
    [("baseline", 1, 0), ("baseline*1.5", 1.5, 0), ("baseline - .1", 1, -0.1)],
)
def test_a_relative_limit_is_found_from_the_baseline(limit, factor, offset):
    options = QUICK | {"require": f"wait <= {limit}", "baseline": [18, 9, 13], "budget": 1000}
    result = gmab.minimize(sites, BOUNDS, **options)
    most = factor * (LOADS / options["baseline"]).mean() + offset
    assert 0.85 * most < (LOADS / result.x).mean() < 1.02 * most
    assert result.nfev == 1000


def test_x0_comes_first_under_a_relative_limit_too():
    previous = [{"x0": 5, "x1": 5, "x2": 5, "cost": 15, "wait": 1.2}]
    options = QUICK | {"require": "wait <= baseline", "baseline": [9] * 3, "previous": previous}
    assert gmab.Optimizer(BOUNDS, x0=[1, 2, 3], **options).ask()[0].x.tolist() == [1, 2, 3]


def test_the_baseline_meets_a_limit_that_is_itself():
    result = gmab.minimize(
        sites, [(9, 9)] * 3, require="late <= baseline", baseline=[9] * 3, **QUICK
    )
    assert result.requirements == {"late <= baseline": "met"}


def test_a_noisy_baseline_is_within_more_than_itself():
    def simulate(x, rng):
        return {"cost": x[0], "wait": rng.exponential()}

    options = QUICK | {"require": "wait <= 1.1 * baseline", "baseline": [9], "confirm": 3}
    for seed in range(5):
        result = gmab.minimize(simulate, [(9, 9)], **options | {"seed": seed})
        assert result.requirements == {"wait <= 1.1 * baseline": "met"}


def test_an_array_that_a_checkpoint_holds_is_recorded_without_its_requirement(tmp_path):
    options = QUICK | {"checkpoint": tmp_path / "run.db"}
    for budget, require in ((60, "late <= 1"), (90, ()), (120, "late <= 1")):
        result = gmab.minimize(sites, BOUNDS, require=require, **options | {"budget": budget})
        assert result.n_failed == 0 and result.outputs["late[0]"].count > 1


def test_met_allows_for_the_baselines_own_error():
    """The answer has no noise, and lies just beyond the limit."""

    def simulate(x, rng):
        return {"cost": -x[0], "wait": 1.101 if x[0] else rng.normal(1, 0.2)}

    options = QUICK | {
        "require": "wait <= 1.1 * baseline",
        "baseline": [0],
        "budget": 40,
        "confirm": 10,
    }
    results = [
        gmab.minimize(simulate, [(0, 1)], constraints="x[0] = 1", **options | {"seed": s})
        for s in range(60)
    ]
    assert sum("met" in result.requirements.values() for result in results) <= 3


def test_a_relative_limit_needs_a_baseline_with_a_value():
    with pytest.raises(
        ValueError, match=r"'wait <= baseline' is relative .* so give that as baseline"
    ):
        gmab.Optimizer(BOUNDS, require="wait <= baseline", **QUICK)
    for bad in (math.inf, math.nan):
        with pytest.raises(ValueError, match="the baseline, which has no finite value"):
            gmab.minimize(
                lambda x, rng, bad=bad: bad if x.tolist() == [9, 12, 15] else sites(x, rng),
                BOUNDS, on_error="skip", **EVERY_KIND,
            )  # fmt: skip


PIECES = ["late", "P(", "p95(", "baseline", "<=", ">=", *"()[]:,<>*+- 019.e", "[1]", "1e999", "\n"]


@settings(max_examples=400)
@given(*[st.lists(st.sampled_from(PIECES), max_size=6).map("".join)] * 2)
def test_any_text_is_read_or_refused(left, right):
    with contextlib.suppress(ValueError):
        for each in resolved(read_requirements(f"{left}<={right or 1}"), ["late[0]", "late[1]"]):
            assert each.name and math.isfinite(each.level + each.factor)
