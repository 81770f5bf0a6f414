import math
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from support import GENETIC

import gmab
from gmab import plot

PLOTS = [plot.convergence, plot.finalists, plot.visits, plot.profiles]
MODES = ["fifo", r"$\bad{$", "two\nlines"]


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    plt.close("all")


def bowl(x, rng):
    return ((x - 7.0) ** 2).sum() + rng.normal(0, 5)


@pytest.fixture(scope="module")
def plain():
    return gmab.minimize(bowl, [(0, 20)] * 3, budget=1000, seed=1, n_best=3)


@pytest.fixture(scope="module")
def named():
    def profit(rate, mode, rng, **others):
        (size,) = others.values()
        return -math.inf if size > 70 else size - math.log(rate * 100) ** 2 + rng.normal()

    space = {
        "rate": gmab.Float(1e-4, 1, 8, log=True),
        "mode": gmab.Choice(MODES),
        "$x_$": gmab.Int(10, 95, 10),
    }
    return gmab.maximize(profit, space, budget=600, seed=1)


def line(ax, label):
    (found,) = [line for line in ax.lines if line.get_label() == label]
    return found.get_xydata()


def draw_all(result):
    figure, axes = plt.subplots(2, 2, dpi=30)
    for function, ax in zip(PLOTS[:3], axes.flat, strict=False):
        assert function(result, ax=ax) is ax
    panels = plot.profiles(result, ax=axes[1, 1])
    assert len(panels) == len(result.x)
    assert plt.get_fignums() == [figure.number]
    figure.canvas.draw()


def test_convergence(plain):
    ax = plot.convergence(plain)
    history = plain.history
    assert np.array_equal(line(ax, "recommended so far").T, [history.nfev, history.mean])
    (interval,) = ax.collections[0].get_segments()
    assert interval[:, 1] == pytest.approx(plain.interval)


def test_finalists(plain):
    ax = plot.finalists(plain)
    assert [t.get_text() for t in ax.get_yticklabels()] == [str(s.x.tolist()) for s in plain.best]
    for solution, bar in zip(plain.best, ax.collections[0].get_segments(), strict=True):
        error = solution.std / math.sqrt(solution.count)
        expected = stats.t.interval(0.95, solution.count - 1, solution.mean, error)
        assert bar[:, 0] == pytest.approx(expected)


def test_finalists_are_topped_up_with_good_solutions(named):
    ax = plot.finalists(named)
    assert len(ax.get_yticklabels()) == 8
    assert ax.lines[0].get_xdata()[0] == named.best[0].mean
    assert min(ax.lines[0].get_xdata()) > 50


def test_finalists_are_not_the_luckiest():
    result = gmab.minimize(
        lambda x, rng: rng.normal(size=len(x)),
        [(0, 1000)] * 3,
        budget=50_000,
        vectorized=True,
        strategy=gmab.Classic(population_size=200),
        seed=1,
    )
    assert result.visited.mean.min() < -1
    assert min(plot.finalists(result).lines[0].get_xdata()[1:]) > -1


def test_visits_count_every_replication_in_its_place(plain):
    ax = plot.visits(plain, 2, 0)
    mesh, visited = ax.collections[0], plain.visited
    corners = mesh.get_coordinates()
    edges = corners[:, 0, 1], corners[0, :, 0]
    expected = np.histogram2d(visited.x[:, 0], visited.x[:, 2], edges, weights=visited.count)[0]
    assert np.array_equal(mesh.get_array().filled(0), expected)
    assert expected.sum() == plain.nfev
    assert line(ax, "recommended").tolist() == [[plain.x[2], plain.x[0]]]


def test_a_profile_has_the_true_mean_within_its_band_and_no_lucky_ones():
    inside, errors = [], []
    for seed in range(6):
        result = gmab.minimize(bowl, [(0, 20)] * 3, budget=400, seed=seed, strategy=GENETIC)
        (ax,) = plot.profiles(result, 1)
        places, means = line(ax, "estimate").T
        true = ((result.x[[0, 2]] - 7) ** 2).sum() + (places - 7) ** 2
        band = ax.collections[0].get_paths()[0]
        inside += [*band.contains_points(np.column_stack([places, true])[1:-1])]
        errors += [*abs(means - true)]
    assert np.mean(inside) > 0.85
    assert np.median(errors) < 1.5  # a replication's noise is 5


def test_named_variables_stand_at_their_values(named):
    rate, mode, size = plot.profiles(named, ax=plt.subplots(1, 3)[1])
    assert (rate.get_xlabel(), rate.get_xscale(), size.get_xscale()) == ("rate", "log", "linear")
    assert line(rate, "recommended")[0, 0] == named.params["rate"]
    assert [t.get_text() for t in mode.get_xticklabels()] == ["fifo", r"\$\bad{\$", r"two\nlines"]
    assert set(line(size, "ruled out")[:, 0]) == {80, 90, 95}
    assert min(line(plot.visits(named, "$x_$", "rate"), "ruled out")[:, 0]) == 80


def test_dollar_signs_are_no_formula(named):
    draw_all(named)


@pytest.mark.parametrize(
    ("bounds", "budget"),
    [([(0, 9)], 50), ([(0, 9)] * 2, 1), ([(-(2**62), 2**62), (2**60, 2**60 + 3)], 50)],
)
def test_extreme_runs(bounds, budget):
    draw_all(gmab.minimize(bowl, bounds, budget=budget, seed=1))


def test_a_penalty_does_not_squash_the_rest():
    result = gmab.minimize(lambda x: x[0] or 1e9, [(0, 19)], budget=40, seed=1, x0=[0])
    (ax,) = plot.profiles(result)
    assert ax.get_ylim()[1] < 1000
    assert line(ax, "off the scale")[:, 0].tolist() == [0]


@pytest.mark.parametrize(
    ("sign", "huge"), [(1, lambda x: 1e6 + x), (-1, lambda x: 2.0**x), (1, lambda x: 1.7e308)]
)
def test_many_huge_values_do_not_either(sign, huge):
    def penalized(x):
        return sign * (100.0 + x[0] if x[0] < 15 else huge(float(x[0])))

    optimize = gmab.minimize if sign > 0 else gmab.maximize
    result = optimize(
        penalized, [(0, 59)], budget=60, confirm=0, seed=1, x0=[[i] for i in range(60)]
    )
    (ax,) = plot.profiles(result)
    assert sorted(np.abs(ax.get_ylim())) == pytest.approx([100, 114], abs=1)
    assert abs(line(ax, "estimate")[:, 1]).max() == pytest.approx(114)
    assert line(ax, "off the scale")[:, 0].min() == 15
    ax.figure.canvas.draw()


@pytest.mark.parametrize("budget", [1, 30, 90, 500, 900, 30_000])
def test_convergence_has_several_tick_labels(budget):
    ax = plot.convergence(gmab.minimize(bowl, [(0, 20)], budget=budget, seed=1, strategy="classic"))
    low, high = ax.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in ax.get_xticks()) <= 7


def test_ruled_out_solutions_are_marked_inside_the_frame(named):
    (ax,) = plot.profiles(named, "$x_$")
    (crosses,) = [each for each in ax.lines if each.get_label() == "ruled out"]
    heights = (crosses.get_transform() - ax.transData).transform(crosses.get_xydata())[:, 1]
    assert ax.get_ylim()[0] < heights.max() < line(ax, "estimate")[:, 1].min()


def test_what_is_drawn_does_not_grow_with_the_run():
    result = gmab.minimize(
        lambda x, rng: rng.random(len(x)),
        [(0, 10**6)] * 6,
        budget=120_000,
        vectorized=True,
        strategy=gmab.Classic(population_size=2000),
        seed=1,
    )
    assert len(result.visited) > 50_000
    assert len(line(plot.profiles(result, 0)[0], "estimate")) < 100
    cells = plot.visits(result).collections[0].get_array()
    assert cells.size < 15_000
    assert cells.sum() == result.nfev


def test_mistakes_open_no_figure(named):
    with pytest.raises(ValueError, match=r"no variable 'speed'.*'rate'"):
        plot.visits(named, "speed")
    with pytest.raises(ValueError, match="no variable 3"):
        plot.profiles(named, [0, 3])
    with pytest.raises(ValueError, match="this run has only 'value'"):
        plot.tradeoff(named)
    with pytest.raises(ValueError, match="n must be"):
        plot.finalists(named, 0)
    empty = gmab.minimize(lambda x: math.inf, [(0, 1)], budget=2)
    for function in PLOTS:
        with pytest.raises(ValueError, match="nothing to plot"):
            function(empty)
        with pytest.raises(TypeError, match=r"gmab\.Result"):
            function(named.to_dict())
        with pytest.raises(TypeError, match="ax must be"):
            function(named, ax=3)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("function", PLOTS)
def test_missing_matplotlib(function, plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        function(plain)
