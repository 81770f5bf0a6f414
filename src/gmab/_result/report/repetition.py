"""The report's instructions for repeating the run."""

import textwrap
from collections.abc import Iterator

from gmab._base.shell import command_line
from gmab._result.report.markup import Html, aside, code, tag
from gmab._result.setup import Call, Setup
from gmab._result.wording import counted


def instructions(setup: Setup | None, seed: int, maximize: bool) -> list[Html]:
    if setup is None:
        text = "This result was saved without its options and versions."
        return [tag("p", f"Make the same call with seed={seed}. {text}")]
    call = setup.call
    options = call.options | {"seed": str(seed)}
    if setup.imported:
        options["previous"] = f"<the same {counted(setup.imported, 'replication')}>"
    if call.command:
        lines = [f"bounds={call.bounds}"] * ("scenarios" not in options)
        lines += map("=".join, options.items())
        parts = [
            tag("p", "In the same folder, with the same files, and with a new checkpoint:"),
            code(_command(call, seed)),
            tag("p", "That ran this program, with these options:"),
            code("\n".join([call.simulator, "", *lines])),
        ]
    else:
        parts = [
            tag("p", "In Python, with the same simulator:"),
            code(_python(call, options, maximize)),
        ]
    parts += [tag("p", text) for text in _caveats(setup)]
    if call.versions:
        versions = ", ".join(map(" ".join, call.versions.items()))
        parts.append(aside(f"Run with {versions}. Other versions may lead to another answer."))
    return parts


def _python(call: Call, options: dict[str, str], maximize: bool) -> str:
    if call.simulator or not call.versions:
        function = call.function or ("maximize" if maximize else "minimize")
        first = [call.simulator if call.simulator.isidentifier() else "<the same function>"]
    else:
        function, first = "Optimizer", []
    if maximize and function != "maximize":
        options = options | {"maximize": "True"}
    first += [] if "scenarios" in options else [call.bounds]
    arguments = [*first, *map("=".join, options.items())]
    inner = textwrap.indent("".join(f"{argument},\n" for argument in arguments), "    ")
    return f"gmab.{function}(\n{inner})"


def _command(call: Call, seed: int) -> str:
    """With the seed, which gmab may have picked."""
    words = call.command
    end = words.index("--") if "--" in words else len(words)
    if not any(word.partition("=")[0] == "--seed" for word in words[:end]):
        words = [*words[:end], "--seed", str(seed), *words[end:]]
    return command_line(words, call.versions.get("platform", ""))


def _caveats(setup: Setup) -> Iterator[str]:
    call = setup.call
    if not call.versions:
        yield (
            "The checkpoint records neither the simulator, nor x0, constraints and on_error, nor "
            "the versions. Give them as they were."
        )
    if call.since:
        yield (
            f"The run was continued from a checkpoint with {counted(call.since, 'replication')}, "
            "which may have been made with other options or versions. This is the latest call, "
            "and on its own it may lead to another answer."
        )
    if call.options.keys() & {"max_time", "asynchronous"}:
        yield "With these options the run depends on timing, so the seed may not repeat it exactly."
