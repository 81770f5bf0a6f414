"""Notices when programs that run at once write to the folder that they share."""

import contextlib
import os
from collections import deque
from collections.abc import Collection
from itertools import islice

MOST_ENTRIES = 2000  # that are looked at, the nearest first


class SharedFolder:
    def __init__(self, folder: str, left_out: Collection[str]) -> None:
        self._folder = os.path.realpath(folder)
        self._left_out = left_out
        self._streams = set()  # our own output may be sent to a file there
        for descriptor in (1, 2):
            with contextlib.suppress(OSError):
                found = os.fstat(descriptor)
                self._streams.add((found.st_dev, found.st_ino))
        self._before = self._look()

    def change(self) -> str | None:
        """What has been written since the start, for a message."""
        now = self._look()
        changed = [path for path, state in now.items() if self._before.get(path) != state]
        # A file that came and went shows only in the time of its folder.
        files = [path for path in changed if not os.path.isdir(path)]
        if files:
            return os.path.relpath(files[0], self._folder)
        return "a file" if changed else None

    def _look(self) -> dict[str, tuple[int, int]]:
        states: dict[str, tuple[int, int]] = {}
        ours = set(map(os.path.dirname, self._left_out))
        waiting = deque([self._folder])
        room = MOST_ENTRIES
        while waiting and room:
            folder = waiting.popleft()
            with contextlib.suppress(OSError), os.scandir(folder) as scan:
                entries = list(islice(scan, room))
                room -= len(entries)
                if folder not in ours and not any(e.name == "__pycache__" for e in entries):
                    states[folder] = (os.stat(folder).st_mtime_ns, 0)
                for entry in entries:
                    if entry.is_dir(follow_symlinks=False):
                        if not entry.name.startswith((".", "__pycache__")):
                            waiting.append(entry.path)
                    elif entry.path not in self._left_out:
                        found = os.lstat(entry.path)  # on Windows, an entry's own may be stale
                        if not found.st_ino or (found.st_dev, found.st_ino) not in self._streams:
                            states[entry.path] = (found.st_mtime_ns, found.st_size)
        return states
