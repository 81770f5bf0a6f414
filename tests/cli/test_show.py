import csv
import io
import json
import math
import os
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest

import gmab
from gmab.cli import main

OPTIONS = ["=1+1", "@SUM(A1)", "-2+3", "\t=x", "-5", -7, 'a,"b"\r\nc', "größe"]
CELLS = ["'=1+1", "'@SUM(A1)", "'-2+3", "'\t=x", "-5", "-7", 'a,"b"\r\nc', "größe"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def profit(rng, mean, **others):
        return -math.inf if mean == 0 else mean + rng.normal()

    space = {"mean": (-9, 0), "=name": gmab.Choice(OPTIONS)}
    path = tmp_path_factory.mktemp("saved") / "run.db"
    return path, gmab.maximize(profit, space, budget=200, seed=1, checkpoint=path)


@pytest.fixture(autouse=True)
def result(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    path, result = saved
    shutil.copy(path, tmp_path)
    return result


def test_text_and_json(result, capsys):
    assert main(["show", "run.db"]) == 0
    assert capsys.readouterr().out == f"{result}\n"
    assert main(["show", "run.db", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == result.to_dict()


def test_csv(result, capsys):
    assert main(["show", "run.db", "--csv"]) == 0
    out = capsys.readouterr().out
    header, *rows = csv.reader(io.StringIO(out, newline=""))
    assert header == ["mean", "'=name", "count", "mean_", "std"]
    visited = result.visited
    assert {row[1] for row in rows} == set(CELLS)
    assert [int(row[0]) for row in rows] == visited.x[:, 0].tolist()
    assert [int(row[2]) for row in rows] == visited.count.tolist()
    means = ["'-inf" if math.isinf(mean) else repr(mean) for mean in visited.mean.tolist()]
    assert "'-inf" in means
    assert [row[3] for row in rows] == means
    assert [row[4] == "" for row in rows] == [math.isnan(std) for std in visited.std]

    assert main(["show", "run.db", "--csv", "out.csv"]) == 0
    assert Path("out.csv").read_bytes() == out.encode("utf-8-sig")


def test_plain_csv_has_no_byte_order_mark():
    gmab.minimize(lambda x: 2.5, [(3, 3)], budget=1, checkpoint="plain.db")
    assert main(["show", "plain.db", "--csv", "out.csv"]) == 0
    assert Path("out.csv").read_bytes() == b"x0,count,mean,std\r\n3,1,2.5,\r\n"


def test_plot():
    assert main(["show", "run.db", "--plot", "run.PNG"]) == 0
    assert Path("run.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run.db --csv ./run.db", 2, "would destroy the checkpoint"),
        ("run.db --csv run.db-wal", 2, "would destroy the checkpoint"),
        ("run.db --plot link.png", 2, "is a checkpoint"),
        ("run.db --csv a.svg --plot a.svg", 2, "the same file"),
        ("run.db --csv --json", 2, "give --csv a file"),
        ("run.db --html run.db", 2, "would destroy the checkpoint"),
        ("run.db --html link.png", 2, "is a checkpoint"),
        ("run.db --html a --csv a", 2, "the same file"),
        ("run.db --html -", 2, "name a file"),
        ("run.db --csv .", 2, "not the name of a file"),
        ("run.db --csv absent/a.csv", 1, "absent/a.csv"),
        ("run.db --plot run.doc", 2, ".png"),
        ("run.db --plot", 2, "name a file"),
        ("absent.db", 1, "absent.db"),
        ("notes.txt", 1, "not a gmab checkpoint"),
    ],
)
def test_mistakes_leave_the_files_alone(line, code, message, capsys):
    os.link("run.db", "link.png")
    Path("notes.txt").write_text("some notes\n" * 100)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["show", *line.split()]) == code
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_run_without_values(capsys):
    gmab.minimize(lambda x: math.inf, [(1, 2)], budget=2, checkpoint="none.db")
    assert main(["show", "none.db", "--plot", "none.png"]) == 1
    assert "nothing to plot" in capsys.readouterr().err


def test_missing_matplotlib(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["show", "run.db", "--plot", "run.png"]) == 1
    assert "pip install matplotlib" in capsys.readouterr().err
