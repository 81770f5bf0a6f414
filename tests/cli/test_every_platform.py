"""Programs in Python, which run where there is no POSIX shell too."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import wait_until

import gmab
from gmab._base.shell import command_line
from gmab._base.windows import exit_code_text
from gmab._checkpoint.flusher import force_to_disk
from gmab.cli import main

WORDS = [
    "wait <= 0.6",
    "a&b|c",
    "%PATH%",
    "50%",
    'say "x" > y',
    "C:\\a b\\",
    "",
    "{s}",
    "^",
    "a=1,b=2",
]
windows = pytest.mark.skipif(sys.platform != "win32", reason="is about Windows")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(flags, *command, script=None):
        if script is not None:
            Path("sim.py").write_text(f"import os, subprocess, sys, time\n{script}")
            command = sys.executable, "-S", "sim.py", *command
        return main(["run", *flags.split(), "--", *command]), *capsys.readouterr()

    return run


def test_a_run_with_files_workers_and_a_checkpoint(run):
    Path("model.in").write_text("{a}")
    script = "open('out.csv', 'w').write('cost,wait\\n%s,1' % open('model.in').read())"
    flags = "--param a=1:3 --seed 1 --template model.in --read out.csv --objective cost --workers 2"
    for budget in (4, 8):
        code, out, _ = run(f"{flags} --json --checkpoint run.db --budget {budget}", script=script)
        assert (code, json.loads(out)["nfev"]) == (0, budget)
    assert gmab.load("run.db").params == {"a": 1}


def test_forcing_a_checkpoint_to_disk_leaves_its_last_byte(tmp_path):
    (path := tmp_path / "log").write_bytes(b"page\x1a")
    force_to_disk(str(path))
    assert path.read_bytes() == b"page\x1a"


def test_a_timeout_ends_the_program_and_its_child(run):
    script = (
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)'])\n"
        "open('pid', 'w').write(str(child.pid))\n"
        "time.sleep(99)"
    )
    code, _, err = run(
        f"--param a=1:3 --budget 1 --timeout {1 + 4 * (os.name == 'nt')}", "{a}", script=script
    )
    assert code == 1 and "timed out" in err
    for pid in map(int, [path.read_text() for path in Path().glob("pid")]):
        wait_until(lambda pid=pid: _has_ended(pid))


def _has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_writing_to_a_shared_folder_is_noticed(run):
    script = "open('out', 'a').write('x'); print(1)"
    assert "--isolate" in run("--param a=1:3 --budget 6 --workers 2", "{a}", script=script)[2]


def test_a_backslash_in_a_study_file_is_named(run):
    Path("s.toml").write_text('template = "data\\runs.in"')
    code, _, err = run("s.toml", "sim")
    assert code == 2 and "template has \\r" in err and "'single quotes'" in err


def test_a_command_can_be_pasted_into_the_shell():
    words = [sys.executable, "-S", "-c", "import sys; print(sys.argv[1:])", *WORDS]
    assert subprocess.check_output(command_line(words), shell=True, text=True).strip() == str(WORDS)


def test_a_crash_on_windows_is_explained():
    assert exit_code_text(3221225477) == "3221225477 (0xC0000005: an access violation)"
    assert [exit_code_text(code) for code in (3, -11)] == ["3", "-11"]


@windows
def test_a_child_does_not_outlive_a_program_on_windows(run):
    script = (
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)'])\n"
        "open('pid', 'w').write(str(child.pid)); print(1)"
    )
    assert run("--param a=1:3 --budget 1", "{a}", script=script)[0] == 0
    wait_until(lambda: _has_ended(int(Path("pid").read_text())), 20)


@windows
def test_the_program_is_the_one_on_the_path_and_may_be_a_batch_file(run, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "python.bat").write_text("@echo %1")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    assert json.loads(run("--param a=7:7 --budget 1 --json", "python", "{a}")[1])["fun"] == 7
    code, _, err = run("--param a:=x&y --budget 1", "python", "{a}")
    assert code == 1 and "cmd.exe would act on" in err
