"""Controls the logger "evobandits", which writes to standard error until `disable` is called."""

import logging
from logging import CRITICAL, DEBUG, ERROR, INFO, WARNING

__all__ = [
    "CRITICAL",
    "DEBUG",
    "ERROR",
    "INFO",
    "WARNING",
    "disable",
    "enable",
    "get_logger",
    "set_level",
]

# Scripts also reach the logger by this name, through the standard library.
_logger = logging.getLogger("evobandits")
_handler = logging.StreamHandler()
_handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))


def get_logger(name: str) -> logging.Logger:
    """The standard library's logger of this name."""
    return logging.getLogger(name)


def set_level(level: int) -> None:
    """Drop messages below `level`."""
    _logger.setLevel(level)


def enable() -> None:
    """Write messages to standard error."""
    _logger.addHandler(_handler)


def disable() -> None:
    """Stop writing to standard error. Messages still reach the application's own handlers."""
    _logger.removeHandler(_handler)


_logger.addHandler(logging.NullHandler())  # or Python's last resort would print after `disable`
if _logger.level == logging.NOTSET:
    set_level(INFO)
enable()
