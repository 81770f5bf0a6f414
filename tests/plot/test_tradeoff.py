import math
import pickle

import matplotlib
import matplotlib.pyplot as plt
import pytest

import gmab
from gmab import plot

COST = r"$\bad{$"


def shop(staff, tools, rng):
    if staff == 1:
        return math.inf
    return {
        "idle": staff - tools,
        COST: 10 * staff + 3 * tools,
        "_wait": (1e9 if staff == 2 else 12 / (staff + tools / 2)) + rng.normal(0, 0.05),
        "served": tools / 8,
    }


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("tradeoff") / "run.db"
    result = gmab.minimize(
        shop,
        {"staff": (1, 9), "tools": (1, 8)},
        budget=200,
        seed=1,
        objective=COST,
        require=["_wait <= 1.6", "served >= 0.3"],
        baseline={"staff": 8, "tools": 6},
        x0=[[staff, tools] for staff in range(1, 10) for tools in range(1, 9)],
        strategy=gmab.Adaptive(model=False),
        checkpoint=path,
    )
    return result, path


def lines(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


@pytest.mark.parametrize("source", ["live", "loaded", "pickled"])
def test_what_it_shows(run, source):
    result = gmab.load(run[1]) if source == "loaded" else run[0]
    result = pickle.loads(pickle.dumps(result)) if source == "pickled" else result
    ax = plot.tradeoff(result)
    drawn = lines(ax)
    assert drawn["recommended"] == [[result.fun, result.outputs["_wait"].mean]]
    assert drawn["baseline"] == [[98, result.baseline["_wait"].mean]]
    assert [y for _, y in drawn["limit ≤ 1.6"]] == [1.6, 1.6]
    assert "8 ruled out, not shown" in drawn
    assert 1.6 < ax.get_ylim()[1] < 10
    assert {y for _, y in drawn["off the scale"]} == {ax.get_ylim()[1]}
    assert lines(plot.visits(result))["baseline"] == [[8, 6]]
    ax.figure.canvas.draw()  # which a formula would not survive


def test_which_way_is_better(run):
    ax = plot.tradeoff(run[0], "served", "idle", maximize="idle")
    labels = ax.get_xlabel(), ax.get_ylabel()
    assert labels == ("served (higher is better)", "idle (higher is better)")
    assert [x for x, _ in lines(ax)["limit ≥ 0.3"]] == [0.3, 0.3]


def test_the_other_plots_show_the_baseline(run):
    result = run[0]
    assert [y for _, y in lines(plot.convergence(result))["baseline"]] == [98, 98]
    (ax,) = plot.profiles(result, "tools")
    assert {"today's value", "recommended"} <= set(lines(ax))
    plot.finalists(result).figure.canvas.draw()


@pytest.mark.parametrize("other", [math.nan, math.inf, 0, 1.7e308])
def test_an_output_without_a_range(other):
    result = gmab.minimize(
        lambda x: {"a": x[0], "b": other}, [(0, 3)], budget=1, seed=1, objective="a"
    )
    ax = plot.tradeoff(result)
    assert ("recommended" in lines(ax)) == (other == 0)
    ax.figure.canvas.draw()


def test_mistakes_open_no_figure(run):
    for names in (["cost"], ["idle", 0]):
        with pytest.raises(ValueError, match=r"there is no output .*'served'"):
            plot.tradeoff(run[0], *names)
    with pytest.raises(ValueError, match="no output 'Idle'"):
        plot.tradeoff(run[0], maximize=["Idle"])
    with pytest.raises(ValueError, match="both 'idle'"):
        plot.tradeoff(run[0], "idle", "idle")
    assert plt.get_fignums() == []
