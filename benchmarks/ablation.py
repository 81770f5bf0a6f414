"""Switches off each part of Adaptive in turn, and rewrites the tables in docs/strategies.md."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import gmab
from benchmarks import operations
from benchmarks.case import Case, Formula, normal
from benchmarks.compare.targets import TARGETS
from benchmarks.report import DOCS, table, write_block
from gmab._strategy.adaptive.adaptive_search import PARTS

# The kinds of case whose run is planned for so many times its budget.
STOPPED = {"tenth": 10, "hundredth": 100}


def _kinked(x):
    """Too little costs twenty times what too much does."""
    excess = x - np.arange(20, 70, 10)
    return np.maximum(0.2 * excess, -4 * excess).sum(1)


def _largest(x):
    return np.abs(x - np.arange(10, 50, 5)).max(1)


def _banana(x):
    y = x / 10
    return (100 * (y[:, 1:] - y[:, :-1] ** 2) ** 2 + (1 - y[:, :-1]) ** 2).sum(1)


def _traps(x):
    """In each group of four bits, every 1 costs something, unless all four are 1."""
    ones = x.reshape(len(x), -1, 4).sum(2)
    return np.where(ones == 4, 0, 1 + ones).sum(1)


def _ones(x):
    return x.shape[1] - np.cumprod(x, 1).sum(1)


def _waits(x):
    return 5 + ((x - 30) ** 2).sum(1) / 100


_TARGETS = {case.key: case for case in TARGETS}
CASES = (
    *(_TARGETS[key] for key in ("tp1", "tp3", "tp4-d20-noise1-short", "bowl-d5", "valley")),
    Case("noisy", "TP4, D = 8, noise 300", gmab.problems.two_wells(8, 300), 10_000),
    Case("early", "The same, stopped at 10%", gmab.problems.two_wells(8, 300), 10_000, "tenth"),
    Case("kinks", "Kinks", Formula([(0, 100)] * 5, _kinked, normal(2), range(20, 70, 10)), 3000),
    Case("max", "Maximum", Formula([(0, 60)] * 8, _largest, normal(1), range(10, 50, 5)), 3000),
    Case("banana", "Rosenbrock", Formula([(-40, 40)] * 6, _banana, normal(1), [10] * 6), 5000),
    Case("traps", "Traps", Formula([(0, 1)] * 20, _traps, normal(0.5), [1] * 20), 5000),
    Case(
        "ones", "Leading ones, no noise", Formula([(0, 1)] * 40, _ones, normal(0), [1] * 40), 1000
    ),
    Case(
        "waits",
        "Exponential noise, stopped at 10%",
        Formula([(0, 100)] * 6, _waits, lambda x, mean, rng: rng.exponential(mean), [30] * 6, 5),
        2000,
        "tenth",
    ),
    Case("sooner", "Bowl, D = 5, stopped at 1%", _TARGETS["bowl-d5"].problem, 1000, "hundredth"),
    Case("calls", "Call centre, stopped at 1%", operations.TUNING[3].problem, 1000, "hundredth"),
)
GUIDED_CASES = (
    *(case.at(300) for case in (*operations.TUNING, _TARGETS["tp3"])),
    *(_TARGETS[key] for key in ("tp3", "valley")),
)
GUIDED_PARTS = ("model", "surfaces")
# By the name of its block: whether the model is on, the cases, the parts, and the usual runs.
TABLES = {
    "ablation-guided": (True, GUIDED_CASES, GUIDED_PARTS, 30),
    "ablation": (False, CASES, PARTS, 60),
}


def without(part, model=False):
    """Adaptive with the model, or one of PARTS, switched off."""
    ablated = type("Ablated", (gmab.Adaptive,), {"_without": (part,)})
    return ablated(model=model and part != "model")


def solve(case, strategy, seed):
    if case.kind not in STOPPED:
        return case.solve(strategy, seed)
    return gmab.minimize(
        case.problem.simulate,
        case.problem.bounds,
        budget=STOPPED[case.kind] * case.budget,
        callback=lambda run: run.nfev >= case.budget,
        strategy=strategy,
        seed=seed,
        confirm=0,
        vectorized=isinstance(case.problem, Formula),
        progress=False,
    ).x


def gaps(case, strategy, runs):
    return np.array([case.gap(solve(case, strategy, seed)) for seed in range(runs)])


def _cell(job):
    name, index, part, runs = job
    model, cases, *_ = TABLES[name]
    found = gaps(cases[index], without(part, model), runs)
    return max(found.mean(), 0), found.std(ddof=1) / np.sqrt(runs)


def _figure(number, digits=3):
    return f"{float(f'{number:.{digits}g}'):,g}"


def _compared(ablated, whole):
    """Marks a mean gap that is over two standard errors from that of the whole strategy."""
    text, difference = _figure(ablated[0]), ablated[0] - whole[0]
    if abs(difference) <= 2 * np.hypot(ablated[1], whole[1]):
        return text
    return f"**{text}**" if difference > 0 else f"_{text}_"


def _table(name, options):
    _, cases, parts, runs = TABLES[name]
    runs = options.runs or runs
    chosen = [i for i, case in enumerate(cases) if case.key in (options.problems or [case.key])]
    jobs = list(product([name], chosen, ("", *parts), [runs]))
    if options.jobs == 1:
        cells = map(_cell, jobs)
    else:
        with ProcessPoolExecutor(options.jobs) as pool:
            cells = pool.map(_cell, jobs)
    rows = []
    for case in (cases[index] for index in chosen):
        whole = next(cells)
        ablated = [_compared(next(cells), whole) for _ in parts]
        mean = f"{_figure(whole[0])} ± {_figure(whole[1], 2)}"
        rows.append([case.title, f"{case.budget:,}", mean, *ablated])
    text = table(["Problem", "Replications", "Whole", *(f"No {part}" for part in parts)], rows)
    return f"{text}\n\nSeeds 0 to {runs - 1} in each cell." if rows else ""


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, help="for each cell")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    keys = sorted({case.key for case in (*CASES, *GUIDED_CASES)})
    parser.add_argument("--problems", nargs="+", choices=keys, help="print only these")
    options = parser.parse_args(arguments)
    if (options.runs is not None and options.runs < 2) or options.jobs < 1:
        parser.error("--runs must be at least 2, and --jobs at least 1")
    for name in TABLES:
        print(text := _table(name, options), end="\n\n")
        if not options.problems:
            write_block(DOCS / "strategies.md", name, text)


if __name__ == "__main__":
    main()
