"""Results go to standard output, and everything else to standard error."""

import contextlib
import json
import re
import sys
from typing import Any

_OPTION = re.compile(r"(?<=\s)(budget|confirm|on_error)='?(\w+)'?")


def show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict()) if as_json else _with_flags(str(result)), flush=True)


def _with_flags(printout: str) -> str:
    """The notes advise on options as Python spells them."""
    return re.sub(
        r"(?ms)^Note: .*?(?=\n\n|\Z)",
        lambda notes: _OPTION.sub(lambda m: f"--{m[1].replace('_', '-')} {m[2]}", notes[0]),
        printout,
    )


def printable(text: str) -> str:
    """Control characters, which a program's output may hold, are written as escapes."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def warn(message: str) -> None:
    if sys.stderr is not None:  # or else print would fall back on standard output
        with contextlib.suppress(OSError):
            print(f"gmab: {printable(message)}\n", end="", file=sys.stderr, flush=True)


def show_partial_result(error: BaseException, as_json: bool) -> None:
    """Show the best so far. Failing to must not hide why the run stopped."""
    result = getattr(error, "partial_result", None)
    if result is not None:
        with contextlib.suppress(OSError):
            show(result, as_json)
