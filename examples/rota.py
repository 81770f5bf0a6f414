"""A call centre's rota: 21 shifts, a limit for each of 12 hours, and Erlang C's rota to beat."""

import argparse
import heapq
import math

import numpy as np
from scipy.optimize import LinearConstraint, milp

import gmab

CALLS = np.array([40, 80, 120, 135, 110, 90, 100, 115, 105, 80, 55, 35])  # in each hour from 8:00
TALK, PROMPTLY = 6 / 60, 0.5 / 60  # hours
LATE = 0.2  # the share of an hour's calls that may wait longer
WAGES = {4: 23, 6: 21, 8: 20}  # an hour, by the length of the shift

HOURS = range(8, 8 + len(CALLS))
SHIFTS = [(start, start + n) for n in WAGES for start in HOURS if start + n <= HOURS.stop]
PRICES = np.array([(end - start) * WAGES[end - start] for start, end in SHIFTS])
COVER = np.array([[start <= hour < end for start, end in SHIFTS] for hour in HOURS], int)


def day(staff, rng):
    """First come, first served. Who goes off duty finishes the call in hand."""
    on_duty, shares = COVER @ staff, []
    now, hang_ups = 0.0, []
    for hour, rate in enumerate(CALLS):
        arrivals, late = hour + np.sort(rng.random(rng.poisson(rate))), 0
        for arrival, talk in zip(arrivals, rng.exponential(TALK, len(arrivals)), strict=True):
            now = max(now, arrival)
            while now < len(CALLS):
                while hang_ups and hang_ups[0] <= now:
                    heapq.heappop(hang_ups)
                if len(hang_ups) < on_duty[int(now)]:
                    break
                now = min([int(now) + 1, *hang_ups[:1]])
            heapq.heappush(hang_ups, now + talk)
            late += now - arrival > PROMPTLY
        shares.append(late / max(len(arrivals), 1))
    return {"cost": PRICES @ staff, "late": shares}


def agents_by_erlang_c(load):
    agents, blocked = 0, 1.0
    while True:
        agents += 1
        blocked = load * blocked / (agents + load * blocked)
        if agents > load:
            waits = agents * blocked / (agents - load * (1 - blocked))
            if waits * math.exp((load - agents) * PROMPTLY / TALK) <= LATE:
                return agents


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=6000, help="days to simulate")
    parser.add_argument("--workers", type=int, default=1, help="processes; -1 for all cores")
    options = parser.parse_args()

    needed = [agents_by_erlang_c(rate * TALK) for rate in CALLS]
    cheapest = milp(PRICES, constraints=LinearConstraint(COVER, needed), integrality=1).x
    result = gmab.minimize(
        day,
        {"staff": gmab.Int(0, 12, shape=len(SHIFTS))},
        budget=options.budget,
        workers=options.workers,
        seed=1,
        objective="cost",
        require=f"late <= {LATE}",
        baseline={"staff": cheapest.round()},
        common_seeds=True,
    )
    print(result)


if __name__ == "__main__":
    main()
