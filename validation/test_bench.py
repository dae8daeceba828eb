"""The benchmark's arithmetic and its check of the solutions, on stated figures."""
import sys

import pytest
from launch import ROOT

sys.path.insert(0, str(ROOT / "perf" / "bench"))
from bench_table import Case, cases_of, disagreements, plan, triad  # noqa: E402

OURS = Case("diffusion-2d")
MULTIGRID, AMG = Case("diffusion-2d", "multigrid"), Case("diffusion-2d", "boomeramg")


def run(setup=1, solve=1, total=3, peak=100, l2=0.5, **more):
    return {"time": {"setup": setup, "solve": solve, "total": total}, "memory": {"peak_bytes": peak},
            "solution": {"l2": l2}, "converged": True, "residual": 9e-9, **more}


def verdicts(section, records):
    rows = plan(["diffusion-2d"], ["boomeramg", "multigrid"], [section])
    assert set(cases_of(rows)) == set(records)
    return [(row.cells(records)[1], row.cells(records)[3]) for row in rows]


def test_medians_against_peers_and_memory_against_the_fastest():
    records = {OURS: [run(1, 9, 11), run(1, 1, 3), run(0.5, 1, 2)], AMG: [run(2, 2, peak=50)],
               MULTIGRID: [run(1, 1, peak=400)]}
    assert verdicts("peers", records) == [("0.500", "met"), ("1.000", "missed"), ("0.250", "met"), ("0.500", "met")]


def test_an_unmeasured_rate_gets_no_verdict():
    regions = {"local_solve": {"modelled": {"gbytes_per_second": 15}},
               "operator": {"modelled": {"gbytes_per_second": None}}}
    records = {OURS: [run(regions=regions)], triad(OURS): [run(machine={"bandwidth": 20e9})]}
    assert verdicts("bandwidth", records) == [("0.750", "met"), ("", "not measured")]


def test_the_solve_scales_against_the_bandwidth():
    one, threads = Case("diffusion-2d", ranks=1), Case("diffusion-2d", ranks=1, threads=2)
    records = {one: [run(3.6, 3)], OURS: [run(2, 2)], threads: [run(3, 2.5)]}
    for case, bandwidth in ((one, 10), (OURS, 15), (threads, 16)):
        records[triad(case)] = [run(machine={"bandwidth": bandwidth})]
    assert verdicts("scaling", records) == [("1.800", "met"), ("1.000", "met"), ("1.200", "missed"),
                                            ("0.750", "missed")]


def test_growth_is_per_unknown():
    records = {Case("diffusion-2d", scale=0.5): [run(1, 1, unknowns=10)],
               Case("diffusion-2d", scale=2): [run(10, 30, unknowns=160)]}
    assert verdicts("growth", records) == [("1.250", "met")]


@pytest.mark.parametrize("count, verdict", [(1000, ("1.100", "missed")), (None, ("", "not measured"))])
def test_cost_of_counters_that_counted(count, verdict):
    counted = run(total=5.5, regions={"factor": {"counters": {"perf::TASK-CLOCK": count}}})
    records = {OURS: [run(total=5)], Case("diffusion-2d", setting="run.counters=software"): [counted]}
    assert verdicts("counters", records) == [verdict]


def test_solutions_are_compared_on_the_same_mesh_only():
    assert not list(disagreements({OURS: [run()], AMG: [run(l2=0.5 + 1e-9)], triad(OURS): [run(l2=0.4)]}))


@pytest.mark.parametrize("fault", [{"l2": 0.500001}, {"l2": None}, {"converged": False}, {"residual": 2e-8},
                                   {"residual": None}])
def test_one_bad_run_is_named(fault):
    (message,) = disagreements({OURS: [run()], AMG: [run(), run(**fault)]})
    assert message.startswith("diffusion-2d, boomeramg")
