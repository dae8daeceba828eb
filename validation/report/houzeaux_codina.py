"""Houzeaux and Codina (2003): Tables 1 to 14."""
from __future__ import annotations

from .figures import Figure, Paper, Range, Run, Table, around, published

METHODS = {"D/R": "dirichlet-robin", "R/D": "dirichlet-robin", "D/N": "dirichlet-neumann",
           "A-D/N": "adaptive-dirichlet-neumann", "D/D": "dirichlet-dirichlet"}
ROWS = published("houzeaux-codina")


def printed_theta(row: dict[str, str]) -> str:
    """Table 7 has none: it collects the counts at the best values of Tables 2, 4 and 6."""
    return row["theta"] or next(other["theta"] for other in ROWS if other["table"] in ("2", "4", "6") and all(
        other[key] == row[key] for key in ("method", "delta", "epsilon")))


def known_gap(row: dict[str, str]) -> Range | None:
    """Where the reference implementation lies, for the groups of figures in which it misses some by more than 1."""
    table, method, eps, count = int(row["table"]), row["method"], float(row["epsilon"]), int(row["iterations"])
    disjoint = float(row["delta"]) == 0
    if table <= 7 and disjoint and method == "D/R" and eps >= 1 and count == 2:
        return count - 1, 4
    if table == 8 and method == "A-D/N" and eps == 1e-3:
        return around(14, 1)
    if table == 9 and method != "A-D/N" and eps <= 1e-4:
        return around(3 if method == "D/R" else 2, 1)
    if 11 <= table <= 13 and disjoint and row["interface"] == "vertical" and eps <= 1e-3:
        return count - 1, count + 3
    if table == 13 and eps == 1e-2 and count == 16:
        return 11, count + 1
    return None


def figure(row: dict[str, str]) -> Figure:
    problem, n, count = row["problem"], int(row["inverse_h"]), int(row["iterations"])
    h = (2 if problem == "curved" else 1) / n
    high = row["method"] in ("R/D", "A-D/N") or row["table"] == "10"
    run = Run(f"houzeaux-codina-{problem}", (
        f"method.name={METHODS[row['method']]}", f"problem.diffusion={row['epsilon']}",
        f"mesh.cells={n}x{n // 2 if problem == 'layer' else n}", f"method.theta={printed_theta(row)}",
        f"decomposition.subdomains={'2x1' if row['interface'] == 'vertical' else '1x2'}",
        f"decomposition.overlap={round(float(row['delta']) / (2 * h))}",
        f"method.dirichlet_side={'high' if high else 'low'}"))
    theta = "best θ" if row["theta_is_optimal"] == "1" else f"θ = {row['theta']}"
    close = around(count, 1, 0.06 * (problem == "rotating"))
    return Figure(f"{row['method']}, {row['interface']}, h = 1/{n}, δ = {row['delta']}, {theta}",
                  f"ε = {row['epsilon']}", run, count, close, fallback=known_gap(row), note=f"θ = {printed_theta(row)}")


PAPER = Paper(
    "Houzeaux and Codina (2003)",
    "The paper does not give the stabilisation parameter, and no single length fits: tau_length is 0.5 for the skew "
    "and rotating flows, and 1 for the others. For the curved flow h = 1/n means n cells across (-1, 1), and "
    "horizontal D/R has its Dirichlet data in the bottom subdomain. θ is the printed one; Table 7 takes those of "
    "Tables 2, 4 and 6.",
    "Within 1 of the published count, in Table 14 within 6%; the exceptions no further off than the reference "
    "implementation.",
    "Disjoint D/R at ε ≥ 1 in Tables 1 to 7 twice takes 4 for 2. A-D/N at ε = 1e-3 in Table 8 takes 14 for 12. D/R and "
    "D/D at ε ≤ 1e-4 in Table 9 take 3 and 2 for 5. Disjoint vertical interfaces at ε ≤ 1e-3 in Tables 11 to 13 take "
    "up to 3 too many, and one figure at ε = 1e-2 in Table 13 is 11 for 16.",
    [Table(f"Table {number}: {problem} problem, iterations", [figure(row) for row in ROWS if row["table"] == number])
     for number, problem in {row["table"]: row["problem"] for row in ROWS}.items()])
