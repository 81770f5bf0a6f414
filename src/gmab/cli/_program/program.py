"""A program as a simulator: one replication, from its folder to its value."""

import errno
import os
import shlex
import shutil
import signal
import socket
import sys
import uuid
from dataclasses import dataclass, field
from itertools import islice

from gmab._base.checks import listed
from gmab._base.shell import command_line
from gmab._base.windows import exit_code_text
from gmab.cli._errors import Failure
from gmab.cli._outputs.capture import Capture, Tail
from gmab.cli._outputs.reader import STANDARD_OUTPUT, Wanted
from gmab.cli._program import folders, process
from gmab.cli._program.command import Command, fill
from gmab.cli._program.inputs import Inputs
from gmab.cli._program.likeness import likeness
from gmab.cli._program.paths import Moves
from gmab.cli._program.placeholders import values_of
from gmab.cli._program.site import Account, Announce, Site, announce_here

SHOWN_LINES = 10

# By the token of a run. A closed site stays, so that it turns away what a cluster sends late.
_sites: dict[str, Site] = {}


@dataclass(frozen=True)
class Isolation:
    inputs: Inputs
    moves: Moves
    result_file: str | None
    keep: str | None


@dataclass(frozen=True)
class Program:
    """Call it from any thread, in any process, for one replication."""

    command: Command
    home: str  # the absolute folder that the command was written for
    isolation: Isolation | None
    wanted: Wanted
    timeout: float
    announce: Announce
    watched_but: frozenset[str] | None  # gmab's own files, if several workers share `home`
    is_check: bool
    invocation: tuple[str, ...] = ()  # the words of the `gmab run` that drives it
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def site(self) -> Site:
        keep = self.isolation.keep if self.isolation else None
        return _sites.get(self.token) or _sites.setdefault(
            self.token, Site(self.wanted, keep, self.announce)
        )

    def __call__(self, /, *, seed: int, **params: object) -> float | dict[str, float]:
        site, values = self.site, values_of(params, seed, self.command.space)
        with site.replication():
            if self.isolation is None:
                return self._run_at_home(values)
            try:
                folder = site.folders.make({name: values[name] for name in params}, seed)
            except OSError as error:
                raise self._failure(
                    f"no folder could be made: {error}; TMPDIR says where"
                ) from None
            stays = False
            try:
                outputs = self._run_in(folder, self.isolation, values)
                stays = site.folders.keeps(has_failed=False)
                return outputs
            except ValueError as error:
                stays = site.folders.keeps(has_failed=True)
                raise self._failure(str(error), folder if stays else None) from None
            finally:
                if not stays:
                    folders.remove(folder)

    def _gmab_fingerprint(self) -> list[str]:
        return likeness(self.command, self.home, self.isolation.inputs if self.isolation else None)

    def _gmab_commands(self) -> tuple[str, list[str]]:
        return pasteable(self.command.arguments), list(self.invocation)

    def arguments(self, values: dict[str, object]) -> list[str]:
        arguments = self.command.fill(values)
        if self.isolation is None:
            return arguments
        moved = [self.isolation.moves.get(key, key[1]) for key in enumerate(arguments)]
        # A path with a number in it, such as ./sim{n}, could not be listed beforehand.
        if (
            os.path.dirname(moved[0])
            and os.path.normpath(moved[0]) not in self.isolation.inputs.entries
        ):
            moved[0] = os.path.join(self.home, moved[0].removeprefix("./"))
        return moved

    def _run_at_home(self, values: dict[str, object]) -> float | dict[str, float]:
        # A cluster's worker may not have that folder, and then uses its own.
        folder = self.home if self.home != os.getcwd() and os.path.isdir(self.home) else None
        if self.watched_but is not None:
            self.site.watch(folder or os.curdir, self.watched_but)
        try:
            return self._run(self.arguments(values), folder, None)
        except ValueError as error:
            raise self._failure(str(error), folder) from None

    def _run_in(
        self, folder: str, isolation: Isolation, values: dict[str, object]
    ) -> float | dict[str, float]:
        result_file = isolation.result_file and fill(isolation.result_file, values)
        try:
            isolation.inputs.write(folder, values)
            if result_file in isolation.inputs.entries:  # an old result, in a copied folder
                os.remove(os.path.join(folder, result_file))
        except OSError as error:
            raise ValueError(f"the program's files could not be written: {error}") from None
        return self._run(self.arguments(values), folder, result_file)

    def _run(
        self, arguments: list[str], folder: str | None, result_file: str | None
    ) -> float | dict[str, float]:
        site = self.site
        shown: dict[str, Tail] = {}
        try:
            try:
                outcome = process.run(
                    arguments, folder, self.timeout, lambda: site.cancelled, site.watchdog
                )
            except OSError as error:
                raise ValueError(_why_not_started(error, arguments[0], folder)) from None
            shown = {"its error output": outcome.errors, "its output": outcome.output}
            self._check_status(outcome.status)
            capture = outcome.output
            if result_file is not None:
                capture = _read_file(folder or "", result_file)
                shown = {result_file: capture}
            elif self.wanted.needed:  # the trouble is then rather in what it printed
                shown = dict(reversed(shown.items()))
            outputs = site.reader.read(capture, result_file or STANDARD_OUTPUT)
        except ValueError as error:
            if site.cancelled:
                raise KeyboardInterrupt from None  # which on_error="skip" does not count
            ending = next(filter(None, (_ending(*item) for item in shown.items())), "")
            raise ValueError(f"{error}\n  command: {pasteable(arguments)}{ending}") from None
        if self.is_check and (errors := _ending("its error output", outcome.errors)):
            site.doubt("errors", f"the program succeeded, but may have complained{errors}")
        return outputs

    def _check_status(self, status: int | None) -> None:
        if status is None:
            raise ValueError(f"the program timed out after {self.timeout:g} s")
        if status < 0:
            cause = signal.strsignal(-status)
            raise ValueError(f"the program was ended by signal {-status} ({cause})")
        if status > 0:
            raise ValueError(f"the program exited with status {exit_code_text(status)}")

    def _failure(self, message: str, folder: str | None = None) -> Failure:
        message += f"\n  in the folder: {folder}" if folder else ""
        self.site.first_failure = self.site.first_failure or message
        return Failure(message)


def close_site(token: str, wanted: Wanted) -> Account:
    """By its token, so that a cluster is not sent the files again."""
    return _sites.setdefault(token, Site(wanted, None, announce_here)).close()


def pasteable(arguments: list[str]) -> str:
    """A script of several lines stays readable."""
    return command_line(arguments) if sys.platform == "win32" else shlex.join(arguments)


def _read_file(folder: str, name: str) -> Capture:
    capture = Capture()
    try:
        capture.add_file(os.path.join(folder, name))
    except FileNotFoundError:
        others = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
        raise ValueError(
            f"the program wrote no {name}; its folder has {listed(others) or 'no files'}"
        ) from None
    except OSError as error:
        raise ValueError(f"{name} could not be read: {error.strerror}") from None
    return capture


def _why_not_started(error: OSError, program: str, folder: str | None) -> str:
    path = os.path.join(folder or "", program) if os.path.dirname(program) else program
    if error.errno == errno.ENOENT and not shutil.which(path):
        return f"the program {program!r} was not found on {socket.gethostname()}"
    hints = {
        errno.ENOEXEC: " (a script needs a #! line)",
        errno.ENOENT: " (if it is a script, check its #! line, which must not end in CRLF)",
        errno.EMFILE: " (use fewer --workers)",
    }
    return f"the program could not be started: {error.strerror}{hints.get(error.errno or 0, '')}"


def _ending(title: str, tail: Tail) -> str:
    lines = list(islice(tail.lines(), SHOWN_LINES))[::-1]
    return "\n    ".join([f"\n  end of {title}:", *lines]) if lines else ""
