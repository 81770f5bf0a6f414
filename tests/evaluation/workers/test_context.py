"""What a simulator sees in another process: module globals, generators, logging and warnings."""

import importlib
import logging
import multiprocessing
import os
import random
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from parallel_run import run
from remote import chatty, lines, log
from support import bowl, everything

from gmab._evaluation.workers.context import fresh_import
from gmab._evaluation.workers.context.generators import Drawn, Watch

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # so that no alarm is false

MODULES = {
    "shop_config": """
SHIFT = 0
LATE = 0
TAX_1 = 0
PRICES = {"a": 1}
""",
    "shop": """
import enum, functools, logging, os, tempfile, threading
import numpy as np
import shop_config
from shop_config import PRICES

TARGET = 7
DEMAND = np.random.default_rng().random(3)
KINDS = {"ant", "bee", "cat", "dog", "eel"}
OPTIONS = {"scale": 1}
PID = os.getpid()
SCRATCH = tempfile.TemporaryDirectory()
LOCK = threading.Lock()
DATABASE = None
WORKER = None
SEEDED = np.random.default_rng(0)
FIFO, LIFO = object(), object()
POLICY = FIFO
FEES = {FIFO: 0, LIFO: 0.25}
_lazy = None
logger = logging.getLogger("shop")
logger.addHandler(logging.FileHandler(__file__ + ".log", delay=True))

class Mode(enum.Enum):
    FAST = 1

class Till:
    rate = 1

    @property
    def fee(self):
        return self.rate * Mode.FAST.value

def penalty():
    return 0

@functools.lru_cache(0)
def shift():
    return shop_config.SHIFT

def scale(options=OPTIONS):
    return options["scale"]

def simulate(x, rng):
    global _lazy
    from shop_config import LATE

    assert PID == os.getpid() and os.listdir(SCRATCH.name) in ([], [str(PID)])
    open(os.path.join(SCRATCH.name, str(PID)), "w").close()
    with LOCK:
        _lazy = _lazy or threading.Lock()
    extras = DEMAND.sum() + len(KINDS) + PRICES["a"] + Till().fee + penalty() + shift() + LATE
    extras += FEES[POLICY] + (POLICY is LIFO) + getattr(shop_config, f"TAX_{1}")
    return scale() * abs(x - TARGET).sum() + extras + rng.normal()

def target(x):
    return TARGET

def initialize():
    global WORKER
    WORKER = 5

def worker(x):
    return WORKER + (DATABASE is None)

def draws(x):
    return SEEDED.random()

def logs(x):
    logger.warning("open")
    return 0
""",
}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    for name, text in MODULES.items():
        (folder / f"{name}.py").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        module = importlib.import_module("shop")
        yield module
    module.SCRATCH.cleanup()
    module.logger.handlers.pop().close()
    for name in MODULES:
        del sys.modules[name]


@pytest.fixture(scope="module")
def executor(shop):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), shop.initialize) as executor:
        yield executor


def short_run(fun, workers=1, **options):
    return run(fun, workers, 30, strategy="classic", **options)


# Module globals


def test_workers_see_what_the_script_changed_and_keep_what_is_their_own(shop, monkeypatch):
    monkeypatch.setattr(shop, "TARGET", 20)
    monkeypatch.setattr(shop, "KINDS", shop.KINDS | {"fox"})
    monkeypatch.setattr(shop, "POLICY", shop.LIFO)
    monkeypatch.setattr(shop, "penalty", lambda: 100)
    monkeypatch.setattr(shop.Till, "rate", 1000)
    monkeypatch.setattr(shop.shop_config, "SHIFT", 10_000)
    monkeypatch.setattr(shop.shop_config, "LATE", 100_000)
    monkeypatch.setattr(shop.shop_config, "TAX_1", 0.125)
    monkeypatch.setitem(shop.PRICES, "a", 0.5)
    monkeypatch.setitem(shop.OPTIONS, "scale", 3)
    serial = everything(short_run(shop.simulate))
    assert everything(short_run(lambda x, rng: shop.simulate(x, rng), 2)) == serial


def test_an_executor_gets_its_own_globals_back(shop, executor, monkeypatch):
    monkeypatch.setattr(shop, "TARGET", 20)
    assert set(short_run(shop.target, executor).visited.mean) == {20}
    assert set(executor.map(shop.target, range(20))) == {7}


def test_an_initializer_keeps_its_work_and_a_change_that_cannot_travel_is_named(
    shop, executor, monkeypatch
):
    monkeypatch.setattr(shop, "DATABASE", threading.Lock())
    with pytest.warns(UserWarning, match=r"shop\.DATABASE was changed.*through args") as caught:
        assert set(short_run(shop.worker, executor).visited.mean) == {6}
    assert [warning.filename for warning in caught] == [run.__code__.co_filename]


def test_an_import_that_takes_too_long_is_a_warning(shop, executor, monkeypatch):
    monkeypatch.setattr(fresh_import, "IMPORT_SECONDS", 0)
    with pytest.warns(UserWarning, match="importing shop in another process crashed or hung"):
        assert short_run(shop.target, executor).nfev == 30


# Generators


def test_a_captured_generator_gets_a_stream_in_each_worker_and_a_warning(executor, tmp_path):
    captured = np.random.default_rng(0)

    def fun(x):
        time.sleep(0.002)
        log(tmp_path / "log", captured.random())
        return 0.0

    with pytest.warns(UserWarning, match="has captured.*a parameter `rng`") as caught:
        run(fun, executor, 100, strategy="classic")
    assert len(caught) == 1
    assert len(set(lines(tmp_path / "log"))) >= 90


def test_the_generator_of_a_module_is_named(shop, executor):
    with pytest.warns(UserWarning, match=r"the generator in shop\.SEEDED"):
        short_run(shop.draws, executor)


def test_a_simulator_that_seeds_or_only_reads_generators_gets_no_warning(executor):
    own, root, normal = random.Random(0), np.random.PCG64(0), np.random.normal

    def fun(x, seed):
        np.random.seed(seed % 2)
        random.seed(seed)
        own.seed(0)
        draws = [own.random() for _ in range(1 + x[0])]
        jumped = np.random.Generator(root.jumped(seed)).random() + normal()
        return np.random.random(1 + x[0])[-1] + random.random() + draws[-1] + jumped

    assert everything(short_run(fun, executor)) == everything(short_run(fun))


def test_an_unseeded_global_generator_is_no_copy(executor):
    random.seed()  # an earlier test has left it as it left a worker's
    assert short_run(lambda x: random.random(), executor).nfev == 30


@pytest.mark.parametrize(
    "kind", [random.Random, np.random.MT19937, np.random.PCG64, np.random.Philox, np.random.SFC64]
)
def test_two_copies_of_any_generator_part_and_are_reported_alike(kind):
    reports, draws = [], []
    for generator in (kind(0), kind(0)):
        draw = generator.random if kind is random.Random else np.random.Generator(generator).normal
        watch = Watch([("it", generator)])
        assert watch.check(1) == []
        draw()
        assert watch.check(1) == []
        draws.append([draw() for _ in range(20_000)])
        reports += watch.check(1)
    assert reports == [Drawn("it", reports[0].origin)] * 2
    assert set(draws[0]).isdisjoint(draws[1])


# Log records and warnings


@pytest.mark.parametrize("own", [False, True])
def test_log_records_and_warnings_arrive_as_in_a_serial_run(own, executor, caplog, capfd):
    caplog.set_level(logging.INFO, "model")
    heard = []
    for workers in (1, 2 if own else executor):
        caplog.clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default" if own else "always", DeprecationWarning)
            short_run(chatty, workers)
        records = [(r.name, r.getMessage(), r.lineno, r.exc_text, r.n) for r in caplog.records]
        shown = [(w.category, str(w.message), w.filename, w.lineno) for w in caught]
        heard.append((sorted(records), shown))
    assert heard[0] == heard[1]
    assert (len(records), len(shown)) == (30, 1 if own else 30)
    assert capfd.readouterr().err == ""


def test_a_warning_that_is_an_error_fails_its_replication(executor):
    def fun(x, rng, seed):
        return bowl(x, rng) + np.float64(1) / (seed % 3)

    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        serial = short_run(fun, on_error="skip")
        assert serial.n_failed > 0
        assert everything(short_run(fun, executor, on_error="skip")) == everything(serial)
    assert executor.submit(np.divide, 1, 0).result() == np.inf


def test_a_handler_that_a_module_sets_up_writes_each_record_once(shop, executor):
    short_run(shop.logs, executor)
    with open(shop.__file__ + ".log") as file:
        assert file.read() == "open\n" * 30


def test_the_last_words_of_a_crashed_replication_arrive(caplog):
    def fun(x):
        thread = threading.Thread(target=logging.getLogger("model").error, args=["giving up"])
        thread.start()
        thread.join()
        os._exit(3)

    with pytest.raises(RuntimeError, match="exit code 3"):
        run(fun, timeout=60)
    assert caplog.messages == ["giving up"]
