"""Every method gives the same solution, to rounding, on each instruction set that the processor has."""
import functools
import re
from pathlib import Path

import pytest
from launch import Minidd

NEEDS = {"avx2": {"avx2", "fma", "bmi2"}, "avx512": {"avx2", "fma", "bmi2", "avx512vl"}}
PROBLEM = ["mesh.cells=52x39", "decomposition.subdomains=4x3", "problem.diffusion=1+0.5*sin(7*x)*y",
           "problem.exact=exp(x)*sin(x+2*y)", "method.coarse=auto", "solver.tolerance=1e-11"]


@functools.lru_cache(maxsize=None)
def norms(kernels, *settings):
    record = Minidd().record(*PROBLEM, *settings, f"run.kernels={kernels}")
    assert record["build"]["simd"] == kernels and record["error"]["l2"] < 0.02
    return record["solution"]["l2"], record["error"]["l2"]


@pytest.fixture(params=NEEDS)
def kernels(request):
    """Linux says what the processor has, so that a wrong refusal by the program is no excuse."""
    missing = NEEDS[request.param] - set(re.findall(r"\w+", Path("/proc/cpuinfo").read_text()))
    if missing:
        pytest.skip(f"this processor cannot run {request.param}: it lacks {', '.join(sorted(missing))}")
    return request.param


def assert_agrees_with_the_baseline(kernels, *settings):
    assert norms(kernels, *settings) == pytest.approx(norms("baseline", *settings), rel=0, abs=1e-11)


def test_every_method(kernels, method):
    assert_agrees_with_the_baseline(kernels, f"method.name={method}")


@pytest.mark.parametrize("local", ["band", "sparse"])
@pytest.mark.parametrize("velocity", [0, 20])
def test_large_subdomains(kernels, local, velocity):
    assert_agrees_with_the_baseline(kernels, "mesh.cells=140x70", "decomposition.subdomains=2x1",
                                    f"solver.local={local}", f"problem.velocity_x={velocity}")
