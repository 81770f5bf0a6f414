"""Asks a run that has spent its budget other questions."""

import pytest

import gmab


def desks(a, b, rng):
    bowl = ((a - 20) ** 2 + (b - 8) ** 2) / 50
    return {"cost": a + b, "wait": 20 / a + 20 / b + rng.normal(), "bowl": bowl + rng.normal()}


def new_questions(tmp_path, seeds, strategy="adaptive"):
    """The true waits under a tighter limit; the gaps of a new objective, and of its luckiest."""
    waits, gaps, luckiest = [], [], []
    for seed in seeds:
        options = {"budget": 300, "seed": seed, "strategy": strategy}
        options |= {"bounds": {"a": (1, 30), "b": (1, 30)}, "checkpoint": tmp_path / str(seed)}
        gmab.minimize(desks, objective="cost", require="wait <= 4", **options)
        with pytest.warns(UserWarning, match="picked among them"):
            tighter = gmab.minimize(desks, objective="cost", require="wait <= 2.5", **options)
            result = gmab.minimize(desks, objective="bowl", **options)
        waits.append(sum(20 / tighter.x))
        for found, x in (
            (gaps, result.x),
            (luckiest, result.visited.x[result.visited.mean.argmin()]),
        ):
            found.append(((x - [20, 8]) ** 2).sum() / 50)
    return waits, gaps, luckiest
