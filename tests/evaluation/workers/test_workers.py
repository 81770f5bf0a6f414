"""Parallel runs on processes, threads and the executors of this machine."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import loky
import numpy as np
import psutil
import pytest
from parallel_run import BOX, run, seeds_of_a_run
from remote import Ballast, erratic, fragile, lines, log, slow_at_first, uneven
from support import C_SIMULATOR, bowl, everything, wait_until, without_model

import gmab
from gmab._evaluation.workers import processes
from gmab._evaluation.workers.executors import ExecutorPool
from gmab._evaluation.workers.processes import ProcessPool

posix = pytest.mark.skipif(os.name != "posix", reason="uses signals")


def workers_alive():
    return [child for child in multiprocessing.active_children() if child not in SHARED]


SHARED = set()  # the processes of `process_executor`


class Opaque(Executor):
    """An executor that does not tell its size."""

    def __init__(self, inner):
        self.submit = inner.submit


@pytest.fixture
def threads():
    with ThreadPoolExecutor(8) as executor:
        yield executor


@pytest.fixture(scope="module", params=["standard", "loky"])
def process_executor(request):
    if request.param == "loky":
        executor = loky.ProcessPoolExecutor(2)
    else:
        executor = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with executor:
        list(executor.map(time.sleep, [0.05, 0.05]))
        SHARED.update(multiprocessing.active_children())
        yield executor


# The same result


def test_processes_and_threads_give_the_serial_history(strategy, threads):
    serial = everything(run(bowl, budget=150, strategy=strategy))
    for workers in (2, threads, Opaque(threads)):
        assert everything(run(uneven, workers, 150, strategy=strategy)) == serial
    assert not workers_alive()


def test_a_process_executor_gives_the_serial_history_and_stays_open(strategy, process_executor):
    serial = everything(run(bowl, budget=100, strategy=strategy))
    assert everything(run(uneven, process_executor, 100, strategy=strategy)) == serial
    assert process_executor.submit(abs, -1).result() == 1


@pytest.mark.parametrize(
    ("strategy", "optimize"), [("adaptive", gmab.maximize), ("classic", gmab.minimize)]
)
def test_skipped_failures_and_infinities_give_the_serial_history(strategy, optimize, threads):
    options = {"budget": 1500, "seed": 2, "on_error": "skip", "strategy": without_model(strategy)}
    serial = optimize(erratic, BOX, **options)
    assert serial.n_failed > 100
    for workers in (2, threads):
        assert everything(optimize(erratic, BOX, workers=workers, **options)) == everything(serial)


def test_a_closure_with_named_settings_runs_in_other_processes():
    prices, here = {"a": 3, None: 1}, os.getpid()

    def cost(n, mode, rng, elsewhere):
        assert (os.getpid() != here) == elsewhere
        return (n - 4) ** 2 + prices[mode] + rng.normal()

    space = {"n": (0, 9), "mode": gmab.Choice(["a", None])}
    serial = gmab.minimize(cost, space, budget=200, seed=1, args=False)
    parallel = gmab.minimize(cost, space, budget=200, seed=1, args=True, workers=-1)
    assert parallel.to_dict() == serial.to_dict()


def test_threads_share_neither_x_nor_rng(threads):
    def slow(x, rng, seed):
        before = x.copy()
        time.sleep(0.001)
        assert (x == before).all()
        assert rng.random() == np.random.default_rng(seed).random()
        return 0.0

    assert run(slow, threads).nfev == 200


def test_a_callback_sees_the_same_iterations(threads):
    seen = {1: [], threads: []}
    for workers, results in seen.items():
        run(uneven, workers, callback=lambda r, to=results: to.append((r.nfev, r.x.tolist())))
    assert seen[threads] == seen[1] != []


def test_a_run_resumes_with_the_replications_that_were_in_flight(tmp_path, threads):
    seeds, calls = seeds_of_a_run(), []

    def interrupted(x, rng, seed):
        if seed == seeds[50]:
            raise KeyboardInterrupt
        return uneven(x, rng)

    def counted(x, rng):
        calls.append(x)
        return bowl(x, rng)

    with pytest.raises(KeyboardInterrupt) as caught:
        run(interrupted, threads, checkpoint=tmp_path / "run")
    resumed = run(counted, threads, checkpoint=tmp_path / "run")
    assert everything(resumed) == everything(run(bowl))
    assert len(calls) == 200 - caught.value.partial_result.nfev


# Native


def test_a_slow_native_runs_in_several_threads_that_end():
    used = set()

    @C_SIMULATOR
    def slow(x, dim, seed):
        used.add(threading.current_thread())
        time.sleep(0.001)
        return x[0] + seed % 7

    serial = everything(run(gmab.Native(slow)))
    used.clear()
    assert everything(run(gmab.Native(slow), 3)) == serial
    assert len(used) == 3
    for thread in used:
        thread.join(30)
        assert not thread.is_alive()


def test_a_fast_native_gives_the_serial_history(strategy):
    problem = gmab.problems.two_wells(3)
    options = {"budget": 30_000, "seed": 1, "strategy": without_model(strategy)}
    serial = gmab.minimize(problem.simulate, problem.bounds, **options)
    threaded = gmab.minimize(problem.simulate, problem.bounds, workers=2, **options)
    assert everything(threaded) == everything(serial)


def test_a_native_reaches_another_process_only_if_it_pickles(process_executor):
    problem = gmab.problems.two_wells(3)
    assert everything(run(problem.simulate, process_executor)) == everything(run(problem.simulate))
    with pytest.raises(TypeError, match="this Native cannot be pickled"):
        run(gmab.Native(C_SIMULATOR(lambda x, dim, seed: 0.0)), process_executor)


# What is sent, and when


@pytest.fixture
def chunk_sizes(monkeypatch):
    sizes = []
    for pool in (ProcessPool, ExecutorPool):

        def submit(self, chunk, original=pool.submit):
            sizes.append(len(chunk.ids))
            original(self, chunk)

        monkeypatch.setattr(pool, "submit", submit)
    return sizes


def test_cheap_replications_travel_in_chunks(chunk_sizes):
    run(lambda x: 0.0, 2, budget=5000, strategy="classic")
    assert len(chunk_sizes) < 2500


def test_slow_replications_travel_alone(chunk_sizes, threads):
    run(lambda x: time.sleep(0.06) or 0.0, threads, 64, strategy=gmab.Classic(population_size=64))
    assert chunk_sizes == [1] * 64


def test_a_chunk_that_turns_slow_is_handed_back_and_nothing_runs_twice(chunk_sizes):
    calls = []

    def slowing(x, seed):
        calls.append(seed)
        time.sleep(0.16 if 1000 <= len(calls) < 1003 else 0)
        return float(x[0])

    with ThreadPoolExecutor(1) as executor:
        run(slowing, executor, budget=1200, strategy="classic")
    assert len(calls) == len(set(calls)) == 1200 < sum(chunk_sizes)


@pytest.mark.parametrize("opaque", [False, True])
def test_max_time_does_not_wait_for_the_whole_batch(opaque):
    strategy = gmab.Classic(population_size=2000)
    with ThreadPoolExecutor(2) as executor:
        result = gmab.minimize(
            lambda x: time.sleep(0.02) or 0.0,
            BOX,
            max_time=0.3,
            strategy=strategy,
            workers=Opaque(executor) if opaque else executor,
        )
    assert result.message == "max_time is reached"
    assert result.nfev < 500


def test_max_time_leaves_a_gap_in_a_batch_that_no_worker_takes(threads, tmp_path):
    overlooked = seeds_of_a_run()[3]

    def submit(task, ticket, chunk):
        return Future() if overlooked in chunk.seeds else threads.submit(task, ticket, chunk)

    executor, options = Executor(), {"strategy": "classic", "checkpoint": tmp_path / "run"}
    executor.submit = submit
    result = run(bowl, executor, max_time=0.3, **options)
    assert result.message == "max_time is reached"
    assert 3 < result.nfev < 20
    assert run(bowl, **options).nfev == 200


def test_an_executor_of_unknown_size_is_filled():
    barrier = threading.Barrier(20, timeout=30)
    with ThreadPoolExecutor(20) as executor:
        result = run(
            lambda x: float(barrier.wait()), Opaque(executor), 20, confirm=0, strategy="classic"
        )
    assert result.nfev == 20


def test_large_args_are_unpacked_once_in_each_process(tmp_path):
    run(lambda x, ballast: time.sleep(0.001) or 0.0, 2, args=Ballast(tmp_path / "log"))
    assert len(lines(tmp_path / "log")) == len(set(lines(tmp_path / "log"))) == 2


def test_large_args_are_not_sent_with_every_task(tmp_path, process_executor, monkeypatch):
    payloads, submit = [], process_executor.submit

    def spy(task, ticket, chunk):
        payloads.append(ticket._payload is not None)
        return submit(task, ticket, chunk)

    monkeypatch.setattr(process_executor, "submit", spy)
    ballast = Ballast(tmp_path / "log")
    run(lambda x, ballast: time.sleep(0.01) or 0.0, process_executor, 100, args=ballast)
    assert len(lines(tmp_path / "log")) == len(set(lines(tmp_path / "log")))
    assert 1 <= sum(payloads) <= 6 < 10 < len(payloads)


def test_a_finished_checkpoint_starts_no_process(tmp_path, chunk_sizes):
    run(bowl, checkpoint=tmp_path / "run")
    assert run(bowl, 2, checkpoint=tmp_path / "run").success
    assert not chunk_sizes


# Errors


@pytest.mark.parametrize(
    ("workers", "error"),
    [
        *((bad, ValueError) for bad in (0, -2, 1.5, float("nan"), 10**9)),
        *((bad, TypeError) for bad in (None, True, "2", map, ThreadPoolExecutor, np.ones(2))),
    ],
)
def test_bad_workers_are_refused(workers, error):
    with pytest.raises(error, match="workers must be"):
        run(bowl, workers)


def test_vectorized_is_refused_with_workers(threads):
    for workers in (2, -1, threads):
        with pytest.raises(ValueError, match="vectorized=True cannot be combined with workers"):
            run(lambda x: x.sum(axis=1), workers, vectorized=True)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_the_first_error_is_that_of_the_first_replication(on_error, threads):
    first = seeds_of_a_run()[0]
    with pytest.raises(ValueError, match=f"^{first}\n") as serial:
        run(slow_at_first, args=first, on_error=on_error)
    with pytest.raises(ValueError, match=f"^{first}\n") as parallel:
        run(slow_at_first, threads, args=first, on_error=on_error)
    assert parallel.value.__notes__ == serial.value.__notes__


def test_an_error_comes_back_with_its_traceback_note_and_partial_result():
    bad = seeds_of_a_run()[70]

    def faulty_model(x, seed):
        return 1 / (seed - bad)

    with pytest.raises(ZeroDivisionError, match=f"with seed {bad}") as caught:
        run(faulty_model, 2)
    assert "in faulty_model" in "".join(traceback.format_exception(caught.value))
    assert 70 <= caught.value.partial_result.nfev < 200
    assert not workers_alive()


def test_awkward_exceptions_keep_their_type_and_message(process_executor):
    class Jam(Exception):
        def __init__(self, machine, minute):
            super().__init__(f"{machine} jammed at {minute}")
            self.minute, self.lock = minute, threading.Lock()

    class Reworded(Exception):
        def __init__(self, code):
            super().__init__(f"code {code}")

    def jam(x):
        raise Jam("lathe", 3)

    def reword(x):
        raise Reworded(7)

    def hopeless(x):
        raise type("Locked", (Exception,), {"lock": threading.Lock()})("stuck")

    with pytest.raises(Jam, match=r"^lathe jammed at 3\n") as caught:
        run(jam, process_executor)
    assert caught.value.minute == 3
    with pytest.raises(Reworded, match=r"^code 7\n"):
        run(reword, process_executor)
    with pytest.raises(RuntimeError, match=r"cannot be pickled: .*Locked: stuck"):
        run(hopeless, process_executor)
    with pytest.raises(TypeError, match="returned None in place of one number at x = "):
        run(lambda x: None, process_executor)
    with pytest.raises(SystemExit):
        run(lambda x: sys.exit(), process_executor, on_error="skip")


def test_what_cannot_be_pickled_is_named_and_runs_in_threads(process_executor, threads):
    options = {"args": threading.Lock(), "on_error": "skip"}
    for workers in (2, process_executor):
        with pytest.raises(TypeError, match=r"fun and args must be picklable.*lock"):
            run(lambda x, lock: 0.0, workers, **options)
    assert run(lambda x, lock: 0.0, Opaque(threads), **options).n_failed == 0


def test_what_cannot_be_unpickled_is_not_skipped(process_executor):
    class Stranger:
        def __reduce__(self):
            return __import__, ("no_such_model",)

    for workers in (2, process_executor):
        with pytest.raises(RuntimeError, match=r"could not unpickle.*no_such_model"):
            run(lambda x, stranger: 0.0, workers, args=Stranger(), on_error="skip")


# Crashes


@posix
def test_a_crash_fails_its_own_replication_only(tmp_path):
    seeds = seeds_of_a_run()
    fates = {seeds[3]: "exit", seeds[120]: "segfault", seeds[170]: "kill"}
    serial = run(lambda x, rng, seed: np.nan if seed in fates else bowl(x, rng), on_error="skip")
    result = run(fragile, 2, args=(fates, tmp_path / "log"), on_error="skip")
    assert result.n_failed == 3
    assert everything(result) == everything(serial)
    assert sorted(map(int, lines(tmp_path / "log"))) == sorted(seeds)


@posix
def test_a_crash_is_raised_even_if_a_forked_child_holds_the_pipe(tmp_path):
    bad = seeds_of_a_run()[50]

    def crash(x, seed):
        if seed == bad:
            if (child := os.fork()) == 0:
                time.sleep(600)
            log(tmp_path / "child", child)
            os._exit(3)
        return 0.0

    with pytest.raises(RuntimeError, match=f"died: exit code 3\n.*with seed {bad}") as caught:
        run(crash, 2)
    assert caught.value.partial_result.nfev >= 50
    assert_all_end(lines(tmp_path / "child"))


def test_the_death_of_an_idle_worker_fails_nothing():
    def kill_workers(result):
        if result.nit == 1:
            for child in workers_alive():
                psutil.Process(child.pid).kill()
                child.join()

    assert everything(run(bowl, 2, callback=kill_workers)) == everything(run(bowl))


@pytest.mark.skipif(os.name != "posix", reason="stops a process with a signal")
def test_no_iteration_waits_for_a_process_that_is_still_starting(monkeypatch):
    start, started = processes.Process.start, []

    def start_slowly(process):
        start(process)
        started.append(process.pid)
        if len(started) == 2:
            os.kill(process.pid, signal.SIGSTOP)

    monkeypatch.setattr(processes.Process, "start", start_slowly)
    result = run(lambda x, seed: x.sum() + seed % 3, 2)
    assert len(started) == 2
    assert everything(result) == everything(run(lambda x, seed: x.sum() + seed % 3))
    assert not psutil.pid_exists(started[1])


def test_workers_that_cannot_start_are_an_error():
    class Poison:
        def __reduce__(self):
            return os._exit, (4,)

    with pytest.raises(RuntimeError, match="die before they can call fun: exit code 4"):
        run(lambda x, poison: 0.0, 2, args=Poison(), on_error="skip")


def test_a_broken_executor_is_an_error():
    with loky.ProcessPoolExecutor(1) as executor, pytest.raises(BrokenExecutor, match="on_error"):
        run(lambda x: os._exit(1), executor, on_error="skip")


def test_an_executor_that_is_shut_down_is_an_error(threads):
    def shut_down(x):
        threads.shutdown(wait=False, cancel_futures=True)
        return 0.0

    with pytest.raises(RuntimeError, match="the executor given as workers"):
        run(shut_down, Opaque(threads), on_error="skip")


# Ctrl-C and kill -9

LONG_RUN = """
import ctypes, os, shutil, signal, subprocess, sys, time

SLEEP = shutil.which("sleep")
os.environ["PATH"] = ""  # no ps or pgrep, as in a slim container
import gmab

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"

def processes(x):
    child = subprocess.Popen([SLEEP, "60"], start_new_session=sys.argv[1] == "detached")
    os.write(1, f"{os.getpid()} {child.pid}\\n".encode())
    (ctypes.PyDLL(None) if sys.platform == "linux" else time).sleep(60)  # holds the GIL

@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64, ctypes.c_uint64)
def threads(x, dim, seed):
    os.write(1, b"\\n")
    time.sleep(60)

fun = gmab.Native(threads) if sys.argv[1] == "native" else processes
try:
    gmab.minimize(fun, [(0, 100)], budget=100, workers=2)
except KeyboardInterrupt as interrupt:
    print("partial result:", interrupt.partial_result)
"""


def is_running(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    return False


def assert_all_end(pids):
    wait_until(lambda: not any(map(is_running, pids)), seconds=20)


@posix
@pytest.mark.parametrize(
    ("kind", "send", "name"),
    [
        ("attached", "killpg", "SIGINT"),
        ("detached", "kill", "SIGINT"),
        ("attached", "kill", "SIGKILL"),
        ("native", "kill", "SIGINT"),
    ],
)
def test_a_signal_ends_two_long_replications_and_leaves_no_orphan(kind, send, name):
    with subprocess.Popen(
        [sys.executable, "-c", LONG_RUN, kind],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as parent:
        try:
            pids = (parent.stdout.readline() + parent.stdout.readline()).split()
            assert len(pids) == (0 if kind == "native" else 4)
            pids += [child.pid for child in psutil.Process(parent.pid).children()]
            getattr(os, send)(parent.pid, getattr(signal, name))
            out, err = parent.communicate(timeout=30)
        finally:
            parent.kill()
    assert (out, err) == ("partial result: None\n" if name == "SIGINT" else "", "")
    assert_all_end(pids)


@posix
def test_an_error_ends_a_busy_worker_and_its_family(tmp_path):
    first, pids = seeds_of_a_run()[0], tmp_path / "pids"

    def fun(x, seed):
        if seed == first:
            wait_until(lambda: pids.exists() and len(lines(pids)) == 3)
            raise ValueError("jammed")
        log(pids, os.getpid())
        script = 'echo $$ >> "$0"; sleep 600 & echo $! >> "$0"; wait'
        subprocess.run(["sh", "-c", script, pids], start_new_session=True)

    with pytest.raises(ValueError, match="jammed"):
        run(fun, 2)
    assert_all_end(lines(pids))


# Unusual parents


@pytest.fixture
def sigchld_ignored():
    previous = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    yield
    signal.signal(signal.SIGCHLD, previous)


@posix
@pytest.mark.parametrize("forks", [False, True])
def test_a_crash_is_seen_with_sigchld_ignored(sigchld_ignored, forks):
    bad = seeds_of_a_run()[50]

    def crash(x, seed):
        if seed == bad:
            if forks and os.fork() == 0:
                time.sleep(600)
            os._exit(3)
        return 0.0

    with pytest.raises(RuntimeError, match=f"died: exit code unknown.*\n.*with seed {bad}"):
        run(crash, 2)
    assert not workers_alive()


@posix
def test_a_worker_sees_exit_statuses_with_sigchld_ignored(sigchld_ignored):
    assert run(lambda x: subprocess.call("exit 3", shell=True), 2, budget=4).fun == 3
    assert not workers_alive()


DAEMONIC = """
import multiprocessing, sys
import gmab

def solve(workers):
    result = gmab.minimize(lambda x, rng: x[0] + rng.normal(), [(0, 99)], budget=99, seed=1,
                           workers=workers)
    return result.to_dict(), multiprocessing.current_process().daemon

if __name__ == "__main__":
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        print(pool.apply(solve, [2]) == (solve(1)[0], True))
"""


@pytest.mark.parametrize(
    "method", ["spawn", *(pytest.param(name, marks=posix) for name in ("fork", "forkserver"))]
)
def test_workers_start_from_a_daemonic_process(method, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(DAEMONIC)
    done = subprocess.run([sys.executable, script, method], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True\n", "")


def test_more_workers_than_one_wait_can_take(monkeypatch):
    monkeypatch.setattr("gmab._evaluation.workers.processes.MOST_AWAITED", 1)
    options = {"budget": 40, "seed": 1, "strategy": "classic"}
    results = [gmab.minimize(bowl, [(0, 9)], workers=n, **options) for n in (1, 2)]
    assert everything(results[0]) == everything(results[1])
