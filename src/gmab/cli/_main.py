"""Picks the command, and turns its outcome into an exit code."""

import argparse
import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence

import gmab
from gmab.cli import _compare, _demo, _frontier, _init, _run, _sensitivity, _show
from gmab.cli._console import warn
from gmab.cli._errors import Doubt, Failure, Terminated
from gmab.cli._study.flags import COMMANDS
from gmab.cli._study.params import check_spacing


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default this process's, and return the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
    except OSError as error:
        code = 0 if isinstance(error, BrokenPipeError) else 1  # the reader has what it wanted
        if code:
            place = "" if error.filename is None else f": {error.filename}"
            warn(f"error: {error.strerror or error}{place}")
    _drop_unwritable_output()
    return code


def _drop_unwritable_output() -> None:
    """Python flushes once more on its way out, and would complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), stream.fileno())


def _dispatch(argv: list[str]) -> int:
    try:
        with warnings.catch_warnings():
            warn_once = functools.cache(warn)
            warnings.showwarning = lambda message, *_, **__: warn_once(f"warning: {message}")
            warnings.simplefilter("always", Doubt)
            options = _parse(argv)
            options.execute(options)
        print(end="", flush=True)
    except SystemExit as stop:  # argparse has said why
        return int(stop.code or 0)
    except Failure as error:
        warn(f"error: {error}")
        return error.exit_code
    except gmab.CheckpointError as error:
        warn(f"error: {error}")
        return 1
    except MemoryError:
        warn("error: out of memory")
        return 1
    except KeyboardInterrupt as interrupt:
        warn("interrupted")
        return interrupt.exit_code if isinstance(interrupt, Terminated) else 130
    return 0


class _Help(argparse.RawDescriptionHelpFormatter):
    def format_help(self) -> str:
        """The examples continue a line as this platform's shell does."""
        return super().format_help().replace("\\\n", "^\n" if sys.platform == "win32" else "\\\n")


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gmab",
        description="Find the best settings of a noisy simulator.",
        epilog="`gmab COMMAND --help` explains a command.",
    )
    parser.add_argument("--version", action="version", version=f"gmab {gmab.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (_run, _frontier, _compare, _sensitivity, _init, _show, _demo):
        command = commands.add_parser(
            module.NAME,
            help=module.SUMMARY,
            formatter_class=_Help,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    # What follows -- is the program's. Some versions of argparse would drop a second -- from it.
    has_program = bool(argv) and argv[0] in COMMANDS
    split = argv.index("--") if has_program and "--" in argv else len(argv)
    if has_program:
        check_spacing(argv[:split])
    options, unknown = parser.parse_known_args(argv[:split])
    if unknown:
        command = commands.choices.get(argv[0], parser)
        hint = "; the program and its arguments follow --" if has_program else ""
        command.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    options.arguments, options.command = argv[1:split], argv[split + 1 :]
    if "execute" not in options:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return options
