"""The default strategy's gaps in an earlier release, which later ones are held against.

With that release installed, `python -m benchmarks.compare.baseline` adds to baseline.json the
problems that are new or have changed. It is that of commit 14c5d0b.
"""

import json
from dataclasses import astuple
from pathlib import Path

from benchmarks.compare.cells import fingerprint
from benchmarks.compare.estimates import Estimate
from benchmarks.compare.suites import LADDER, SINGLE, SMALL_BUDGETS

PATH = Path(__file__).with_name("baseline.json")
RUNS = 100
FIRST_SEED = 10_000  # apart from the comparison's, so that the two are independent


def estimate(key: str, budget: int) -> Estimate | None:
    """None if there is none, or if the problem has changed since."""
    entry = json.loads(PATH.read_text()).get(_name(key, budget))
    return Estimate(*entry) if entry else None


def _name(key: str, budget: int) -> str:
    return f"{key} {budget} {fingerprint(key)}"


def record() -> None:
    cases = [*(case for case in LADDER if case.budget in SMALL_BUDGETS), *SINGLE]
    lines = []
    for name, case in {_name(case.key, case.budget): case for case in cases}.items():
        seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
        found = estimate(case.key, case.budget) or Estimate.of(
            [float(case.gap(case.solve("adaptive", seed))) for seed in seeds]
        )
        lines.append(f'  "{name}": [{", ".join(f"{figure:.5g}" for figure in astuple(found))}]')
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
