"""Running perf/study and perf/report from the tests, and reading what they leave."""
from __future__ import annotations

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from launch import ROOT, Minidd, environment

sys.path.append(str(ROOT / "perf"))  # for the tests of the package's parts

DECK = ROOT / "inputs" / "scaling-2d.ini"
SMALL = ("mesh.cells=16x16", "decomposition.subdomains=2x2")

# A record's `time`, and its time to solution: as measured; in version 0.1.0, the phases' sum, up to the total.
PHASES: dict[str, float] = {"assemble": 1.25, "setup": 2, "solve": 4}
TIMES: list[tuple[dict[str, float], float]] = [
    ({**PHASES, "total": 9, "to_solution": 5.75}, 5.75), ({**PHASES, "total": 9}, 7.25),
    ({**PHASES, "total": 6.75}, 6.75)]


def tool(name: str, *arguments: object, status: int = 0, **variables: str) -> subprocess.CompletedProcess[str]:
    """Runs without site-packages, as on a compute node."""
    done = subprocess.run([sys.executable, "-S", str(ROOT / "perf" / name), *map(str, arguments)], capture_output=True,
                          text=True, env=environment(**{"MINIDD": str(Minidd().program), **variables}), timeout=300)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done


def records(out: Path) -> list[Any]:
    found = [json.loads(path.read_text()) for path in sorted(out.glob("*.json"))]
    return sorted(found, key=lambda record: (record["ranks"], record["threads"]))


def report(out: Path) -> tuple[str, list[dict[str, str]]]:
    """The page, and the rows of the CSV."""
    tool("report", out)
    with open(out / "scaling.csv", newline="", encoding="utf-8") as table:
        return (out / "report.html").read_text(encoding="utf-8"), list(csv.DictReader(table))


def in_browser(page: Path, profile: Path) -> str:
    """The document as Chromium has built it."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    return subprocess.run([str(browser), "--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server",
                           "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                           f"--user-data-dir={profile}", "--dump-dom", page.as_uri()],
                          capture_output=True, text=True, check=True, timeout=120).stdout
