"""How a result reads in a terminal and in a notebook."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import gmab

QUICK = {"seed": 1, "strategy": gmab.Adaptive(model=False)}


def cells(result):
    """The cells of each line, by the first of them."""
    lines = [re.split(r" {3,}", line) for line in str(result).splitlines()]
    return {first: rest for first, *rest in lines if rest}


def sentences(result):
    return " ".join(str(result).split())


def choosing(option, name="v"):
    return gmab.minimize(lambda **_: 1, {name: gmab.Choice([option])}, budget=1)


def test_the_answer_comes_first_with_one_figure_for_each_thing():
    def clinic(doctors, rng):
        noise = rng.uniform(-1, 1)
        return {"wait": 3 / doctors + noise / 10, "cost": 10 * abs(doctors - 4) + 78, "late": False}

    result = gmab.minimize(
        clinic,
        {"doctors": (1, 8)},
        budget=500,
        objective="cost",
        require=["wait<=0.9", "late <= 0.05"],
        baseline={"doctors": 7},
        common_seeds=True,
        **QUICK,
    )
    shown, lines = cells(result), str(result).splitlines()
    assert lines[:4] == [
        "Change 1 variable to lower cost by 30 (28%):",
        "  doctors 7 -> 4",
        "Best: doctors=4",
        "",
    ]
    assert list(shown) == ["", "cost", "wait", "late"]
    assert shown[""] == ["Best", "Baseline", "Change"]
    assert shown["cost"] == ["78", "108", "-30"]
    assert re.fullmatch(r"0\.7\d+ ± 0\.0\d+", shown["wait"][0])
    assert shown["wait"][2].startswith("+0.321")
    assert shown["wait"][3] == "<= 0.9: met"
    assert shown["late"][::3] == ["0.00 (0.00 to 0.14)", "<= 0.05: unclear"]
    assert lines[9] == (
        "95% intervals from 25 fresh replications of each. 500 replications in all; "
        "the budget is spent."
    )
    assert sentences(result).endswith(f"Note: {result.notes[0]}")


@pytest.mark.parametrize(
    ("level", "noise"), [(100, 5), (0, 1), (3e-12, 1e-13), (-2e20, 1e17), (1e6, 1e-3)]
)
def test_the_estimate_has_the_digits_that_matter(level, noise):
    result = gmab.minimize(lambda x, rng: rng.normal(level, noise), [(0, 1)], budget=400, **QUICK)
    texts = cells(result)["value"][0].split(" ± ")
    margin = result.interval[1] - result.fun
    for text, value in zip(texts, (result.fun, margin), strict=True):
        assert abs(float(text) - value) <= margin / 6
        assert len(text) <= 14
    assert "from 20 fresh replications." in str(result)


@pytest.mark.parametrize(
    ("value", "text"), [(1 / 3, "0.3333"), (-123456.78, "-123457"), (2e15 / 3, "6.667e+14")]
)
def test_one_replication_claims_few_digits(value, text):
    result = gmab.minimize(lambda x: value, [(0, 5)], budget=1, baseline=[2])
    assert cells(result)["value"][:2] == [text, text]
    assert "only 1 replication of each in the search;" in sentences(result)


def test_caveats():
    result = gmab.maximize(lambda x: 2.5, [(3, 3)], budget=1)
    assert cells(result)["value"] == ["2.5"]
    for caveat in ("No interval", "unconfirmed", "Maximizing", f"seed {result.seed}"):
        assert caveat in sentences(result)
    assert str(gmab.minimize(lambda x: math.inf, [(3, 3)], budget=1)).startswith("Best: none\n")


def test_long_reports_say_what_they_leave_out():
    result = gmab.minimize(
        lambda x: {f"y{i}": x.sum() for i in range(30)},
        [(0, 9)] * 150,
        budget=60,
        n_best=15,
        objective="y3",
        require="y29 >= 0",
        **QUICK,
    )
    lines = str(result).splitlines()
    assert re.fullmatch(r"Best: \[(\d, ){124}and 26 more]", lines[0])
    assert {"and 20 more", "and 4 more"} <= set(lines)
    assert "y29" in cells(result)
    last = lines[lines.index("and 4 more") - 1].split()
    assert last[-2:] == [f"{result.best[10].mean:g}", str(result.best[10].count)]


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("scenarios/2026/winter/high-demand.json", "'scenarios/2026/winter/high-demand.json'"),
        (0.1 + 0.2, "0.30000000000000004"),
        (np.float32(0.1), "0.1"),
        (np.float64(2), "2.0"),
        (math.sqrt, "sqrt"),
        (np.eye(2), "[[1.0, 0.0], [0.0, 1.0]]"),
    ],
)
def test_options(option, text):
    assert str(choosing(option)).splitlines()[0] == f"Best: v={text}"


def test_users_text_stays_text():
    name, output = "<b>größe\n\x07\u202e", "<i>\x1b[2J"
    space = {name: gmab.Choice(["<script>&amp;\x1b[2J"])}
    result = gmab.minimize(lambda **_: {output: 1}, space, budget=1, objective=output)
    headline = r"Best: <b>größe\n\x07\u202e='<script>&amp;\x1b[2J'"
    assert str(result).splitlines()[0] == headline
    assert str(result).replace("\n", "").isprintable()
    page = ElementTree.fromstring(result._repr_html_())
    assert {element.tag for element in page.iter()} == {"div", "p", "b", "table", "tr", "th", "td"}
    assert page.find("p/b").text == headline
    assert [cell.text for cell in page.iter("td")] == [r"<i>\x1b[2J", "1"]
