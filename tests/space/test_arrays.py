"""Variables with a shape, and ordered options."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import GENETIC, without_model

import gmab
from gmab import Choice, Float, Int

NAMES = [f"stock[{i},{j}]" for i in range(2) for j in range(3)]
TARGET = np.array([[1, 2, 3], [4, 5, 6]])
SPACE = {"stock": Int(0, [5, 7, 9], shape=(2, 3)), "spare": (0, 4)}
QUICK = {"budget": 120, "seed": 1, "strategy": GENETIC}


def cost(stock, spare, rng):
    return ((stock - TARGET) ** 2).sum() + spare + rng.normal()


def assert_same_run(one, other):
    for name in ("x", "count", "mean"):
        assert np.array_equal(getattr(one.visited, name), getattr(other.visited, name))
    assert np.array_equal(one.x, other.x)


@pytest.mark.parametrize(
    ("array", "element"),
    [
        (SPACE["stock"], lambda j: Int(0, [5, 7, 9][j])),
        (Int([0, 1, 2], 9, 2, shape=(2, 3)), lambda j: Int(j, 9, 2)),
        (Float(0, [[5, 7, 9]], step=0.4, shape=(2, 3)), lambda j: Float(0, 5 + 2 * j, step=0.4)),
        (Choice([3, 1, 6], shape=[2, 3]), lambda j: Choice([3, 1, 6])),
    ],
)
def test_an_array_gives_the_run_of_its_elements(array, element, strategy):
    def one_by_one(spare, rng, **stock):
        return cost(np.reshape([*stock.values()], (2, 3)), spare, rng)

    options = {"budget": 60, "seed": 1, "strategy": strategy}
    result = gmab.minimize(cost, SPACE | {"stock": array}, **options)
    single = {name: element(i % 3) for i, name in enumerate(NAMES)} | {"spare": (0, 4)}
    other = gmab.minimize(one_by_one, single, **options)
    assert_same_run(result, other)
    assert result.params["stock"].ravel().tolist() == [other.params[name] for name in NAMES]
    pd.testing.assert_frame_equal(result.to_frame(), other.to_frame(), check_dtype=False)


def test_every_way_to_run_it_gives_the_same_run(tmp_path):
    def spoiling(stock, spare, seed):
        value = cost(stock, spare, np.random.default_rng(seed))
        stock[:] = -1
        return value

    def vectorized(stock, spare, seeds):
        return [spoiling(*row) for row in zip(stock, spare, seeds, strict=True)]

    serial = gmab.minimize(spoiling, SPACE, **QUICK, checkpoint=tmp_path / "run.db")
    assert serial.params["stock"].tolist() == serial.x[:6].reshape(2, 3).tolist()
    assert serial.visited.params["stock"].shape == (len(serial.visited), 2, 3)
    assert_same_run(serial, gmab.minimize(vectorized, SPACE, vectorized=True, **QUICK))
    with ThreadPoolExecutor(2) as threads:
        assert_same_run(serial, gmab.minimize(cost, SPACE, workers=threads, **QUICK))
    optimizer = gmab.Optimizer(SPACE, **QUICK)
    while not optimizer.done:
        optimizer = pickle.loads(pickle.dumps(optimizer))
        for trial in optimizer.ask():
            optimizer.tell(trial, spoiling(**trial.params, seed=trial.seed))
    assert_same_run(serial, optimizer.result())
    for copy in (gmab.load(tmp_path / "run.db"), pickle.loads(pickle.dumps(serial))):
        assert (copy.to_dict(), str(copy)) == (serial.to_dict(), str(serial))


@pytest.mark.parametrize(
    "x0",
    [
        {"stock": TARGET, "spare": 2},
        {"spare": 2, "stock": TARGET.tolist()},
        {"stock": pd.DataFrame(TARGET), "spare": 2},
        pd.Series({"stock": TARGET, "spare": 2}),
        dict(zip(NAMES, TARGET.flat, strict=True)) | {"spare": 2},
        [1, 2, 3, 4, 5, 6, 2],
    ],
)
def test_forms_of_a_start(x0):
    assert gmab.Optimizer(SPACE, budget=9, x0=x0).ask(1)[0].x.tolist() == [1, 2, 3, 4, 5, 6, 2]


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        (TARGET.T, r"'stock' of baseline must be an array of the shape \(2, 3\)"),
        (TARGET.ravel(), "must be an array of the shape"),
        (3, "must be an array of the shape"),
        (None, "must be an array of the shape"),
        (TARGET + 2, r"'stock\[1,0\]' of baseline is 6, which is outside"),
    ],
)
def test_a_start_that_does_not_fit(stock, message):
    with pytest.raises(ValueError, match=message):
        gmab.Optimizer(SPACE, budget=90, baseline={"stock": stock, "spare": 0})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Int([0, 0], 5, shape=3), r"shape \(2,\), which does not broadcast to \(3,\)"),
        (lambda: Int([0, 0], [5, 5, 5]), "does not broadcast"),
        (lambda: Int([[0, 0], [0]], 5), "must be an array of the shape"),
        (lambda: Int([0, 9], 5), r"element \[1\], the lower bound 9 is above"),
        (lambda: Float([1, 0], 5, log=True), r"element \[1\], with log=True"),
        (lambda: Int(0, [5, 5.5]), "whole number"),
        (lambda: Int(0, 5, shape=0), "at least 1"),
        (lambda: Int(0, 5, shape="3"), "whole number"),
        (lambda: Int(0, 5, shape=(101, 100)), "limit of 10,000"),
        (lambda: Int(0, range(10**12)), "limit of 10,000"),
        (lambda: Choice(["ab"], shape=[1] * 9), "limit of 8 axes"),
        (lambda: [Int(0, 5, shape=2)], "needs a name"),
        (lambda: {"a": (0, [1, 2])}, "for an array, use gmab.Int"),
        (lambda: {"a": Int(0, 5, shape=2), "a[1]": (0, 1)}, "an array with that element"),
        (lambda: dict.fromkeys("ab", Int(0, 1, shape=6000)), "limit of 10,000"),
    ],
)
def test_bounds_that_make_no_array(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gmab.Optimizer(make(), budget=9)


def test_variables_with_a_structure_are_values():
    for each in (Int(0, [3, 4]), Float(0, 1, shape=2, when={"a": [1]}), Choice([1], ordered=True)):
        copy = eval(repr(each), vars(gmab))
        assert each == copy == pickle.loads(pickle.dumps(each))
        assert hash(each) == hash(copy)
    assert len({Int(0, 3), Int(0, 3, shape=1), Float(0, 3), Float(0, 3, shape=1)}) == 4


def test_earlier_results_by_element_or_with_arrays_in_their_cells(tmp_path):
    first = gmab.minimize(cost, SPACE, **QUICK, checkpoint=tmp_path / "run.db")
    table = pd.DataFrame(gmab.load_replications(tmp_path / "run.db"))
    table.to_csv(tmp_path / "runs.csv", index=False)
    cells = table.drop(columns=NAMES).assign(stock=list(table[NAMES].to_numpy().reshape(-1, 2, 3)))
    for previous in (tmp_path / "run.db", tmp_path / "runs.csv", cells, cells.to_dict("records")):
        visited = gmab.Optimizer(SPACE, previous=previous, **QUICK).result().visited
        assert np.array_equal(visited.x, first.visited.x)
        assert visited.mean == pytest.approx(first.visited.mean)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Int(0, [[5], [7], [9]], shape=(3, 2)), r"shape of 'stock' is \(2, 3\) in the file"),
        (Int(0, [5, 7, 8], shape=(2, 3)), "the bounds of 'stock' are"),
    ],
)
def test_a_checkpoint_knows_its_arrays(other, message, tmp_path):
    gmab.minimize(cost, SPACE, **QUICK, checkpoint=tmp_path / "run.db")
    same = SPACE | {"stock": Int(0, [[5, 7, 9]] * 2)}
    gmab.Optimizer(same, **QUICK, checkpoint=tmp_path / "run.db").close()
    with pytest.raises(gmab.CheckpointError, match=message):
        gmab.Optimizer(SPACE | {"stock": other}, **QUICK, checkpoint=tmp_path / "run.db")


def test_ordered_options_are_searched_as_their_positions(strategy, tmp_path):
    sizes = [f"DN{10 * i}" for i in range(40)]

    def by_position(a, b, rng):
        return abs(a - 31) + abs(b - 5) + rng.normal()

    def by_option(a, b, rng):
        return by_position(sizes.index(a), sizes.index(b), rng)

    options = {"budget": 80, "seed": 1, "strategy": strategy}
    space = dict.fromkeys("ab", Choice(sizes, ordered=True))
    result = gmab.minimize(by_option, space, checkpoint=tmp_path / "run.db", **options)
    assert_same_run(result, gmab.minimize(by_position, dict.fromkeys("ab", (0, 39)), **options))
    assert gmab.load(tmp_path / "run.db").params == result.params
    options |= {"strategy": without_model(strategy), "checkpoint": tmp_path / "run.db"}
    with pytest.raises(gmab.CheckpointError, match="ordered of 'a' is True in the file"):
        gmab.Optimizer(dict.fromkeys("ab", Choice(sizes)), **options)
