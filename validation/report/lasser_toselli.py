"""Lasser and Toselli (2003): Tables 7.1 to 7.5."""
from __future__ import annotations

from .figures import Figure, Paper, Run, Table, around, published

PROBLEMS = {
    "7.1": ("poisson", ()),
    "7.2": ("advection", ()),
    "7.3": ("advection", ("problem.velocity_x=-300*pi", "problem.velocity_y=-300*pi")),
    "7.4": ("rotating", ("problem.diffusion=1",)),
    "7.5": ("rotating", ())}


def figure(row: dict[str, str]) -> Figure:
    deck, problem = PROBLEMS[row["table"]]
    n, parts, one_level = row["h_inverse"], row["H_inverse"], row["levels"] == "1"
    run = Run(f"lasser-toselli-{deck}", (
        *problem, f"mesh.cells={n}x{n}", f"decomposition.subdomains={parts}x{parts}",
        f"decomposition.overlap={row['overlap']}", *["method.coarse=none"] * one_level,
        *["method.overlap_shape=edges"] * (one_level and row["table"] == "7.1")))
    count, reference, misprint = int(row["iterations"]), int(row["reference"]), row["suspected_misprint"]
    reproduces = abs(reference - count) <= 2 and not misprint and not (one_level and row["table"] == "7.4")
    low, high = around(reference, 1)
    allowed = (max(low, count - 2), min(high, count + 2)) if reproduces else (low, high)
    return Figure(f"h = 1/{n}, H = 1/{parts}", f"{row['levels']}-level, H/δ = {row['H_over_delta']}", run, count,
                  allowed, reproduces, note=misprint and f"suspected misprint: {misprint}", to_first_stop=True)


ROWS = sorted(published("lasser-toselli"), key=lambda row: (row["levels"], -float(row["H_over_delta"])))
PAPER = Paper(
    "Lasser and Toselli (2003)",
    "The coarse space is bilinear and keeps the boundary nodes, though the text has a linear one without them. The "
    "rotating problem is on the unit square. Overlap is by squares, but by edge neighbours in one-level Table 7.1. "
    "100 is the limit on the steps.",
    "Every count within 1 of the reference implementation's, and one that reproduces within 2 of the published.",
    "One-level Table 7.4 comes out up to 25% higher; no cause was found. 78 figures appear to be misprints or to "
    "belong to other runs, most of them at h = 1/128, where they repeat the row h = 1/64.",
    [Table(f"Table {number}: {deck}, GMRES steps", [figure(row) for row in ROWS if row["table"] == number])
     for number, (deck, _) in PROBLEMS.items()])
