"""Gander and Hajian (2018): Tables 1, 2, 4 and 5, and Figure 4. Table 3 holds no experiment."""
from __future__ import annotations

from .figures import Figure, Paper, Run, Table, around, published


def figure(row: dict[str, str]) -> Figure:
    n = row["cells"]
    run = Run("gander-hajian", (
        f"mesh.cells={n}x{n}", f"decomposition.subdomains={row['subdomains']}", f"problem.reaction={row['eta']}",
        f"method.gamma={row['gamma']}", f"method.degree={row['degree']}", f"solver.tolerance={row['tolerance']}"))
    return Figure(row["series"], row["level"], run, int(row["iterations"]) if row["iterations"] else None,
                  around(int(row["reference"]), 1), reproduces=False, note=f"h = 1/{n}, {row['subdomains']}")


ROWS = published("gander-hajian")
PAPER = Paper(
    "Gander and Hajian (2018)",
    "The paper's meshes are unstructured, and it gives neither its tolerance nor its penalty. These runs have "
    "uniform meshes, alpha = 6, a zero start and a tolerance of 1e-8 (Figure 4: 1e-10).",
    "Within 1 of the reference implementation's count.",
    "No count can be reproduced, only the growth along a row. That agrees, with two reservations: for η = 1/h it "
    "reaches the claimed rate only in the limit, and in Table 5 it levels off late.",
    [Table(f"{title}, iterations", [figure(row) for row in ROWS if row["table"] == title])
     for title in dict.fromkeys(row["table"] for row in ROWS)])
