"""Picks the command, and turns its outcome into an exit code."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

import gmab
from gmab.cli import _demo
from gmab.cli._console import warn
from gmab.cli._errors import Failure, Terminated


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default this process's, and return the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        print(end="", flush=True)
    except OSError as error:
        # Python flushes once more on its way out, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader has what it wanted
            return 0
        warn(f"error: {error}")
        return 1
    return code


def _dispatch(argv: list[str]) -> int:
    try:
        options = _parse(argv)
        options.execute(options)
    except SystemExit as stop:  # argparse has said why
        return int(stop.code or 0)
    except Failure as error:
        warn(f"error: {error}")
        return error.exit_code
    except MemoryError:
        warn("error: out of memory")
        return 1
    except KeyboardInterrupt as interrupt:
        warn("interrupted")
        return interrupt.exit_code if isinstance(interrupt, Terminated) else 130
    return 0


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gmab",
        description="Find the best settings of a noisy simulator.",
        epilog="`gmab COMMAND --help` explains a command.",
    )
    parser.add_argument("--version", action="version", version=f"gmab {gmab.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (_demo,):
        command = commands.add_parser(
            module.NAME,
            help=module.SUMMARY,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(argv)
    if "execute" not in options:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return options
