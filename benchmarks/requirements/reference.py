"""Find each model's cheapest solution that meets its requirements, and rewrite references.json.

No optimizer that will be graded helps. Differential evolution on a few common seeds finds the
region, and a local search on ever more seeds goes on from there. Its last are those that grade.
"""

import argparse
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.case import Floats, Ints
from benchmarks.grader import FIRST_SEED
from benchmarks.requirements import MODELS
from benchmarks.requirements.model import MOST, REFERENCES, Model

FEW = 40
STAGES = ((1000, 1 / 32), (MOST, 1 / 200))  # seeds, and the first step as a share of each range


class Search:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.low, self.high = np.array(model.bounds).T
        self._rows: dict[bytes, Floats] = {}

    def rows(self, x: Ints, count: int) -> Floats:
        known = self._rows.get(x.tobytes(), np.empty((0, len(self.model.names))))
        if len(known) < count:
            more = self.model.replicate(x, range(FIRST_SEED + len(known), FIRST_SEED + count))
            known = self._rows[x.tobytes()] = np.vstack([known, more])
        return known[:count]

    def standing(self, means: Floats) -> tuple[float, float]:
        """Less is better: first the misses, each as a share of its limit, then the cost."""
        return np.maximum(self.model.violations(means) / self.model.limits, 0).sum(), means[0]

    def evolve(self, options: Sequence[int]) -> Ints:
        def loss(x: Floats) -> float:
            miss, cost = self.standing(self.rows(np.array([*options, *x], np.int64), FEW).mean(0))
            return 1e9 * (1 + miss) if miss else cost

        free = self.model.bounds[len(options) :]
        found = differential_evolution(
            loss, free, maxiter=50, popsize=5, tol=0, seed=0, polish=False, integrality=True
        )
        return np.array([*options, *found.x], np.int64)

    def moves(self, share: float) -> Iterator[Ints]:
        """Along a limit, one variable must rise as others fall, and seldom by as much."""
        steps = np.diag(np.maximum(share * (self.high - self.low), 1).astype(np.int64))
        steps = steps[self.model.categorical :]
        yield from (*steps, *-steps)
        for up, down in itertools.permutations(steps, 2):
            for more, less in ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (1, 5), (5, 1)):
                yield more * up - less * down
        for a, b, c in itertools.combinations(steps, 3):
            for move in (a + b - c, a - b + c, b + c - a):
                yield from (move, -move)

    def beats(self, challenger: Ints, holder: Ints, most: int) -> bool:
        """On `most` seeds, unless its differences from the holder rule it out on fewer."""
        level = self.rows(holder, most).mean(0)
        bar, count = self.standing(level), 60
        while count < most:
            change = self.rows(challenger, count) - self.rows(holder, count)
            hope = 2 * change.std(0, ddof=1) / math.sqrt(count)
            hope[1:] *= np.sign(self.model.violations(np.full(len(hope), np.inf)))
            if self.standing(level + change.mean(0) - hope) >= bar:
                return False
            count *= 2
        return self.standing(self.rows(challenger, most).mean(0)) < bar

    def descend(self, x: Ints, seeds: int, share: float) -> Ints:
        while True:
            start = x
            for move in self.moves(share):
                while self._inside(x + move) and self.beats(x + move, x, seeds):
                    x = x + move
            if x is start:
                if share * (self.high - self.low).max() < 2:
                    return x
                share /= 2

    def cheapest(self) -> Ints:
        choices = (range(high + 1) for high in self.high[: self.model.categorical])
        found = [self.evolve(options) for options in itertools.product(*choices)]
        for seeds, share in STAGES:
            ends = [self.descend(x, seeds, share) for x in found]
            standings = [self.standing(self.rows(x, seeds).mean(0)) for x in ends]
            found = [ends[standings.index(min(standings))]]
        if min(standings)[0] > 0:
            raise RuntimeError(f"no solution of {self.model.key} meets its requirements")
        return found[0]

    def _inside(self, x: Ints) -> bool:
        return bool(((self.low <= x) & (x <= self.high)).all())


def reference_of(model: Model) -> dict[str, list[float]]:
    search = Search(model)
    x = search.cheapest()
    rows = search.rows(x, MOST)
    return {
        "x": x.tolist(),
        "means": [float(f"{mean:.5g}") for mean in rows.mean(0)],
        "sds": [float(f"{round(sd, 9):.3g}") for sd in rows.std(0)],
    }


def rewrite(
    path: Path,
    models: Mapping[str, Model],
    find: Callable[[Any], object],
    parser: argparse.ArgumentParser,
    arguments: Sequence[str] | None,
) -> None:
    """The references of the models that the command line names, each as soon as it is found."""
    parser.add_argument("--models", nargs="+", choices=list(models), default=list(models))
    for key in parser.parse_args(arguments).models:
        found = find(models[key])
        print(key, found, flush=True)
        references = json.loads(path.read_text()) | {key: found}
        lines = [f'  "{name}": {json.dumps(entry)}' for name, entry in sorted(references.items())]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.requirements.reference", description=__doc__
    )
    rewrite(REFERENCES, MODELS, reference_of, parser, arguments)


if __name__ == "__main__":
    main()
