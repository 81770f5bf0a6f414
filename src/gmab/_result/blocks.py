"""Paragraphs and tables, laid out for a terminal or a notebook."""

import textwrap
from typing import NamedTuple

WIDTH = 100  # of a sentence


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Headline(str):
    """A line that is never wrapped."""


class Indented(str):
    """A line that belongs to the one before, and is wrapped already."""


Block = Table | list[str]  # a table, or the lines of a paragraph


def as_text(blocks: list[Block]) -> str:
    return "\n\n".join("\n".join(lines_of(block)) for block in blocks)


def as_html(blocks: list[Block]) -> str:
    from html import escape

    def row(cells: list[str], tag: str) -> str:
        start = f'<{tag} style="text-align: left; white-space: pre-wrap">'
        return f"<tr>{''.join(f'{start}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = []
    for block in blocks:
        if isinstance(block, Table):
            rows = row(block.header, "th") + "".join(row(cells, "td") for cells in block.rows)
            parts.append(f"<table>{rows}</table>")
        else:
            parts += [
                f"<p><b>{escape(line)}</b></p>"
                if isinstance(line, Headline)
                else f"<p>{escape(line)}</p>"
                for line in block
            ]
    # The classes keep MathJax 2 and 3 from reading the user's dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def lines_of(block: Block) -> list[str]:
    if not isinstance(block, Table):
        return [
            line
            if isinstance(line, Headline)
            else f"  {line}"
            if isinstance(line, Indented)
            else textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)
            for line in block
        ]
    rows = [block.header, *block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["    ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
