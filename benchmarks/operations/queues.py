"""Staffing of queues. Too few servers overload one, at a hundred times the optimum's cost."""

import math

import numpy as np
from numba import njit

from benchmarks.case import Floats, Ints
from benchmarks.operations.streams import Pointer, erlang, exponential, normal, streams, uniform

CALLS_AN_HOUR = np.array([30.0, 70, 110, 90, 55, 80, 50, 25])
MINUTES_OF_CARE = np.array([5.0, 16, 9, 24, 7])
SHIFT_WAGES = np.array([35.0, 60, 45, 80, 30])


def call_centre(agents: Pointer, hours: int, seed: np.uint64, aligned: Pointer) -> float:
    """A day's wages and waiting cost, by the agents in each hour. The last stay until done."""
    day, arrivals, handling = 0, 1, 2
    wage, waiting_cost, mean_handling = 20, 30, 0.1
    rng = streams(seed, 3, aligned[0])
    busyness = math.exp(0.08 * normal(rng, day))
    most, cost = 0, 0.0
    for hour in range(hours):
        most = max(most, agents[hour])
        cost += wage * agents[hour]
    free_at = np.zeros(most)
    start = 0.0
    for hour in range(hours):
        between = 1 / (busyness * CALLS_AN_HOUR[hour])
        now = hour + between * exponential(rng, arrivals)
        while now < hour + 1:
            start = max(start, now)
            while True:
                shift = min(int(start), hours - 1)
                agent, earliest = 0, free_at[0]
                for other in range(1, agents[shift]):
                    if free_at[other] < earliest:
                        agent, earliest = other, free_at[other]
                if earliest < shift + 1 or shift == hours - 1:
                    break
                start = shift + 1.0
            start = max(start, earliest)
            free_at[agent] = start + mean_handling * exponential(rng, handling)
            cost += waiting_cost * (start - now)
            now += between * exponential(rng, arrivals)
    return cost


@njit
def _schedule(times: Floats, stations: Ints, pending: int, time: float, station: int) -> int:
    """Adds an event to a list that has the next one last. Returns the new length."""
    place = pending
    while place > 0 and times[place - 1] < time:
        times[place], stations[place] = times[place - 1], stations[place - 1]
        place -= 1
    times[place], stations[place] = time, station
    return pending + 1


def clinic(staff: Pointer, stations: int, seed: np.uint64, aligned: Pointer) -> float:
    """A session's wages and waiting cost, by the staff of five stations that patients pass."""
    patients, minutes_between, waiting_cost = 110, 1.5, 2.5
    door = -1  # station i draws from the source i + 1
    rng = streams(seed, 1 + stations, aligned[0])
    times, places = np.empty(patients + 1), np.empty(patients + 1, np.int64)
    present = np.zeros(stations, np.int64)
    pending = _schedule(times, places, 0, 0.0, door)
    now, cost, waiting = 0.0, 0.0, 0
    while pending:
        pending -= 1
        cost += waiting_cost * waiting * (times[pending] - now)
        now, left = times[pending], places[pending]
        if left == door:
            patients -= 1
            if patients:
                arrival = now + minutes_between * exponential(rng, 0)
                pending = _schedule(times, places, pending, arrival, door)
        else:
            present[left] -= 1
            if present[left] >= staff[left]:
                waiting -= 1
                done = now + MINUTES_OF_CARE[left] * erlang(rng, left + 1, 2)
                pending = _schedule(times, places, pending, done, left)
        entered = left + 1
        if entered < stations:
            present[entered] += 1
            if present[entered] > staff[entered]:
                waiting += 1
            else:
                done = now + MINUTES_OF_CARE[entered] * erlang(rng, entered + 1, 2)
                pending = _schedule(times, places, pending, done, entered)
    for station in range(stations):
        cost += SHIFT_WAGES[station] * staff[station]
    return cost


def appointments(gaps: Pointer, dim: int, seed: np.uint64, aligned: Pointer) -> float:
    """The minutes between a consultant's appointments. Every fourth patient is new, and slow."""
    visits, absences, punctuality = 0, 1, 2
    days, closing, absent = 16, 330, 0.1
    waiting_cost, idle_cost, overtime_cost = 0.5, 2, 3
    rng = streams(seed, 3, aligned[0])
    cost = 0.0
    for _ in range(days):
        booked = free = 0.0
        for patient in range(dim + 1):
            booked += gaps[patient - 1] if patient else 0
            arrival = booked + 3 * exponential(rng, punctuality)
            visit = (26 if patient % 4 == 0 else 12) * erlang(rng, visits, 3)
            if uniform(rng, absences) > absent:
                cost += waiting_cost * max(free - arrival, 0) + idle_cost * max(arrival - free, 0)
                free = max(free, arrival) + visit
        cost += overtime_cost * max(free - closing, 0)
    return cost / days
