"""Makes a `Program` from the options, and checks all that can be checked before it first runs."""

import argparse
import os
from pathlib import PurePath

from gmab._base.checks import nearest
from gmab._base.elements import element_names
from gmab._base.requirement import source_of
from gmab.cli._errors import UsageError, doubt
from gmab.cli._outputs.arrays import meant_by
from gmab.cli._outputs.patterns import read_patterns
from gmab.cli._outputs.reader import Wanted
from gmab.cli._program.command import Command, check_names, check_program, names_in
from gmab.cli._program.inputs import Inputs
from gmab.cli._program.paths import plan_moves
from gmab.cli._program.placeholders import SEEDS
from gmab.cli._program.program import Isolation, Program
from gmab.cli._program.site import announce_here
from gmab.cli._sidecars import files_of
from gmab.cli._study.names import requirements_in
from gmab.cli._study.params import Space, elements_of


def build_program(options: argparse.Namespace, space: Space, saved: tuple[str, ...]) -> Program:
    """`saved` has the names of the outputs in the checkpoint."""
    if not options.timeout > 0:
        raise UsageError(f"--timeout must be a positive number of seconds, not {options.timeout:g}")
    command = Command(options.command, space)
    ours = files_of(options.checkpoint)
    isolation = _isolation(options, command, space, ours)
    templates = isolation.inputs.templates.values() if isolation else ()
    used = {*command.names, *(name for template in templates for name in template.names)}
    kind = "the scenarios' setting" if options.scenarios or options.scenario else "--param"
    for name in space:
        if name in SEEDS:
            raise UsageError(f"{kind} {name}: {{{name}}} is the seed, so pick another name")
        unused = [
            label for label in element_names(name, space[name].shape or ()) if label not in used
        ]
        if unused and name not in used:
            places = "the command" + " or a template" * bool(templates)
            raise UsageError(f"{kind} {unused[0]} is not used: put {{{unused[0]}}} in {places}")
    if options.common_seeds and used.isdisjoint(SEEDS):
        doubt("--common-seeds does nothing for a program that is given no {seed}")
    for program in command.variants()[0] if options.cluster is None else ():
        check_program(program, options.home)
    is_parallel = options.workers != 1 or options.cluster is not None
    return Program(
        command,
        os.path.realpath(options.home),
        isolation,
        _wanted(options, space, saved),
        options.timeout,
        announce_here,
        ours if is_parallel and not options.check else None,
        options.check,
    )


def _isolation(
    options: argparse.Namespace, command: Command, space: Space, ours: frozenset[str]
) -> Isolation | None:
    if not (options.isolate or options.template or options.copy or options.read is not None):
        if options.keep is not None:
            raise UsageError("--keep is about the folders of --isolate, so give that too")
        return None
    if options.isolate is False:
        raise UsageError("--template, --copy and --read cannot do without --isolate")
    result_file = None if options.read is None else os.path.normpath(options.read)
    if result_file is not None:
        check_names(names_in(result_file, space), space)
        if PurePath(result_file).anchor or result_file.split(os.sep)[0] in (os.curdir, os.pardir):
            raise UsageError(
                f"--read {options.read}: name a file within the replication's own folder, "
                "or else the replications would overwrite each other's"
            )
    inputs = Inputs(
        options.template or (),
        options.copy or (),
        space,
        result_file=result_file,
        left_out=ours,
        travels=options.cluster is not None,
    )
    moves = plan_moves(command.variants(), options.home, inputs, result_file)
    return Isolation(inputs, moves, result_file, options.keep)


def _wanted(options: argparse.Namespace, space: Space, saved: tuple[str, ...]) -> Wanted:
    patterns = read_patterns(options.output)
    required = [requirement.name for requirement in requirements_in(options.require)]
    if options.objective is None and set(map(source_of, required)) - {"value"}:
        raise UsageError("--require is about named outputs, so give --objective too")
    needed = (
        () if options.objective is None else tuple(dict.fromkeys([options.objective, *required]))
    )
    for name in needed if patterns else ():
        if not meant_by(name, patterns):
            close = nearest(name, patterns)
            advice = f"did you mean {close!r}?" if close else f"add --output {name}=PATTERN"
            raise UsageError(f"the output {name!r} has no pattern; {advice}")
    inputs = frozenset([*space, *elements_of(space), *SEEDS])
    return Wanted(needed, saved, patterns, inputs, options.decimal, options.maximize)
