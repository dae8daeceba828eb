"""What the benchmark runs, whether the runs agree, and their ratios to the targets. Starts no program."""
from __future__ import annotations

from dataclasses import dataclass, replace
from math import isnan
from statistics import median
from typing import Any, Callable, Iterable, Iterator

PROBLEMS = ("diffusion-2d", "flow-2d", "diffusion-3d")
PEERS = ("multigrid", "boomeramg", "asm")
SECTIONS = ("peers", "bandwidth", "scaling", "growth", "counters")
TIME_TARGETS = {("diffusion-2d", "boomeramg"): 0.5, ("diffusion-2d", "multigrid"): 0.8, ("flow-2d", "boomeramg"): 0.33,
                ("diffusion-3d", "boomeramg"): 0.7, ("diffusion-3d", "multigrid"): 1.5}
# A solver stops on its recurrence's residual, from which the recomputed one differs by rounding.
RESIDUAL_LIMIT = 1.05e-8
L2_AGREEMENT = 1e-7


@dataclass(frozen=True)
class Case:
    problem: str
    solver: str = "minidd"
    ranks: int = 2
    threads: int = 1
    scale: float = 1  # of the deck's cells and subdomains, along each axis
    setting: str = ""

    def __str__(self) -> str:
        return (f"{self.problem}, {self.solver}, {self.ranks} x {self.threads}"
                + (f", mesh x {self.scale:g}" if self.scale != 1 else "")
                + (f", {self.setting}" if self.setting else ""))


def triad(case: Case) -> Case:
    """The run that measures the bandwidth on this case's cores; its small solve is not timed."""
    return Case(PROBLEMS[0], ranks=case.ranks, threads=case.threads, scale=0.125, setting="run.roofline=true")


Records = dict[Case, list[Any]]


@dataclass(frozen=True)
class Figure:
    """The median over a case's runs of the sum of the fields `plus`, less those of `minus`."""

    case: Case
    plus: tuple[str, ...] = ("time.setup", "time.solve")
    minus: tuple[str, ...] = ()

    def samples(self, records: Records) -> list[float]:
        return [sum(field(run, name) for name in self.plus) - sum(field(run, name) for name in self.minus)
                for run in records[self.case]]

    def value(self, records: Records) -> float:
        return median(self.samples(records))


def field(record: Any, name: str) -> float:
    """By its dotted name; NaN, which meets no target, if it was not measured."""
    for part in name.split("."):
        record = record[part]
    return float("nan") if record is None else float(record)


def figure(case: Case, name: str) -> Figure:
    return Figure(case, (name,))


def quotient(a: float, b: float) -> float:
    return a / b if b else float("nan")


@dataclass(frozen=True)
class Row:
    measure: str
    figures: tuple[Figure, ...]
    at_most: float | None = None
    at_least: float | None = None
    formula: Callable[..., float] = quotient  # of the figures' values

    def ratio(self, records: Records) -> float:
        return self.formula(*(each.value(records) for each in self.figures))

    def cells(self, records: Records) -> list[str]:
        ratio = self.ratio(records)
        if isnan(ratio):
            return [self.measure, "", "", "not measured"]
        if self.at_most is not None:
            verdict = [f"at most {self.at_most:g}", "met" if ratio <= self.at_most else "missed"]
        elif self.at_least is not None:
            verdict = [f"at least {self.at_least:g}", "met" if ratio >= self.at_least else "missed"]
        else:
            verdict = ["none", ""]
        return [self.measure, f"{ratio:.3f}", *verdict]


def over_fastest(ours: float, *peers: float) -> float:
    """`peers` holds each peer's time and then its memory."""
    return ours / min(zip(peers[::2], peers[1::2]))[1]


def peer_rows(ours: Case, peers: Iterable[str]) -> Iterator[Row]:
    theirs = [Case(ours.problem, peer) for peer in peers if peer != "asm" or ours.problem == PROBLEMS[0]]
    for peer in theirs:
        yield Row(f"set-up plus solve / {peer.solver}'s", (Figure(ours), Figure(peer)),
                  at_most=TIME_TARGETS.get((ours.problem, peer.solver)))
    if theirs:
        times_and_peaks = [each for peer in theirs for each in (Figure(peer), figure(peer, "memory.peak_bytes"))]
        yield Row("peak memory / the fastest peer's", (figure(ours, "memory.peak_bytes"), *times_and_peaks),
                  at_most=2 if ours.problem.endswith("3d") else 1, formula=over_fastest)
    yield Row("assembly and all else / set-up plus solve",
              (Figure(ours, ("time.total",), ("time.setup", "time.solve")), Figure(ours)), at_most=1)


def bandwidth_rows(ours: Case) -> Iterator[Row]:
    for region in ("local_solve", "operator"):
        yield Row(f"`{region}`, modelled traffic / bandwidth",
                  (figure(ours, f"regions.{region}.modelled.gbytes_per_second"),
                   figure(triad(ours), "machine.bandwidth")),
                  at_least=0.7, formula=lambda rate, bandwidth: quotient(1e9 * rate, bandwidth))


def scaling_rows(ours: Case) -> Iterator[Row]:
    one = replace(ours, ranks=1)
    for name, two in (("two ranks", ours), ("two threads", replace(one, threads=2))):
        yield Row(f"set-up, speed-up on {name}", (figure(one, "time.setup"), figure(two, "time.setup")), at_least=1.7)
        yield Row(f"solve, speed-up on {name} / the bandwidth's",
                  (figure(one, "time.solve"), figure(two, "time.solve"),
                   figure(triad(two), "machine.bandwidth"), figure(triad(one), "machine.bandwidth")),
                  at_least=0.9, formula=ratio_of_quotients)


def ratio_of_quotients(a: float, b: float, c: float, d: float) -> float:
    return quotient(quotient(a, b), quotient(c, d))


def growth_rows(ours: Case) -> Iterator[Row]:
    if ours.problem.endswith("2d"):
        large, small = replace(ours, scale=2), replace(ours, scale=0.5)
        yield Row("time per unknown, mesh x 2 / mesh x 0.5",
                  (Figure(large), figure(large, "unknowns"), Figure(small), figure(small, "unknowns")),
                  at_most=1.5, formula=ratio_of_quotients)


def cost_if_counted(on: float, off: float, count: float) -> float:
    """Counters that the machine refuses cost nothing, which proves nothing."""
    return count if isnan(count) else quotient(on, off)


def counter_rows(ours: Case) -> Iterator[Row]:
    if ours.problem == PROBLEMS[0]:
        counted = replace(ours, setting="run.counters=software")
        yield Row("total time, counters on / off",
                  (figure(counted, "time.total"), figure(ours, "time.total"),
                   figure(counted, "regions.factor.counters.perf::TASK-CLOCK")),
                  at_most=1.05, formula=cost_if_counted)


def plan(problems: Iterable[str], peers: Iterable[str], sections: Iterable[str]) -> list[Row]:
    rows = []
    for ours in map(Case, problems):
        by_section = {"peers": peer_rows(ours, peers), "bandwidth": bandwidth_rows(ours), "scaling": scaling_rows(ours),
                      "growth": growth_rows(ours), "counters": counter_rows(ours)}
        rows += [replace(row, measure=f"{ours.problem}: {row.measure}") for name in sections
                 for row in by_section[name]]
    return rows


def cases_of(rows: Iterable[Row]) -> list[Case]:
    return list(dict.fromkeys(each.case for row in rows for each in row.figures))


def disagreements(records: Records) -> Iterator[str]:
    """Every run must have converged, to the same solution as the first run on its problem and mesh."""
    references: dict[tuple[str, float], tuple[Case, float]] = {}
    for case, runs in records.items():
        for run in runs:
            residual, l2 = field(run, "residual"), field(run, "solution.l2")
            if not (run["converged"] and residual <= RESIDUAL_LIMIT):
                yield f"{case}: not converged; the residual is {residual:.3g}"
                continue
            first, expected = references.setdefault((case.problem, case.scale), (case, l2))
            if not abs(l2 - expected) <= L2_AGREEMENT * expected:
                yield f"{case}: the solution's norm is {l2:.10e}, but {expected:.10e} for {first}"


def markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def medians_table(records: Records) -> str:
    def cells(case: Case) -> list[str]:
        def of(name: str) -> float:
            return figure(case, name).value(records)

        times = Figure(case).samples(records)
        return [str(case), str(len(times)), f"{median(times):.3f} ({min(times):.3f}-{max(times):.3f})",
                *(f"{of('time.' + phase):.3f}" for phase in ("setup", "solve", "assemble")), f"{of('iterations'):g}",
                f"{of('memory.peak_bytes') / 1e6:.0f}", f"{of('residual'):.1e}", f"{of('solution.l2'):.9e}"]

    return markdown(["problem, solver, ranks x threads", "runs", "set-up plus solve, s (range)", "set-up", "solve",
                     "assembly", "iterations", "peak MB", "residual", "L2 norm"],
                    (cells(case) for case in records if case != triad(case)))


def bandwidths(records: Records) -> list[str]:
    return [f"Triad on {case.ranks} x {case.threads}: "
            f"{figure(case, 'machine.bandwidth').value(records) / 1e9:.1f} GB/s"
            for case in records if case == triad(case)]
