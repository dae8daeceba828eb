"""The time loop: what it factorises, where it ends, and where each step starts."""
import pytest

HEAT = ["mesh.cells=12x12", "decomposition.subdomains=2x2", "problem.exact=exp(-t)*sin(x+2*y)",
        "solver.tolerance=1e-6"]


@pytest.mark.parametrize("scheme, times", [("backward-euler", 1), ("bdf2", 2)])
def test_fixed_coefficients_are_factorised_once(minidd, method, scheme, times):
    record = minidd.record(*HEAT, f"method.name={method}", "time.step=0.001", "time.end=0.1", f"time.scheme={scheme}")
    matrices = 2 if method == "neumann-neumann" else 1  # its Dirichlet and its Neumann problem
    assert record["steps"] == len(record["iterations_per_step"]) == 100
    assert record["iterations"] == sum(record["iterations_per_step"]) == len(record["history"])
    assert record["factorisations"] == times * matrices * record["subdomains"]


def test_varying_coefficients_are_factorised_in_every_step(minidd):
    record = minidd.record(*HEAT, "time.step=0.1", "time.end=0.5", "problem.diffusion=1+t")
    assert record["factorisations"] == 5 * record["subdomains"]


def test_a_step_starts_from_the_last(minidd, method):
    record = minidd.record(*HEAT[:2], f"method.name={method}", "problem.source=1+x*x*y", "time.step=1",
                           "time.end=12")
    assert record["iterations_per_step"][-1] <= 1 < record["iterations_per_step"][0]


def test_a_step_that_does_not_divide_the_end_is_shortened(minidd):
    settings = ["mesh.cells=8x8", "problem.exact=(1+t)*(x+y)", "time.step=0.3", "time.end=1"]
    assert "taking 4 steps of 0.25" in minidd.run(*settings).stderr
    assert minidd.record(*settings)["solution"]["l2"] == pytest.approx(2 * (7 / 6) ** 0.5, rel=1e-7)


def test_adaptive_faces_follow_a_flow_that_turns(minidd):
    settings = [*HEAT, "problem.velocity_x=9*cos(9*t)", "time.step=0.1", "time.end=0.6", "solver.tolerance=1e-10"]
    adaptive, fixed = (minidd.record(*settings, f"method.name={name}")["solution"]["l2"]
                       for name in ("adaptive-dirichlet-neumann", "dirichlet-dirichlet"))
    assert adaptive == pytest.approx(fixed, rel=1e-8)
