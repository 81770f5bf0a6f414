"""Study files, `gmab init` and `--check`."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmab
from gmab.cli import main
from gmab.cli._errors import UsageError
from gmab.cli._study.options import _study

ROOT = Path(__file__).parents[3]
STUDY = """\
command = "sh sim.sh {s} {mode}"
budget = 12
seed = 1
maximize = true
on_error = "raise"
checkpoint = "run.db"
json = true

[param]
s = "1:3"
mode = [0.10, "a,b", 7]
"""


@pytest.fixture
def study(gmab_run, write):
    write("model/study.toml", STUDY)
    write("model/sim.sh", 'echo "$2" >> modes; echo $1')


def test_paths_are_relative_to_the_file(study, gmab_run):
    ran = gmab_run("model/study.toml")
    assert json.loads(ran.out)["params"]["s"] == 3
    assert set(Path("model/modes").read_text().split()) == {"0.10", "a,b", "7"}
    assert (os.listdir(), gmab.load("model/run.db").nfev) == (["model"], 12)


def test_a_flag_overrides_the_file(study, gmab_run):
    ran = gmab_run("--budget 9 model/study.toml --no-maximize --param s=5:6 --checkpoint here.db")
    result = json.loads(ran.out)
    assert (result["nfev"], list(result["params"]), result["fun"]) == (9, ["s", "mode"], 5)
    assert os.path.exists("here.db")
    ran = gmab_run("model/study.toml --no-json --budget 1", "touch here; echo {s} # {mode}")
    assert (ran.code, ran.out[0] != "{", os.path.exists("here")) == (0, True, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(encoding, study, gmab_run, write):
    write("model/study.toml", f"# Größe\n{STUDY}".replace("\n", "\r\n").encode(encoding))
    assert gmab_run("model/study.toml --budget 1").code == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bugdet = 5", "unknown key 'bugdet'; did you mean 'budget'?"),
        ("common_seed = true", "did you mean 'common-seeds'?"),
        ("[variables]", "did you mean 'param'?"),
        ("zzz = 1", "the keys are command,"),
        ("max-time = 1\nmax_time = 2", "twice"),
        ("[param]\ns = '1:3'\nbudget = 5", "budget stands below [param]"),
        ("[output]\nread = 'a.txt'", "read stands below [output]"),
        ("[param]\ns = [1, 100]", 'write "1:100" for a range, or ["1", "100"]'),
        ("[param]\ns = {low = 1, high = 9}", 's = "LOW:HIGH"'),
        ("[param]\ns = 1:100", "s = 1:100\n  Text needs straight quotes"),
        ("[param]\ns = 10:20:05", "date or time without quotes"),
        ("[param]\ns = []", "no options"),
        ('read = "C:\\data"', "'single quotes'"),
        ("\u00a0budget = 5", "invisible character U+00A0"),
        ("maximize = 'false'", "true or false"),
        ("budget = true", "budget cannot be true"),
        ("budget = [1]", "not a list"),
        ("budget = 'many'", "'many' is not a number"),
        ("workers = 2.5", "whole number"),
        ("keep = 'some'", "one of failed, all, none"),
        ("command = 'sim > out'", "no shell"),
        ("command = 'sim \"a'", "no closing quotation"),
        ("a = " + "[" * 9999, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes(text, message, gmab_run, write):
    write("study.toml", text)
    ran = gmab_run("study.toml")
    assert ran.code == 2
    assert message in ran.err


KEYS = "command param output budget seed confirm x0 baseline template json keep timeout require"
VALUES = st.recursive(
    st.sampled_from(["1", "1.5", "nan", "true", "''", "'1:3'", '"\\u0000"', "07:30:00", "'a=1'"]),
    lambda inner: inner.map("[{}]".format) | inner.map("{{a = {}}}".format),
    max_leaves=3,
)


@given(lines=st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=2))
def test_any_value_is_read_or_refused(lines, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("\n".join(f"{key} = {value}" for key, value in lines.items()))
    try:
        assert _study(str(path), "run").keys() == lines.keys()
    except UsageError as error:
        assert any(key in str(error).removeprefix(str(path)) for key in lines)


def test_init_writes_a_study_that_runs(gmab_run, capsys):
    assert main(["init"]) == 0
    assert "gmab run study.toml --check" in capsys.readouterr().out
    ran = gmab_run("study.toml --check --json")
    report = json.loads(ran.out)
    doctors, nurses = report["params"].values()
    assert (report["outputs"]["cost"], ran.warnings) == (9 * doctors + 4 * nurses, [])
    # What it offers in comments is right too.
    text = re.sub(r"(?m)^# ([\w-]+ = |\[output)", r"\1", Path("study.toml").read_text())
    Path("study.toml").write_text(text)
    assert {"template", "output", "timeout", "baseline"} <= _study("study.toml", "run").keys()
    assert main(["init"]) == 1
    assert Path("study.toml").read_text() == text


def test_advice_names_flags(gmab_run):
    flags = "--param s=1:2 --seed 1 --budget 40 --confirm 4 --objective a --require 'b <= 4.5'"
    ran = gmab_run(flags, "echo a={s} b=$(({seed} % 9))")
    assert re.search(r"About\s--confirm \d+,\swith\s--budget \d+,\swould", ran.out)
    ran = gmab_run(f"{flags} --x0 s=1 --x0 s=3", "echo {s}")
    assert "--x0 number 2" in ran.err


def test_check(gmab_run, write):
    write("model.in", "title\n" * 50 + "size {s}\n")
    flags = (
        "--param s=1:9 --x0 s=4 --template model.in --objective size --checkpoint run.db --check"
    )
    ran = gmab_run(flags, "tail -1 model.in | tr ' ' =; echo other=2")
    assert ran.code == 0
    assert "command: sh -c 'tail" in ran.out
    assert "model.in:\n>   51  size 4\n" in ran.out
    assert re.search(r"size +4 +the objective\n +other +2\n", ran.out)
    assert not os.path.exists("run.db")
    (warning,) = (ran := gmab_run(flags, "echo no table >&2; echo size=0")).warnings
    assert (ran.code, "complained" in warning, "    no table" in ran.err) == (0, True, True)
    ran = gmab_run(flags, "exit 3")
    assert (ran.code, "size 4" in ran.out, "status 3" in ran.err) == (1, True, True)


# It reads the plan, and writes statistics in SUMO's form. Only cars like a long green. A short one
# for the side road keeps cars out, and those that get in lose less time.
STAND_IN = """#!/bin/sh
test -s crossing.net.xml -a -s traffic.rou.xml || exit 1
main=$(awk -F'"' '/"rGr"/ {print $2}' plan.add.xml)
side=$(awk -F'"' '/"GrG"/ {print $2}' plan.add.xml)
cat > statistics.xml << END
<statistics>
  <vehicles loaded="9" inserted="${INSERTED:-9}" running="${CARS:-0}"/>
  <teleports total="${TELEPORTS:-0}"/>
  <persons running="${PEOPLE:-0}"/>
  <vehicleTripStatistics timeLoss="$((900 / main + side))" departDelay="$((900 / side))"/>
  <pedestrianStatistics timeLoss="$((main / 2))"/>
</statistics>
END
"""
SUMO_STUDY = ROOT / "examples" / "sumo" / "study.toml"


@pytest.fixture
def sumo(request, gmab_run, write, monkeypatch):
    folders = [os.path.dirname(sys.executable), os.environ["PATH"]]
    if getattr(request, "param", None) != "real":
        write("bin/sumo", STAND_IN, 0o755)
        folders.insert(0, os.path.abspath("bin"))
    elif not shutil.which("sumo"):
        pytest.skip("SUMO is not installed")
    monkeypatch.setenv("PATH", os.pathsep.join(folders))


def test_the_sumo_example(sumo, gmab_run):
    ran = gmab_run(f"'{SUMO_STUDY}' --budget 30 --json")
    result = json.loads(ran.out)
    main_green, side_green = result["params"].values()
    assert (ran.warnings, list(result["outputs"])) == ([], ["car_delay", "walk_delay"])
    assert result["baseline"]["walk_delay"]["mean"] == 21
    assert result["outputs"]["walk_delay"]["mean"] == main_green // 2
    assert result["fun"] == 900 // main_green + side_green + 900 // side_green


@pytest.mark.parametrize("count", ["INSERTED", "CARS", "PEOPLE", "TELEPORTS"])
def test_the_sumo_example_refuses_means_that_leave_trips_out(count, sumo, gmab_run, monkeypatch):
    monkeypatch.setenv(count, "3")
    ran = gmab_run(f"'{SUMO_STUDY}' --check")
    assert ran.code == 1
    assert ("were teleported" if count == "TELEPORTS" else "did not end") in ran.err


@pytest.mark.parametrize("sumo", ["real"], indirect=True)
def test_the_sumo_example_counts_the_wait_of_cars_that_are_kept_out(sumo, gmab_run):
    ran = gmab_run(f"'{SUMO_STUDY}' --check --json --baseline main_green=10,side_green=60")
    outputs = json.loads(ran.out)["outputs"]
    assert ran.warnings == []
    assert outputs["car_delay"] > 1500 > 15 > outputs["walk_delay"]  # timeLoss is about 600
