"""`--check`: one replication, with all that goes in and comes out."""

import dataclasses
import json
import math
import time
from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

import gmab
from gmab._base.durations import duration_text
from gmab._base.requirement import Requirement, read_requirements, resolved
from gmab.cli._console import printable
from gmab.cli._errors import Failure
from gmab.cli._program.placeholders import values_of
from gmab.cli._program.program import pasteable
from gmab.cli._program.template import Template
from gmab.cli._program.workers import Crew
from gmab.cli._study.params import Space

WHOLE_TEMPLATE = 40  # lines; of a longer one, only those that were filled in are shown
SHOWN_LINES = 200
LONGEST_LINE = 300


def first_trial(optimizer: gmab.Optimizer, space: Space, solution: object) -> gmab.Trial:
    """At that solution, unless it is None."""
    trial = optimizer.ask(1)[0]
    if solution is None:
        return trial
    there = gmab.Optimizer(space, budget=1, x0=solution).ask(1)[0]
    return dataclasses.replace(there, seed=trial.seed)


def check(crew: Crew, trial: gmab.Trial, settings: Mapping[str, Any], as_json: bool) -> None:
    params = dict(trial.params or {})
    values = values_of(params, trial.seed, crew.program.command.space)
    isolation = crew.program.isolation
    templates = isolation.inputs.templates if isolation else {}
    arguments = crew.program.arguments(values)

    def show(*lines: str) -> None:
        if not as_json:
            print(*map(printable, lines), sep="\n", flush=True)

    # Before the program starts, which may fail or take long.
    show("solution: " + ", ".join(f"{name}={values[name]}" for name in params))
    show(f" command: {pasteable(arguments)}")
    for name, template in templates.items():
        show(f"\n{name}:", *_filled_lines(template, values))
    with crew.at_work() as workers:
        started = time.perf_counter()
        # Dask would take some names of variables for its own options.
        found = workers.submit(partial(crew.program, seed=trial.seed, **params)).result()
        seconds = time.perf_counter() - started
    outputs = found if isinstance(found, dict) else {"value": found}
    roles = {settings.get("objective", "value"): ["the objective"]}
    for requirement in _requirements(settings, outputs):
        roles.setdefault(requirement.source, []).append(f"required: {requirement.text}")
    width = max(map(len, outputs))
    rows = [
        f"  {name:<{width}}  {value:<12.15g}  {'; '.join(roles.get(name, ()))}".rstrip()
        for name, value in outputs.items()
    ]
    show("\noutputs:", *rows, "", _forecast(seconds, settings.get("budget"), crew))
    if as_json:
        report = {
            "params": {name: np.array(value, object).tolist() for name, value in params.items()},
            "seed": trial.seed,
            "command": arguments,
            "templates": {name: _text(template, values) for name, template in templates.items()},
            "outputs": {name: x if math.isfinite(x) else None for name, x in outputs.items()},
            "seconds": seconds,
        }
        print(json.dumps(report))


def _requirements(
    settings: Mapping[str, Any], outputs: Mapping[str, float]
) -> tuple[Requirement, ...]:
    try:
        return resolved(read_requirements(settings.get("require")), outputs)
    except ValueError as error:
        raise Failure(str(error)) from None


def _text(template: Template, values: Mapping[str, object]) -> str:
    return template.fill(values).decode(template.encoding, "replace").removeprefix("\ufeff")


def _filled_lines(template: Template, values: Mapping[str, object]) -> list[str]:
    lines = _text(template, values).splitlines()
    blank = _text(template, {name: f"{{{name}}}" for name in values}).splitlines()
    shown = []
    for number, (line, before) in enumerate(zip_longest(lines, blank, fillvalue=""), 1):
        if len(lines) <= WHOLE_TEMPLATE or line != before:
            changes = (i for i, (a, b) in enumerate(zip(line, before, strict=False)) if a != b)
            start = max(next(changes, 0) - LONGEST_LINE // 2, 0) * (len(line) > LONGEST_LINE)
            part = "..." * (start > 0) + line[start : start + LONGEST_LINE]
            part += "..." * (len(line) > start + LONGEST_LINE)
            shown.append(f"{'>' if line != before else ' '}{number:>5}  {part}".rstrip())
    return shown[:SHOWN_LINES] + ["        ..."] * (len(shown) > SHOWN_LINES)


def _forecast(seconds: float, budget: float | None, crew: Crew) -> str:
    sentence = f"The replication took {duration_text(seconds)}."
    if budget is None or crew.cluster is not None:
        return sentence
    workers = f"{crew.size} worker{'s' * (crew.size > 1)}"
    total = duration_text(seconds * budget / crew.size)
    return f"{sentence} At that pace, a budget of {budget:,.0f} takes {total} on {workers}."
