"""Builds the page. Any text is escaped unless it is `Html`, which only this module makes."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from gmab._result.wording import printable

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
:root { color-scheme: light; font: 16px/1.5 system-ui, sans-serif; color: #1c2128 }
body { max-width: 56rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 .6rem }
h2 { font-size: 1.15rem; margin: 1.7rem 0 .5rem; break-after: avoid }
p, ul { margin: .5rem 0 }
.lead { font-size: 1.1rem }
.aside, figcaption { color: #57606a; font-size: .875rem }
.alert { border-left: .25rem solid #9a6700; background: #fff8e1; padding: .5rem .75rem }
.met { color: #116329 } .unclear { color: #8a5c00 } .violated { color: #b2182b }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .3rem .9rem .3rem 0;
  border-bottom: 1px solid #d8dee4; unicode-bidi: isolate }
thead th { color: #57606a; font-size: .875rem; border-color: #8c959f }
tbody th { font-weight: normal }
.changed { background: #fdebd9 }
.elements { display: grid; grid-template-columns: repeat(auto-fill, minmax(3.4rem, 1fr));
  gap: 2px; margin: 0 0 .5rem; padding: 0; list-style: none; line-height: 1.25 }
.elements li { padding: .15rem .25rem; border: 1px solid #d8dee4; overflow-wrap: anywhere;
  break-inside: avoid }
.elements small { display: block; color: #57606a; font-size: .7rem }
h3 { font-size: 1rem; margin: 1rem 0 .4rem; break-after: avoid }
summary { cursor: pointer; color: #57606a; font-size: .875rem; margin: .4rem 0 }
.long { overflow-wrap: anywhere; min-width: 4.5rem }
.figures { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 1.2rem 1.5rem }
figure { margin: 0 }
img { display: block; width: 100% }
pre { background: #f6f8fa; padding: .75rem; font-size: .85rem; white-space: pre-wrap;
  overflow-wrap: anywhere }
p:has(+ pre) { break-after: avoid }
figure, tr, pre { break-inside: avoid }
@media screen and (max-width: 40rem) {
  .figures { grid-template-columns: minmax(0, 1fr) }
  table, thead th { font-size: .8rem }
  th, td { padding-right: .5rem }
}
@page { margin: 16mm }
@media print {
  :root { font-size: 10pt }
  body { max-width: none; padding: 0 }
  .table { overflow: visible }
  details::details-content { content-visibility: visible }
  .changed { print-color-adjust: exact }
}
"""
LONG_WORD = 16  # characters, which a narrow table may break


class Html(str):
    """Text that is markup already. Joining it to a `str` gives a `str`, which is escaped again."""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """`kind` is the attribute `class`."""
    pairs = {"class" if key == "kind" else key: text for key, text in attributes.items() if text}
    start = name + "".join(f' {key}="{escape(printable(text))}"' for key, text in pairs.items())
    inner = "".join(c if isinstance(c, Html) else escape(printable(c)) for c in children)
    return Html(f"<{start}>" if name in ("img", "meta") else f"<{start}>{inner}</{name}>")


def aside(text: str) -> Html:
    return tag("p", text, kind="aside")


def code(text: str) -> Html:
    return tag("pre", Html("\n".join(escape(printable(line)) for line in text.split("\n"))))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """The first cell of a row names it."""

    def cell(name: str, text: str, scope: str = "") -> Html:
        words = (re.sub("<[^>]*>", "", text) if isinstance(text, Html) else text).split()
        is_long = max(map(len, words), default=0) > LONG_WORD
        return tag(name, text, scope=scope, kind="long" if is_long else "")

    head = tag("tr", *(cell("th", text, "col") for text in header))
    body = [tag("tr", cell("th", r[0], "row"), *(cell("td", text) for text in r[1:])) for r in rows]
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), kind="table")


def folded(
    header: Sequence[str], rows: Sequence[Sequence[str]], shown: int, noun: str
) -> list[Html]:
    """A table of the first rows, and one of the others that opens on a click."""
    if len(rows) <= shown + 2:
        return [table(header, rows)]
    summary = tag("summary", f"The other {len(rows) - shown:,} {noun}")
    return [table(header, rows[:shown]), tag("details", summary, table(header, rows[shown:]))]


def page(title: str, opening: list[Html], sections: dict[str, list[Html]]) -> str:
    """A section with nothing in it is left out."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(STYLE)),
    )
    parts = [tag("header", tag("h1", title), *opening)]
    parts += [tag("section", tag("h2", name), *body) for name, body in sections.items() if body]
    body = tag("body", Html("\n".join(parts)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
