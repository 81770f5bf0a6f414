"""Writes a command so that it can be pasted: into cmd.exe on Windows, and else a POSIX shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str], platform: str = sys.platform) -> str:
    return " ".join(map(_for_cmd if platform.startswith("win") else _for_posix, words))


def _for_posix(word: str) -> str:
    """In characters that can be printed."""
    if word.isprintable():
        return shlex.quote(word)
    data = word.encode(errors="surrogateescape")
    kept = (chr(b) if 32 <= b < 127 and b not in b"\\'" else f"\\{b:03o}" for b in data)
    return f"$'{''.join(kept)}'"


def _for_cmd(word: str) -> str:
    """A doubled quote keeps cmd.exe within quotes. A percent sign is safe only outside them."""
    if re.fullmatch(r"[\w@+=:,./\\{}\[\]-]+", word):
        return word
    pieces = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", piece) for piece in word.split("%"))
    return "^%".join(f'"{piece}"' if piece or not word else "" for piece in pieces)
