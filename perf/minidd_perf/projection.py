"""The report's section on the cost model: its check, and its projection."""
from __future__ import annotations

from .model import FEWEST_RUNS, MOST_RANKS, PARTS, Model, fittable_runs, held_out
from .page import Page
from .records import Series
from .svg import COLOURS, DASHED, Line, line_plot


def add_projection(page: Page, study: list[Series]) -> None:
    page.section("Projection", f"A cost model, fitted to each method's weak scaling and carried to {MOST_RANKS:,} "
                 "ranks. These are projections, not measurements: the model knows no contention in the network, and "
                 "takes a coarse problem of several levels to cost no further iterations. The first bottleneck is the "
                 "cause that first adds a quarter to the time of the smallest fitted run.")
    fittable = {series.label: fittable_runs(series) for series in study}
    models = {label: Model(runs) for label, runs in fittable.items() if len(runs) >= FEWEST_RUNS}
    if not models:
        page.paragraph(f"This needs a weak study on at least {FEWEST_RUNS} numbers of ranks, not oversubscribed.")
        return
    rows = []
    for label, model in models.items():
        cause, ranks = model.bottleneck()
        verdict = f"{cause}, from about {float(f'{ranks:.2g}'):,.0f} ranks" if ranks else f"none; {cause} grows most"
        first, end = model.runs[0], model.seconds(MOST_RANKS)
        rows.append((label, f"{first.ranks} to {model.largest.ranks}", end, round(model.iterations(MOST_RANKS)),
                     100 * first.seconds / end, verdict))
    page.table(["method", "fitted to ranks", f"seconds on {MOST_RANKS:,}", "iterations",
                "efficiency against the smallest, %", "first bottleneck"], rows)
    if any(model.largest["nodes"] == 1 for model in models.values()):
        page.paragraph("A fit to runs on one node knows nothing of the network.", "warning")
    if any(model.largest["coarse.levels"] == 1 for model in models.values()):
        page.paragraph("A fit to runs with a direct coarse solve has not seen the cost of further levels.", "warning")
    checks = [(label, run.ranks, run.seconds, seconds, f"{seconds / run.seconds - 1:+.1%}",
               f"{informed / run.seconds - 1:+.1%}")
              for label, model in models.items() for run, seconds, informed in held_out(model.runs)]
    if checks:
        page.paragraph("The check: a model fitted to the smaller runs alone predicts the largest.")
        page.table(["method", "ranks held out", "seconds", "predicted", "error", "error, given the iterations"], checks)
    else:
        page.paragraph("The model is unchecked: that takes one more number of ranks.", "warning")
    for label, model in models.items():
        parts = {count: model.parts(count) for count in model.projected_ranks()}
        lines = [Line(part, colour, [(count, seconds[part]) for count, seconds in parts.items()
                                     if seconds[part] > 1e-3 * model.runs[0].seconds], markers=False)
                 for part, colour in zip(PARTS, COLOURS)]
        lines += [Line("model", "#222222", [(count, model.seconds(count)) for count in parts], DASHED, markers=False),
                  Line("runs", "#222222", [(run.ranks, run.seconds) for run in model.runs], joined=False)]
        page.plot(f"projection {label}", line_plot(f"Projected: {label}", "ranks", "seconds to solution", lines))
