"""The four job scripts under a private Slurm of four nodes with two cores each, and their reports in Chromium."""
import re
import shlex
import shutil
import subprocess

import pytest
from launch import ROOT, environment
from studies import DECK, in_browser, records, report


def install(program, prefix):
    share = prefix / "share" / "minidd"
    shutil.copytree(ROOT / "perf" / "minidd_perf", share / "python" / "minidd_perf")
    shutil.copytree(ROOT / "jobscripts", share / "jobscripts")
    (prefix / "bin").mkdir()
    shutil.copy(ROOT / "perf" / "study", prefix / "bin" / "minidd-study")
    shutil.copy(program, prefix / "bin" / "minidd")
    return share / "jobscripts"


def test_job_scripts(minidd, tmp_path):
    work = tmp_path / "with spaces"
    installed = install(minidd.program, work / "prefix")
    deck = shutil.copy(DECK, work / "a deck.ini")

    def submit(folder, scripts, kind, nodes, *options, out=None):
        out = work / (out or kind)
        program = "" if scripts == installed else minidd.program
        command = ["env", f"MINIDD={program}", "sbatch", "-J", out.name, f"-N{nodes}", f"--output={out}.log",
                   f"{scripts}/{kind}.sbatch", deck, out, "mesh.cells=16 16", "decomposition.subdomains=4x2", *options]
        return f"(cd {shlex.quote(str(folder))} && {shlex.join(map(str, command))})"

    script = "\n".join([submit(ROOT, "jobscripts", "weak", 4, "--ranks", "1,8"),
                        submit(work, ROOT / "jobscripts", "strong", 1),
                        submit(work, installed, "hybrid", 2),
                        submit(work, "prefix/share/minidd/jobscripts", "counters", 1, "--groups", "flops,software"),
                        submit(work, installed, "strong", 1, "--ranks", "4", out="greedy"),
                        'while [ -n "$(squeue -h)" ]; do sleep 0.3; done',  # sbatch --wait polls too slowly
                        "scontrol --oneliner show job"])
    done = subprocess.run([ROOT / "validation" / "with-slurm.sh", "timeout", "240", "bash", "-c", script],
                          capture_output=True, text=True, env=environment())
    if done.returncode == 77:
        pytest.skip(f"a private Slurm cannot start: {done.stderr.strip()}")
    logs = done.stderr + "".join(path.read_text() for path in work.glob("*.log"))
    statuses = dict(re.findall(r"JobName=(\w+) .* ExitCode=(\d+):0", done.stdout))
    assert statuses == {"weak": "0", "strong": "0", "hybrid": "0", "counters": "0", "greedy": "2"}, logs
    assert "do not fit the allocation" in logs and not records(work / "greedy")

    shapes = {"weak": [(1, 1, 1), (4, 8, 1)], "strong": [(1, 1, 1), (1, 2, 1)], "hybrid": [(2, 2, 2), (2, 4, 1)],
              "counters": [(1, 2, 1)] * 2}
    for kind, expected in shapes.items():
        runs = records(work / kind)
        assert [(run["nodes"], run["ranks"], run["threads"]) for run in runs] == expected
        assert all(run["converged"] and run["system"]["slurm_job"] for run in runs)
        assert len(report(work / kind)[1]) == 2
    assert "--cpus-per-task=2" in (work / "hybrid" / "logs" / "hybrid_r0002_t2_1.log").read_text()

    shown = {"weak": "Weak scaling", "strong": "Speed-up", "hybrid": "Ranks against threads on 4 cores",
             "counters": "perf::TASK-CLOCK"}
    for kind, words in shown.items():
        document = in_browser(work / kind / "report.html", tmp_path / "profile")
        assert words in document and document.count("<svg") == len(list((work / kind / "plots").iterdir())) > 2
