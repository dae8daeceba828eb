"""An HTML page that needs no other file. It takes plain text, and escapes it."""
from __future__ import annotations

import re
from typing import Iterable, Sequence

from .svg import escape

STYLE = """
body { font: 15px/1.5 Helvetica, Arial, sans-serif; color: #222; max-width: 1160px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc } p { max-width: 60em } nav a { margin-right: 1em }
a { color: #0072b2; text-decoration: none } svg { max-width: 100%; height: auto }
figure { display: inline-block; vertical-align: top; margin: .5em 12px .5em 0; break-inside: avoid }
figcaption { font-size: 12px; text-align: right } summary { cursor: pointer } .table { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; margin: .8em 0; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e6e6 }
th { border-color: #222 } td:first-child { white-space: nowrap } td.number { text-align: right; white-space: nowrap }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5em 1em }
"""


def cell(value: object) -> str:
    if value is None or isinstance(value, (int, float)) and not isinstance(value, bool):
        shown = "\u2013" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.3g}"
        return f'<td class="number">{shown}</td>'
    return f"<td>{escape(value)}</td>"


def slug(words: str) -> str:
    return re.sub("[^a-z0-9]+", "-", words.lower()).strip("-")[:100]


class Page:
    def __init__(self, title: str) -> None:
        self.title = title
        self.body: list[str] = []
        self.sections: list[str] = []
        self.plots: dict[str, str] = {}  # by file name

    def section(self, title: str, explanation: str) -> None:
        self.sections.append(f'<a href="#{slug(title)}">{escape(title)}</a>')
        self.body.append(f'<h2 id="{slug(title)}">{escape(title)}</h2>')
        self.paragraph(explanation)

    def paragraph(self, words: str, style: str = "") -> None:
        self.body.append(f'<p class="{style}">{escape(words)}</p>')

    def plot(self, name: str, svg: str) -> None:
        name = slug(name)
        while f"{name}.svg" in self.plots:
            name += "-2"
        if svg:
            self.plots[f"{name}.svg"] = svg
            self.body.append(f"<figure>{svg}<figcaption>plots/{name}.svg</figcaption></figure>")

    def table(self, heads: Sequence[str], rows: Iterable[Sequence[object]], folded_under: str = "") -> None:
        lines = ["".join(f"<th>{escape(head)}</th>" for head in heads), *("".join(map(cell, row)) for row in rows)]
        table = '<div class="table"><table>' + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"
        self.body.append(f"<details><summary>{escape(folded_under)}</summary>{table}</details>"
                         if folded_under else table)

    def html(self) -> str:
        return "\n".join(['<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
                          '<meta name="viewport" content="width=device-width">',
                          f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
                          f"<h1>{escape(self.title)}</h1><nav>{' '.join(self.sections)}</nav>", *self.body,
                          "</body></html>\n"])
