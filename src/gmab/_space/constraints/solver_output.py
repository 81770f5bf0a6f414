"""Some releases of HiGHS print a debugging line from C, which no option turns off."""

import contextlib
import os
import re
import tempfile
import threading
from collections.abc import Iterator

STDOUT = 1
DEBUGGING = re.compile(rb"HighsMipSolverData::.*\n")

_redirection = threading.Lock()


@contextlib.contextmanager
def without_debugging_lines() -> Iterator[None]:
    """What other threads print meanwhile is passed on afterwards."""
    with _redirection, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # there is no output, or no room for a file
            original = stack.enter_context(open(os.dup(STDOUT), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())

            @stack.callback
            def restore() -> None:
                os.dup2(original.fileno(), STDOUT)
                held.seek(0)
                original.write(DEBUGGING.sub(b"", held.read()))

            os.dup2(held.fileno(), STDOUT)
        yield
