"""What an array costs in time, beside a plain list of bounds."""

import time

import gmab

ELEMENTS, BUDGET, ROUNDS = 100, 200_000, 7


def slowdown(strategy: str, rounds: int = ROUNDS) -> float:
    """The ratio of the best times, of runs that take turns."""
    forms = [(0, 50)] * ELEMENTS, {"x": gmab.Int(0, 50, shape=ELEMENTS)}
    times = [[], []]
    for _ in range(rounds):
        for bounds, own in zip(forms, times, strict=True):
            started = time.perf_counter()
            gmab.minimize(
                lambda x: x.sum(), bounds, budget=BUDGET, seed=1, strategy=strategy, progress=False
            )
            own.append(time.perf_counter() - started)
    return min(times[1]) / min(times[0])
