"""The report's sections on scaling and convergence."""
from __future__ import annotations

from typing import Callable

from .causes import CAUSES, losses
from .page import Page
from .records import Record, Series
from .svg import COLOURS, DASHED, DOTTED, GREY, Line, bar_plot, line_plot

Figure = Callable[[Series, Record], float]


def shape(run: Record) -> str:
    marks = "".join(f", {mark}" for mark in run.marks() if mark != "simulated")
    return f"{run.ranks} \u00d7 {run.threads}{marks}"


def styles(study: list[Series]) -> dict[str, tuple[str, str]]:
    """A colour for each method, and dashes for its one-level form."""
    names = {series.label: series.base["config"]["method.name"] for series in study}
    methods = sorted(set(names.values()))
    return {series.label: (COLOURS[methods.index(names[series.label]) % len(COLOURS)],
                           "none" if series.base["coarse.unknowns"] else DASHED) for series in study}


def panels(study: list[Series]) -> dict[str, list[Series]]:
    """By the ends of their titles. Many series are easier to read with a plot for each form."""
    forms = {", with a coarse space": [series for series in study if series.base["coarse.unknowns"]],
             ", one level": [series for series in study if not series.base["coarse.unknowns"]]}
    return forms if len(study) > 8 and min(map(len, forms.values())) > 1 else {"": study}


def curves(study: list[Series], style: dict[str, tuple[str, str]], x: Callable[[Record], float], y: Figure,
           by_threads: bool = True) -> list[Line]:
    """A line for each series and, if so asked, each number of threads, with the range of the repeats."""
    lines: list[Line] = []
    for series in study:
        colour, dashes = style[series.label]
        counts = sorted({point.run.threads for point in series.points}) if by_threads else [0]
        for threads in counts:
            points = sorted((p for p in series.points if threads in (0, p.run.threads)), key=lambda p: x(p.run))
            values = [[y(series, run) for run in point.repeats] for point in points]
            lines.append(Line(
                series.label + (f", {threads} thread(s)" if len(counts) > 1 else ""),
                COLOURS[len(lines) % len(COLOURS)] if len(counts) > 1 else colour,
                [(x(point.run), y(series, point.run)) for point in points], dashes,
                spreads=[(x(p.run), min(v), max(v)) for p, v in zip(points, values) if max(v) > min(v) > 0],
                crossed={(x(p.run), y(series, p.run)) for p in points if "oversubscribed" in p.run.marks()}))
    return lines


def add_scaling(page: Page, study: list[Series]) -> None:
    page.section("Scaling", "Time to solution is assembly, set-up and solve, on the slowest rank. A point is the "
                 "median repeat, and its bar spans all repeats. Efficiency is the core-seconds per cell of a method's "
                 "smallest run over those of this run; in a weak study the speed-up is scaled by the growth of the "
                 "problem.")
    cores = sorted({point.run.cores for series in study for point in series.points})

    def plot(name: str, unit: str, y: Figure, ideal: Figure | None, log_y: bool = True) -> None:
        for suffix, shown in panels(study).items():
            ideals = [Line("ideal", GREY, [(p.run.cores, ideal(series, p.run)) for p in series.points], DOTTED,
                           markers=False) for series in shown if ideal]
            lines = curves(shown, styles(study), lambda run: run.cores, y) + ideals
            page.plot(name + suffix, line_plot(name + suffix, "cores", unit, lines, log_y=log_y, x_ticks=cores))

    if len(cores) > 1:
        plot("Time to solution", "seconds", lambda _, run: run.seconds, Series.ideal)
        plot("Speed-up", "speed-up", Series.speedup, lambda series, run: run.cores / series.base.cores)
        plot("Efficiency", "per cent", lambda series, run: 100 * series.efficiency(run), lambda *_: 100, log_y=False)
        plot("Iterations", "iterations", lambda _, run: float(run["iterations"]), None)
    splits = [Series(series.label, [point for point in series.points if point.run.cores == count], [])
              for series in study for count in cores[-1:]]
    splits = [series for series in splits if len(series.points) > 1]
    threads = sorted({point.run.threads for series in splits for point in series.points})
    page.plot("Ranks against threads", line_plot(
        f"Ranks against threads on {cores[-1]} cores", "threads per rank", "seconds to solution",
        curves(splits, styles(study), lambda run: run.threads, lambda _, run: run.seconds, False),
        log_y=False, x_ticks=threads))
    rows = [(series.label, shape(run), run["subdomains"], run["unknowns"], run["iterations"], len(point.repeats),
             run.seconds, point.repeats[0].seconds, point.repeats[-1].seconds, series.speedup(run),
             100 * series.efficiency(run), run["error.l2"])
            for series in study for point in series.points for run in [point.run]]
    page.table(["method", "ranks \u00d7 threads", "subdomains", "unknowns", "iterations", "repeats", "seconds", "least",
                "most", "speed-up", "efficiency, %", "L2 error"], rows, "All points" if len(rows) > 30 else "")


def add_causes(page: Page, study: list[Series]) -> None:
    page.section("Where the efficiency goes", "The parts of a bar add up to 100% less the efficiency; those left of "
                 "zero are gains. Growth in iterations is taken out first, so the others compare equal numbers of "
                 "iterations. Local solves include making and factorising their matrices.")
    for series in study:
        bars = [(shape(point.run), {cause: 100 * loss for cause, loss in losses(series, point.run).items()})
                for point in series.points[1:]]
        if bars:
            page.plot(f"losses {series.label}", bar_plot(
                series.label, f"efficiency lost against {shape(series.base)} (ranks \u00d7 threads), per cent", bars,
                dict(zip(CAUSES, COLOURS))))
    if all(len(series.points) == 1 for series in study):
        page.paragraph("This needs runs on at least two numbers of ranks or threads.")


def add_regions(page: Page, study: list[Series]) -> None:
    page.section("Regions", "The time in each region, as the mean over ranks. Bars are labelled ranks \u00d7 threads.")
    regions = dict.fromkeys(name for series in study for point in series.points for name in point.run["regions"]
                            if name not in ("errors", "output"))
    colours = {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(regions)}
    for series in study:
        bars = [(shape(point.run), {name: point.run.spent(name) for name in regions}) for point in series.points]
        page.plot(f"regions {series.label}", bar_plot(series.label, "seconds", bars, colours))


def add_convergence(page: Page, study: list[Series]) -> None:
    page.section("Convergence and accuracy", "The history of each method's largest run, and the error against the "
                 "analytical solution of all runs, if the deck has one. Methods differ in their elements, and in the "
                 "quantity on which they stop.")
    histories, errors = [], []
    for series in study:
        colour, dashes = styles(study)[series.label]
        run = series.points[-1].run
        history = [(k, value) for k, value in enumerate(run["history"]) if value]
        histories.append(Line(series.label, colour, history[:-1:1 + len(history) // 400] + history[-1:], dashes,
                              markers=False))
        errors.append(Line(series.label, colour, [(p.run.seconds, p.run["error.l2"] or 0) for p in series.points],
                           dashes, joined=False))
    long = max(len(series.points[-1].run["history"]) for series in study) > 300
    page.plot("Convergence", line_plot("Convergence", "iteration", "stopping quantity", histories, log_x=long))
    page.plot("Time against error", line_plot("Time against error", "seconds to solution", "L2 error", errors))
