"""Landscapes with many local optima that do not line up with the axes, in ten variables."""

from collections.abc import Callable

import numpy as np

from benchmarks.case import Case, Floats, Formula, normal

DIM = 10
BUDGET = 20_000


def rotated(height: Callable[[Floats], Floats], noise: float, key: int) -> Formula:
    """`height` is least, at 0, where all its arguments are 0. They range over about ±5."""
    state = np.random.RandomState(key)
    centre = state.randint(-25, 26, DIM)
    rotation = np.linalg.qr(state.standard_normal((DIM, DIM)))[0]
    return Formula(
        [(-50, 50)] * DIM, lambda x: height((x - centre) @ rotation / 10), normal(noise), centre
    )


def rastrigin(y: Floats) -> Floats:
    return (y**2 + 10 * (1 - np.cos(2 * np.pi * y))).sum(1)


def ripples(y: Floats) -> Floats:
    """Fewer and wider basins than Rastrigin's, on a cone."""
    return (2 * np.abs(y) + 6 * np.sin(1.3 * y) ** 2).sum(1)


def wells(y: Floats) -> Floats:
    """Along each direction, a narrow well beside a wider and shallower one."""
    return 10 * (1 - np.maximum(np.exp(-(y**2)), 0.7 * np.exp(-((y - 2.5) ** 2) / 2))).sum(1)


def ackley(y: Floats) -> Floats:
    funnel = 20 * (1 - np.exp(-0.4 * np.sqrt((y**2).mean(1))))
    return funnel + 3 * (np.e - np.exp(np.cos(4 * np.pi * y).mean(1)))


def levy(y: Floats) -> Floats:
    return (y**2 * (1 + 10 * np.sin(np.pi * y / 2 + 1) ** 2) + 4 * np.sin(np.pi * y) ** 2).sum(1)


def schaffer(y: Floats) -> Floats:
    radius = np.hypot(y[:, 1:], y[:, :-1])
    return (np.sqrt(radius) * (1 + np.sin(50 * radius**0.2) ** 2)).mean(1) ** 2


def _case(name: str, height: Callable[[Floats], Floats], noise: float, key: int) -> Case:
    title = f"Rotated {name}"
    return Case(
        title.lower().replace(" ", "-"), title, rotated(height, noise, key), BUDGET, "rugged"
    )


TUNING = (
    _case("Rastrigin", rastrigin, 5, 1),
    _case("ripples", ripples, 2, 2),
    _case("wells", wells, 2, 3),
)
HELD_OUT = (
    _case("Ackley", ackley, 1, 4),
    _case("Levy", levy, 3, 5),
    _case("Schaffer", schaffer, 0.3, 6),
)
RUGGED = (*TUNING, *HELD_OUT)
