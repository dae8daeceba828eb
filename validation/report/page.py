"""The report as one HTML page."""
from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from html import escape
from typing import Any

from . import plots
from .figures import VERDICTS, Figure, Paper, Run
from .orders import PROBLEMS, SLACK, Order, Problem

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; margin: .5rem 0 }
th, td { padding: 2px 9px; border-bottom: 1px solid #ddd; text-align: right } td { white-space: nowrap }
tr > :first-child { text-align: left } h2 { margin-top: 2.5rem; border-bottom: 2px solid #222 }
.beside { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: start } .beside > div { flex: 1 1 24rem }
.wide { overflow-x: auto } img { max-width: 100% } pre { white-space: pre-wrap }
.not-reproduced { background: #fdebc0 } .shown-only { color: #666; font-style: italic }
.off { background: #c00; color: white; font-weight: bold }
"""


@dataclass
class Results:
    papers: list[Paper]
    orders: list[Order] = field(default_factory=list)
    records: dict[Run, Any] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)  # of runs that gave no result

    def computed(self, figure: Figure) -> float | None:
        return figure.read(self.records[figure.run]) if figure.run in self.records else None

    def tally(self, paper: Paper) -> Counter[str]:
        return Counter(figure.verdict(self.computed(figure)) for figure in paper.figures)

    def faults(self) -> list[str]:
        return [
            *self.failures,
            *(f"{order.study.problem.name}, {order.study.scheme.name}: error.{order.norm} has order "
              f"{order.observed:.2f}; theory has {order.theory}" for order in self.orders if not order.holds),
            *(f"{paper.title}, {table.title}; {figure.row}; {figure.column}: {self.computed(figure)} is outside "
              f"{figure.allowed}" for paper in self.papers for table in paper.tables for figure in table.figures
              if figure.run in self.records and figure.verdict(self.computed(figure)) == "off")]


def mark(text: str, verdict: str, title: str = "") -> str:
    return f'<span class="{verdict.replace(" ", "-")}" title="{escape(title)}">{escape(text)}</span>'


def grid(cells: list[tuple[str, str, str]]) -> str:
    """A table from its (row, column, HTML) entries."""
    rows, columns = (dict.fromkeys(cell[axis] for cell in cells) for axis in (0, 1))
    head = "".join(f"<th>{escape(column)}" for column in ("", *columns))
    body = "".join(f"<tr><td>{escape(row)}" + "".join(
        "<td>" + ", ".join(cell[2] for cell in cells if cell[:2] == (row, column)) for column in columns)
        for row in rows)
    return f'<div class="wide"><table><tr>{head}{body}</table></div>'


def orders_section(problem: Problem, orders: list[Order]) -> str:
    cells = [cell for order in orders for name in [order.study.scheme.name] for first in [order.norm.startswith("l2")]
             for cell in [
                 (name, "L2 order (theory)" if first else "H1 or flux order (theory)",
                  mark(f"{order.observed:.2f} ({order.theory})", "reproduced" if order.holds else "off")),
                 (name, "L2 error" if first else "H1 or flux error", f"{order.fine:.2e}")]]
    keys = "; ".join(f"{key} = {value}" for key, value in problem.keys.items())
    return (f"<h3>{escape(problem.name)}</h3><p><code>{escape(keys)}</code>; where the method takes a flow, "
            f"<code>b = ({escape(', '.join(problem.flow))})</code>.</p>"
            f'<div class="beside">{grid(cells)}{plots.convergence(orders)}</div>')


def comparison(figure: Figure, computed: float | None) -> str:
    style = ".0f" if "iterations" in figure.quantity else ".8e" if "cell_mean" in figure.quantity else ".2e"
    text = " / ".join("–" if value is None else format(value, style) for value in (figure.published, computed))
    allowed = figure.allowed and "allowed: {:.9g} to {:.9g}".format(*figure.allowed)
    command = f"minidd inputs/{figure.run.deck}.ini {' '.join(figure.run.settings)}"
    return mark(text, figure.verdict(computed), "\n".join(filter(None, [figure.note, allowed, command])))


def paper_section(paper: Paper, results: Results) -> str:
    notes = {"Conventions": paper.conventions, "Criteria": paper.criteria, "Not reproduced": paper.gaps}
    return "".join([
        f'<h2>{escape(paper.title)}</h2><div class="beside"><div>',
        *(f"<p><b>{name}.</b> {escape(text)}</p>" for name, text in notes.items()),
        f"<p>Each entry is published / computed: reproduced, {', '.join(mark(name, name) for name in VERDICTS[1:])}. "
        "Point at one for its allowed range and its settings.</p></div>",
        plots.agreement([(figure, results.computed(figure)) for figure in paper.figures]), "</div>",
        *(f"<h3>{escape(table.title)}</h3>" + grid([
            (figure.row, figure.column, comparison(figure, results.computed(figure))) for figure in table.figures])
          for table in paper.tables)])


def page(results: Results, version: str) -> str:
    faults = results.faults()
    by_problem = [(problem, [order for order in results.orders if order.study.problem == problem])
                  for problem in PROBLEMS]
    return "\n".join([
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>minidd validation</title><style>{STYLE}</style>',
        f"<h1>minidd validation: {mark('failed', 'off') if faults else 'passed'}</h1><p>{escape(version)}</p>",
        f"<p>{sum(order.holds for order in results.orders)} of {len(results.orders)} observed orders hold.</p>",
        grid([(paper.title, verdict, str(results.tally(paper)[verdict]))
              for paper in results.papers for verdict in VERDICTS]),
        "<p>A figure that is known not to reproduce is held to an independent reference implementation instead. "
        "Only one that is off, or a failed run, fails the validation.</p>",
        *(f"<pre>{escape(fault)}</pre>" for fault in faults),
        "<h2>Orders of convergence</h2><p>Each order comes from two runs, the second with half the mesh width or half "
        f"the time step; the errors listed are the second's. An order may fall short of theory by {SLACK}, and in time "
        "exceed it by no more. In time, rt0 is measured on the cell means.</p>",
        *(orders_section(problem, orders) for problem, orders in by_problem if orders),
        *(paper_section(paper, results) for paper in results.papers), "</html>\n"])
