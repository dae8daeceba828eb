"""The command line of perf/report, and the order of its page."""
from __future__ import annotations

import argparse
import sys
from pathlib import Path

from . import machine, scaling
from .files import Refusal, write_whole
from .folder import Folder
from .page import Page
from .projection import add_projection
from .records import Record, Series, gather, load
from .spreadsheet import spreadsheet

WARNINGS = {"simulated": "ran under SimGrid: their times are simulated, not measured.",
            "oversubscribed": "had more threads than CPUs: their times say nothing about scaling."}


def title(study: list[Series]) -> str:
    if any(series.is_weak() for series in study):
        return "Weak scaling of minidd"
    if any(len({point.run.threads for point in series.points}) > 1 for series in study):
        return "Ranks and threads in minidd"
    strong = any(len(series.points) > 1 and len({point.run.cells for point in series.points}) == 1 for series in study)
    return "Strong scaling of minidd" if strong else "Runs of minidd"


def add_warnings(page: Page, records: list[Record], failures: dict[str, str], skipped: dict[str, str]) -> None:
    for mark, warning in WARNINGS.items():
        count = sum(mark in run.marks() for run in records)
        if count:
            page.paragraph(f"{count} of {len(records)} runs {warning}", "warning")
    failures = {**failures, **{run.name: f"not converged: {run['reason']}" for run in records if not run["converged"]}}
    if failures:
        page.paragraph(f"{len(failures)} run(s) failed. Only runs that converged are plotted.", "warning")
        page.table(["failed run", "cause"], sorted(failures.items()))
    for name, cause in skipped.items():
        page.paragraph(f"Skipped {name}: {cause}", "warning")


def write_report(out: Path) -> None:
    records, skipped = load(out)
    for name, cause in skipped.items():
        print(f"report: skipped {name}: {cause}", file=sys.stderr)
    if not records:
        raise Refusal(f"there are no run records in {out}; name the folder that a study wrote")
    folder, everything = Folder(out), gather(records)
    study = [series for series in everything if series.points]
    page = Page(title(study))
    page.paragraph(f"{len(records)} runs on {min(run.cores for run in records)} to {max(run.cores for run in records)} "
                   f"cores, from the folder {out.resolve().name}. scaling.csv has a row for each.")
    add_warnings(page, records, folder.failures(), skipped)
    if study:
        for add in (scaling.add_scaling, scaling.add_causes, scaling.add_regions, scaling.add_convergence,
                    add_projection, machine.add_roofline, machine.add_counters):
            add(page, study)
    machine.add_placement(page, records)
    machine.add_provenance(page, records, (folder.plan() or {}).get("identity", {}))
    (out / "plots").mkdir(exist_ok=True)
    for name, svg in page.plots.items():
        write_whole(out / "plots" / name, svg)
    write_whole(out / "scaling.csv", spreadsheet(everything))
    write_whole(out / "report.html", page.html())
    print(f"wrote {out / 'report.html'}, {out / 'scaling.csv'} and {len(page.plots)} plots in {out / 'plots'}")


def main() -> int:
    parser = argparse.ArgumentParser(description="Writes OUT/report.html, OUT/scaling.csv and OUT/plots/*.svg from the "
                                     "run records OUT/*.json.")
    parser.add_argument("out", type=Path, metavar="OUT")
    try:
        write_report(parser.parse_args().out)
    except (Refusal, OSError) as error:
        print(f"report: {error}", file=sys.stderr)
        return 2 if isinstance(error, Refusal) else 1
    return 0
