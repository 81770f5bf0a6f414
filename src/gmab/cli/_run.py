"""`gmab run`: optimizes a program."""

import argparse
import contextlib
import dataclasses
import os
from typing import Any

import gmab
from gmab.cli import _console, _options
from gmab.cli._check import check
from gmab.cli._errors import Failure, UsageError
from gmab.cli._program.build import build_program
from gmab.cli._program.workers import Crew
from gmab.cli._study.flags import add_flags
from gmab.cli._study.names import saved_names, settle_names
from gmab.cli._study.options import gather
from gmab.cli._study.params import FORMS, Space, describe, read_params
from gmab.cli._study.settings import read_settings
from gmab.cli._study.structure import with_structure

NAME = "run"
SUMMARY = "find the best settings of a program"

SHOWN_VARIABLES = 50

DESCRIPTION = """\
Run a program many times to find the settings with the lowest expected value.

In its arguments and templates, {NAME} becomes the value of that --param, and {seed}
the replication's seed, below 2**32 ({seed31}: below 2**31). No shell is involved.
The last non-empty line that it prints is the value; inf rules a solution out.
With --objective it gives named outputs: JSON, NAME=VALUE lines, or a CSV row."""

EPILOG = f"""\
forms of --param:
{FORMS}

examples:
  gmab run --param s=1:100 --param mode=fifo,lifo --budget 2000 --workers 2 \\
      --checkpoint run.db -- ./sim --s {{s}} --mode {{mode}} --seed {{seed}}
  gmab run --param staff=1:20 --budget 300 --template model.in --read result.csv \\
      --objective cost --require "wait <= 0.6" -- ./sim model.in
  gmab run study.toml --check"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "gmab run --param NAME=VALUES ... --budget N [options] -- PROGRAM [ARGUMENT ...]\n"
        "       gmab run STUDY.toml [options]"
    )
    parser.description, parser.epilog = DESCRIPTION, EPILOG
    add_flags(parser)


def execute(parsed: argparse.Namespace) -> None:
    options = gather(parsed)
    if options.checkpoint is not None and not os.path.basename(options.checkpoint):
        raise UsageError(f"--checkpoint needs the name of a file, not {options.checkpoint!r}")
    if options.confirm_now and not os.path.isfile(options.checkpoint or ""):
        raise UsageError("--confirm-now needs the --checkpoint of a search that has begun")
    has_names = options.objective is not None or options.output
    saved = saved_names(options.checkpoint) if has_names and not options.check else ()
    settle_names(options, saved)
    space = with_structure(read_params(options.param), options.ordered or (), options.when or ())
    words = ("gmab", NAME, *parsed.arguments, *["--"] * bool(parsed.command), *parsed.command)
    program = dataclasses.replace(build_program(options, space, saved), invocation=words)
    crew = Crew(program, options.workers, options.cluster)
    settings, optimizer = read_settings(options, space)
    _show_variables(space)
    try:
        if options.check:
            check(crew, _first_trial(optimizer, space, settings), settings, options.json)
        else:
            del optimizer  # it may hold many previous replications
            _search(crew, space, settings, options)
    finally:
        _show_kept(crew, options.keep)


def _first_trial(optimizer: gmab.Optimizer, space: Space, settings: dict[str, Any]) -> gmab.Trial:
    """At the baseline, if there is one."""
    trial = optimizer.ask(1)[0]
    if "baseline" not in settings:
        return trial
    today = gmab.Optimizer(space, budget=1, x0=settings["baseline"]).ask(1)[0]
    return dataclasses.replace(today, seed=trial.seed)


def _search(
    crew: Crew, space: Space, settings: dict[str, Any], options: argparse.Namespace
) -> None:
    optimize = gmab.maximize if options.maximize else gmab.minimize
    try:
        if options.confirm_now:
            place = {"maximize": options.maximize, "checkpoint": options.checkpoint}
            with gmab.Optimizer(space, **settings, **place) as saved:
                saved.confirm()
        with crew.at_work() as workers:
            result = optimize(
                crew.program,
                space,
                workers=workers,
                on_error=options.on_error,
                checkpoint=options.checkpoint,
                **settings,
            )
    except (Exception, KeyboardInterrupt) as error:
        _console.show_partial_result(error, options.json)
        is_replication = isinstance(error, Failure) and hasattr(error, "partial_result")
        if is_replication and options.on_error == "skip":
            raise Failure(f"every replication failed; the first: {error}") from None
        if isinstance(
            error, Failure | gmab.CheckpointError | OSError | KeyboardInterrupt | MemoryError
        ):
            raise
        # What is left is the library's word on the outputs or the checkpoint, or the cluster's.
        raise Failure(_options.with_flags(str(error)) or repr(error)) from None
    failures = [account.first_failure for account in crew.accounts.values()]
    if first := next(filter(None, failures), None):
        _console.warn(f"skipped {result.n_failed:,} failed; the first: {first}")
    with contextlib.suppress(BrokenPipeError):  # the exit code is still that of the run
        _console.show(result, options.json)
    if not result.success:
        raise Failure(result.message)


def _show_variables(space: Space) -> None:
    names = list(space)[:SHOWN_VARIABLES]
    width = max(map(len, names))
    lines = [f"  {name:<{width}}  {describe(space[name])}" for name in names]
    lines += [f"  and {len(space) - len(names):,} more"] * (len(space) > len(names))
    _console.warn("\n".join(["the variables are", *lines]))


def _show_kept(crew: Crew, keep: str | None) -> None:
    for worker, account in crew.accounts.items():
        if account.kept:
            which = "" if keep == "all" else " failed"
            count = f"{account.kept:,}{which} replication{'s' * (account.kept > 1)}"
            _console.warn(
                f"kept the files of {count} in {account.root}{worker and f' on {worker}'}"
            )
