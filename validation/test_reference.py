"""The tuned Schwarz method takes the iterates of the one that is written straight from its formulas."""
import pytest

PROBLEM = ["problem.diffusion=1+0.9*sin(7*x)*sin(9*y)", "problem.exact=exp(x-t)*sin(x+2*y)", "mesh.cells=38x29",
           "decomposition.subdomains=5x4"]
VARIANTS = [
    "", "method.coarse=none", "method.coarse=dg0", "method.coarse=q1", "method.coarse=p1 method.element=p1",
    "method.coarse_mode=additive", "method.restricted=false", "method.restricted=false method.coarse_mode=additive",
    "solver.side=left", "decomposition.overlap=0", "decomposition.overlap=9", "solver.restart=4",
    "problem.velocity_x=40*y problem.velocity_y=-25 method.stabilisation=asgs",
    "method.element=dg method.degree=2 problem.velocity_x=10", "problem.neumann_sides=left,top",
    "mesh.cells=13x9x10 decomposition.subdomains=3x2x3", "solver.coarse_direct=10 solver.coarse_patch=2",
    "time.step=0.01 time.end=0.03 time.scheme=bdf2"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_both_take_the_same_iterates(minidd, variant):
    tuned, reference = (minidd.record(*PROBLEM, *variant.split(), f"solver.implementation={implementation}")
                        for implementation in ("tuned", "reference"))
    assert reference["iterations"] == tuned["iterations"] > 3
    assert reference["history"] == pytest.approx(tuned["history"], rel=1e-4, abs=0)
    assert reference["solution"]["l2"] == pytest.approx(tuned["solution"]["l2"], rel=1e-11)


def test_the_reference_is_not_the_tuned_path(minidd):
    """It orthogonalises whole vectors, and not their interface rows."""
    tuned, reference = (minidd.record(*PROBLEM, "mesh.cells=200x160", f"solver.implementation={implementation}")
                        for implementation in ("tuned", "reference"))
    assert reference["regions"]["vector"]["flops"] > 4 * tuned["regions"]["vector"]["flops"]


@pytest.mark.parametrize("variant", ["", "method.restricted=false"])
def test_the_reference_gives_the_same_bits_on_any_ranks_and_threads(minidd, variant):
    alone, shared = (minidd.record(*PROBLEM, *variant.split(), "solver.implementation=reference",
                                   f"run.threads={threads}", ranks=ranks) for ranks, threads in [(1, 1), (3, 2)])
    assert (shared["history"], shared["solution"]) == (alone["history"], alone["solution"])


@pytest.mark.parametrize("variant", ["solver.acceleration=cg", "solver.acceleration=none",
                                     "method.sweep=multiplicative", "method.element=dg method.overlap_shape=edges"])
def test_what_the_reference_lacks_is_refused(minidd, variant):
    done = minidd.run(*PROBLEM, *variant.split(), "solver.implementation=reference")
    assert done.returncode == 2 and "solver.implementation" in done.stderr
