"""How many job offers to make in each quarter, at three grades of staff."""

import numpy as np
from numba import njit
from scipy.optimize import LinearConstraint

from benchmarks.case import Floats, Ints
from benchmarks.large.study import Cover, Study, first_that
from benchmarks.operations.streams import normal, streams, uniform

QUARTERS, GRADES, HISTORIES = 10, 3, 3
FIRST_STAFF, LEAVING = np.array([60, 45, 30]), np.array([0.14, 0.09, 0.07])
WAGES, FEES = np.array([1.0, 1.5, 2.2]), np.array([0.5, 0.9, 1.5])
ACCEPTED, PROMOTED, VARIATION = 0.85, 0.04, 0.08
MOST_OFFERS, UNDONE = 48, 0.02  # in a quarter; the share of a grade's work in half a year


def recruitment() -> Study:
    """The cost is the fees and the wages for idle time. Idle staff help the grade below theirs."""
    times = np.arange(1, QUARTERS + 1)[:, None]
    work = (
        FIRST_STAFF * (1 + 0.035 * times) * (1 + 0.08 * np.sin(np.pi * (times / 2 + [1, 1.5, 1])))
    )

    def simulate(so_far: Ints, seed: np.uint64) -> Floats:
        return _histories(np.diff(so_far.reshape(work.shape), axis=0, prepend=0), work, seed)

    function = Cover(
        np.kron(np.tri(QUARTERS, dtype=np.int64), np.eye(GRADES, dtype=np.int64)),
        np.zeros(work.size),
        simulate,
    )

    def offers(reserve: float) -> Ints:
        staff, rows = FIRST_STAFF * 1.0, []
        for needed in work * (1 + reserve):
            staff = staff * (1 - LEAVING)
            staff -= np.diff(PROMOTED * staff[:-1], prepend=0, append=0)
            wanted = np.rint((needed - staff).clip(0) / ACCEPTED)
            rows.append(np.floor(wanted * min(MOST_OFFERS / max(wanted.sum(), 1), 1)).clip(0, 40))
            staff += ACCEPTED * rows[-1]
        return np.array(rows, np.int64).ravel()

    def holds(x: Ints) -> bool:
        means = np.mean([function(x, np.uint64(seed)) for seed in range(2000)], axis=0)
        return bool(means[1:].max() <= 0.97 * UNDONE)

    return Study(
        function,
        "Recruitment",
        "job offers by quarter and grade, as staff leave; the work undone in each half year",
        [(0, 40)] * work.size,
        [f"undone{i} <= {UNDONE}" for i in range(work.size // 2)],
        method="Refill to the forecast, with one reserve",
        by_hand=lambda: first_that(holds, [offers(percent / 100) for percent in range(40)]),
        constraint=LinearConstraint(np.kron(np.eye(QUARTERS), np.ones(GRADES)), ub=MOST_OFFERS),
    )


@njit(cache=True)
def _histories(offers: Ints, work: Floats, seed: np.uint64) -> Floats:
    """The cost, and the share of the work undone for each half year and grade."""
    rng = streams(seed, 1, True)
    cost, undone, asked = 0.0, np.zeros(offers.size // 2), np.zeros(offers.size // 2)
    for _ in range(HISTORIES):
        staff = FIRST_STAFF.copy()
        for quarter in range(QUARTERS):
            idle = 0.0
            for grade in range(GRADES - 1, -1, -1):
                staff[grade] -= _binomial(rng, staff[grade], LEAVING[grade])
                if grade < GRADES - 1:
                    promoted = _binomial(rng, staff[grade], PROMOTED)
                    staff[grade] -= promoted
                    staff[grade + 1] += promoted
                hired = _binomial(rng, offers[quarter, grade], ACCEPTED)
                staff[grade] += hired
                cost += FEES[grade] * hired
            for grade in range(GRADES - 1, -1, -1):
                needed = work[quarter, grade] * np.exp(VARIATION * normal(rng, 0))
                helped = min(idle, max(needed - staff[grade], 0))
                cost -= WAGES[grade] * helped
                idle = max(staff[grade] - needed, 0)
                cost += WAGES[grade] * idle
                asked[quarter // 2 * GRADES + grade] += needed
                undone[quarter // 2 * GRADES + grade] += max(needed - staff[grade], 0) - helped
    return np.append(cost / HISTORIES, undone / asked)


@njit(cache=True)
def _binomial(rng: Ints, n: int, chance: float) -> int:
    """By inversion, which takes one random number, so common seeds stay aligned."""
    draw, mass, count = uniform(rng, 0), (1 - chance) ** n, 0
    while draw > mass and count < n:
        draw -= mass
        mass *= (n - count) / (count + 1) * chance / (1 - chance)
        count += 1
    return count
