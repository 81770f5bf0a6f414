"""The one-call front ends."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from gmab._base.aliases import OnError, Seed
from gmab._driver import HOW_TO_RUN, Callback, simulate
from gmab._previous import with_previous
from gmab._result import Result
from gmab._run.settings import read_settings
from gmab._run.to_result import result_of
from gmab._strategy import DEFAULT_STRATEGY, Strategy

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    budget: float | None = None,
    max_iter: float | None = None,
    max_time: float | None = None,
    tolerance: float | None = None,
    seed: Seed = None,
    strategy: str | Strategy = DEFAULT_STRATEGY,
    confirm: int | Literal["auto"] = "auto",
    n_best: int = 1,
    x0: Any = None,
    constraints: Any = (),
    checkpoint: str | os.PathLike[str] | None = None,
    args: Any = (),
    vectorized: bool = False,
    workers: "int | Executor | Client" = 1,
    timeout: float | None = None,
    on_error: OnError = "raise",
    callback: Callback | None = None,
    progress: bool | None = None,
    common_seeds: bool = False,
    objective: str | None = None,
    require: str | Sequence[str] = (),
    baseline: Any = None,
    previous: Any = None,
    asynchronous: bool = False,
) -> Result:
    """Find the integer settings with the lowest expected value of a noisy simulator.

    Parameters
    ----------
    fun
        One replication: ``fun(x, *args) -> float``, where `x` is a fresh `int64` array. In a named
        space the values come as keywords instead. A parameter named `rng` receives a NumPy
        Generator, and one named `seed` an int. A `Native` runs without the GIL.
    bounds
        An inclusive ``(low, high)`` pair for each variable, or `scipy.optimize.Bounds`. Or a dict
        from names to a pair, an `Int`, a `Float` or a `Choice`, which may be arrays or conditional.
    budget, max_iter, max_time
        Replications, iterations and seconds. At least one is needed; the first reached ends the
        run. `budget` counts every call of `fun`.
    tolerance
        In the objective's units. The search ends sooner, once more of it is unlikely to gain that
        much. This is a judgement from its progress, and no guarantee.
    seed
        An int, a SeedSequence, a Generator or None. `result.seed` repeats any run.
    strategy
        "adaptive", "classic", or an `Adaptive` or `Classic` with settings.
    confirm
        Fresh replications of the answer, out of the budget, that estimate its value anew.
        "auto" is 5% of the run, and at most 100.
    n_best
        How many solutions `result.best` lists.
    x0
        One or several solutions to simulate first.
    constraints
        One or several linear rules such as ``"sum(staff) <= 40"``, predicates that are called like
        `fun`, or SciPy's `LinearConstraint` and `NonlinearConstraint`. An infeasible solution is
        never simulated.
    checkpoint
        A file that saves the run. The same call goes on where it stopped.
    args
        Further arguments for `fun`.
    vectorized
        `fun` takes an ``(n, D)`` array, one solution a row, and returns `n` values.
    workers
        A number of processes (-1 for all cores; threads for a `Native`), an Executor or a Dask
        Client. The result does not depend on it, unless the run is `asynchronous`.
    timeout
        Seconds for one replication, after which it is ended with its children and fails with
        `TimeoutError`. `fun` then runs in another process, even with ``workers=1``.
    on_error
        "raise" or "skip": what to do when `fun` raises or returns NaN.
    callback
        Called with the result so far after each iteration. Returning True, or raising
        StopIteration, stops the run. Returning "confirm" ends the search, and confirms its answer.
    progress
        Whether to show how far the run is: by a bar on a terminal or in a notebook, and else by a
        line now and then. None does so once the run has taken a while.
    common_seeds
        Simulate different solutions on the same seeds, so that they meet the same demands and
        breakdowns. Where the simulator's draws align, far fewer replications are needed.
    objective
        The output to optimize, where `fun` returns a mapping from names to numbers. The others are
        recorded.
    require
        One or several limits on the expected value of an output, such as ``"wait <= 0.6"``; on
        each element, if it is an array. Also ``"P(wait > 3) <= 0.05"``, ``"p95(wait) <= 3"`` and
        ``"wait <= 1.1 * baseline"``.
    baseline
        Today's solution, written like one `x0`. It is confirmed beside the answer, `confirm` times
        each, and `result.change` tells how much better the answer is.
    previous
        Replications made earlier, one a row: a CSV file, an Excel workbook, a checkpoint, a
        DataFrame, an Optuna Study or a list of dicts. The search starts from them, at no budget.
    asynchronous
        Keep many workers busy: no replication waits for another. The search uses whatever has
        finished, so the seed no longer repeats the run.

    An exception from `fun`, and Ctrl-C, propagate with the result so far as `partial_result`.

    Examples
    --------
    >>> import gmab
    >>> def simulate(x, rng):
    ...     return ((x - 7) ** 2).sum() + rng.normal(0, 1)
    >>> gmab.minimize(simulate, [(0, 100)] * 2, budget=5000, seed=1).x
    array([7, 7])
    """
    return _optimize(**locals(), maximize=False)


def maximize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    budget: float | None = None,
    max_iter: float | None = None,
    max_time: float | None = None,
    tolerance: float | None = None,
    seed: Seed = None,
    strategy: str | Strategy = DEFAULT_STRATEGY,
    confirm: int | Literal["auto"] = "auto",
    n_best: int = 1,
    x0: Any = None,
    constraints: Any = (),
    checkpoint: str | os.PathLike[str] | None = None,
    args: Any = (),
    vectorized: bool = False,
    workers: "int | Executor | Client" = 1,
    timeout: float | None = None,
    on_error: OnError = "raise",
    callback: Callback | None = None,
    progress: bool | None = None,
    common_seeds: bool = False,
    objective: str | None = None,
    require: str | Sequence[str] = (),
    baseline: Any = None,
    previous: Any = None,
    asynchronous: bool = False,
) -> Result:
    """Like `minimize`, for the highest expected value. Values are reported in the user's sign."""
    return _optimize(**locals(), maximize=True)


def _optimize(fun: Callable[..., Any], *, previous: Any, **options: Any) -> Result:
    how = {name: options.pop(name) for name in HOW_TO_RUN}
    return simulate(fun, with_previous(read_settings(**options), previous), result_of, **how)
