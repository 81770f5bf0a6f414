"""Finds short whole steps that keep linear equalities, such as (1, -2, 1) for 3a + 5b + 7c.

Changing one variable at a time seldom mends several equalities at once, or one with large
coefficients. These steps never break them.
"""

import random
from collections.abc import Iterator, Sequence

from gmab._rows import Row

MAX_WORK = 600_000  # in variables**3 of the reductions, which is about a second in all
WHOLE = 30  # variables that are reduced together; more are split into overlapping blocks
PENALTY = 2**32  # on breaking an equality, against the length of a step

Sparse = dict[int, int]


def equality_moves(rows: Sequence[Row]) -> list[Sparse]:
    moves: list[Sparse] = []
    work = 0
    for group in _groups([row.coefficients for row in rows if row.lower == row.upper]):
        if len(group) == 1 and all(abs(value) == 1 for value in group[0].values()):
            continue  # any variable can mend a plain sum
        blocks = _blocks(sorted({variable for row in group for variable in row}), len(group))
        cost = sum(len(block) ** 3 for block in blocks)
        if work + cost <= MAX_WORK:
            work += cost
            moves += [move for block in blocks for move in _kernel(group, block)]
    return moves


def _groups(rows: list[Sparse]) -> Iterator[list[Sparse]]:
    """The rows, split so that no two groups share a variable."""
    rows_of: dict[int, list[int]] = {}
    for index, row in enumerate(rows):
        for variable in row:
            rows_of.setdefault(variable, []).append(index)
    while rows_of:
        found: set[int] = set()
        frontier = [next(iter(rows_of))]
        while frontier:
            for index in set(rows_of.pop(frontier.pop(), ())) - found:
                found.add(index)
                frontier += rows[index]
        yield [rows[index] for index in sorted(found)]


def _blocks(variables: list[int], n_rows: int) -> list[list[int]]:
    size = 2 * n_rows + 8
    if len(variables) <= max(WHOLE, size):
        return [variables]
    order = random.Random(0)
    variables = sorted(variables, key=lambda _: order.random())
    ring = variables + variables[:size]
    return [ring[start : start + size] for start in range(0, len(variables), size // 2)]


def _kernel(rows: list[Sparse], variables: list[int]) -> Iterator[Sparse]:
    n = len(variables)
    basis = [
        [int(other == variable) for other in variables]
        + [PENALTY * row.get(variable, 0) for row in rows]
        for variable in variables
    ]
    _reduce(basis)
    for vector in basis:
        if not any(vector[n:]) and max(map(abs, vector)) <= 2**61:
            yield {v: length for v, length in zip(variables, vector, strict=False) if length}


def _reduce(basis: list[list[int]]) -> None:
    """Lenstra, Lenstra and Lovász's reduction, in whole numbers, so it is the same everywhere.

    `volumes[i]` is the Gram determinant of the first i vectors, and `shadows[k][j]` is the
    Gram-Schmidt coefficient of vector k on vector j, times `volumes[j + 1]`.
    """
    n = len(basis)
    volumes = [1] * (n + 1)
    shadows = [[0] * n for _ in range(n)]

    def orthogonalize(k: int) -> None:
        for j in range(k + 1):
            product = sum(a * b for a, b in zip(basis[k], basis[j], strict=True))
            for i in range(j):
                product = (volumes[i + 1] * product - shadows[k][i] * shadows[j][i]) // volumes[i]
            shadows[k][j] = product
        volumes[k + 1] = shadows[k][k]

    def shorten(k: int, j: int) -> None:
        times = (2 * shadows[k][j] + volumes[j + 1]) // (2 * volumes[j + 1])
        if times:
            basis[k] = [a - times * b for a, b in zip(basis[k], basis[j], strict=True)]
            shadows[k][j] -= times * volumes[j + 1]
            for i in range(j):
                shadows[k][i] -= times * shadows[j][i]

    orthogonalize(0)
    k, known = 1, 0
    while k < n:
        if k > known:
            known = k
            orthogonalize(k)
        shorten(k, k - 1)
        shadow = shadows[k][k - 1]
        swapped = (volumes[k - 1] * volumes[k + 1] + shadow**2) // volumes[k]
        if 10 * swapped >= 9 * volumes[k]:
            for j in reversed(range(k - 1)):
                shorten(k, j)
            k += 1
            continue
        basis[k - 1], basis[k] = basis[k], basis[k - 1]
        shadows[k - 1][: k - 1], shadows[k][: k - 1] = shadows[k][: k - 1], shadows[k - 1][: k - 1]
        for later in shadows[k + 1 : known + 1]:
            old = later[k]
            later[k] = (volumes[k + 1] * later[k - 1] - shadow * old) // volumes[k]
            later[k - 1] = (swapped * old + shadow * later[k]) // volumes[k + 1]
        volumes[k] = swapped
        k = max(k - 1, 1)
