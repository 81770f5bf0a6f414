"""`gmab demo`: solves a test problem and grades the answer."""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import gmab
from gmab import problems
from gmab.cli import _console, _options

NAME = "demo"
SUMMARY = "solve a test problem, and compare the answer with the optimum"


class Demo(NamedTuple):
    make: Callable[[], problems.Problem]
    title: str
    budget: int
    quantity: str = "value"
    reference: str = "optimum"


DEMOS = {
    "inventory": Demo(
        problems.inventory,
        "find the (s, S) policy with the lowest cost per period",
        100_000,
        "cost",
    ),
    "assemble_to_order": Demo(
        problems.assemble_to_order,
        "find the 8 base-stock levels with the highest profit",
        5_000,
        "profit",
        "best known",
    ),
    "multimodal": Demo(problems.multimodal, "find the lowest of 25 minima in 2 variables", 100_000),
    "two_wells": Demo(
        lambda: problems.two_wells(5), "find the lowest of 32 minima in 5 variables", 100_000
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Solve a problem from Preil and Krapp's paper, and grade the answer."
    parser.epilog = "problems:\n" + "\n".join(
        f"  {name:<19}{demo.title}" for name, demo in DEMOS.items()
    )
    parser.add_argument(
        "problem",
        nargs="?",
        default="inventory",
        type=lambda text: text.replace("-", "_"),
        choices=list(DEMOS),
        metavar="PROBLEM",
        help="one of those below (default: inventory)",
    )
    parser.add_argument("--budget", type=_options.number, metavar="N", help="replications to spend")
    _options.add_search_options(parser.add_argument)


def execute(options: argparse.Namespace) -> None:
    demo = DEMOS[options.problem]
    problem = demo.make()
    if options.budget is None:
        options.budget = demo.budget
    settings = _options.settings_of(options)
    _options.try_out(problem.bounds, settings)
    optimize = gmab.maximize if problem.maximize else gmab.minimize
    print(f"{problem.name}: {demo.title}\n", flush=True)
    started = time.perf_counter()
    try:
        result = optimize(problem.simulate, problem.bounds, **settings)
    except KeyboardInterrupt as interrupt:
        _console.show_partial_result(interrupt, as_json=False)
        raise
    seconds = time.perf_counter() - started

    rows = {}
    if options.problem == "inventory":
        low, span = result.x.tolist()
        rows["policy"] = f"when the stock is at or below s = {low}, order up to S = {low + span}"
    rows[f"true {demo.quantity}"] = f"{problem.expected(result.x):.3f}"
    rows[demo.reference] = f"{problem.optimum:.3f} at {problem.optimal_x.tolist()}"
    rows["time"] = f"{seconds:.3f} s ({result.nfev / seconds:,.0f} replications a second)"
    width = max(map(len, rows))
    print(f"{result}\n")
    print("\n".join(f"{label:>{width}}: {text}" for label, text in rows.items()))
