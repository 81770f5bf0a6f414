"""Finds the first feasible solutions, where there is no x0.

Nothing here depends on the run's seed. The clock can only end the search with an error, and never
changes what it finds, so a resumed run gets the same solutions.
"""

import math
import time
from collections.abc import Generator
from dataclasses import replace
from itertools import count

import numpy as np

from gmab._base.aliases import IntArray
from gmab._space.constraints.conditions import Predicate
from gmab._space.constraints.feasible import FeasibleSet, Violation, nothing_found
from gmab._space.constraints.linear_start import linear_start

MAX_TRIES = 200_000  # one feasible solution in 10,000 escapes these with a chance of exp(-20)
MAX_SECONDS = 5.0
COMMON = 10  # tries within which a first success shows that random draws will do
MAX_ANCHORS = 20
DESCENT = 5_000  # steps, before it starts afresh

# Yields a solution that meets the rows, or None, and is told its violation.
Candidates = Generator[IntArray | None, Violation | None, None]


def find_anchors(feasible: FeasibleSet) -> IntArray:
    """Some feasible solutions; several if they are rare, as a walk may not lead between them."""
    start = linear_start(feasible)
    if start is not None:
        if not feasible.conditions:
            return start[np.newaxis]
        feasible = replace(feasible, anchors=start[np.newaxis])

    size = math.prod(high - low + 1 for low, high in (v._range for v in feasible.space.variables))
    is_small = size <= MAX_TRIES and not feasible.rows and not feasible.space.gates
    candidates = _whole_box(feasible, size) if is_small else _draws(feasible)
    found: dict[bytes, IntArray] = {}
    tries, limit = 0, size if is_small else min(MAX_TRIES, 100 * size)
    deadline = time.monotonic() + MAX_SECONDS
    violation = furthest = None
    while tries < limit and len(found) < MAX_ANCHORS and (found or time.monotonic() < deadline):
        x = candidates.send(violation)
        tries += 1
        if x is None:
            continue
        violation = feasible.violation(x)
        if violation is not None:
            furthest = min(furthest or violation, violation)
            continue
        if not found:
            limit = tries if tries <= COMMON else min(limit, 10 * tries)
        found[x.tobytes()] = x
    if found:
        return np.array(list(found.values()))

    name = feasible.conditions[-furthest.remaining].name if furthest else "the linear constraints"
    which = f"all {size:,} solutions" if is_small and tries == size else f"{tries:,} tries"
    raise nothing_found(f"none of {which} got past {name}")


def _whole_box(feasible: FeasibleSet, size: int) -> Candidates:
    """Every solution once, with a golden-ratio stride, so that the first few are well spread."""
    low, high = feasible.space.low, feasible.space.high
    stride = next(n for n in count(int(size * 0.618)) if math.gcd(n, size) == 1)
    sizes = high - low + 1
    places = np.cumprod(sizes) // sizes
    for first in range(0, size, 256):
        codes = np.arange(first + 1, first + 257, dtype=np.int64) * stride % size
        for x in low + codes[:, np.newaxis] // places % sizes:  # noqa: UP028, as it is sent values
            yield x


def _draws(feasible: FeasibleSet) -> Candidates:
    """Random solutions and, where violations differ in size, steps that descend on them."""
    region, keys = feasible.region(), count()
    conditions = feasible.conditions
    is_graded = len(conditions) > 1 or not all(isinstance(c, Predicate) for c in conditions)
    while True:
        best: tuple[Violation, IntArray] | None = None
        for step in range(2 * DESCENT):
            near = best[1] if best and is_graded and step > COMMON and step % 2 else None
            x = region.candidate(next(keys), near)
            violation = yield x
            if x is None:
                continue
            if violation is None:
                break
            if best is None or violation <= best[0]:
                best = violation, x
