"""An input file with placeholders. Every other byte stays as it is."""

import codecs
import re
from collections.abc import Mapping

import gmab
from gmab._base.checks import nearest
from gmab._base.elements import split_subscript
from gmab.cli._errors import UsageError, doubt
from gmab.cli._program.placeholders import SEEDS, SUBSCRIPT, is_placeholder
from gmab.cli._study.params import NAME, Space

_WIDE = {  # the longer marks first, as they begin like the shorter ones
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}
_LEGACY = "cp1252"  # stands for every encoding that extends ASCII and is not UTF-8
_LOOKALIKE = re.compile(rf"(?<![$\\\w])\{{ ?({NAME}) ?(:[^{{}}\s]{{1,8}})?\}}")
MOST_LOOKALIKES = 200  # that are compared with the variables' names


class Template:
    def __init__(self, path: str, data: bytes, space: Space) -> None:
        known = [*space, *SEEDS]
        arrays = [name for name, variable in space.items() if variable.shape]
        patterns = [*map(re.escape, known), *(re.escape(name) + SUBSCRIPT for name in arrays)]
        # ${name} is the shell's, as in the command.
        placeholder = re.compile(rf"(?<!\$)\{{({'|'.join(patterns)})\}}")
        self.encoding, text, rest = _decode(data, placeholder)
        pieces = placeholder.split(text)
        self.names = [name for name in pieces[1::2] if is_placeholder(name, space)]
        self._literals = [self._encode(piece) for piece in pieces[::2]]
        self._literals[-1] += rest
        self._check_options(path, space)
        if remark := _remark(text, self.names, known):
            doubt(f"--template {path}: {remark}")

    def fill(self, values: Mapping[str, object]) -> bytes:
        pieces = [self._literals[0]]
        for name, literal in zip(self.names, self._literals[1:], strict=True):
            pieces += [self._encode(str(values[name])), literal]
        return b"".join(pieces)

    def _encode(self, text: str) -> bytes:
        return text.encode(self.encoding, _errors(self.encoding))

    def _check_options(self, path: str, space: Space) -> None:
        variables = [
            space.get(name) for name in dict.fromkeys(split_subscript(n)[0] for n in self.names)
        ]
        options = [o for v in variables if isinstance(v, gmab.Choice) for o in v.options]
        foreign = [option for option in options if not option.isascii()]
        for option in foreign:
            try:
                self._encode(option)
            except UnicodeEncodeError:
                raise UsageError(
                    f"--template {path}: its encoding cannot hold {option!r}; save it as UTF-8"
                ) from None
        if foreign and self.encoding == _LEGACY:
            doubt(f"--template {path} is not UTF-8, so {foreign[0]!r} is written as Windows-1252")


def _errors(encoding: str) -> str:
    """The handler with which any bytes survive the way to text and back."""
    return "surrogatepass" if encoding in _WIDE else "surrogateescape"


def _decode(data: bytes, placeholder: re.Pattern[str]) -> tuple[str, str, bytes]:
    """The encoding in which most placeholders show, the text, and the bytes left over."""
    try:
        readings = [("utf-8", data.decode("utf-8"), b"")]
    except UnicodeDecodeError:
        readings = [(_LEGACY, data.decode(_LEGACY, _errors(_LEGACY)), b"")]
    for encoding, mark in _WIDE.items() if b"\0" in data else ():
        end = len(data) - len(data) % len(mark)
        try:
            readings.append((encoding, data[:end].decode(encoding, _errors(encoding)), data[end:]))
        except UnicodeDecodeError:
            continue
        if data.startswith(mark):
            return readings[-1]
    return max(readings, key=lambda reading: len(placeholder.findall(reading[1])))


def _remark(text: str, used: list[str], known: list[str]) -> str | None:
    """On what may have been meant as a placeholder."""
    lookalikes = {match[0]: match[1] for match in _LOOKALIKE.finditer(text)}
    for written, name in list(lookalikes.items())[:MOST_LOOKALIKES]:
        close = None if written[1:-1] in known else nearest(name, known)
        if close and (len(close) > 2 or close.lower() == name.lower()):
            return f"{written} stays as it is; did you mean {{{close}}}?"
    for name in known:
        if name not in used and f"${{{name}}}" in text:
            return f"${{{name}}} stays as it is, for a shell; gmab fills in {{{name}}}"
        if name in used and f"{{{{{name}}}}}" in text:
            return f"of {{{{{name}}}}}, the outer braces stay"
    return None if used else "it has no placeholder; --copy is for such a file"
