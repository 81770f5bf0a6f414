"""Many items on base stock. Their expected values are known exactly."""

import numpy as np
from numba import njit
from scipy import stats
from scipy.optimize import LinearConstraint

from benchmarks.case import Floats, Ints
from benchmarks.large.study import Study, first_that
from benchmarks.operations.streams import Streams, pick, streams, uniform
from benchmarks.requirements import separable

SERVICE_LEVELS = np.arange(0.5, 1, 0.002)
ONE_LEVEL = "One service level for every item"


def depot(title: str = "Depot", parts: int = 30) -> Study:
    plain, limit = separable.depot(parts), parts / 6
    demands = plain.amounts[:, 0]  # the backorders without stock

    def exact(x: Ints) -> Floats:
        return np.array([x @ plain.prices, plain.amounts[np.arange(parts), x].sum()])

    return Study(
        lambda x, seed: np.array([x @ plain.prices, plain.draw(x, np.random.default_rng(seed))]),
        title,
        "parts on base stock; the mean backorders",
        [(0, 16)] * parts,
        [f"backorders <= {limit:g}"],
        method=ONE_LEVEL,
        by_hand=lambda: first_that(lambda x: exact(x)[1] <= limit, _stocks(demands)),
        exact=exact,
    )


def pharmacy(drugs: int = 32, families: int = 4, weeks: int = 12, fill: float = 0.96) -> Study:
    """What is left at the end of a week costs, and the first family must fit into a fridge."""
    state = np.random.RandomState(1)
    demands, holding = state.uniform(4, 30, drugs), state.lognormal(0, 0.9, drugs)
    is_in = np.arange(drugs) % families == np.arange(families)[:, None]
    sold = np.pad(stats.poisson.sf(np.arange(60), demands[:, None]).cumsum(1), [(0, 0), (1, 0)])

    def outputs(x: Ints, sales: Floats) -> Floats:
        return np.append(holding @ (x - sales), is_in @ sales / (is_in @ demands))

    def function(x: Ints, seed: np.uint64) -> Floats:
        wanted = np.random.default_rng(seed).poisson(demands, (weeks, drugs))
        return outputs(x, np.minimum(wanted, x).mean(0))

    def exact(x: Ints) -> Floats:
        return outputs(x, sold[np.arange(drugs), x])

    def by_hand() -> Ints:
        return first_that(lambda x: exact(x)[1:].min() >= fill, _stocks(demands))

    return Study(
        function,
        "Pharmacy",
        "a noisy cost of holding; a fill rate for each family, and a limit on space",
        [(0, 60)] * drugs,
        [f"fill{family} >= {fill}" for family in range(families)],
        method=ONE_LEVEL,
        by_hand=by_hand,
        exact=exact,
        constraint=LinearConstraint(1.0 * is_in[0], ub=is_in[0] @ by_hand() + 4),
    )


def network(parts: int = 20, bases: int = 5, limit: float = 1.5) -> Study:
    """Each part is stocked at a depot, and at the bases that it supplies in the order they ask."""
    state = np.random.RandomState(2)
    prices = np.repeat(np.ceil(state.lognormal(2.5, 0.8, parts)), 1 + bases)
    in_repair = state.uniform(2, 9, parts)
    shares = state.dirichlet(np.full(bases, 6.0), parts)
    in_transit = in_repair[:, None] * shares * state.uniform(0.5, 1.5, bases)

    n = np.arange(50)
    backorders = np.empty((parts, 17, bases, 17))  # by part, depot's stock, base and its stock
    for part, base in np.ndindex(parts, bases):
        owed = np.maximum(n - np.arange(17)[:, None], 0)[:, :, None]
        split = stats.binom.pmf(n, owed, shares[part, base])
        delayed = np.einsum("n,snk->sk", stats.poisson.pmf(n, in_repair[part]), split)
        short = np.maximum(n[:, None, None] + n[:, None] - np.arange(17), 0)
        moving = stats.poisson.pmf(n, in_transit[part, base])
        backorders[part, :, base] = delayed @ np.einsum("m,mkr->kr", moving, short)

    def exact(x: Ints) -> Floats:
        stock = x.reshape(parts, -1)
        each = backorders[np.arange(parts)[:, None], stock[:, :1], np.arange(bases), stock[:, 1:]]
        return np.append(prices @ x, each.sum(0))

    def function(x: Ints, seed: np.uint64) -> Floats:
        counted = _backorders(x.reshape(parts, -1), in_repair, shares, in_transit, seed)
        return np.append(prices @ x, counted)

    pipelines = np.column_stack([in_repair, in_transit]).ravel()
    return Study(
        function,
        "Network",
        "spare parts at a depot and five bases; the mean backorders at each base",
        [(0, 16)] * len(prices),
        [f"backorders{base} <= {limit}" for base in range(bases)],
        method=ONE_LEVEL,
        by_hand=lambda: first_that(lambda x: exact(x)[1:].max() <= limit, _stocks(pipelines)),
        exact=exact,
    )


def _stocks(demands: Floats) -> Ints:
    return stats.poisson.ppf(SERVICE_LEVELS[:, None], demands).astype(np.int64)


@njit(cache=True)
def _backorders(
    stock: Ints, in_repair: Floats, shares: Floats, in_transit: Floats, seed: np.uint64
) -> Floats:
    """At each base, averaged over twenty counts that lie far apart in time."""
    rng, (parts, bases) = streams(seed, 1, True), shares.shape
    total, due = np.zeros(bases), np.zeros(bases)
    for _ in range(20):
        for part in range(parts):
            for base in range(bases):
                due[base] = _poisson(rng, in_transit[part, base])
            for order in range(_poisson(rng, in_repair[part])):
                due[pick(rng, 0, shares[part])] += order >= stock[part, 0]
            for base in range(bases):
                total[base] += max(due[base] - stock[part, 1 + base], 0)
    return total / 20


@njit
def _poisson(rng: Streams, mean: float) -> int:
    count, chance = 0, np.exp(-mean)
    left = uniform(rng, 0) - chance
    while left > 0 and chance > 0:
        count += 1
        chance *= mean / count
        left -= chance
    return count
