"""The fastest options found for PETSc's preconditioners on each benchmark problem."""
from __future__ import annotations

from bench_table import Case

# Cells along an axis of the coarsest grid, and the smoother. The flow needs ILU, and a coarsest grid that still
# resolves it somewhat; on the others, Jacobi's extra iterations cost less than SOR's sweeps.
MULTIGRID = {
    "diffusion-2d": (16, "-mg_levels_pc_type jacobi -mg_levels_ksp_richardson_scale 0.85"),
    "flow-2d": (128, "-mg_levels_pc_type bjacobi -mg_levels_sub_pc_type ilu"),
    "diffusion-3d": (6, "-mg_levels_pc_type jacobi"),
}

GAUSS_SEIDEL = {"no_CF": "true", "relax_type_down": "SOR/Jacobi", "relax_type_up": "backward-SOR/Jacobi"}
SPARSE_COARSENING = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": "4"}
BOOMERAMG = {
    "diffusion-2d": GAUSS_SEIDEL,
    "flow-2d": SPARSE_COARSENING,
    "diffusion-3d": {**SPARSE_COARSENING, **GAUSS_SEIDEL, "agg_nl": "1"},
}

# One block per rank: without a coarse space, more blocks only add iterations.
ASM = "-pc_type asm -pc_asm_type basic -sub_pc_type icc -sub_pc_factor_levels 2"


def peer_options(case: Case, cells: int) -> list[str]:
    if case.solver == "asm":
        return ASM.split()
    if case.solver == "boomeramg":
        return ["-pc_type", "hypre", *(word for name, value in BOOMERAMG[case.problem].items()
                                       for word in (f"-pc_hypre_boomeramg_{name}", value))]
    coarsest, smoother = MULTIGRID[case.problem]
    levels = 1
    while cells % 2 == 0 and cells > coarsest:
        cells, levels = cells // 2, levels + 1
    return (f"-pc_type mg -pc_mg_galerkin both -pc_mg_levels {levels} -mg_levels_ksp_type richardson "
            f"-mg_levels_ksp_max_it 1 {smoother}").split()
