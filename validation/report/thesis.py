"""The thesis on nonconforming domain decomposition: Tables 2.1, 2.2, 3.1 and 3.2."""
from __future__ import annotations

from .figures import Figure, Paper, Run, Table, around, published

ERROR = "error.l2_cell_mean"


def figures(row: dict[str, str]) -> list[Figure]:
    n, lions, heat = int(row["cells"]), row["table"].startswith("3"), row["table"].endswith("2")
    run = Run(f"thesis-{'lions' if lions else 'lagrange'}{'-heat' * heat}",
              (f"mesh.cells={n}x{n}", *[f"method.beta=1.4*sqrt(2*{n})"] * lions, *[f"time.step=1/{n * n}"] * heat))
    error, reference = float(row["error"]), row["reference"]
    allowed = around(float(reference or error), relative=2e-4 if reference or (lions and heat) else 1e-6)
    found = [Figure(f"h = 1/{n}", "error", run, error, allowed, not reference, ERROR)]
    if lions:
        count = int(row["iterations"])
        found.append(Figure(f"h = 1/{n}", "iterations in the last step" if heat else "iterations", run, count,
                            None if reference else around(count),
                            quantity="iterations_per_step" if heat else "iterations"))
    return found


def table(number: str, title: str) -> Table:
    rows = [row for row in published("thesis") if row["table"] == number]
    return Table(f"Table {number}: {title}", [figure for row in rows for figure in figures(row)])


TABLE_2_1 = table("2.1", "lagrange")
TABLE_3_1 = table("3.1", "lions")
PAPER = Paper(
    "Thesis on nonconforming domain decomposition",
    "Its “L2 error” is the norm of the cell means of the error. The Robin parameter is 1.4 sqrt(2/h), and the "
    "tolerance 3.3e-6: the stated 1e-4 does not give the printed counts. All three were found by fitting.",
    "Errors to 1e-6 relative, in Table 3.2 to 2e-4; iterations exactly.",
    "The row h = 1/8 of Tables 2.2 and 3.2 is 0.6% off, perhaps from another time step.",
    [TABLE_2_1, table("2.2", "lagrange, heat equation"), TABLE_3_1, table("3.2", "lions, heat equation")])
