"""What is too large to work is refused at once, and the manual lists every limit."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import gmab
from gmab._base import limits
from gmab._run import sizes

WIDE = [(0, 9)] * 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": gmab.Classic(100_000)}, "population_size of at most 25,000"),
        ({"strategy": gmab.Adaptive(25_001)}, "population_size of at most 25,000"),
        ({"x0": itertools.repeat([0] * 10_000)}, "25,000 solutions of 10,000 variables"),
        ({"x0": np.broadcast_to(0, (100_000, 10_000))}, "25,000 solutions"),
        ({"confirm": 10**12}, "confirm must be at most 10,000,000,000"),
        ({"confirm": 10**12, "budget": 10**13}, "confirm must be at most"),
    ],
)
def test_it_is_refused_before_a_file_is_made(options, message, tmp_path):
    options = {"max_iter": 1, "checkpoint": tmp_path / "run", **options}
    with pytest.raises(ValueError, match=message):
        gmab.minimize(pytest.fail, WIDE, **options)
    with pytest.raises(ValueError, match=message):
        gmab.Optimizer(WIDE, **options)
    assert not list(tmp_path.iterdir())


def test_what_a_run_never_reaches_is_no_fault():
    result = gmab.minimize(
        sum, [(0, 3)], max_iter=1, max_time=0.05, seed=1, confirm=10**12, n_best=2**62
    )
    assert len(result.best) == len(result.visited) <= 4


def test_a_checkpoint_from_before_a_limit_opens(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sizes, "MAX_CONFIRM", 10**12)
        with gmab.Optimizer([(0, 3)], max_iter=1, confirm=10**12, checkpoint=tmp_path / "a") as run:
            run.tell(run.ask()[0], 2.5)
    assert gmab.load(tmp_path / "a").fun == 2.5


SUBJECTS = {
    "MAX_VARIABLES": "Variables",
    "MAX_AXES": "Axes of",
    "MAX_RULE_DEPTH": "Brackets within",
    "MAX_RULE_TERMS": "Terms that",
    "MAX_POPULATION": "`population_size`, and",
    "MAX_POPULATION_VALUES": "Either of those times",
    "MAX_OPTIONS": "Options of",
    "MAX_CONFIRM": "`confirm`",
    "MAX_WORKERS": "`workers`",
    "MAX_TABLE_ROWS": "Rows of `previous`",
    "MAX_TABLE_CELLS": "Cells of `previous`",
    "MAX_TABLE_BYTES": "Bytes of a CSV",
    "MAX_OUTPUTS": "Outputs of",
    "MAX_ASKED": "Trials from one",
    "MAX_SCENARIOS": "Scenarios of",
    "MAX_LEVELS": "Levels of",
}


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.isupper()])
def test_the_manual_lists_each_limit(name):
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    (row,) = (line for line in page.splitlines() if line.startswith(f"| {SUBJECTS[name]}"))
    assert f"| {getattr(limits, name):,} |" in row
