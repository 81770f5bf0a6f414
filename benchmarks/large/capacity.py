"""Places that turn customers away when they are full: docks, beds and seats."""

from functools import cache

import numpy as np
from numba import njit
from scipy.linalg import expm
from scipy.optimize import linprog

from benchmarks.case import Floats, Ints
from benchmarks.large.study import Study, first_that
from benchmarks.operations.streams import erlang, exponential, pick, streams, uniform

MOST_DOCKS, DAYS_RIDDEN = 50, 3
WARM_UP, DAYS_NURSED = 25, 175


def docks(stations: int = 36, districts: int = 6, served: float = 0.93) -> Study:
    """Each morning a station is half full. Commuters empty some, and fill others."""
    state = np.random.RandomState(5)
    traffic, tide = state.uniform(8, 35, stations), state.uniform(-0.5, 0.5, stations)
    prices = state.randint(6, 20, stations)
    rentals = 0.5 + np.outer(tide, [1, 0, -1]) / 2  # their share of the traffic, by part of the day
    is_in = np.arange(stations) % districts == np.arange(districts)[:, None]

    def outputs(x: Ints, turned_away: Floats) -> Floats:
        return np.append(prices @ x, 1 - is_in @ turned_away / (3 * is_in @ traffic))

    @cache
    def expected(station: int, size: int) -> float:
        """By a Markov chain of the bikes, whose last entry adds up who is turned away."""
        chances = np.eye(size + 2)[size // 2]
        for share in rentals[station]:
            rates = np.zeros((size + 2, size + 2))
            rates[:-1, :-1] = share * np.eye(size + 1, k=-1) + (1 - share) * np.eye(size + 1, k=1)
            rates -= np.diag(rates.sum(1))
            rates[0, -1], rates[size, -1] = share, 1 - share
            chances = chances @ expm(traffic[station] * rates)
        return chances[-1]

    def exact(x: Ints) -> Floats:
        return outputs(x, np.array([expected(*pair) for pair in enumerate(x.tolist())]))

    sizes = np.outer(np.arange(0.3, 2, 0.01), traffic).clip(2, MOST_DOCKS).astype(np.int64)
    return Study(
        lambda x, seed: outputs(x, _turned_away(x, traffic, rentals, seed)),
        "Docks",
        "a bike-share's stations; the share of riders served in each district",
        [(2, MOST_DOCKS)] * stations,
        [f"served{district} >= {served}" for district in range(districts)],
        method="Docks in proportion to the traffic",
        by_hand=lambda: first_that(lambda x: exact(x)[1:].min() >= served, sizes),
        exact=exact,
    )


def hospital(wards: int = 18, refused: float = 0.04) -> Study:
    """A patient whose ward is full goes to the next of its three, if that has two beds free."""
    state = np.random.RandomState(6)
    arrivals, stays = state.uniform(1, 3, wards), state.uniform(3, 8, wards)
    prices = state.randint(20, 60, wards)

    def beds_for(load: float) -> int:
        beds, blocked = 0, 1.0
        while blocked > refused:
            beds += 1
            blocked = load * blocked / (beds + load * blocked)
        return beds

    return Study(
        lambda x, seed: np.append(prices @ x, _refusals(x, arrivals, stays, seed)),
        "Hospital",
        "beds in wards that overflow; the share refused in each",
        [(1, 45)] * wards,
        [f"refused{ward} <= {refused}" for ward in range(wards)],
        method="Erlang B for each ward",
        by_hand=lambda: np.array([beds_for(load) for load in arrivals * stays]),
    )


def airline(spokes: int = 4, seats: int = 90) -> Study:
    """Booking limits for two fares on each route through a hub. The cost is the revenue refused."""
    inbound, outbound = np.eye(2 * spokes, dtype=np.int64).reshape(2, spokes, -1)
    through = [inbound[i] + outbound[j] for i, j in np.ndindex(spokes, spokes) if i != j]
    legs = np.tile([*inbound, *outbound, *through], (2, 1))
    state, routes = np.random.RandomState(7), len(legs) // 2
    cheap = state.uniform(60, 140, routes) * legs[:routes].sum(1) ** 0.7
    fares = np.append(cheap, cheap * state.uniform(2, 3.5, routes))
    demands = np.append(state.uniform(12, 30, routes), state.uniform(4, 12, routes))

    def by_hand() -> Ints:
        """The dear fares stay open, and the cheap ones get the seats of the deterministic plan."""
        plan = linprog(-fares, legs.T, [seats] * 2 * spokes, bounds=[(0, d) for d in demands]).x
        return np.append(np.rint(plan[:routes]), [40] * routes).astype(np.int64)

    return Study(
        lambda x, seed: np.array([_refused_revenue(x, legs, seats, fares, demands, seed)]),
        "Airline",
        "booking limits in a network; the revenue refused",
        [(0, 40)] * len(fares),
        [],
        method="A linear program on the mean demand",
        by_hand=by_hand,
    )


@njit(cache=True)
def _turned_away(sizes: Ints, traffic: Floats, rentals: Floats, seed: np.uint64) -> Floats:
    """At each station, in a day."""
    rng, counts = streams(seed, 1, True), np.zeros(len(sizes))
    for _, station in np.ndindex(DAYS_RIDDEN, len(sizes)):
        bikes, now = sizes[station] // 2, exponential(rng, 0) / traffic[station]
        while now < 3:
            wanted = bikes + 1 - 2 * (uniform(rng, 0) < rentals[station, int(now)])
            bikes = min(max(wanted, 0), sizes[station])
            counts[station] += bikes != wanted
            now += exponential(rng, 0) / traffic[station]
    return counts / DAYS_RIDDEN


@njit(cache=True)
def _refusals(beds: Ints, arrivals: Floats, stays: Floats, seed: np.uint64) -> Floats:
    rng, rate = streams(seed, 1, True), arrivals.sum()
    taken_until, shares = np.zeros((len(beds), beds.max())), arrivals / rate
    refused, now = np.zeros(len(beds)), exponential(rng, 0) / rate
    while now < DAYS_NURSED:
        ward = pick(rng, 0, shares)
        stay = stays[ward] * erlang(rng, 0, 2)
        for host, spare in ((ward, 0), (ward // 3 * 3 + (ward + 1) % 3, 1)):
            free = last = 0
            for bed in range(beds[host]):
                is_free = taken_until[host, bed] <= now
                free, last = free + is_free, max(last, bed * is_free)
            if free > spare:
                taken_until[host, last] = now + stay
                break
        else:
            refused[ward] += now > WARM_UP
        now += exponential(rng, 0) / rate
    return refused / (arrivals * (DAYS_NURSED - WARM_UP))


@njit(cache=True)
def _refused_revenue(
    limits: Ints, legs: Ints, seats: int, fares: Floats, demands: Floats, seed: np.uint64
) -> float:
    """The cheap fares are asked for first."""
    rng, free, sold = streams(seed, 1, True), np.full(legs.shape[1], seats), np.zeros_like(limits)
    routes, refused = len(fares) // 2, 0.0
    for first in (0, routes):
        total = demands[first : first + routes].sum()
        shares, now = demands[first : first + routes] / total, exponential(rng, 0)
        while now < total:
            fare = first + pick(rng, 0, shares)
            is_open = sold[fare] < limits[fare]
            for leg in range(len(free)):
                is_open &= free[leg] >= legs[fare, leg]
            for leg in range(len(free)):
                free[leg] -= is_open * legs[fare, leg]
            sold[fare] += is_open
            refused += fares[fare] * (not is_open)
            now += exponential(rng, 0)
    return refused
