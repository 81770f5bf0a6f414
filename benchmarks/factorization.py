"""Times the model's compiled factorization beside LAPACK's, for docs/internals.md.

A fit needs a factor and an inverse, and a prediction a triangular solve. Run nothing beside it.
"""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lapack, solve_triangular
from threadpoolctl import ThreadpoolController

from benchmarks.case import Floats
from benchmarks.report import DOCS, table, write_block
from gmab._model.linalg import Cholesky
from gmab._strategy.adaptive import tuning

CONTROLLER = ThreadpoolController()


def compiled(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    factor = Cholesky(a)
    return factor.inverse(), factor.reduce(b)


def with_lapack(a: Floats, b: Floats, threads: int) -> tuple[Floats, Floats]:
    with CONTROLLER.limit(limits=threads, user_api="blas"):
        factor = lapack.dpotrf(a)[0]
        half, upper = solve_triangular(factor, b, "T", check_finite=False), lapack.dpotri(factor)[0]
        return upper + np.triu(upper, 1).T, half.T @ half


def seconds(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, number=20, repeat=9))


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    for n in (48, 128, tuning.MOST_ROWS):
        root, b = rng.normal(size=(n, n)), rng.normal(size=(n, tuning.CANDIDATES))
        a = root @ root.T + np.eye(n)
        ratio = seconds(partial(with_lapack, a, b, 1)) / seconds(partial(compiled, a, b))
        is_same = all(map(np.array_equal, with_lapack(a, b, 1), with_lapack(a, b, 2)))
        rows.append([n, f"{ratio:.2f}x", "the same" if is_same else "other"])
    header = ["Rows", "Time of LAPACK on one thread, over ours", "Its last bits on two threads"]
    print(text := table(header, rows))
    write_block(DOCS / "internals.md", "factorization", text)


if __name__ == "__main__":
    main()
