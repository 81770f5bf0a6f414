"""Other optimizers under requirements, with the answer that a careful user would take.

Each searches with four fifths of the budget. The rest replicates its best few.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from benchmarks.case import Floats, Ints
from benchmarks.compare.peers import cma_options, suggest
from benchmarks.requirements.model import Model

SEARCHING = 0.8
FINALISTS, FEWEST_TESTS = 8, 5
FIRST_PRICE, MOST_PRICE = 0.1, 0.15  # of a standard deviation beyond a limit, in least costs
PRICE_STEP = 0.5


def optuna_sampler(sampler: str, model: Model, seed: int, budgets: Sequence[int]) -> list[Ints]:
    """Each trial tells it how far its one replication lies beyond each limit."""
    import optuna

    noise, standings = np.random.default_rng(seed), []

    def objective(trial: optuna.Trial) -> float:
        x = suggest(trial, model.bounds, model.categorical)
        cost, *misses = _scores(model, np.array(x), 1, noise)[0].tolist()
        for name, miss in enumerate(misses):
            trial.set_constraint(str(name), miss)
        standings.append((np.clip(misses, 0, None).sum(), cost, x))
        return cost

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
        study.optimize(objective, n_trials=int(SEARCHING * max(budgets)))
    answers = []
    for budget in budgets:
        ranked = [x for *_, x in sorted(standings[: int(SEARCHING * budget)])]
        rng = np.random.default_rng([seed, budget])
        answers.append(carefully(model, np.array(ranked), budget - len(ranked), rng))
    return answers


def cma_es(model: Model, seed: int, budgets: Sequence[int]) -> list[Ints]:
    """On a Lagrangian. A limit's price rises while a generation misses it on average."""
    import cma

    [budget], rng = budgets, np.random.default_rng(seed)
    low, high = np.array(model.bounds).T
    options = cma_options(low, high, budget, 6, rng)
    population = options["popsize"]

    def whole(point: Floats) -> Ints:
        return np.rint(point).clip(low, high).astype(np.int64)

    np.random.seed(seed)  # parts of pycma draw from the global state
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search, means, prices = cma.CMAEvolutionStrategy((low + high) / 2, 1.0, options), [], None
        for _ in range(int(SEARCHING * budget) // population):
            offspring = search.ask()
            scores = np.vstack([_scores(model, whole(point), 1, rng) for point in offspring])
            misses = scores[:, 1:].clip(-1)
            if prices is None:
                prices = np.full(misses.shape[1], FIRST_PRICE / max(misses.shape[1], 1) ** 0.5)
            search.tell(offspring, (scores[:, 0] + misses @ prices).tolist())
            prices = (prices * np.exp(PRICE_STEP * misses.mean(0).clip(-0.5, 0.5))).clip(
                1e-3, MOST_PRICE
            )
            means.append(whole(search.result.xfavorite))
    return [carefully(model, np.array(means[::-1]), budget - population * len(means), rng)]


def carefully(model: Model, ranked: Ints, replications: int, rng: np.random.Generator) -> Ints:
    """The cheapest that lies a standard error within every limit, or else the nearest to that.

    The very best are often lucky, so the finalists reach further and further down the ranking.
    """
    count = min(FINALISTS, replications // FEWEST_TESTS)
    ranks = np.unique(np.geomspace(1, len(ranked) / 2 + 1, count).astype(int) - 1)
    each, verdicts = replications // len(ranks), []
    for x in ranked[ranks]:
        scores = _scores(model, x, each, rng)
        bounds = scores.mean(0) + scores.std(0, ddof=1) / math.sqrt(each)
        verdicts.append((bounds[1:].max(initial=0), scores[:, 0].mean()))
    return ranked[ranks[verdicts.index(min(verdicts))]]


def _scores(model: Model, x: Ints, replications: int, rng: np.random.Generator) -> Floats:
    """Rows of the cost over the least, and of the misses of each requirement and constraint."""
    rows = [model.simulate(x, seed) for seed in rng.integers(2**32, size=replications).tolist()]
    least, breaches = model.reference["means"][0], model.breaches(x)
    return np.array([[row["cost"] / least, *model.misses(row), *breaches] for row in rows])
