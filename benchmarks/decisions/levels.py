"""A frontier beside separate runs and NSGA-II. The levels ease each model's first requirement."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import gmab
from benchmarks.case import Ints
from benchmarks.compare.peers import suggest
from benchmarks.requirements import MODELS, peers
from benchmarks.requirements.model import Grade, Model

BUDGET = 800
EASINGS = (1, 1.4, 2, 2.8)  # of a limit, or of what a share may fall short of 1


@cache
def levels_of(key: str) -> list[Model]:
    model = MODELS[key]
    name, relation, limit = model.require[0].split()
    levels = [
        float(limit) * easing if relation == "<=" else 1 - (1 - float(limit)) * easing
        for easing in EASINGS
    ]
    return [
        replace(model, require=[f"{name} {relation} {level:.4g}", *model.require[1:]])
        for level in levels
    ]


def together(key: str, common_seeds: bool, seed: int) -> list[Grade]:
    model, levels = MODELS[key], levels_of(key)
    found = gmab.frontier(
        *model.arguments(),
        objective="cost",
        limits=[each.require[0] for each in levels],
        require=list(model.require[1:]),
        budget=BUDGET,
        common_seeds=common_seeds,
        seed=seed,
        progress=False,
    )
    return [level.grade(result.x) for level, result in zip(levels, found, strict=True)]


def apart(key: str, common_seeds: bool, seed: int) -> list[Grade]:
    """With twice the budget in all."""
    options = {"confirm": "auto", "common_seeds": common_seeds}
    return [
        level.grade(level.solve("adaptive", 4 * seed + i, 2 * BUDGET // len(EASINGS), **options))
        for i, level in enumerate(levels_of(key))
    ]


def nsga(key: str, seed: int) -> list[Grade]:
    """On the cost and the limited output. Each level's best few trials are then replicated."""
    import optuna

    model, levels, noise = MODELS[key], levels_of(key), np.random.default_rng(seed)
    trials: list[tuple[Ints, dict[str, float]]] = []

    def objectives(trial: optuna.Trial) -> tuple[float, float]:
        x = np.array(suggest(trial, model.bounds, model.categorical))
        trials.append((x, outputs := model.simulate(x, int(noise.integers(2**32)))))
        first, *others = model.misses(outputs).tolist()
        for name, miss in enumerate(others):
            trial.set_constraint(str(name), miss)
        return outputs["cost"], first

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler = optuna.samplers.NSGAIISampler(seed=seed)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        study.optimize(objectives, n_trials=int(peers.SEARCHING * BUDGET))
    grades = []
    for level in levels:
        standings = [(level.misses(row).clip(0).sum(), row["cost"]) for _, row in trials]
        ranked = np.array(
            [trials[i][0] for i in sorted(range(len(trials)), key=standings.__getitem__)]
        )
        left = (BUDGET - len(trials)) // len(levels)
        grades.append(level.grade(peers.carefully(level, ranked, left, noise)))
    return grades
