"""Burman and Zunino (2006): Tables 4.1 to 4.6. Each row of the CSV file has its settings and its allowed range."""
from __future__ import annotations

from .figures import Figure, Paper, Run, Table, published

TITLES = {"4.1": "errors", "4.2": "iterations against the penalties (1001 stands for over 1000)",
          "4.3": "iterations against h and H", "4.4": "iterations against the direction of the flow",
          "4.5": "methods a, b and c", "4.6": "errors at a jump in the diffusion"}


def figure(row: dict[str, str]) -> Figure:
    run = Run(f"burman-zunino-{'jump' if row['table'] == '4.6' else 'smooth'}", tuple(row["settings"].split()))
    allowed = (float(row["low"]), float(row["high"])) if row["low"] else None
    return Figure(row["row"], row["column"], run, float(row["published"]), allowed, row["reproduces"] == "1",
                  row["quantity"])


ROWS = published("burman-zunino")
PAPER = Paper(
    "Burman and Zunino (2006)",
    "The published meshes are unstructured: h = 0.1, 0.05 and 0.026 are taken as 16, 32 and 64 cells a side, 0.08 as "
    "20, and those of Table 4.3 as 12 and 24. The interface penalty is half the printed one. The caption of Table 4.2 "
    "has left and right exchanged, and section 4.3 its two diffusions. Method b has lambda = 40, fitted to its 96.",
    "Counts within 1, for s = -1 in Table 4.2 within 4, and for ε = 0 in Tables 4.3 and 4.4 exactly. L2 errors within "
    "a factor 2 in Table 4.1, and within 18% (A) and 13% (B) in Table 4.6. Table 4.5 within 1 of the reference "
    "implementation (hybrid: 2), which counts as reproduced within 1 or 10% of the paper. Other errors depend on the "
    "mesh, and are only shown.",
    "Method b is only cited by the paper, and does not reproduce. Nor do the hybrid, and method c at δ = 2h and "
    "small ε; δ = h has no counterpart on these meshes. The maximum norms of Table 4.6 are not computed.",
    [Table(f"Table {number}: {title}", [figure(row) for row in ROWS if row["table"] == number])
     for number, title in TITLES.items()])
