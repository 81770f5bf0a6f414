"""Following a long run: `gmab show --watch`, and progress lines in a log."""

import re
import time

import pytest
from support import GENETIC, bowl, value_of

import gmab
from gmab import _progress
from gmab.cli import _watch, main

PACE = r"about [\d.e-]+ \w+ to go, until [-\d :]+"


@pytest.fixture
def optimizer(tmp_path):
    options = {"budget": 100, "seed": 1, "strategy": GENETIC, "checkpoint": tmp_path / "run.db"}
    with gmab.Optimizer([(0, 20)] * 2, **options) as optimizer:
        for trial in optimizer.ask(10):
            optimizer.tell(trial, value_of(trial))
        yield optimizer


def test_show_says_what_is_left(optimizer, tmp_path, capsys):
    result = optimizer.result()
    assert (result.finished, result.budget_left) == (False, 90)
    assert result.time_left == pytest.approx(9 * optimizer._run.elapsed, rel=0.9)
    assert main(["show", str(tmp_path / "run.db")]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert re.fullmatch(rf"Replications so far: 10, 90 left of the budget; {PACE}\.", last)


def test_watch_follows_a_run_to_its_end(optimizer, tmp_path, capsys, monkeypatch):
    def work(seconds):
        for trial in optimizer.ask():
            optimizer.tell(trial, value_of(trial))
        assert optimizer.done or optimizer.result().budget_left

    monkeypatch.setattr(_watch.time, "sleep", work)
    report = tmp_path / "visited.csv"
    assert main(["show", "--watch", str(tmp_path / "run.db"), "--csv", str(report)]) == 0
    out, err = capsys.readouterr()
    counts = [int(re.search(r"\d+", line)[0]) for line in err.splitlines()]
    assert counts == sorted(set(counts)) and counts[0] == 10 and len(counts) > 3
    assert out == f"{optimizer.result()}\n"
    assert len(report.read_text().splitlines()) == 1 + len(optimizer.result().visited)


def test_watch_says_once_that_nothing_happens(optimizer, tmp_path, capsys, monkeypatch):
    clock = [time.monotonic()]

    def wait(seconds):
        clock[0] += 50
        if clock[0] > time.monotonic.started + 500:
            raise KeyboardInterrupt

    def monotonic():
        return clock[0]

    monotonic.started = clock[0]
    monkeypatch.setattr(time, "monotonic", monotonic)
    monkeypatch.setattr(time, "sleep", wait)
    assert main(["show", str(tmp_path / "run.db"), "--watch"]) == 130
    assert capsys.readouterr().err.count("Has the run stopped?") == 1


def test_a_log_gets_a_line_now_and_then(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "LINE_SECONDS", (0, 0))
    gmab.minimize(bowl, [(0, 20)], budget=100, seed=1, strategy=GENETIC)
    first, *between, last = capsys.readouterr().err.splitlines()
    assert first == "gmab: 0/100 replications; the pace is not known yet"
    assert between and last.startswith("gmab: 100/100 replications; best [")
    assert re.fullmatch(rf"gmab: \d+/100 replications; {PACE}; best \[\d+]: value \S+", between[0])
