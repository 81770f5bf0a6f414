"""`compare` on scenarios whose means are known, beside Kim and Nelson's procedure KN (2001)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gmab
from benchmarks.case import Floats

RISK = 0.05
FIRST_STAGES = (10, 20)  # of KN; the first is the paper's, and that of `compare`
Draw = Callable[[np.random.Generator, Any], Floats]  # of that shape, with mean 0 and variance 1


def normal(rng: np.random.Generator, shape: Any) -> Floats:
    return rng.standard_normal(shape)


def exponential(rng: np.random.Generator, shape: Any) -> Floats:
    return rng.standard_exponential(shape) - 1


def lognormal(rng: np.random.Generator, shape: Any) -> Floats:
    """Its skewness is 6."""
    return (rng.lognormal(0, 1, shape) - np.exp(0.5)) / np.sqrt(np.e**2 - np.e)


class Field(NamedTuple):
    gaps: Any  # above the best, in tolerances
    spreads: Any = 3  # standard deviations, likewise
    draw: Draw = normal
    shared: float = 0  # the correlation that common seeds give
    chance: float = 0  # if not 0, the outputs are 0 or 1, and this is the best mean
    tolerance: float = 1

    def values(self, rng: np.random.Generator, which: Any, common: Floats | float = 0) -> Floats:
        means = self.chance + self.tolerance * np.array(self.gaps, float)[which]
        if self.chance:
            return 1.0 * (rng.random(means.shape) < means)
        noise = np.sqrt(1 - self.shared) * self.draw(rng, means.shape) + self.shared**0.5 * common
        return means + np.broadcast_to(self.spreads, len(self.gaps))[which] * noise


def slippage(size: int) -> list[int]:
    """The least favourable configuration: all rivals are just too bad."""
    return [0] + [1] * (size - 1)


RISING, FALLING = np.linspace(1.5, 4.5, 10), np.linspace(4.5, 1.5, 10)
FIELDS = {
    "2, least favourable": Field(slippage(2)),
    "10, least favourable": Field(slippage(10)),
    "50, least favourable": Field(slippage(50)),
    "200, least favourable": Field(slippage(200), 2),
    "10, the best least noisy": Field(slippage(10), RISING),
    "10, the best noisiest": Field(slippage(10), FALLING),
    "10, common seeds": Field(slippage(10), shared=0.75),
    "10, all tied": Field([0] * 10),
    "10, half tied for best": Field([0] * 5 + [1] * 5),
    "10, half within the tolerance": Field([0] + [0.8] * 4 + [1] * 5),
    "8, far apart": Field(3 * np.arange(8)),
    "200, evenly spread": Field(np.arange(200) / 4),
    "10, exponential": Field(slippage(10), draw=exponential),
    "10, exponential, the best least noisy": Field(slippage(10), RISING, exponential),
    "10, lognormal": Field(slippage(10), draw=lognormal),
    "10, lognormal, the best least noisy": Field(slippage(10), RISING, lognormal),
    "2, lognormal, the best least noisy": Field(slippage(2), (1, 4), lognormal),
    "10, 0/1 with chance 0.4": Field(slippage(10), chance=0.4, tolerance=0.1),
    "10, 0/1 with chance 0.02": Field(slippage(10), chance=0.02, tolerance=0.03),
}


def ours(name: str, seed: int) -> tuple[bool, int]:
    """Whether the choice is right, and its replications without confirmation."""
    field = FIELDS[name]
    rng, order = np.random.default_rng([seed, 1]), np.roll(np.arange(len(field.gaps)), seed)

    def simulate(x: Any, seeds: Any) -> Floats:
        _, replication = np.unique(seeds, return_inverse=True)
        return field.values(rng, x[:, 0], rng.standard_normal(len(seeds))[replication])

    found = gmab.compare(
        simulate,
        order[:, None].tolist(),
        tolerance=field.tolerance,
        confidence=1 - RISK,
        confirm=0,
        vectorized=True,
        seed=seed,
        progress=False,
    )
    return bool(found.guaranteed and field.gaps[order[found.best]] < 1), found.nfev


def kim_nelson(name: str, first: int, seed: int) -> tuple[bool, int]:
    """The variances are those of the first stage, and every replication is followed by a look."""
    field, rng = FIELDS[name], np.random.default_rng(seed)
    size, delta = len(field.gaps), field.tolerance
    left = np.arange(size)
    table = np.array([field.values(rng, left, rng.standard_normal()) for _ in range(first)])
    h2 = (first - 1) * ((2 * RISK / (size - 1)) ** (-2 / (first - 1)) - 1)
    reach = h2 * (table[:, :, None] - table[:, None]).var(axis=0, ddof=1) / (2 * delta)
    sums, n, spent = table.sum(axis=0), first, table.size
    while True:
        allowed = np.maximum(reach - n * delta / 2, 0)
        stays = (sums[:, None] - sums <= allowed).all(axis=1)
        left, sums, reach = left[stays], sums[stays], reach[np.ix_(stays, stays)]
        if reach.max() <= n * delta / 2:  # one is left, or those that are left are tied
            return bool(field.gaps[rng.choice(left)] < 1), spent
        sums, n, spent = (
            sums + field.values(rng, left, rng.standard_normal()),
            n + 1,
            spent + len(left),
        )


def under_a_limit(seed: int) -> tuple[bool, bool]:
    """Whether it is guaranteed, and wrongly so. The three cheapest just miss the limit."""
    costs, waits = [-3, -2, -1, 0, 1, 1, 1, 1], [1.1] * 3 + [0.8] * 5

    def simulate(plan: int, rng: np.random.Generator) -> dict[str, float]:
        return {"cost": rng.normal(costs[plan], 3), "wait": rng.exponential(waits[plan])}

    found = gmab.compare(
        simulate,
        [{"plan": plan} for plan in range(len(costs))],
        tolerance=1,
        objective="cost",
        require="wait <= 1",
        common_seeds=False,
        seed=seed,
        progress=False,
    )
    return found.guaranteed, found.guaranteed and found.best != costs.index(0)
