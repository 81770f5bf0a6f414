"""`gmab show`: reports on a checkpoint."""

import argparse
import io
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gmab
from gmab._base.databases import check_is_no_database
from gmab._base.extras import require
from gmab.cli import _console, _csv
from gmab.cli._errors import Failure, UsageError
from gmab.cli._sidecars import files_of
from gmab.cli._watch import status_of, watch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "show"
SUMMARY = "report on a checkpoint, even while its run goes on"

NO_FILE = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "gmab show CHECKPOINT [--json] [--csv [FILE]] [--replications [FILE]] [--plot [FILE]]\n"
        "                            [--html FILE] [--watch]"
    )
    parser.description = "Print the result so far of a checkpoint. It is only read."
    add = parser.add_argument
    add("checkpoint", metavar="CHECKPOINT", help="the file that a run was saved to")
    add("--json", action="store_true", help="print the result as JSON")
    add(
        "--csv",
        nargs="?",
        const=NO_FILE,
        metavar="FILE",
        help="write every visited solution, or a decision's table, to FILE; or print that instead",
    )
    add(
        "--replications",
        nargs="?",
        const=NO_FILE,
        metavar="FILE",
        help="likewise for every single replication, in the form that `previous` reads",
    )
    add(
        "--plot",
        nargs="?",
        const=NO_FILE,
        metavar="FILE",
        help="draw the run to FILE (.png, .svg, .pdf), or in a window",
    )
    add("--html", metavar="FILE", help="write a report to FILE: one page to hand on")
    add("--watch", action="store_true", help="follow the run until it is over; then do the rest")


def execute(options: argparse.Namespace) -> None:
    targets = {"--csv": options.csv, "--replications": options.replications}
    printed = ["--json"] * options.json + [f for f, path in targets.items() if path == NO_FILE]
    if len(printed) > 1:
        one, other = printed[:2]
        raise UsageError(f"{one} and {other} cannot both be printed; give {other} a file")
    if options.html == NO_FILE:
        raise UsageError("the report cannot be printed; name a file, as in --html report.html")
    flags: dict[str, str] = {}
    for flag, path in (targets | {"--plot": options.plot, "--html": options.html}).items():
        if path not in (None, NO_FILE):
            _check_output(path, options.checkpoint)
            if (first := flags.setdefault(os.path.realpath(path), flag)) != flag:
                raise UsageError(f"{first} and {flag} name the same file")
    if options.plot is not None:
        _check_can_plot(options.plot)
    try:
        if options.watch:
            watch(options.checkpoint)
        result = gmab.load(options.checkpoint)
        if options.replications is not None:
            replications = _csv.replications_in(options.checkpoint)
    except ValueError as error:
        raise Failure(str(error)) from None

    # Files come first, so that they are written even if nobody reads to the end of the output.
    if options.csv not in (None, NO_FILE):
        _save_csv(_csv.columns_of(result), options.csv)
    if options.replications not in (None, NO_FILE):
        _save_csv(replications, options.replications, quoted=True)
    if options.html is not None:
        result.to_html(options.html)
    if options.plot not in (None, NO_FILE):
        _save_plot(result, options.plot)
    if options.csv == NO_FILE:
        _print_csv(_csv.columns_of(result), "--csv")
    elif options.replications == NO_FILE:
        _print_csv(replications, "--replications", quoted=True)
    else:
        _console.show(result, options.json)
        if not (result.finished or options.json):
            print(f"\n{status_of(result)}", flush=True)
    if options.plot == NO_FILE:
        pyplot = require("matplotlib.pyplot", "matplotlib")
        _draw(result, pyplot.figure())
        pyplot.show()


def _check_output(path: str, checkpoint: str) -> None:
    if not os.path.basename(path) or os.path.isdir(path):
        raise UsageError(f"{path!r} is not the name of a file")
    if os.path.realpath(path) in files_of(checkpoint):
        raise UsageError(f"writing {path} would destroy the checkpoint; pick another file")
    try:
        check_is_no_database(path)  # a hard link to the checkpoint, or another run's
    except ValueError as error:
        raise UsageError(str(error)) from None


def _check_can_plot(path: str) -> None:
    try:
        require("matplotlib", "matplotlib")
    except ModuleNotFoundError as error:
        raise Failure(str(error)) from None
    from matplotlib.backend_bases import FigureCanvasBase

    if path != NO_FILE:
        formats = FigureCanvasBase.get_supported_filetypes()
        if _format(path) not in formats:
            raise UsageError(f"--plot {path}: the name must end in one of .{', .'.join(formats)}")
        return
    from matplotlib import pyplot

    probe = pyplot.figure()
    pyplot.close(probe)
    if probe.canvas.required_interactive_framework is None:
        raise UsageError("no window can be opened here; name a file, as in --plot run.png")


def _format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _print_csv(columns: dict[str, Any], flag: str, *, quoted: bool = False) -> None:
    if sys.stdout is None:
        raise Failure(f"standard output is closed; give {flag} a file")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    _csv.write(columns, sys.stdout, quoted=quoted)


def _save_csv(columns: dict[str, Any], path: str, *, quoted: bool = False) -> None:
    # Excel needs a byte-order mark to read UTF-8, but other readers trip over a needless one.
    encoding = "utf-8" if _csv.is_ascii(columns) else "utf-8-sig"
    with open(path, "w", encoding=encoding, errors="backslashreplace", newline="") as file:
        _csv.write(columns, file, quoted=quoted)


def _save_plot(result: Any, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure()
    _draw(result, figure)
    picture = io.BytesIO()  # so that a failure leaves an older file as it is
    try:
        figure.savefig(picture, format=_format(path))
    except (RuntimeError, ValueError) as error:  # some formats need other programs
        raise Failure(f"could not draw {path}: {error}") from None
    Path(path).write_bytes(picture.getvalue())


def _draw(result: Any, figure: "Figure") -> None:
    from gmab import plot

    if isinstance(result, gmab.Result):
        return _draw_search(result, figure)
    if result.nfev == result.n_failed:
        raise Failure("there is nothing to plot, as no solution has a value yet")
    plots: dict[type, Callable[..., object]] = {
        gmab.Frontier: plot.tradeoff,
        gmab.Comparison: plot.scenarios,
        gmab.Sensitivity: plot.tornado,
    }
    figure.set_size_inches(8, 6)
    figure.set_layout_engine("constrained")
    plots[type(result)](result, ax=figure.add_subplot())


def _draw_search(result: gmab.Result, figure: "Figure") -> None:
    from gmab import plot

    if not result.best:
        raise Failure("there is nothing to plot, as no solution has a value yet")
    heights = [4.2, 3.0 * math.ceil(min(len(result.x), 12) / 4)]
    plots: list[Callable[..., object]] = [plot.convergence, plot.finalists, plot.visits]
    plots += [plot.tradeoff] if len(result.outputs) > 1 else []
    columns = (result.visited.params or {}).values()
    if any(c.ndim > 1 and c.dtype != object for c in columns):
        plots[2] = plot.array  # two of its elements would show little
    if result.requirements and len(result.outputs) > 3:
        plots[3] = plot.limits
    figure.set_size_inches(5 * len(plots), sum(heights))
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for function, ax in zip(plots, top.subplots(1, len(plots)), strict=True):
        function(result, ax=ax)
    plot.profiles(result, ax=bottom.subplots())
