"""Shops whose cheapest setting is nearly overloaded, so that the limited output is very skewed."""

import math

import numpy as np

from benchmarks.case import Ints
from benchmarks.operations.streams import erlang, exponential, normal, pick, streams

MACHINE_HOURS = np.array([1.1, 0.9, 1.3, 0.8, 1.0])
SPEED_PRICES = np.array([3.0, 5, 2, 6, 4])
PRODUCT_SHARES = np.array([0.4, 0.3, 0.2, 0.1])
PRODUCT_HOURS = np.array([0.7, 0.9, 1.1, 1.4])
PRODUCT_HOLDING = np.array([1.0, 1.5, 2.5, 4])


def due_dates(x: Ints, seed: np.uint64, aligned: bool) -> tuple[float, ...]:
    """The extra speed of five machines in a row, in steps of 5%: its price, and hours overdue."""
    jobs, allowed = 200, 22
    rng = streams(seed, len(x) + 2, aligned)
    between = math.exp(0.06 * normal(rng, len(x) + 1))
    free_at = np.zeros(len(x))
    now = overdue = 0.0
    for _ in range(jobs):
        now += between * exponential(rng, len(x))
        done = now
        for machine in range(len(x)):
            hours = MACHINE_HOURS[machine] / (1 + 0.05 * x[machine])
            done = free_at[machine] = max(done, free_at[machine]) + hours * exponential(
                rng, machine
            )
        overdue += max(done - now - allowed, 0.0)
    return (SPEED_PRICES * x).sum(), overdue / jobs


def shared_press(x: Ints, seed: np.uint64, aligned: bool) -> tuple[float, ...]:
    """Base stocks of four products, and the extra speed of the press, oven and packer they share.

    Gives the cost an hour, and the mean hours that a customer waits.
    """
    customers, choices, mood = 3, 4, 5
    products, warm_up, orders = len(PRODUCT_SHARES), 30, 200
    rng = streams(seed, 6, aligned)
    between = math.exp(0.05 * normal(rng, mood))
    ready = np.zeros((products, orders + x[:products].max()))  # the first units lie in stock
    sold, free_at = np.zeros(products, np.int64), np.zeros(3)
    now = opened = held = waited = 0.0
    for order in range(orders):
        now += between * exponential(rng, customers)
        if order == warm_up:
            opened, held, waited = now, 0.0, 0.0
        product, done = pick(rng, choices, PRODUCT_SHARES), now
        for station in range(3):
            hours = (
                PRODUCT_HOURS[product] * (1 - 0.1 * station) / (1 + 0.05 * x[products + station])
            )
            done = free_at[station] = max(done, free_at[station]) + hours * erlang(rng, station, 2)
        ready[product, sold[product] + x[product]] = done
        unit = ready[product, sold[product]]
        sold[product] += 1
        waited += max(unit - now, 0.0)
        held += PRODUCT_HOLDING[product] * max(now - max(unit, opened), 0.0)
    return held / (now - opened) + 1.5 * x[products:].sum(), waited / (orders - warm_up)
