"""The other optimizers. Each takes a case, its metered simulator and a generator, and answers."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.case import Case, Floats, Ints
from benchmarks.compare.encoding import CutPoints, decode
from benchmarks.compare.meter import Meter, OverBudget


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))


def random_search(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    while meter.left:  # in blocks, so that a short run is the start of a longer one
        meter.many(case.draw(100, rng)[: meter.left])
    return meter.best_observed(case.budget)


def evobandits(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    from evobandits import GMAB

    # Its Study only decodes parameters for this call; a categorical one is a range of indices.
    (best,) = GMAB().optimize(meter.one, list(case.problem.bounds), case.budget, 1, _seed(rng))
    return np.array(best.to_dict["action_vector"], np.int64)


def cma_options(
    low: Ints, high: Ints, budget: int, steps: int, rng: np.random.Generator
) -> dict[str, Any]:
    """So many of its first `steps` span a range. The population grows to meet the noise."""
    default = int(6 + 6 * math.log(len(low)))  # pycma's, where all variables are integers
    return {
        "integer_variables": list(range(len(low))),
        # So that the two end values of a variable are as wide as the others.
        "bounds": [low - 0.499, high + 0.499],
        "CMA_stds": (high - low + 1) / steps,
        "popsize": max(round(0.35 * math.sqrt(budget) * len(low) ** 0.25), default),
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
    }


def cma_es(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    import cma

    low, high = case.low, case.high
    options = cma_options(low, high, case.budget, 4, rng)
    population = options["popsize"]
    np.random.seed(_seed(rng))  # parts of pycma draw from the global state
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search = cma.CMAEvolutionStrategy(rng.uniform(low, high), 1.0, options)
        # Its stopping rules are not asked: they would leave budget unspent.
        while meter.left >= population:
            offspring = search.ask()
            search.tell(offspring, meter.many(decode(case, offspring)).tolist())
        return decode(case, [search.result.xfavorite])[0]


def bads(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    from pybads import BADS

    # Its manual asks for noise of about 1 near the optimum, so values are divided by that there.
    noise = np.std([case.problem.simulate(case.problem.optimal_x, seed) for seed in range(200)])
    unit = float(f"{noise:.1g}")

    def objective(point: Floats) -> float:
        return meter.one(decode(case, [point])[0]) / unit

    options = {
        "uncertainty_handling": True,
        "noise_size": 1.0,
        "noise_final_samples": 0,  # they only estimate the answer's value, like gmab's `confirm`
        "max_fun_evals": case.budget,
        "random_seed": _seed(rng),
        "display": "off",
        "show_tips": False,
    }
    box = case.low - 0.499, case.high + 0.499
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search = BADS(objective, None, *box, *box, options=options)
        return decode(case, [search.optimize()["x"]])[0]


def tpe(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    from optuna.samplers import TPESampler

    return _study(case, meter, TPESampler(seed=_seed(rng)))


def gaussian_process(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    from optuna.samplers import GPSampler

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _study(case, meter, GPSampler(seed=_seed(rng), deterministic_objective=False))


def suggest(trial: Any, bounds: Sequence[tuple[int, int]], categorical: int) -> list[int]:
    """The point of an Optuna trial, whose first `categorical` variables are unordered."""
    return [
        trial.suggest_categorical(f"x{i}", range(high + 1))
        if i < categorical
        else trial.suggest_int(f"x{i}", low, high)
        for i, (low, high) in enumerate(bounds)
    ]


def _study(case: Case, meter: Meter, sampler: Any) -> Ints:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        point = suggest(trial, case.problem.bounds, case.categorical)
        return meter.one(decode(case, [point])[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=case.budget)
    return meter.best_observed(case.budget)  # which is the study's best trial


def r_spline(case: Case, meter: Meter, rng: np.random.Generator) -> Ints:
    from pymoso.chnbase import Oracle
    from pymoso.prng.mrg32k3a import MRG32k3a
    from pymoso.solvers.rspline import RSPLINE

    observed: list[tuple[int, float, tuple[int, ...]]] = []
    cuts = CutPoints(case.total)
    start = cuts.encode(case.draw(1, rng)[0])

    class Metered(Oracle):  # type: ignore[misc]
        """Draws from our streams; PyMOSO's are pure Python, and would take most of the time."""

        num_obj, dim = 1, len(start)
        iteration, first_seed = 0, _seed(rng)

        def crn_advance(self) -> None:
            self.iteration, self.first_seed = self.iteration + 1, _seed(rng)

        def hit(self, x: tuple[int, ...], m: int) -> tuple[bool, Any, Any]:
            solution = cuts.decode(x)
            if not case.allows(solution):
                return False, (), ()
            common = list(range(self.first_seed, self.first_seed + m))
            values = meter.many(np.tile(solution, (m, 1)), common if case.common_numbers else None)
            mean = float(values.mean())
            observed.append((-self.iteration, mean, x))
            return True, (mean,), (float(values.std(ddof=1)) / math.sqrt(m),)

    stream = MRG32k3a(tuple(_seed(rng) for _ in range(6)))
    oracle = Metered(stream)
    oracle.set_crnflag(case.common_numbers)
    solver = RSPLINE(oracle, sprn=stream, x0=start)
    try:
        result = solver.solve(case.budget)
    except RuntimeError as error:  # how PyMOSO wraps an oracle's exception
        if not isinstance(error.__cause__, OverBudget):
            raise
        # It looks at the budget only between iterations, so the meter cut the last one short.
        # Its iterate is then that iteration's best sample mean, and the earliest of equals.
        return cuts.decode(min(observed, key=lambda entry: entry[:2])[2])
    (answer,) = result["itersoln"][solver.nu]
    return cuts.decode(answer)
