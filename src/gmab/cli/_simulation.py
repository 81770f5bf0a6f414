"""What the commands that run a program share: from their options to the result that is shown."""

import argparse
import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import gmab
from gmab.cli import _console, _options
from gmab.cli._check import check, first_trial
from gmab.cli._errors import Failure, UsageError
from gmab.cli._program.build import build_program
from gmab.cli._program.workers import Crew
from gmab.cli._study.names import saved_names, settle_names
from gmab.cli._study.params import Space, describe
from gmab.cli._study.settings import read_settings, try_out

SHOWN_VARIABLES = 50


@contextlib.contextmanager
def crew_for(options: argparse.Namespace, space: Space) -> Iterator[Crew]:
    """This settles the outputs' names in the `options`."""
    has_names = options.objective is not None or options.output
    saved = saved_names(options.checkpoint) if has_names and not options.check else ()
    settle_names(options, saved)
    program = build_program(options, space, saved)
    program = dataclasses.replace(program, invocation=options.invocation)
    crew = Crew(program, options.workers, options.cluster)
    try:
        yield crew
    finally:
        _show_kept(crew, options.keep)


def prepare_search(crew: Crew, space: Space, options: argparse.Namespace) -> dict[str, Any]:
    """Its settings, which the library has accepted. This makes the `--check`, if one is wanted."""
    settings = read_settings(options, space)
    optimizer = try_out(space, settings, options)
    _show_variables(space)
    if options.check:
        check(crew, first_trial(optimizer, space, settings.get("baseline")), settings, options.json)
    return settings


def prepare_experiment(
    crew: Crew, space: Space, options: argparse.Namespace, first: object
) -> dict[str, Any]:
    """Likewise where there is no search. The check is at the `first` solution."""
    settings = read_settings(options, space)
    _show_variables(space)
    if options.check:
        with failures_told(options):
            trial = first_trial(gmab.Optimizer(space, budget=1, seed=options.seed), space, first)
        check(crew, trial, settings, options.json)
    return settings | {"maximize": options.maximize}


def simulate(
    function: Callable[..., Any],
    crew: Crew,
    subject: object,
    settings: dict[str, Any],
    options: argparse.Namespace,
) -> None:
    """Call that function of the library on the program and its `subject`, and show the result."""
    how = {"on_error": options.on_error, "checkpoint": options.checkpoint}
    with failures_told(options), crew.at_work() as workers:
        result = function(crew.program, subject, workers=workers, **how, **settings)
    failures = [account.first_failure for account in crew.accounts.values()]
    if first := next(filter(None, failures), None):
        _console.warn(f"skipped {result.n_failed:,} failed; the first: {first}")
    with contextlib.suppress(BrokenPipeError):  # the exit code is still that of the run
        _console.show(result, options.json)
    if not result.success:
        raise Failure(result.message)


@contextlib.contextmanager
def failures_told(options: argparse.Namespace) -> Iterator[None]:
    """Show the work so far, and put an error of the library in the command's terms."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        _console.show_partial_result(error, options.json)
        has_begun = hasattr(error, "partial_result")
        if isinstance(error, Failure) and has_begun and options.on_error == "skip":
            raise Failure(f"every replication failed; the first: {error}") from None
        if isinstance(
            error, Failure | gmab.CheckpointError | OSError | KeyboardInterrupt | MemoryError
        ):
            raise
        # What is left is the library's word on the question or the outputs, or the cluster's.
        is_refusal = isinstance(error, TypeError | ValueError) and not has_begun
        message = _options.with_flags(str(error)) or repr(error)
        raise (UsageError if is_refusal else Failure)(message) from None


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
