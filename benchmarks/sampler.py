"""Compare `GmabSampler` under Optuna's loop with `minimize`, and rewrite docs/integrations.md.

The exit status is 1 if it is clearly worse.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna

from benchmarks import operations, requirements
from benchmarks.case import Case
from benchmarks.compare.peers import suggest
from benchmarks.report import DOCS, Judge
from benchmarks.seeded import Runs, command
from gmab.integrations.optuna import GmabSampler

BUDGET, RUNS = 300, 20
MODELS = {
    m.key: m
    for m in (*operations.HELD_OUT, *requirements.HELD_OUT)
    if not getattr(m, "total", None)
}


def sampled(model: Any, seed: int) -> Any:
    problem = model.problem if isinstance(model, Case) else model
    options = {"objective": "cost", "require": list(model.require)} if problem is model else {}
    sampler = GmabSampler(BUDGET, seed, **options)

    def objective(trial: optuna.Trial) -> float:
        x = suggest(trial, problem.bounds, model.categorical)
        outputs = problem.simulate(x, sampler.seed_of(trial))
        for name, value in outputs.items() if options else ():
            trial.set_user_attr(name, value)
        return outputs["cost"] if options else outputs

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    direction = "maximize" if getattr(problem, "maximize", False) else "minimize"
    optuna.create_study(sampler=sampler, direction=direction).optimize(objective)
    return np.array([*sampler.result().params.values()])


def graded(key: str, under_optuna: bool, seed: int) -> tuple[bool, float]:
    """Whether the answer meets the requirements, and its gap as a share of the optimum."""
    model = MODELS[key]
    x = (
        sampled(model, seed)
        if under_optuna
        else model.solve("adaptive", seed, BUDGET, confirm="auto")
    )
    return (
        (True, model.gap(x) / model.problem.optimum) if isinstance(model, Case) else model.grade(x)
    )


def level(runs: Runs, judge: Judge) -> str:
    grades = np.array([[runs(graded, RUNS, key, side) for key in MODELS] for side in (True, False)])
    gaps = grades[..., 1].mean(axis=2)
    errors = grades[..., 1].std(axis=2) / np.sqrt(grades.shape[2]) / gaps
    ratio, error = np.log(gaps[0] / gaps[1]).mean(), np.linalg.norm(errors) / len(MODELS)
    shown = judge(
        "the gap beside minimize's", round(np.exp(ratio), 2), "", round(np.exp(2 * error), 2)
    )
    are_limited = [not isinstance(model, Case) for model in MODELS.values()]
    ours, theirs = grades[..., 0][:, are_limited].mean(axis=(1, 2))
    return (
        f"On {len(MODELS)} held-out models, with {RUNS} runs of {BUDGET} trials each, its gap to "
        f"the optimum is {shown} ± {error:.2f} times that of\n`minimize`, as a geometric mean. "
        f"Of the answers under requirements {ours:.0%} meet them, against {theirs:.0%}\n"
        "(`python -m benchmarks.sampler`)."
    )


def main(arguments: Sequence[str] | None = None) -> int:
    return command("sampler", __doc__, {"sampler": level}, DOCS / "integrations.md", arguments)


if __name__ == "__main__":
    sys.exit(main())
