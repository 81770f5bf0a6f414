"""Which of the visited solutions are worth showing beside the answer."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray
from gmab._result.decision import limits_of
from gmab._result.figures import Figures, Limit, Solution, Visited


def misses(visited: Visited, requirements: Iterable[Limit]) -> NDArray[np.bool_]:
    """Which solutions have a sample mean beyond one of these limits."""
    missed = np.zeros(len(visited), bool)
    for each in requirements:
        if each.name in visited.outputs:
            missed |= each.excess(visited.outputs[each.name]) > 0
    return missed


def row_of(visited: Visited, x: Any) -> int | None:
    rows = np.flatnonzero(visited.x[:, 0] == x[0])
    rows = rows[(visited.x[rows] == x).all(axis=1)]
    return int(rows[0]) if len(rows) else None


def margins(count: NDArray[Any], std: FloatArray) -> FloatArray:
    """Half the width of each 95% interval."""
    from scipy.special import stdtrit

    distinct, inverse = np.unique(count, return_inverse=True)
    quantiles = stdtrit(np.maximum(distinct - 1, 1).astype(float), 0.975)
    with np.errstate(over="ignore"):
        margin: FloatArray = quantiles[inverse] * std / np.sqrt(count)
    return margin


def contenders(result: Figures, n: int) -> list[Solution]:
    """Up to `n`: `result.best`, and then the best of the most replicated others."""
    solutions = result.best[:n]
    if len(solutions) == n:
        return solutions
    visited = result.visited
    known = {tuple(solution.x) for solution in solutions}
    loss = -visited.mean if result.maximize else visited.mean
    missed = misses(visited, limits_of(result))
    rows = np.flatnonzero(np.isfinite(loss))
    # Among many solutions with few replications, the best-looking are merely the luckiest.
    rows = rows[2 * visited.count[rows] >= np.sort(visited.count[rows])[-n:][0]]
    worse_ends = loss[rows] + margins(visited.count[rows], visited.std[rows])  # NaN sorts last
    # A miss that the search replicated often was a close call; one with a low loss is not.
    doubt = np.where(missed[rows], 1 / visited.count[rows], 0)
    for row in rows[np.lexsort((loss[rows], worse_ends, doubt))][:n]:
        if tuple(visited.x[row]) not in known:
            params = visited.params and {key: column[row] for key, column in visited.params.items()}
            statistics = visited.count[row], visited.mean[row], visited.std[row]
            solutions.append(Solution(visited.x[row], params, *statistics))
    return solutions[:n]
