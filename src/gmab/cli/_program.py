"""A program as a simulator."""

import errno
import math
import shlex
import signal
import subprocess
import sys
from dataclasses import dataclass
from itertools import islice

from gmab.cli import _process
from gmab.cli._command import Command
from gmab.cli._errors import Failure
from gmab.cli._number import read_number
from gmab.cli._output import Tail

SHOWN_LINES = 10


@dataclass
class Program:
    """Call it from any thread for one replication. Setting `cancelled` ends those under way."""

    command: Command
    timeout: float
    decimal: str | None
    maximize: bool
    cancelled: bool = False
    first_failure: Failure | None = None

    def __call__(self, /, *, seed: int, **params: object) -> float:
        arguments = self.command.fill(params, seed)
        try:
            outcome = _process.run(arguments, self.timeout, lambda: self.cancelled)
        except OSError as error:
            raise self._failure(_why_not_started(error), arguments, "") from None
        if self.cancelled:
            raise KeyboardInterrupt  # which on_error="skip" does not count as a failure
        try:
            return self._value(outcome)
        except ValueError as error:
            ending = _ending("error output", outcome.errors) or _ending("output", outcome.output)
            raise self._failure(str(error), arguments, ending) from None

    def _value(self, outcome: _process.Outcome) -> float:
        if outcome.status is None:
            raise ValueError(f"the program timed out after {self.timeout:g} s")
        if outcome.status < 0:
            cause = signal.strsignal(-outcome.status)
            raise ValueError(f"the program was ended by signal {-outcome.status} ({cause})")
        if outcome.status > 0:
            raise ValueError(f"the program exited with status {outcome.status}")
        line = next(outcome.output.lines(), "").strip()
        if not line:
            raise ValueError("the program printed no number on its standard output")
        try:
            value = read_number(line, self.decimal)
            if math.isnan(value):
                raise ValueError("is NaN, which counts as a failure")
            if value == (math.inf if self.maximize else -math.inf):
                raise ValueError(f"would beat every value; {-value} rules a solution out")
        except ValueError as error:
            shown = line if len(line) <= 80 else f"...{line[-77:]}"
            raise ValueError(f"the last line of output, {shown!r}, {error}") from None
        return value

    def _failure(self, cause: str, arguments: list[str], ending: str) -> Failure:
        join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        failure = Failure(f"{cause}\n  command: {join(arguments)}{ending}")
        self.first_failure = self.first_failure or failure
        return failure


def _why_not_started(error: OSError) -> str:
    hints = {
        errno.ENOEXEC: " (a script needs a #! line)",
        errno.ENOENT: " (if it is a script, check its #! line, which must not end in CRLF)",
        errno.EMFILE: " (use fewer --workers)",
    }
    return f"the program could not be started: {error.strerror}{hints.get(error.errno or 0, '')}"


def _ending(title: str, tail: Tail) -> str:
    lines = list(islice(tail.lines(), SHOWN_LINES))[::-1]
    return "\n    ".join([f"\n  end of its {title}:", *lines]) if lines else ""
