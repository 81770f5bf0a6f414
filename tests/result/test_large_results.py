"""What a study of 105 variables and 60 limits looks like."""

import re
from dataclasses import replace
from html import unescape

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import GENETIC

import gmab
from gmab import plot
from gmab.cli import _show

TODAY = np.full((7, 15), 6)
SPACE = {
    "<shifts>": gmab.Int(0, 12, shape=(7, 15)),
    "policy": gmab.Choice(["pool", "lend"]),
    "lent": gmab.Int(0, 9, when={"policy": "lend"}),
    "breaks": gmab.Float(0, 1, 4, shape=3),
}


def week(rng, policy, lent, breaks, **shifts):
    (shifts,) = shifts.values()
    late = rng.gamma(30, 1 / 30, (5, 12)) * np.linspace(0.3, 0.9, 12) / (0.5 + shifts[:5, :12])
    return {"wages": shifts.sum() + 99 * (policy == "lend") + breaks.sum(), "late": late}


@pytest.fixture(scope="module")
def result():
    baseline = {"<shifts>": TODAY + 3, "policy": "lend", "lent": 2, "breaks": [0.5] * 3}
    options = {"objective": "wages", "require": "late <= 0.2", "seed": 1, "n_best": 4}
    x0 = baseline | {"<shifts>": TODAY + np.eye(7, 15, dtype=int) * 3, "policy": "pool"}
    return gmab.minimize(
        week, SPACE, budget=500, baseline=baseline, x0=x0, strategy=GENETIC, **options
    )


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    plt.close("all")


def changed(result):
    return int((result.params["<shifts>"] != 9).sum() + (result.params["breaks"] != 0.5).sum()) + 1


def test_the_printout_fits_a_screen_and_leads_with_the_decision(result):
    lines = str(result).splitlines()
    assert sum(-(-len(line) // 120) or 1 for line in lines) <= 40
    saving = f"{-result.change['wages'].mean:.10g}"
    assert re.fullmatch(
        rf"Change {changed(result)} of 110 variables to lower wages by {saving} \(\d+%\):", lines[0]
    )
    assert re.match(r"  <shifts>\[0,\d] 9 -> \d+, ", lines[1])
    shown = [line.split()[0] for line in lines if line.startswith("late[")]
    highs = {name: each.mean for name, each in result.outputs.items() if name != "wages"}
    assert len(shown) == 6 and max(highs, key=highs.get) in shown
    assert re.search(r"tightest of 60 limits; in all, \d+ met", str(result))
    assert len(result.notes) <= 3


def test_many_single_variables_and_limits_fit_too():
    def simulate(x, rng):
        return {"cost": x.sum()} | {f"late{i}": rng.normal(0.2, 0.1) for i in range(200)}

    options = {"objective": "cost", "require": [f"late{i} <= 0.22" for i in range(200)], "seed": 1}
    result = gmab.minimize(
        simulate, [(1, 999)] * 2000, budget=100, baseline=[999] * 2000, strategy=GENETIC, **options
    )
    assert sum(-(-len(line) // 100) or 1 for line in str(result).splitlines()) <= 40


def test_the_report(result, tmp_path):
    answer = replace(result._answer, notes=("A note.",))
    replace(result, _select=lambda: answer).to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<shifts>" not in page and "could not be drawn" not in page
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == [
        "Notes",
        "At a glance",
        "Recommended settings",
    ]
    assert page.count('class="changed"') == changed(result) + 1  # `lent` has become inactive
    lead = unescape(re.sub("<.*?>", "", re.search('<p class="lead">(.*?)</p>', page)[1]))
    assert lead.count(". ") <= 3 and "Of 60 limits: " in lead
    captions = " ".join(map(unescape, re.findall("<figcaption>(.*?)</figcaption>", page)))
    assert "recommended <shifts>" in captions and "recommended breaks" in captions
    assert page.count("<small>was 9</small>") == (result.params["<shifts>"] != 9).sum()
    assert "along policy" in captions and "along lent" not in captions


def test_an_array_against_the_baseline(result):
    mesh = plot.array(result).collections[0]
    assert np.array_equal(mesh.get_array().reshape(7, 15), result.params["<shifts>"] - 9)
    bars = sorted((bar.get_x(), bar.get_height()) for bar in plot.array(result, "breaks").patches)
    assert [height for _, height in bars] == result.params["breaks"].tolist()
    with pytest.raises(ValueError, match=r"no array of numbers 'policy'; give one of \['<shifts>'"):
        plot.array(result, "policy")


def test_intervals_against_their_limit(result):
    *bars, limit = plot.limits(result).collections
    drawn = sorted((*bar[:, 1], bar[0, 0]) for each in bars for bar in each.get_segments())
    outputs = list(result.outputs.values())[1:]
    assert drawn == sorted((*each.interval, place) for place, each in enumerate(outputs))
    assert {bar[0, 1] for bar in limit.get_segments()} == {0.2}
    with pytest.raises(ValueError, match="there is no requirement 'late'"):
        plot.limits(result, "late")


def test_profiles_of_too_few_solutions_invent_no_shape():
    def total(stock, rng):
        return stock.sum() + rng.normal()

    space = {"stock": gmab.Int(1, 12, shape=105)}
    for ax in plot.profiles(
        gmab.minimize(total, space, budget=150, seed=1, strategy=GENETIC), [0, 1, 2]
    ):
        (band,), estimate = ax.collections[0].get_paths(), ax.lines[0].get_ydata()
        assert np.ptp(band.vertices[:, 1]) > 1.2 * np.ptp(estimate)


def test_gmab_show_draws_the_array_and_the_limits(result):
    figure = plt.figure()
    _show._draw(result, figure)
    assert {"first index", "late <= 0.2"} <= {ax.get_ylabel() for ax in figure.axes}


def test_plots_leave_out_what_is_inactive(result):
    (ax,) = plot.profiles(result, "lent")
    assert set(ax.lines[0].get_xdata()) <= set(range(10))
    lending = result.visited.params["policy"] == "lend"
    cells = plot.visits(result, "lent", "breaks[1]").collections[0].get_array()
    assert cells.sum() == result.visited.count[lending].sum() < result.nfev
    plot.finalists(result).figure.canvas.draw()
