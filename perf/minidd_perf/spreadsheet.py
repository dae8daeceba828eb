"""scaling.csv: a row for each record."""
from __future__ import annotations

import csv
import io

from .causes import CAUSES, losses
from .records import Record, Series

FIELDS = ("nodes", "ranks", "threads", "subdomains", "unknowns", "converged", "reason", "iterations", "time.assemble",
          "time.setup", "time.solve", "time.total", "error.l2", "memory.peak_rank_bytes", "coarse.unknowns",
          "coarse.levels", "system.simulated", "system.oversubscribed")


def as_text(value: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def row(series: Series, run: Record) -> dict[str, object]:
    lost = losses(series, run) if run["converged"] else {}
    return {"record": run.name, "series": series.label, "method": run["config"]["method.name"],
            "coarse": run["config"].get("method.coarse"), "cores": run.cores, "cells": run.cells,
            **{name: run[name] for name in FIELDS},
            "time_to_solution": run.seconds, "speedup": series.speedup(run) if lost else None,
            "efficiency": series.efficiency(run) if lost else None,
            **{f"loss.{cause.replace(' ', '_')}": lost.get(cause) for cause in CAUSES},
            **{f"seconds.{name}": run.spent(name) for name in run["regions"]}}


def spreadsheet(study: list[Series]) -> str:
    rows = [row(series, run) for series in study for run in sorted(series.records, key=lambda run: run.cores)]
    text = io.StringIO()
    heads = list(dict.fromkeys(key for entry in rows for key in entry))
    csv.writer(text).writerows([heads, *([as_text(entry.get(head)) for head in heads] for entry in rows)])
    return text.getvalue()
