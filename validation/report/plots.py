"""The report's plots, as images that a page can hold."""
from __future__ import annotations

import base64
import io
from typing import Any

from matplotlib.figure import Figure as Canvas

from .figures import Figure
from .orders import Order

COLOURS = {"reproduced": "#0072b2", "not reproduced": "#e69f00", "shown only": "#999999", "off": "#cc0000"}


def image(canvas: Any, description: str) -> str:
    svg = io.BytesIO()
    canvas.savefig(svg, format="svg", bbox_inches="tight", metadata={"Date": None})
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}">'


def convergence(orders: list[Order]) -> str:
    """Each scheme's first norm, coloured by its theoretical order, with that slope dotted."""
    canvas = Canvas(figsize=(4.8, 5))
    axes = canvas.subplots()
    for order in sorted(orders, key=lambda order: order.theory):
        if order.norm.startswith("l2"):
            sizes, colour = [1 / level for level in order.study.levels], f"C{int(order.theory) - 1}"
            axes.loglog(sizes, [order.coarse, order.fine], "o-", color=colour, ms=3, lw=1,
                        label=f"order {order.theory}")
            axes.loglog(sizes, [order.coarse, order.coarse / 2 ** order.theory], ":", color="black", lw=0.6)
    labelled = {label: line for line, label in zip(*axes.get_legend_handles_labels())}
    axes.legend(labelled.values(), labelled.keys(), title="theory (dotted)", frameon=False)
    ticks = sorted({level for order in orders for level in order.study.levels})
    axes.set_xticks([1 / level for level in ticks], [f"1/{level}" for level in ticks], fontsize=8, rotation=45)
    axes.set_xticks([], minor=True)
    axes.set(xlabel="time step" if any(order.study.problem.time_scheme for order in orders) else "h", ylabel="L2 error")
    return image(canvas, "errors under refinement")


def agreement(results: list[tuple[Figure, float | None]]) -> str:
    canvas = Canvas(figsize=(4.8, 4))
    axes = canvas.subplots()
    for verdict, colour in COLOURS.items():
        points = [(figure.published, computed) for figure, computed in results
                  if figure.published and computed and figure.verdict(computed) == verdict]
        if points:
            axes.loglog(*zip(*points), "o", color=colour, ms=4, alpha=0.6, label=verdict)
    axes.plot(axes.get_xlim(), axes.get_xlim(), color="black", lw=0.6)
    axes.set(xlabel="published", ylabel="computed")
    axes.legend(frameon=False)
    return image(canvas, "computed against published figures")
