"""Overlapping shifts in front of one queue, with a limit for each period of the day."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numba import njit
from scipy.optimize import LinearConstraint, milp

from benchmarks.case import Floats, Ints
from benchmarks.large.study import Cover, Study, joined
from benchmarks.operations.streams import erlang, exponential, streams

CALLS_AN_HOUR = np.array([40.0, 80, 120, 135, 110, 90, 100, 115, 105, 80, 55, 35])
HANDLING, PROMPTLY, LATE = 0.1, 1 / 120, 0.2  # hours, hours, and a share of the calls
AGENTS_WAGES = {4: 23.0, 6: 21.0, 8: 20.0}  # an hour, by the length of a shift
LATE_CALL = 6.0  # its penalty, where there is no limit

# A shop's periods have two hours.
SHOPPERS_A_PERIOD = np.array([70.0, 130, 190, 170, 150, 230, 180, 80])
SCANNING, PATIENCE, WAIT = 0.04, 0.15, 1.5  # periods, periods, and minutes
CASHIERS_WAGES = {2: 34.0, 3: 32.0, 5: 30.0}  # a period


def day(title: str = "Day", calls: Floats = CALLS_AN_HOUR, stream: int = 0) -> Study:
    cover, wages = _shifts(len(calls), AGENTS_WAGES)

    def simulate(agents: Ints, seed: np.uint64) -> Floats:
        return np.append(0, _late_shares(agents, calls, _apart(seed, stream)))

    def is_enough(agents: int, load: float) -> bool:
        return _erlang_c(agents, load) * math.exp((load - agents) * PROMPTLY / HANDLING) <= LATE

    return Study(
        Cover(cover, wages, simulate),
        title,
        "a call centre's shifts; the share who wait long in each hour",
        [(0, 12)] * len(wages),
        [f"late{hour} <= {LATE}" for hour in range(len(calls))],
        method="Erlang C for each period, and the cheapest cover",
        by_hand=lambda: _cheapest_cover(cover, wages, calls * HANDLING, is_enough),
    )


def week() -> Study:
    days = _days(day, CALLS_AN_HOUR, [1.2, 1.05, 1, 0.95, 0.8])
    return joined("Week", "five such days", days)


def penalties() -> Study:
    def penalized(title: str, calls: Floats, stream: int) -> Study:
        plain = day(title, calls, stream)
        cover, weights = plain.function, np.append(0, LATE_CALL * calls)[None]
        priced = cover._replace(simulate=lambda *given: weights @ cover.simulate(*given))
        return replace(plain, function=priced, require=[])

    days = _days(penalized, CALLS_AN_HOUR, [1.1, 0.9])
    return joined("Penalties", "two such days, with a penalty for each late call", days)


def checkouts() -> Study:
    cover, wages = _shifts(len(SHOPPERS_A_PERIOD), CASHIERS_WAGES)

    def is_enough(cashiers: int, load: float) -> bool:
        """Allen and Cunneen's wait, for a squared coefficient of variation of a third."""
        return _erlang_c(cashiers, load) * 120 * SCANNING / (cashiers - load) * 2 / 3 <= WAIT

    def shop(title: str, shoppers: Floats, stream: int) -> Study:
        def simulate(cashiers: Ints, seed: np.uint64) -> Floats:
            return np.append(0, _waits(cashiers, shoppers, _apart(seed, stream)))

        return Study(
            Cover(cover, wages, simulate),
            title,
            "a shop's day",
            [(0, 10)] * len(wages),
            [f"wait{period} <= {WAIT}" for period in range(len(shoppers))],
            method="Allen and Cunneen's wait for each period, and the cheapest cover",
            by_hand=lambda: _cheapest_cover(cover, wages, shoppers * SCANNING, is_enough),
        )

    days = _days(shop, SHOPPERS_A_PERIOD, [0.8, 0.75, 0.85, 1, 1.3, 1.45, 0.7])
    return joined("Checkouts", "a shop's week; the mean wait in every two hours", days)


def _days(
    make: Callable[[str, Floats, int], Study], arrivals: Floats, volumes: Sequence[float]
) -> list[Study]:
    """Each has a volume of its own, and peaks of its own."""
    periods = np.arange(len(arrivals))
    return [
        make(f"Day{i}", arrivals * volume * (1 + 0.12 * np.sin(0.7 * periods + 2 * i)), i)
        for i, volume in enumerate(volumes, 1)
    ]


def _apart(seed: np.uint64, stream: int) -> np.uint64:
    return seed ^ np.uint64(stream << 56)


def _shifts(periods: int, wages: Mapping[int, float]) -> tuple[Ints, Floats]:
    """Which periods each shift covers, and what it costs."""
    starts, lengths = np.array([(i, n) for n in wages for i in range(periods - n + 1)]).T
    now = np.arange(periods)[:, None]
    cover = (starts <= now) & (now < starts + lengths)
    return cover.astype(np.int64), np.array([n * wages[n] for n in lengths])


def _erlang_c(servers: int, load: float) -> float:
    """The chance of having to wait, from the recursion of Erlang B."""
    blocked = 1.0
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return servers * blocked / (servers - load * (1 - blocked))


def _cheapest_cover(
    cover: Ints, wages: Floats, loads: Floats, is_enough: Callable[[int, float], bool]
) -> Ints:
    needed = [next(n for n in range(int(load) + 1, 99) if is_enough(n, load)) for load in loads]
    found = milp(wages, constraints=LinearConstraint(cover, needed), integrality=1)
    return np.rint(found.x).astype(np.int64)


@njit(cache=True)
def _free_from(now: float, busy_until: Floats, servers: Ints) -> float:
    """When the next in line is served. Who goes off duty finishes the job in hand."""
    while now < len(servers):
        busy, soonest = 0, math.floor(now) + 1.0
        for end in busy_until:
            busy += end > now
            soonest = min(soonest, end if end > now else np.inf)
        if busy < servers[int(now)]:
            break
        now = soonest
    return now


@njit(cache=True)
def _late_shares(agents: Ints, calls_an_hour: Floats, seed: np.uint64) -> Floats:
    rng, hours = streams(seed, 2, True), len(agents)
    busy_until, shares, started = np.zeros(agents.max() + 1), np.zeros(hours), 0.0
    for hour in range(hours):
        calls, now = 0, hour + exponential(rng, 0) / calls_an_hour[hour]
        while now < hour + 1:
            started = _free_from(max(started, now), busy_until, agents)
            busy_until[busy_until.argmin()] = started + HANDLING * exponential(rng, 1)
            calls += 1
            shares[hour] += started - now > PROMPTLY
            now += exponential(rng, 0) / calls_an_hour[hour]
        shares[hour] /= max(calls, 1)
    return shares


@njit(cache=True)
def _waits(cashiers: Ints, shoppers: Floats, seed: np.uint64) -> Floats:
    """In minutes. The day's trade is uncertain, and a shopper who has waited too long leaves."""
    rng, periods = streams(seed, 4, True), len(cashiers)
    busy_until, waits, started = np.zeros(cashiers.max() + 1), np.zeros(periods), 0.0
    trade = (erlang(rng, 3, 50) + erlang(rng, 3, 50)) / 2
    for period in range(periods):
        count, now = 0, period + exponential(rng, 0) / (trade * shoppers[period])
        while now < period + 1:
            turn = _free_from(max(started, now), busy_until, cashiers)
            scanning, patience = SCANNING * erlang(rng, 1, 3), PATIENCE * erlang(rng, 2, 2)
            if turn - now <= patience:
                started = turn
                busy_until[busy_until.argmin()] = turn + scanning
            count += 1
            waits[period] += 120 * min(turn - now, patience)
            now += exponential(rng, 0) / (trade * shoppers[period])
        waits[period] /= max(count, 1)
    return waits
