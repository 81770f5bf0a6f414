"""What ends a command with a message and no traceback, and what only earns a warning."""

import warnings


class Failure(Exception):
    """The command could not do its work."""

    exit_code = 1


class UsageError(Failure):
    """The command line is wrong, and nothing has been run."""

    exit_code = 2


class Terminated(KeyboardInterrupt):
    """A signal asked us to stop. Treated like Ctrl-C, so that the run so far is kept."""

    def __init__(self, signal_number: int) -> None:
        self.exit_code = 128 + signal_number


class Doubt(UserWarning):
    """Something was read in a way that the user may not have meant."""


def doubt(message: str) -> None:
    warnings.warn(message, Doubt, stacklevel=2)
