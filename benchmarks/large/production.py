"""Buffers in a long line, a plan of what to make each month, and a bakery's morning."""

import numpy as np
from numba import njit
from scipy import stats
from scipy.optimize import LinearConstraint, milp

from benchmarks.case import Floats, Ints
from benchmarks.large.study import Study, first_that
from benchmarks.operations.streams import exponential, pick, streams, uniform

WARM_UP, JOBS = 150, 450


def flow(buffers: int = 40, limit: float = 1.3) -> Study:
    state = np.random.RandomState(3)
    times, prices = state.uniform(0.7, 1, buffers + 1), state.randint(2, 12, buffers)

    def function(x: Ints, seed: np.uint64) -> Floats:
        return np.array([prices @ x, _cycle_time(x, times, seed)])

    def is_fast(x: Ints) -> bool:
        return np.mean([function(x, np.uint64(seed))[1] for seed in range(200)]) <= limit

    return Study(
        function,
        "Flow",
        "buffers in a long line; the time between finished jobs",
        [(0, 15)] * buffers,
        [f"cycle <= {limit}"],
        method="Equal buffers",
        by_hand=lambda: first_that(is_fast, [np.full(buffers, size) for size in range(16)]),
    )


def plan(months: int = 12, fill: float = 0.95) -> Study:
    """Three products share a plant, whose hours do not suffice in the season. Sales can be lost."""
    seasons = np.sin(2 * np.pi * (np.arange(months) - np.array([[4], [5], [1]])) / months)
    demands = np.array([[60], [35], [45]]) * (1 + 0.45 * seasons)
    holding, hours, capacity = np.array([1.0, 2.5, 0.6]), np.array([1, 2, 1]), 215
    variation = 0.25
    plant = LinearConstraint(np.kron(hours, np.eye(months)), ub=capacity)

    def function(x: Ints, seed: np.uint64) -> Floats:
        luck = np.random.default_rng(seed).gamma(variation**-2, variation**2, (4, *demands.shape))
        return _years(x.reshape(demands.shape), demands * luck, holding)

    def by_hand() -> Ints:
        """The safety stock covers the demand so far, up to each month, with a chance of 80%."""
        spread = variation * np.sqrt((demands**2).cumsum(1))
        needed = demands.cumsum(1) + stats.norm.ppf(0.8) * spread
        so_far = np.kron(np.eye(3), np.tri(months))
        rules = [plant, LinearConstraint(so_far, np.ceil(needed.ravel()))]
        found = milp(np.repeat(holding, months) @ so_far, constraints=rules, integrality=1)
        return np.rint(found.x).astype(np.int64)

    return Study(
        function,
        "Production plan",
        "a noisy cost; a fill rate for each product and quarter, and the plant's hours",
        [(0, 150)] * demands.size,
        [f"fill{i} >= {fill}" for i in range(demands.size // 3)],
        method="Safety stock, and a linear program",
        by_hand=by_hand,
        constraint=plant,
    )


def bakery(kinds: int = 30) -> Study:
    """The cost is the waste and the margin lost. Who finds a shelf empty may take from the next."""
    state = np.random.RandomState(4)
    demands, costs = state.uniform(5, 35, kinds), state.uniform(0.5, 3, kinds)
    margins = costs * state.uniform(0.4, 2.5, kinds)
    return Study(
        lambda x, seed: np.array([_morning(x, demands, costs, margins, seed)]),
        "Bakery",
        "what to bake, for customers who substitute",
        [(0, 70)] * kinds,
        [],
        method="The newsvendor's formula",
        by_hand=lambda: stats.poisson.ppf(margins / (margins + costs), demands).astype(np.int64),
    )


@njit(cache=True)
def _cycle_time(buffers: Ints, times: Floats, seed: np.uint64) -> float:
    """A machine holds a finished job until there is room for it downstream."""
    rng, left = streams(seed, 1, True), np.zeros((1 + JOBS, len(times)))
    for job in range(1, 1 + JOBS):
        now = 0.0
        for i in range(len(times)):
            now = max(now, left[job - 1, i]) + times[i] * exponential(rng, 0)
            if i < len(buffers):
                now = max(now, left[max(job - buffers[i] - 1, 0), i + 1])
            left[job, i] = now
    return (left[JOBS, -1] - left[WARM_UP, -1]) / (JOBS - WARM_UP)


@njit(cache=True)
def _years(made: Ints, demands: Floats, holding: Floats) -> Floats:
    """The mean cost of making and holding, and each quarter's fill rate."""
    years, products, months = demands.shape
    cost, sold, wanted = 0.0, np.zeros(made.size // 3), np.zeros(made.size // 3)
    for year, product in np.ndindex(years, products):
        stock = 0.0
        for month in range(months):
            quarter, demand = (product * months + month) // 3, demands[year, product, month]
            sales = min(stock + made[product, month], demand)
            stock += made[product, month] - sales
            cost += holding[product] * (stock + 0.5 * made[product, month])
            sold[quarter] += sales
            wanted[quarter] += demand
    return np.append(cost / years, sold / wanted)


@njit(cache=True)
def _morning(
    baked: Ints, demands: Floats, costs: Floats, margins: Floats, seed: np.uint64
) -> float:
    rng, left, shares = streams(seed, 1, True), baked.copy(), demands / demands.sum()
    now, lost = exponential(rng, 0), 0.0
    while now < demands.sum():
        kind, is_flexible = pick(rng, 0, shares), uniform(rng, 0) < 0.6
        margin = margins[kind]
        lost += margin
        if not left[kind] and is_flexible:
            kind = kind // 3 * 3 + (kind + 1) % 3
        if left[kind]:
            left[kind] -= 1
            lost -= min(margins[kind], margin)
        now += exponential(rng, 0)
    return lost + (costs * left).sum()
