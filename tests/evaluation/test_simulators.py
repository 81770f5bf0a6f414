"""How the three kinds of simulator are called."""

import copy
import ctypes
import datetime
import decimal
import functools
import pickle
import random
import weakref

import numpy as np
import pytest
from support import C_SIMULATOR, bowl, everything

import gmab
from gmab._evaluation import streams
from gmab._evaluation.simulator import PythonSimulator

BOUNDS = [(0, 30)] * 3


def seeded(x, seed):
    return float(sum((v - 7) ** 2 for v in x)) + seed % 1000 / 100


def test_all_three_kinds_give_the_same_run(strategy):
    options = {"budget": 300, "seed": 5, "strategy": strategy}
    native = gmab.Native(C_SIMULATOR(lambda x, dim, seed: seeded(x[:dim], seed)))
    expected = everything(gmab.maximize(seeded, BOUNDS, **options))
    assert everything(gmab.maximize(native, BOUNDS, **options)) == expected
    vectorized = gmab.maximize(
        lambda x, seeds: list(map(seeded, x, seeds)), BOUNDS, vectorized=True, **options
    )
    assert everything(vectorized) == expected
    assert native([7, 7, 9], 150) == 5.5


def test_maximize_mirrors_minimize(strategy):
    options = {"budget": 800, "seed": 1, "n_best": 2, "strategy": strategy}
    low = gmab.minimize(bowl, BOUNDS, **options)
    high = gmab.maximize(lambda x, rng: -bowl(x, rng), BOUNDS, **options)
    assert (high.fun, high.best[1].mean, high.stderr) == (-low.fun, -low.best[1].mean, low.stderr)
    assert high.interval == (-low.interval[1], -low.interval[0])
    assert np.array_equal(high.history.mean, -low.history.mean)
    assert np.array_equal(high.visited.mean, -low.visited.mean)


def overwrite(x):
    x[:] = -1


def resize(x):
    x.resize(2, 2, refcheck=False)


def freeze(x):
    x.flags.writeable = False


@pytest.mark.parametrize("abuse", [overwrite, resize, freeze])
def test_the_simulator_may_do_anything_to_x(abuse):
    def fun(x, rng):
        assert (x.shape, x.dtype, x.flags.writeable) == ((3,), np.int64, True)
        value = bowl(x, rng)
        abuse(x)
        return value

    expected = gmab.minimize(bowl, BOUNDS, budget=300, seed=1)
    assert everything(gmab.minimize(fun, BOUNDS, budget=300, seed=1)) == everything(expected)


@pytest.mark.parametrize("hold", [lambda x: lambda: x, lambda x: x[:].view, weakref.ref])
def test_an_x_that_is_kept_never_changes(hold):
    kept = []
    gmab.minimize(lambda x: kept.append((hold(x), x.tolist())) or 0, BOUNDS, budget=99, seed=1)
    assert all(held() is None or held().tolist() == values for held, values in kept)


def test_an_x_that_is_dropped_is_not_allocated_again():
    addresses = set()
    gmab.minimize(lambda x: addresses.add(id(x)) or 0, BOUNDS, budget=99, seed=1)
    assert len(addresses) == 1


@pytest.mark.parametrize("in_place", [True, False])
def test_rng_is_the_default_rng_of_the_seed(in_place, monkeypatch):
    assert streams.can_reseed()
    monkeypatch.setattr(streams, "can_reseed", lambda: in_place)

    def draws(rng):
        first = rng.random(dtype=np.float32), rng.normal(), rng.binomial(50, 0.3)
        child = rng.spawn(2)[1].random()
        sequence = copy.deepcopy(rng.bit_generator.seed_seq)
        return first, child, copy.deepcopy(rng).random(), sequence.entropy, sequence.state

    def fun(x, seed, rng):
        assert type(seed) is int
        assert draws(rng) == draws(np.random.default_rng(seed))
        return 0

    assert gmab.minimize(fun, BOUNDS, budget=60, seed=1).nfev == 60


@pytest.mark.parametrize("change", ["another algorithm", "another interface"])
def test_a_numpy_that_has_changed_gets_a_new_generator_each_time(change, monkeypatch):
    if change == "another algorithm":
        monkeypatch.setattr(
            np.random, "default_rng", lambda s: np.random.Generator(np.random.PCG64DXSM(s))
        )
    else:
        monkeypatch.setattr(np.random, "PCG64", lambda sequence: object())
    monkeypatch.setattr(streams, "can_reseed", streams.can_reseed.__wrapped__)
    agreed = []

    def fun(x, seed, rng):
        agreed.append(rng.random() == np.random.default_rng(seed).random())
        return 0

    gmab.minimize(fun, BOUNDS, budget=9, seed=1)
    assert not streams.can_reseed() and agreed == [True] * 9


def all_about(sequence):
    passed_on = [np.random.default_rng(sequence), np.random.Generator(np.random.Philox(sequence))]
    return (
        type(sequence),
        repr(sequence),
        sequence.pool.tolist(),
        sequence.generate_state(9).tolist(),
        [rng.random() for rng in passed_on],
        [child.state for child in np.random.SeedSequence.spawn(sequence, 2)],
        pickle.loads(pickle.dumps(sequence)).state,
    )


REPEATED_SEEDS = [5, 5, 0, 0, 2**32 - 1, 2**32, 2**32, 5, 5]


def replicate_with_repeated_seeds(check):
    seen = []

    def fun(x, rng, seed):
        check(rng, np.random.default_rng(seed))
        seen.append(seed)
        return 0

    simulator = PythonSimulator(fun, (), True, True)
    for seed in REPEATED_SEEDS:
        simulator(np.zeros(1, np.int64), seed)
    assert seen == REPEATED_SEEDS


def test_seed_seq_is_the_seed_sequence_of_the_seed():
    def check(rng, fresh):
        assert all_about(rng.bit_generator.seed_seq) == all_about(fresh.bit_generator.seed_seq)

    replicate_with_repeated_seeds(check)


def test_rng_spawns_what_a_fresh_generator_spawns():
    def family(rng):
        children = rng.spawn(3) + rng.spawn(1)
        return [each.bit_generator.state for each in children + children[0].spawn(2)]

    def check(rng, fresh):
        assert family(rng) == family(fresh)

    replicate_with_repeated_seeds(check)


@pytest.mark.parametrize(
    ("part", "read"),
    [
        (lambda rng: rng.bit_generator.seed_seq, all_about),
        (lambda rng: rng.bit_generator.seed_seq.pool, list),
        (lambda rng: rng.bit_generator.seed_seq.pool[1:], list),
        (lambda rng: rng.spawn(1)[0], lambda child: child.random()),
    ],
)
def test_what_is_kept_of_the_seed_sequence_does_not_change(part, read):
    kept = []
    replicate_with_repeated_seeds(lambda rng, fresh: kept.append((part(rng), part(fresh))))
    for ours, expected in kept:
        assert read(ours) == read(expected)


def test_x_and_rng_are_used_again_if_nothing_keeps_them():
    locks, marks = [], []

    def fun(x, rng):
        locks.append(rng.bit_generator.lock)
        marks.append((id(x), np.empty(1)))  # which would take the place of a freed x
        return 0

    gmab.minimize(fun, BOUNDS, budget=20, seed=1)
    assert len(set(map(id, locks))) == len({address for address, _ in marks}) == 1


@pytest.mark.parametrize("part", [lambda rng: rng, lambda rng: rng.bit_generator])
def test_an_rng_that_is_kept_goes_on_with_its_own_stream(part):
    kept = {}
    gmab.minimize(
        lambda x, rng, seed: kept.update({seed: part(rng)}) or 0, BOUNDS, budget=50, seed=1
    )
    for seed, source in kept.items():
        assert np.random.default_rng(source).random() == np.random.default_rng(seed).random()


@pytest.mark.large_sample
def test_seeds_are_distinct_and_depend_only_on_the_run_seed():
    def seeds(run_seed, bounds):
        seen = []
        gmab.minimize(lambda x, seed: seen.append(seed) or 0, bounds, budget=200_000, seed=run_seed)
        return seen

    first = seeds(0, BOUNDS)
    assert len(set(first)) == 200_000
    assert 0 <= min(first) <= max(first) < 2**32
    assert seeds(0, [(0, 99)]) == first
    assert len(set(first) & set(seeds(1, BOUNDS))) < 40  # nine by chance


@pytest.mark.parametrize(
    "make",
    [lambda: 0, lambda: np.int32(4), lambda: 2**100, lambda: np.random.SeedSequence(4),
     lambda: np.random.default_rng(4), lambda: None],
)  # fmt: skip
def test_every_kind_of_seed_repeats(make):
    state = random.getstate(), pickle.dumps(np.random.get_state())
    first, second = (gmab.minimize(bowl, BOUNDS, budget=40, seed=make()) for _ in range(2))
    assert (first.seed == second.seed) == (make() is not None)
    assert everything(gmab.minimize(bowl, BOUNDS, budget=40, seed=first.seed)) == everything(first)
    assert (random.getstate(), pickle.dumps(np.random.get_state())) == state


@pytest.mark.parametrize(
    ("fun", "bounds", "args"),
    [
        (lambda x, a, b: a - b, [(0, 1)], (8, 3)),
        (lambda x, a: len(a), [(0, 1)], [0] * 5),
        (lambda x, a, rng: a + 0 * rng.random(), [(0, 1)], (5,)),
        (lambda x, rng, a=0: a + 0 * rng.random(), [(0, 1)], (5,)),
        (lambda x, seed: seed, [(0, 1)], (5,)),
        (lambda x, *rest, seed, rng: sum(rest) + 0 * seed * rng.random(), [(0, 1)], (0.5,) * 10),
        (functools.partial(lambda x, seed: seed, seed=5), [(0, 1)], ()),
        (lambda a, n: a, {"n": (0, 1)}, (5,)),
        (lambda n, a, rng: a, {"n": (0, 1)}, (5,)),
        (lambda seed: seed, {"seed": (5, 5)}, ()),
        (lambda **params: sum(params.values()), {"x": (2, 2), "a b": (3, 3)}, ()),
        (max, [(5, 5)], ()),
    ],
)
def test_arguments_reach_their_parameters(fun, bounds, args):
    assert gmab.minimize(fun, bounds, args=args, budget=5, seed=0).fun == 5


@pytest.mark.parametrize(
    "one",
    [
        1,
        True,
        np.True_,
        np.float32(1),
        np.int8(1),
        np.array(1.0),
        np.ones((1, 1)),
        [1],
        decimal.Decimal(1),
    ],
)
def test_any_one_number_is_a_value(one):
    assert gmab.minimize(lambda x: one, BOUNDS, budget=5, seed=0).fun == 1


def test_a_vectorized_simulator_gets_a_batch_and_one_generator():
    sizes = []

    def fun(x, rng, seed):
        assert (x.dtype, x.shape[1], type(seed)) == (np.int64, 3, int)
        sizes.append(len(x))
        return ((x - 7) ** 2).sum(axis=1) + rng.normal(0, 0.1, len(x))

    result = gmab.minimize(fun, BOUNDS, budget=3001, seed=0, vectorized=True)
    assert result.x.tolist() == [7, 7, 7]
    assert (sum(sizes), len(sizes)) == (3001, result.nit + 1)


def test_a_vectorized_simulator_in_a_named_space_gets_columns():
    space = {"rate": gmab.Float(0, 1, 4), "mode": gmab.Choice(["a", None])}
    result = gmab.minimize(
        lambda rate, mode: abs(rate - 0.75) + (mode != "a"),
        space,
        budget=200,
        seed=0,
        vectorized=True,
    )
    assert result.params == {"rate": 0.75, "mode": "a"}


def capsule_of(function, name):
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    return new(("PyCapsule_New", ctypes.pythonapi))(
        ctypes.cast(function, ctypes.c_void_p), name, None
    )


@pytest.mark.parametrize("name", [None, b"double (int64_t const *, int64_t, uint64_t)"])
def test_a_capsule_is_a_native(name):
    function = C_SIMULATOR(lambda x, dim, seed: x[dim - 1] + seed)
    assert gmab.Native(capsule_of(function, name))([1, 2], 3) == 5


def test_a_numba_cfunc_with_data_is_a_native():
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(CPointer(int64), int64, uint64, CPointer(float64))")
    def distance(x, dim, seed, data):
        return abs(x[0] - data[0]) + abs(x[1] - data[1])

    result = gmab.minimize(gmab.Native(distance, [3, 8]), [(0, 9)] * 2, budget=500, seed=0)
    assert result.x.tolist() == [3, 8]


@pytest.mark.parametrize(
    "wrong",
    [seeded, 0x1000, None, C_SIMULATOR(), datetime.datetime_CAPI,
     ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)],
)  # fmt: skip
def test_native_refuses_what_would_crash(wrong):
    with pytest.raises((TypeError, ValueError), match=r"Native takes|type|null"):
        gmab.Native(wrong)


@pytest.mark.parametrize(
    "options", [{"args": (1,)}, {"vectorized": True}, {"bounds": {"a": gmab.Float(0, 1)}}]
)
def test_a_native_refuses_options_that_it_cannot_honour(options):
    native = gmab.Native(C_SIMULATOR(lambda x, dim, seed: 0))
    with pytest.raises(TypeError, match="Native"):
        gmab.minimize(native, **{"bounds": BOUNDS, "budget": 5, **options})
