"""The C unit tests of validation/unit, which `make test` builds beside the program."""
import subprocess

import pytest
from launch import ROOT, Minidd, environment


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "validation" / "unit").glob("test_*.c")))
def test_unit(minidd, name):
    unit = Minidd(minidd.program.parent / "unit" / name)
    # These need no MPI, so nothing excuses a leak.
    leaks = {"ASAN_OPTIONS": "detect_leaks=1"} if name.split("_")[1] in ("input", "local", "mesh") else {}
    for ranks in (1, 3) if name.startswith("test_comm") else (1,):
        done = subprocess.run(unit.command(ranks=ranks), cwd=ROOT, env=environment(**leaks), capture_output=True,
                              text=True, errors="replace", timeout=600)
        assert done.returncode == 0 and "PASSED" in done.stderr, done.stdout + done.stderr
