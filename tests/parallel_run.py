"""The run that the tests of parallel workers repeat."""

from support import GENETIC

import gmab

BOX = [(0, 30)] * 3


def run(fun, workers=1, budget=200, **options):
    options.setdefault("strategy", GENETIC)
    return gmab.minimize(fun, BOX, budget=budget, seed=5, workers=workers, **options)


def seeds_of_a_run():
    """The seeds that `run` hands out, in order."""
    seeds = []
    run(lambda x, seed: seeds.append(seed) or 0.0)
    return seeds
