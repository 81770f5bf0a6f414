"""The `gmab` command."""

from gmab.cli._main import main

__all__ = ["main"]
