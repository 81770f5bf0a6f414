"""Parallel runs on a real Dask cluster, on the loopback interface."""

import asyncio
import logging
import os
import threading
import time
from concurrent.futures import Executor

import dask
import numpy as np
import psutil
import pytest
import remote
from distributed import Client, Future, LocalCluster
from parallel_run import BOX, run, seeds_of_a_run
from remote import Ballast, chatty, erratic, fragile, lines, log, uneven
from support import bowl, everything, wait_until

import gmab
from gmab._evaluation.workers import dask as dask_pool
from gmab._evaluation.workers.executors import is_kept, keep

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(scope="module")
def shared_client():
    # By default the cluster gives up on a worker that is slow to restart, as on a busy machine.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        LocalCluster(n_workers=2, threads_per_worker=2, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2, timeout=60)
    return shared_client


def test_one_worker_two_workers_and_dask_give_the_same_history(strategy, client):
    serial = everything(run(uneven, budget=100, strategy=strategy))
    for workers in (2, client, client.get_executor()):
        assert everything(run(uneven, workers, 100, strategy=strategy)) == serial
    assert client.submit(abs, -1).result() == 1


def test_an_asynchronous_run_passes_a_slow_replication(client, tmp_path):
    first, path = seeds_of_a_run()[0], tmp_path / "seeds"

    def fun(x, rng, seed):
        log(path, seed)
        if seed == first:
            wait_until(lambda: len(lines(path)) >= 100)
        return bowl(x, rng)

    result = run(fun, client, asynchronous=True, budget=120)
    assert len(set(lines(path))) == len(lines(path)) == result.nfev == 120


def test_named_outputs_log_records_and_warnings_come_back(client, caplog):
    def fun(x, rng, seed):
        return {"cost": bowl(x, rng), "wait": chatty(x, seed) + x[0]}

    caplog.set_level(logging.INFO, "model")
    results = []
    for workers in (1, client):
        caplog.clear()
        with pytest.warns(DeprecationWarning, match="old") as caught:
            results.append(everything(run(fun, workers, 40, objective="cost")))
        assert len(caught) == [r.name for r in caplog.records].count("model.queue") == 40
    assert results[0] == results[1]


def test_a_changed_global_and_a_copied_generator_are_noticed(client, monkeypatch):
    monkeypatch.setattr(remote, "LEVEL", 100)
    captured = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="every worker has a copy"):
        result = run(lambda x: remote.level() + captured.random(), client, strategy="classic")
    assert result.visited.mean.min() >= 100
    assert client.submit(remote.level).result() == 0


def test_skipped_failures_give_the_serial_history(client):
    serial = run(erratic, on_error="skip")
    assert serial.n_failed > 10
    assert everything(run(erratic, client, on_error="skip")) == everything(serial)


def test_an_error_comes_back_with_its_traceback(client):
    def faulty_model(x, seed):
        return 1 / (seed % 40)

    with pytest.raises(ZeroDivisionError) as serial:
        run(faulty_model)
    with pytest.raises(ZeroDivisionError) as caught:
        run(faulty_model, client)
    assert caught.value.__notes__ == serial.value.__notes__
    assert "in faulty_model" in str(caught.value.__cause__)


def test_an_executor_keeps_its_restriction_to_some_workers(client, tmp_path):
    address, pid = client.run(os.getpid).popitem()
    executor = client.get_executor(workers=[address])
    run(lambda x: log(tmp_path / "log", os.getpid()) or 0.0, executor)
    assert lines(tmp_path / "log") == [str(pid)] * 200


def test_large_args_reach_each_worker_once_and_are_then_dropped(client, tmp_path, monkeypatch):
    deliveries, broadcast = [], client.run

    def spy(function, *args, **options):
        if function is keep:
            deliveries.extend((args[0], address) for address in options["workers"])
        return broadcast(function, *args, **options)

    monkeypatch.setattr(client, "run", spy)
    run(lambda x, ballast: time.sleep(0.01) or 0.0, client, 100, args=Ballast(tmp_path / "log"))
    assert len(deliveries) == len(set(deliveries)) == 2
    assert len(lines(tmp_path / "log")) == len(set(lines(tmp_path / "log"))) == 2
    assert not any(client.run(is_kept, deliveries[0][0]).values())


def test_a_worker_killed_in_mid_run_changes_nothing(client, tmp_path):
    pids = list(client.run(os.getpid).values())

    def kill_once(x, ballast, rng):
        if os.getpid() == pids[0] and (tmp_path / "now").exists():
            psutil.Process().kill()
        time.sleep(0.002)
        return bowl(x, rng)

    def callback(result):
        if result.nit == 2:
            (tmp_path / "now").touch()
        if result.nit == 4:
            client.wait_for_workers(2, timeout=60)

    result = run(kill_once, client, 600, args=Ballast(tmp_path / "log"), callback=callback)
    assert everything(result) == everything(run(bowl, budget=600))
    assert not psutil.pid_exists(pids[0])
    assert len(set(lines(tmp_path / "log"))) == 3  # the new worker got the args too


def test_a_replication_that_kills_every_worker_fails_alone(client, tmp_path, monkeypatch):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)  # saves six restarts
    seeds = seeds_of_a_run()
    fates = {seeds[90]: "exit"}
    serial = run(lambda x, rng, seed: np.nan if seed in fates else bowl(x, rng), on_error="skip")
    result = run(fragile, client, args=(fates, tmp_path / "log"), on_error="skip")
    assert result.n_failed == 1
    assert everything(result) == everything(serial)


def test_ctrl_c_while_a_result_is_fetched_leaves_the_client_usable(client, monkeypatch):
    begun, may_end = threading.Event(), threading.Event()

    async def held_download(*args):
        begun.set()
        while not may_end.is_set():
            await asyncio.sleep(0.01)
        return await Client._gather_remote(own, *args)

    def interrupted_wait(pool, timeout):
        assert begun.wait(60)
        raise KeyboardInterrupt

    with Client(client.scheduler.address, set_as_default=False) as own:
        monkeypatch.setattr(own, "_gather_remote", held_download)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(dask_pool.DaskPool, "collect", interrupted_wait)
            run(bowl, own)
        own.nthreads()  # a round trip, after which the client has seen the run's end
        may_end.set()
        assert everything(run(bowl, own, 40)) == everything(run(bowl, budget=40))


def test_a_run_that_stops_early_takes_back_its_tasks(client, tmp_path):
    seeds = seeds_of_a_run()

    def fail_first(x, seed):
        while seed != seeds[0] and not (tmp_path / "ended").exists():
            time.sleep(0.01)
        raise OSError("no licence")

    try:
        with pytest.raises(OSError, match="no licence"):
            run(fail_first, client)
        wait_until(lambda: not client.futures, seconds=30)
        assert not client.futures
    finally:
        (tmp_path / "ended").touch()


def cancel_tasks(client):
    client.cancel([Future(key, client) for key in list(client.futures)], force=True)


@pytest.mark.parametrize(
    ("disturb", "message"),
    [
        (Client.close, "the Dask client given as workers is clos"),
        (cancel_tasks, "given as workers cancelled a replication"),
    ],
)
def test_a_client_that_gives_up_running_tasks_is_an_error(client, tmp_path, disturb, message):
    def wait_for_the_end(x):
        (tmp_path / "begun").touch()
        while not (tmp_path / "ended").exists():
            time.sleep(0.01)
        return 0.0

    def disturb_once_begun():
        while not (tmp_path / "begun").exists():
            time.sleep(0.01)
        disturb(doomed)

    with Client(client.scheduler.address, set_as_default=False) as doomed:
        disturber = threading.Thread(target=disturb_once_begun, daemon=True)
        disturber.start()
        try:
            with pytest.raises(RuntimeError, match=message):
                run(wait_for_the_end, doomed, on_error="skip")
        finally:
            (tmp_path / "ended").touch()
        disturber.join()


def test_a_client_closed_between_iterations_is_an_error(client):
    doomed = Client(client.scheduler.address, set_as_default=False)
    with pytest.raises(RuntimeError, match="Dask client given as workers is closed") as caught:
        run(bowl, doomed, callback=lambda result: doomed.close())
    assert caught.value.partial_result.nfev > 0


def test_a_cluster_that_has_lost_all_its_workers_is_an_error(monkeypatch):
    monkeypatch.setattr(dask_pool, "RECOUNT_SECONDS", 0.05)

    def retire_all(result):
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.01)

    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
        dask.config.set({"gmab.lost-cluster-timeout": "200ms"}),
        pytest.raises(RuntimeError, match=r"lost its last worker.* 0\.2 seconds") as caught,
    ):
        run(bowl, client, callback=retire_all)
    assert caught.value.partial_result.nfev > 0


@pytest.mark.parametrize("bad", ["soon", -1, None, True, float("nan")])
def test_a_wait_for_a_lost_cluster_that_is_no_duration_is_refused(client, bad):
    with (
        dask.config.set({"gmab.lost-cluster-timeout": bad}),
        pytest.raises(ValueError, match="lost-cluster-timeout' must be a duration"),
    ):
        run(bowl, client)


def test_an_executor_whose_client_cannot_be_found_still_works(client):
    executor = Executor()
    executor.submit = client.get_executor().submit
    assert everything(run(bowl, executor, 30)) == everything(run(bowl, budget=30))


def test_an_adaptive_cluster_is_told_of_the_work_to_come_until_the_run_ends(client):
    scheduler, targets = client.cluster.scheduler, []

    def wants_to_grow(result):
        targets.append(client.sync(client.scheduler.adaptive_target))
        return targets[-1] > 2

    fun = lambda x: time.sleep(0.02) or 0.0  # noqa: E731
    run(fun, client, 10_000, max_iter=1000, strategy="classic", callback=wants_to_grow)
    assert targets[-1] > 2
    wait_until(lambda: not scheduler.tasks, seconds=30)


def test_the_work_to_come_outlasts_no_workers_timeout_and_never_trips_it(client, monkeypatch):
    scheduler, generations = client.cluster.scheduler, []
    monkeypatch.setattr(scheduler, "no_workers_timeout", 2.0)

    def waiting():
        return client.run_on_scheduler(
            lambda dask_scheduler: {task.key for task in dask_scheduler.unrunnable}
        )

    def stop_at_the_third_generation(result):
        if (keys := waiting()) and not keys & set().union(*generations):
            generations.append(keys)
            if len(generations) == 2:  # the run is held up, and cannot renew them
                wait_until(lambda: not waiting())
        return len(generations) == 3

    fun = lambda x: time.sleep(0.02) or 0.0  # noqa: E731
    run(fun, client, 5000, max_iter=1000, strategy="classic", callback=stop_at_the_third_generation)
    assert len(generations) == 3
    assert "no-workers-timeout-exceeded" not in str(client.get_events("scheduler"))
    wait_until(lambda: not scheduler.tasks, seconds=30)


def test_max_time_does_not_wait_for_a_resource_that_never_comes(client):
    with (
        dask.annotate(resources={"licence": 1}),
        pytest.raises(TimeoutError, match="max_time is reached, and no worker was free"),
    ):
        run(bowl, client, max_time=0.1)
    wait_until(lambda: not client.cluster.scheduler.tasks, seconds=30)


def test_max_time_takes_back_waiting_tasks_and_finishes_a_running_one(client, tmp_path):
    address = next(iter(client.nthreads()))
    executor = client.get_executor(workers=[address])  # two threads, for four tasks
    run(bowl, executor, 4)  # so that the worker has imported gmab

    def slow(x, seed):
        log(tmp_path / "log", seed)
        time.sleep(1.5)
        return 0.0

    result = gmab.minimize(slow, BOX, max_time=0.6, workers=executor)
    assert result.message == "max_time is reached"
    assert result.nfev == len(lines(tmp_path / "log")) <= 2


def test_max_time_ends_a_run_whose_workers_were_taken_and_it_resumes(client, tmp_path):
    def hog(_):
        while not (tmp_path / "free").exists():
            time.sleep(0.01)

    def take_the_workers(result):
        if not hogs:
            for address in client.nthreads():
                hogs.extend(client.map(hog, range(2), workers=[address], pure=False))
            wait_until(lambda: sum(map(len, client.call_stack().values())) == 4)

    hogs, options = [], {"strategy": "classic", "checkpoint": tmp_path / "run"}
    run(bowl, client, 8)  # so that the workers have imported gmab
    try:
        result = run(bowl, client, max_time=1.5, callback=take_the_workers, **options)
    finally:
        (tmp_path / "free").touch()
    assert result.success
    assert result.message == "max_time is reached"
    assert 0 < result.nfev <= 20
    assert run(bowl, **options).nfev == 200
