"""Find each study's cheapest solution that meets its limits, and rewrite references.json.

From the hand method's answer, each round tabulates what a step in each variable does to the
outputs, and an integer program takes the best set of steps. Expected values are exact, or else
averages over the seeds that grade. That finds a local optimum, so the stored solution is polished
too, and kept if it is cheaper. An optimizer's answer that beats it belongs in references.json.
"""

import argparse
import json
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.case import Floats, Ints
from benchmarks.grader import FIRST_SEED
from benchmarks.large import STUDIES
from benchmarks.large.study import REFERENCES, Cover, Study
from benchmarks.requirements.model import MOST
from benchmarks.requirements.reference import rewrite

PAIRED = 500  # seeds for the effect of a step
# The length of a step as a share of the ranges, and the share of the variables that may take one.
POLISH = [(0, movers) for movers in (1 / 2, 1 / 4, 1 / 10, 1 / 30, 0) for _ in range(6)]
ROUNDS = [(1 / 20, 1)] * 3 + [(1 / 50, 1 / 2)] * 5 + POLISH


class Search:
    """It steps in the levels of a cover, which are the variables unless the study has one."""

    def __init__(self, study: Study) -> None:
        self.study, self.cover = study, study.function
        self.low, self.high = np.array(study.bounds).T
        if not isinstance(self.cover, Cover):
            n = len(self.low)
            self.cover = Cover(np.eye(n, dtype=np.int64), np.zeros(n), study.function)
        self._known: dict[tuple[bytes, int], Floats] = {}

    def means(self, levels: Ints, count: int = MOST) -> Floats:
        """Without the cover's prices."""
        if self.study.exact:
            return self.study.exact(levels)
        if (key := (levels.tobytes(), count)) not in self._known:
            seeds = np.arange(FIRST_SEED, FIRST_SEED + count, dtype=np.uint64)
            self._known[key] = np.mean([self.cover.simulate(levels, seed) for seed in seeds], 0)
        return self._known[key]

    def standing(self, x: Ints) -> tuple[bool, float]:
        means = self.means(self.cover.matrix @ x)
        return (self.study.violations(means) > 0).any(), means[0] + self.cover.prices @ x

    def cheapest(self, known: Ints | None = None) -> Ints:
        visited, done = [self.study.by_hand() if known is None else known], set()
        for share, movers in ROUNDS if known is None else POLISH:
            length = max(int(share * (self.high - self.low).max()), 1)
            if (task := (visited[-1].tobytes(), length, movers)) not in done:
                done.add(task)
                visited.append(self.stepped(visited[-1], length, movers))
        if self.standing(best := min(visited, key=self.standing))[0]:
            raise RuntimeError(f"no solution of {self.study.key} meets its requirements")
        return best

    def stepped(self, x: Ints, length: int, movers: float) -> Ints:
        """The unknowns are x, whether each step is taken, and by how much each limit is missed."""
        study, matrix = self.study, self.cover.matrix
        levels, units, k = matrix @ x, np.eye(len(matrix), dtype=np.int64), len(study.require)
        # With exact values a table of many steps is cheap, and right where effects add up.
        reach = length * np.arange(1, 9 if study.exact and movers == 1 else 2 + (movers == 1))
        steps = np.kron(units, np.append(reach, -reach)[:, None])
        is_inside = (matrix @ self.low <= levels + steps) & (levels + steps <= matrix @ self.high)
        steps, centre = steps[is_inside.all(1)], self.means(levels)
        effects = np.array([self.means(levels + step, PAIRED) for step in steps])
        effects -= self.means(levels, PAIRED)
        beyond = study.violations(centre) / study.limits
        harms = study.violations(centre + effects) / study.limits - beyond
        rows = [
            ([matrix, -steps.T, None], levels, levels),
            ([None, 1.0 * (steps.T != 0), None], [0] * len(levels), [1] * len(levels)),
            ([None, np.ones((1, len(steps))), None], [0], [max(movers * len(levels), 3)]),
            ([None, harms.T, -np.eye(k)], [-np.inf] * k, -beyond - 1e-6),
        ]
        if rule := study.constraint:
            rows.append(([rule.A, None, None], rule.lb, rule.ub))
        blocks, lowest, highest = zip(*rows, strict=True)
        terms = sparse.bmat([[b if b is None else sparse.coo_array(b) for b in r] for r in blocks])
        found = milp(
            np.concatenate([self.cover.prices, effects[:, 0], [100 * self.standing(x)[1]] * k]),
            integrality=[1] * (len(x) + len(steps)) + [0] * k,
            bounds=Bounds(
                [*self.low, *[0] * (len(steps) + k)], [*self.high, *[1] * len(steps), *[np.inf] * k]
            ),
            constraints=LinearConstraint(terms, np.concatenate(lowest), np.concatenate(highest)),
            options={"node_limit": 100},
        )
        return np.rint(found.x[: len(x)]).astype(np.int64)


def reference_of(study: Study) -> dict[str, list[float]]:
    x = np.concatenate([Search(part).cheapest() for part in study.parts or [study]])
    if not study.parts and study.key in json.loads(REFERENCES.read_text()):
        search = Search(study)
        x = min(x, search.cheapest(np.array(study.reference["x"])), key=search.standing)
    rows = study.replicate(x, range(FIRST_SEED, FIRST_SEED + MOST))
    return {
        "x": x.tolist(),
        "means": [float(f"{m:.7g}") for m in (study.exact(x) if study.exact else rows.mean(0))],
        "sds": [float(f"{round(sd, 9):.3g}") for sd in rows.std(0)],
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.large.reference", description=__doc__
    )
    rewrite(REFERENCES, STUDIES, reference_of, parser, arguments)


if __name__ == "__main__":
    main()
