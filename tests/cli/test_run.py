"""`gmab run`, on real programs."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from support import wait_until

import gmab
from gmab._base import reaper
from gmab.cli import main
from gmab.cli._program.command import Command
from gmab.cli._program.placeholders import values_of
from gmab.cli._study.params import read_params

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")

GMAB = [sys.executable, "-m", "gmab"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(gmab.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)


def arguments(script, options=""):
    """Optimize a shell script, in which $1 is the variable s."""
    usual = "run --param s=1:9 --seed 1 --budget 1"
    return [*usual.split(), *options.split(), "--", "sh", "-c", script, "sh", "{s}"]


@pytest.fixture
def run(capsys):
    return lambda *given: (main(arguments(*given)), *capsys.readouterr())


def children():
    return [int(pid) for pid in Path("pids").read_text().split()] if os.path.exists("pids") else []


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("workers", "maximize"), [(1, False), (3, False), (-1, True)])
def test_same_result_as_the_library(workers, maximize, capsys):
    script = "echo noise >&2; echo log; echo $(( ({s} - 3) * ({s} - 3) + ${#1} + {seed} % 5 ))"
    options = f"--param s=-9:9 --param mode=lifo,f --budget 60 --seed 0 --workers {workers} --json"
    options += " --confirm 4 --n-best 2 --strategy classic" + " --maximize" * maximize
    assert main(["run", *options.split(), "--", "sh", "-c", script, "sh", "{mode}"]) == 0
    expected = (gmab.maximize if maximize else gmab.minimize)(
        lambda s, mode, seed: (s - 3) ** 2 + len(mode) + seed % 5,
        {"s": (-9, 9), "mode": gmab.Choice(["lifo", "f"])},
        budget=60,
        seed=0,
        confirm=4,
        n_best=2,
        strategy="classic",
    )
    out, err = capsys.readouterr()
    assert json.loads(out) == expected.to_dict()
    assert err == (
        "gmab: the variables are\n"
        "  s     19 integers: -9, -8, -7, ..., 9\n"
        "  mode  one of 2 texts: 'lifo', 'f'\n"
    )


def test_common_seeds(run):
    assert run("echo {seed} >> seeds; echo $1", "--common-seeds --budget 12 --confirm 0")[0] == 0
    seeds = Path("seeds").read_text().split()
    assert len(set(seeds)) < len(seeds) == 12
    status, _, err = run("echo {seed}", "--common-seeds --strategy classic")
    assert status == 2
    assert "--common-seeds" in err


def test_asynchronous(run):
    # The first program ends only when more have run than one iteration has.
    wait = "until [ $(wc -l < seeds) -ge 25 ]; do sleep 0.02; done"
    script = f"echo {{seed}} >> seeds; if mkdir first; then {wait}; fi; echo $1"
    assert run(script, "--asynchronous --workers 2 --budget 30 --timeout 30")[0] == 0
    assert len(set(Path("seeds").read_text().split())) == 30
    status, _, err = run("echo 1", "--asynchronous --strategy classic")
    assert status == 2
    assert "--asynchronous needs --strategy" in err


@pytest.mark.parametrize(
    ("option", "reason"), [("--max-iter 1", "max_iter"), ("--max-time 0.1", "max_time")]
)
def test_other_stopping_rules(option, reason, run):
    code, out, _ = run("echo $1", f"--budget 1e6 {option}")
    assert code == 0
    assert f"{reason} is reached" in out


@pytest.mark.parametrize(
    ("argument", "filled"),
    [
        ("--s={s},{s}", "--s=5,5"),
        ('{"a": {"b":{s}}}', '{"a": {"b":5}}'),
        ("BEGIN{print {s}} {print} {}", "BEGIN{print 5} {print} {}"),
        ("${s} ${HOME} {{s}} {{other}} {0} {s!r} }{", "${s} ${HOME} {s} {other} {0} {s!r} }{"),
        ("{seed} {seed31}", "4294967295 2147483647"),
        ("{a[0]} {s[1]} {s[1:2]}", "{a[0]} {s[1]} {s[1:2]}"),
        ("{my-text}", r"{s} \1"),
    ],
)
def test_placeholders(argument, filled):
    command = Command(
        ["echo", argument, "{s}{my-text}"], read_params([("s", "1:9"), ("my-text", "a")])
    )
    assert (
        command.fill(values_of({"s": 5, "my-text": r"{s} \1"}, 2**32 - 1, command.space))[1]
        == filled
    )


def test_text_reaches_the_program_untouched(capsys):
    text = "$(touch x); 'a' \"b\" * é"
    command = ["sh", "-c", 'printf "%s|" "$@" > got; echo 1', "sh", "{self}", "--", "", "{rng}"]
    options = ["--param", f"self={text}", "--param", "rng=01", "--budget", "1"]
    assert main(["run", *options, "--", *command]) == 0
    assert Path("got").read_text("utf-8") == f"{text}|--||01|"
    assert os.listdir() == ["got"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--param s=1:9 -- touch {s}", "give --budget, --max-iter or --max-time"),
        ("--budget 5 -- touch ran", "required: --param"),
        ("--budget 5 --param s=1:9", "name the program after --"),
        ("--budget 5 --param s=1:9 touch --size {s}", "follow --"),
        ("--budget 5 --param s=1:9 --bugdet 5 -- touch {s}", "--bugdet"),
        ("--budget 5 --param s=1:9 -- touch ran", "--param s is not used"),
        ("--budget 5 --param s=1:9 -- touch {s} {sead}", "did you mean {seed}?"),
        ("--budget 5 --param s=1:9 -- touch {s} {mode}", "add --param mode="),
        ("--budget 5 --param s=1:9 -- ./absent {s}", "'./absent' was not found"),
        ("--budget 5 --param s=1:9 -- . {s}", "is a directory"),
        ("--budget 5 --param p=touch,./absent -- {p} ran", "'./absent' was not found"),
        ("--budget 5 --param seed=1:9 -- touch {seed}", "pick another name"),
        ("--budget 5 --param s=1:9 --param s=1:3 -- touch {s}", "given twice"),
        ("--budget 5 --param s -- touch {s}", "one of these forms"),
        ("--budget 5 --param s=1:x -- touch {s}", "one of these forms"),
        ("--budget 5 --param s=1-9 -- touch {s}", "LOW:HIGH"),
        ("--budget 5 --param s=9:1 -- touch {s}", "--param s=9:1: the lower bound 9 is above"),
        ("--budget 5 --param s=1:9:0 -- touch {s}", "step must be at least 1"),
        ("--budget 5 --param s=0:1e999 -- touch {s}", "at most 2**62"),
        ("--budget 5 --param s=0:1:0.3 -- touch {s}", "do not lead from 0 to 1"),
        ("--budget 5 --param s=0:1:log -- touch {s}", "must be positive"),
        ("--budget 5 --param s=a,,b -- touch {s}", "empty"),
        ("--budget 5 --param s=1:9 --workers 0 -- touch {s}", "--workers must"),
        ("--budget 5 --param s=1:9 --timeout nan -- touch {s}", "--timeout must"),
        ("--budget 5 --param s=1:9 --seed -1 -- touch {s}", "--seed must"),
        ("--budget 5 --param s=1:9 --confirm 5 -- touch {s}", "leaves nothing"),
    ],
)
def test_mistakes_are_reported_before_any_run(line, message, capsys):
    assert main(["run", *line.split()]) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert (out, os.listdir()) == ("", [])


@pytest.mark.parametrize(
    ("mode", "code", "message"), [(0o644, 2, "not executable"), (0o755, 1, "needs a #! line")]
)
def test_a_script_that_cannot_start(mode, code, message, capsys):
    Path("sim").write_text("echo 1\n")
    Path("sim").chmod(mode)
    assert main(["run", "--param", "s=1:9", "--budget", "1", "--", "./sim", "{s}"]) == code
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 1; exit 3", "exited with status 3"),
        ("kill -9 $$", "ended by signal 9"),
        ("true", "printed no number"),
        ("echo 1; echo done", "'done', is not a number"),
        ("echo 1,234", "could mean 1234 or 1.234"),
        ("echo nan", "is NaN"),
        ("echo -inf", "would beat every value"),
    ],
)
def test_a_failure_shows_the_command_and_its_error_output(script, message, run):
    code, out, err = run(rf"seq 100 >&2; printf '\033]0;title\007\n' >&2; {script}", "--json")
    assert (code, out) == (1, "")
    assert message in err
    assert "command: sh -c 'seq 100" in err
    assert err.endswith("    99\n    100\n    \\x1b]0;title\\x07\n")
    assert "    50\n" not in err


def test_decimal_option(run):
    assert json.loads(run("echo 1,234", "--decimal comma --json")[1])["fun"] == 1.234


def test_an_error_shows_the_best_so_far_and_the_run_can_go_on(run):
    script = "echo >> calls; [ $(wc -l < calls) -ne 6 ] && echo $1"
    options = "--budget 20 --json --checkpoint run.db"
    code, out, err = run(script, options)
    assert (code, json.loads(out)["nfev"], json.loads(out)["success"]) == (1, 5, False)
    assert "status 1" in err
    code, out, _ = run(script, options)
    assert (code, json.loads(out)["nfev"]) == (0, 20)
    assert len(Path("calls").read_text()) == 21
    code, _, err = run(script, options + " --maximize")
    assert code == 1
    assert "run.db" in err


def test_skipping_and_ruling_out(run):
    script = "case $1 in 1) echo inf;; 2) echo nan;; 3) exit 1;; *) echo $1;; esac"
    code, out, err = run(script, "--budget 60 --on-error skip --json")
    result = json.loads(out)
    assert (code, result["params"]) == (0, {"s": 4})
    assert f"skipped {result['n_failed']} failed" in err


@pytest.mark.parametrize(
    ("script", "message"), [("exit 1", "every replication failed"), ("echo inf", "ruled out")]
)
def test_no_answer_is_an_error(script, message, run):
    code, _, err = run(script, "--budget 5 --on-error skip")
    assert code == 1
    assert message in err


@pytest.mark.parametrize("prelude", ["", "trap '' TERM; exec >&- 2>&-;"])
def test_timeout_ends_the_children(prelude, run, monkeypatch):
    monkeypatch.setattr(reaper, "GRACE_SECONDS", 0.1)
    code, _, err = run(f"{prelude} sleep 300 & echo $! > pids; wait", "--timeout 1")
    assert code == 1
    assert "timed out after 1 s" in err
    (child,) = children()
    wait_until(lambda: has_ended(child))


def test_a_child_that_holds_the_pipe_does_not_hang_the_run(run):
    code, out, _ = run("sleep 300 & echo $! > pids; echo 7", "--json")
    assert (code, json.loads(out)["fun"]) == (0, 7)
    (child,) = children()
    wait_until(lambda: has_ended(child))


@pytest.mark.parametrize("script", ["yes", "yes | tr -d '\\n' >&2"])
def test_endless_output(script, run):
    code, _, err = run(script, "--timeout 0.2")
    assert code == 1
    assert "timed out" in err
    assert len(err) < 1000


def test_both_pipes_are_drained(run):
    code, out, _ = run("seq 50000 >&2; seq 50000; seq 50000 >&2", "--json")
    assert (code, json.loads(out)["fun"]) == (0, 50_000)


@pytest.mark.parametrize(("name", "workers", "code"), [("SIGINT", 1, 130), ("SIGTERM", 2, 143)])
def test_a_signal_ends_the_programs_and_keeps_the_run(name, workers, code):
    # `cat` would never return if the program shared our open standard input.
    script = "cat; echo >> calls; [ $(wc -l < calls) -lt 7 ] && echo $1 && exit"
    script += "; sleep 300 & echo $! >> pids; wait"
    options = f"--budget 99 --json --on-error skip --checkpoint run.db --workers {workers}"
    # A shell's background job inherits an ignored SIGINT; a handler is reset on exec.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(GMAB + arguments(script, options), text=True, **pipes) as process:
        signal.signal(signal.SIGINT, previous)
        try:
            wait_until(lambda: len(children()) == workers)
            assert main(["show", "run.db"]) == 0
        finally:
            process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=60)
    assert (process.returncode, err.splitlines()[-1]) == (code, "gmab: interrupted")
    result = json.loads(out)
    assert result["nfev"] == gmab.load("run.db").nfev >= 5
    assert result["n_failed"] == 0
    wait_until(lambda: all(map(has_ended, children())))


def test_an_ignored_sigchld_hides_no_exit_status(run):
    previous = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        code, _, err = run("echo 1; exit 3")
        assert code == 1 and "exited with status 3" in err
        with ThreadPoolExecutor(1) as thread:
            code, _, err = thread.submit(run, "echo 1; exit 3").result()
        assert code == 1 and "SIGCHLD is ignored" in err
    finally:
        restored = signal.signal(signal.SIGCHLD, previous)
    assert restored == signal.SIG_IGN


def test_a_closed_pipe_is_quiet():
    read, write = os.pipe()
    os.close(read)
    ended = subprocess.run(GMAB + arguments("echo 1"), stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (ended.returncode, ended.stderr.splitlines()[2:]) == (0, [])


@pytest.mark.parametrize("command", ["run", "init", "show", "demo"])
def test_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert f"usage: gmab {command}" in capsys.readouterr().out
