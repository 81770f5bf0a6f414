"""Objectives that cost next to nothing, so that a benchmark measures the optimizer."""

import numba
import numpy as np

import gmab

compiled = numba.cfunc("float64(CPointer(int64), int64, uint64, CPointer(float64))")


@numba.njit(inline="always")
def uniform(seed):
    """The seeds of a run are scrambled already, and below 2**32."""
    return np.int64(seed) / 2.0**32


@compiled
def _noise(x, dim, seed, data):
    return uniform(seed)


@compiled
def _constant(x, dim, seed, data):
    return 1.0


@compiled
def _zero_one(x, dim, seed, data):
    return 1.0 * (uniform(seed) < 0.5)


@compiled
def _drifting(x, dim, seed, clock):
    clock[0] += 0.001
    return clock[0] + uniform(seed)


def noise():
    return gmab.Native(_noise, [0])


def constant():
    return gmab.Native(_constant, [0])


def zero_one():
    return gmab.Native(_zero_one, [0])


def drifting():
    """Gets worse with every call, so that no elite ever keeps its place."""
    return gmab.Native(_drifting, [0])
