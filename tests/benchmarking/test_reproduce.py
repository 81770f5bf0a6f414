"""The command that reproduces the paper can fail."""

import re

import numpy as np
import pytest

from benchmarks.reproduce import paper
from benchmarks.reproduce.__main__ import main
from benchmarks.reproduce.runs import Runner


def test_a_miss_is_printed_and_fails_the_command(tmp_path, monkeypatch, capsys):
    # One dimension is solved at once, so every gap is 0.
    monkeypatch.setattr(paper, "BUDGET", 5000)
    monkeypatch.setattr(paper, "TP4_GAPS", {(1, 0): (0, 5, 0), (1, 1): (0, 0, 0)})
    monkeypatch.setattr(paper, "TP4_DIMENSIONS", (1, 1, 1, 1))
    assert main(["tp4", "--runs", "2", "--jobs", "2", "--out", str(tmp_path)]) == 1
    misses = re.findall(r"Miss: (.*):", capsys.readouterr().err)
    assert misses == ["TP4, D = 1, noise 0, m = 50"]
    page = (tmp_path / "reproduction.md").read_text(encoding="utf-8")
    assert "Not run." in page  # the other parts' figures are not copied from the manual


def test_the_cache_is_extended_and_no_run_repeats(tmp_path):
    calls = []

    def experiment(factor, seed):
        calls.append(seed)
        return factor * seed

    Runner(None, tmp_path).repeat(10, experiment, 2)
    assert np.array_equal(Runner(None, tmp_path).repeat(25, experiment, 2), 2 * np.arange(25))
    assert calls == list(range(25))
    assert np.array_equal(Runner(None, tmp_path).repeat(10, experiment, 3), 3 * np.arange(10))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["tp9"], "no part 'tp9'"), (["--jobs", "0"], "--jobs"), (["--runs", "1"], "--runs")],
)
def test_bad_arguments_are_refused(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert message in capsys.readouterr().err.splitlines()[-1]
