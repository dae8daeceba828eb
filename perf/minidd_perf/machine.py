"""The report's sections on the machine: roofline, counters, placement and provenance."""
from __future__ import annotations

from collections import defaultdict

from .page import Page
from .records import Record, Series
from .scaling import shape
from .svg import COLOURS, GREY, Line, line_plot


def add_roofline(page: Page, study: list[Series]) -> None:
    page.section("Roofline", "Modelled flops and bytes over the slowest rank's time, in each method's largest run. The "
                 "roof is that run's measured memory bandwidth and peak; a region whose data stay in cache can lie "
                 "above it.")
    roofed = [(series.label, point.run) for series in study for point in series.points
              if point.run["machine.bandwidth"] and point.run["machine.peak"]]
    for label, run in dict(roofed).items():
        places = {(k, name): (region["flops"] / region["bytes"], region["flops"] / region["seconds"]["max"] / 1e9)
                  for k, (name, region) in enumerate(run["regions"].items())
                  if min(region["flops"], region["bytes"], region["seconds"]["max"]) > 0}
        bandwidth, peak = run["machine.bandwidth"] / 1e9, run["machine.peak"] / 1e9
        spanned = [peak / bandwidth, *(x for x, _ in places.values())]
        roof = [(x, min(peak, bandwidth * x)) for x in (min(spanned) / 2, peak / bandwidth, max(spanned) * 2)]
        lines = [Line(name, COLOURS[k % len(COLOURS)], [place], joined=False) for (k, name), place in places.items()]
        lines.append(Line(f"{bandwidth:.0f} GB/s, {peak:.0f} Gflop/s", GREY, roof, markers=False))
        page.plot(f"roofline {label}", line_plot(f"{label}, {shape(run)}", "flops per byte (modelled)",
                                                 "Gflop/s (modelled)", lines))
    if not roofed:
        page.paragraph("No run measured the roof: set run.roofline=true. Simulated runs cannot.")


def add_counters(page: Page, study: list[Series]) -> None:
    page.section("Counters", "Sums over ranks and threads, each from the fastest pass that counted it. A dash is an "
                 "event that the machine could not count.")
    tables = 0
    for series in study:
        for point in series.points:
            figures: dict[str, dict[str, float | None]] = defaultdict(dict)
            for run in point.repeats:
                for name, region in run["regions"].items():
                    for event, value in {**region["counters"], **region["derived"]}.items():
                        if region["calls"] and figures[event].get(name) is None:
                            figures[event][name] = value
            if figures:
                tables += 1
                names = list(next(iter(figures.values())))
                page.table(["event", *names], [[event, *map(values.get, names)] for event, values in figures.items()],
                           f"{series.label}, {shape(point.run)}")
    if not tables:
        page.paragraph("No run asked for counters: set run.counters, or submit counters.sbatch.")


def add_placement(page: Page, records: list[Record]) -> None:
    page.section("Placement", "Where the threads ran, as read back after pinning, in one run of each shape.")
    for label, run in {shape(run): run for run in sorted(records, key=lambda run: run.cores)}.items():
        hosts = defaultdict(list)
        for seat in run["placement"]:
            cpus = "" if seat["cpus"] is None else f" on {','.join(map(str, seat['cpus']))}"
            numa = "" if seat["numa"] is None else f" (NUMA {seat['numa']})"
            hosts[seat["host"]].append(f"{seat['rank']}.{seat['thread']}{cpus}{numa}")
        page.table(["host", "rank.thread on CPUs"], [(host, "; ".join(seats)) for host, seats in hosts.items()],
                   f"{label} on {run['nodes']} node(s)")


def add_provenance(page: Page, records: list[Record], identity: dict[str, str]) -> None:
    page.section("Provenance", f"The records date from {min(run['date'] for run in records)} to "
                 f"{max(run['date'] for run in records)}. Where they differ, all values are listed.")

    def values(group: str) -> list[tuple[str, str]]:
        seen: dict[str, dict[str, None]] = defaultdict(dict)
        for run in records:
            for key, value in run[group].items():
                if value is not None:
                    seen[key][str(value)] = None
        return [(key if group == "config" else f"{group}.{key}", " | ".join(found)) for key, found in seen.items()]

    launch = [(key, identity[key]) for key in ("launcher", "computation", "rates") if key in identity]
    page.table(["field", "value"], launch + values("build") + values("system"))
    page.table(["key", "value"], values("config"), "The resolved decks")
