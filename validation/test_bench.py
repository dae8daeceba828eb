"""The benchmark's arithmetic and its check of the solutions, on stated figures."""
import sys
from collections import defaultdict

import pytest
from launch import ROOT

sys.path.insert(0, str(ROOT / "perf" / "bench"))
from bench_peers import HEAP, peer_arguments  # noqa: E402
from bench_table import (PEERS, PROBLEMS, SECTIONS, Case, cases_of, disagreements, plan, ratios_table,  # noqa: E402
                         solvers_table, triad)

OURS = Case("diffusion-2d")
MULTIGRID, AMG = Case("diffusion-2d", "multigrid"), Case("diffusion-2d", "boomeramg")


def run(setup=1, solve=1, total=3, peak=100, l2=0.5, **more):
    return {"time": {"setup": setup, "solve": solve, "total": total}, "memory": {"peak_bytes": peak},
            "solution": {"l2": l2}, "converged": True, "residual": 9e-9, "iterations": 7, "heap": HEAP, **more}


def cells(table):
    """Of a Markdown table, without its rule."""
    head, _, *body = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return [head, *body]


def ratios(section, records):
    rows = plan(["diffusion-2d"], ["boomeramg", "multigrid"], [section])
    assert set(cases_of(rows)) == set(records)
    return [ratio for _, ratio in cells(ratios_table(rows, records))[1:]]


def test_medians_against_peers_and_memory_against_the_fastest():
    records = {OURS: [run(1, 9, 11, 1e8), run(1, 1, 3, 1e8), run(0.5, 1, 2, 1e8)], AMG: [run(3, 2, peak=5e7)],
               MULTIGRID: [run(1, 1.5, peak=4e8)]}
    assert ratios("peers", records) == ["0.80", "0.25", "0.50"]
    assert cells(solvers_table(records))[1:] == [
        ["diffusion-2d", "minidd", "2.000 (1.500-10.000)", "1.000", "1.000", "7", "100", ""],
        ["", "hypre BoomerAMG", "5.000 (one run)", "3.000", "2.000", "7", "50", "0.40"],
        ["", "PETSc multigrid", "2.500 (one run)", "1.000", "1.500", "7", "400", "0.80"]]


def test_a_problem_meets_its_own_peers_and_keeps_its_own_column():
    rows = plan(["diffusion-2d", "flow-2d"], ["pfmg"], ["peers"])
    records = {OURS: [run(total=5)], Case("diffusion-2d", "pfmg"): [run(0.5, 0.5, peak=80)], Case("flow-2d"): [run()]}
    assert cases_of(rows) == list(records)
    assert [row[1:] for row in cells(ratios_table(rows, records))] == [
        ["diffusion-2d", "flow-2d"], ["2.00", ""], ["1.25", ""], ["1.50", "0.50"]]


@pytest.mark.parametrize("problem, cells, levels", [("diffusion-2d", 1024, "7"), ("flow-2d", 1024, "4"),
                                                    ("diffusion-3d", 96, "5"), ("diffusion-2d", 100, "3")])
def test_multigrid_halves_the_mesh_down_to_its_coarsest(problem, cells, levels):
    words = peer_arguments(problem, "multigrid", cells)
    assert words[words.index("-pc_mg_levels") + 1] == levels


def test_the_page_has_the_tables_that_the_tool_prints():
    rows = plan(PROBLEMS, PEERS, SECTIONS)
    region = {"modelled": {"gbytes_per_second": 1}, "counters": {"perf::TASK-CLOCK": 1}}
    records = {case: [run(unknowns=1, machine={"bandwidth": 1}, regions=defaultdict(lambda: region))]
               for case in cases_of(rows)}
    page = [cells(block) for block in (ROOT / "docs" / "performance.md").read_text().split("\n\n") if block[0] == "|"]
    for table, labels in ((solvers_table(records), 2), (ratios_table(rows, records), 1)):
        printed = cells(table)
        [shown] = [each for each in page if each[0] == printed[0]]
        assert [row[:labels] for row in shown] == [row[:labels] for row in printed]


def test_an_unmeasured_rate_gets_no_ratio():
    regions = {"local_solve": {"modelled": {"gbytes_per_second": 15}},
               "operator": {"modelled": {"gbytes_per_second": None}}}
    records = {OURS: [run(regions=regions)], triad(OURS): [run(machine={"bandwidth": 20e9})]}
    assert ratios("bandwidth", records) == ["0.75", "not measured"]


def test_the_solve_scales_against_the_bandwidth():
    one, threads = Case("diffusion-2d", ranks=1), Case("diffusion-2d", ranks=1, threads=2)
    records = {one: [run(3.6, 3)], OURS: [run(2, 2)], threads: [run(3, 2.5)]}
    for case, bandwidth in ((one, 10), (OURS, 15), (threads, 16)):
        records[triad(case)] = [run(machine={"bandwidth": bandwidth})]
    assert ratios("scaling", records) == ["1.80", "1.00", "1.20", "0.75"]


def test_growth_is_per_unknown():
    records = {Case("diffusion-2d", scale=0.5): [run(1, 1, unknowns=10)],
               Case("diffusion-2d", scale=2): [run(10, 30, unknowns=160)]}
    assert ratios("growth", records) == ["1.25"]


@pytest.mark.parametrize("count, ratio", [(1000, "1.10"), (None, "not measured")])
def test_cost_of_counters_that_counted(count, ratio):
    counted = run(total=5.5, regions={"factor": {"counters": {"perf::TASK-CLOCK": count}}})
    records = {OURS: [run(total=5)], Case("diffusion-2d", setting="run.counters=software"): [counted]}
    assert ratios("counters", records) == [ratio]


def test_solutions_are_compared_on_the_same_mesh_only():
    assert not list(disagreements({OURS: [run()], AMG: [run(l2=0.5 + 1e-9)], triad(OURS): [run(l2=0.4)]}))


@pytest.mark.parametrize("fault", [{"l2": 0.500001}, {"l2": None}, {"converged": False}, {"residual": 2e-8},
                                   {"residual": None}, {"heap": ""}])
def test_one_bad_run_is_named(fault):
    (message,) = disagreements({OURS: [run()], AMG: [run(), run(**fault)]})
    assert message.startswith("diffusion-2d, boomeramg")
