"""The benchmark's problems, the peers that solve each, and the fastest options found for them."""
from __future__ import annotations

from typing import Callable

# minidd tunes its own heap (src/base/memory.c); glibc does the same for the peers.
HEAP = ("glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=268435456:"
        "glibc.malloc.top_pad=67108864")

TITLES = {"pfmg": "hypre PFMG", "boomeramg": "hypre BoomerAMG", "multigrid": "PETSc multigrid",
          "asm-icc": "PETSc one-level ASM, ICC(2) blocks"}
RUN_ONCE = {"asm-icc"}  # too slow to repeat

Options = Callable[[int], str]  # of the cells along an axis


def pfmg(options: str) -> Options:
    return lambda _: options


def boomeramg(**options: object) -> Options:
    return lambda _: "-pc_type hypre" + "".join(f" -pc_hypre_boomeramg_{key} {options[key]}" for key in options)


def multigrid(coarsest: int, smoother: str) -> Options:
    """The mesh is halved until it has `coarsest` cells along an axis."""
    def options(cells: int) -> str:
        levels = 1
        while cells % 2 == 0 and cells > coarsest:
            cells, levels = cells // 2, levels + 1
        return (f"-pc_type mg -pc_mg_galerkin both -pc_mg_levels {levels} -mg_levels_ksp_type richardson "
                f"-mg_levels_ksp_max_it 1 {smoother}")
    return options


def asm_icc(_: int) -> str:
    """One block per rank: without a coarse space, more blocks only add iterations."""
    return "-pc_type asm -pc_asm_type basic -sub_pc_type icc -sub_pc_factor_levels 2"


GAUSS_SEIDEL = {"no_CF": "true", "relax_type_down": "SOR/Jacobi", "relax_type_up": "backward-SOR/Jacobi"}
SPARSE_COARSENING = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": "4"}

# A problem is also a deck, inputs/bench-NAME.ini, and a line of the table in peer.c.
OPTIONS: dict[str, dict[str, Options]] = {
    "diffusion-2d": {
        # On q1's stencil, Jacobi without a weight takes no more iterations than with hypre's.
        "pfmg": pfmg("-relax 0 -isotropic 1 -split 1"),
        "boomeramg": boomeramg(**GAUSS_SEIDEL),
        # Jacobi's extra iterations cost less than SOR's sweeps.
        "multigrid": multigrid(16, "-mg_levels_pc_type jacobi -mg_levels_ksp_richardson_scale 0.85"),
        "asm-icc": asm_icc},
    "flow-2d": {
        "boomeramg": boomeramg(**SPARSE_COARSENING),
        # The flow needs ILU, and a coarsest grid that still resolves it somewhat.
        "multigrid": multigrid(128, "-mg_levels_pc_type bjacobi -mg_levels_sub_pc_type ilu")},
    "diffusion-3d": {
        "pfmg": pfmg("-relax 0 -isotropic 1 -split 2"),
        "boomeramg": boomeramg(**SPARSE_COARSENING, **GAUSS_SEIDEL, agg_nl=1),
        "multigrid": multigrid(6, "-mg_levels_pc_type jacobi")},
}


def peer_arguments(problem: str, peer: str, cells: int) -> list[str]:
    return ["-problem", problem, "-cells", str(cells), *OPTIONS[problem][peer](cells).split()]
