"""The C unit tests of validation/unit, which `make test` builds beside the program."""
import re
import subprocess

import pytest
from launch import ROOT, Minidd, environment


def skips(output):
    """The tests that cmocka skipped, each with the reason that it printed first."""
    return {name: said.strip() for name, said in
            re.findall(r"^\[ RUN      \] ([^\n]+)\n((?:[^\[\n][^\n]*\n)*)\[  SKIPPED \] \1$", output, re.M)}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "validation" / "unit").glob("test_*.c")))
def test_unit(minidd, name):
    """A program that skips some tests shows as skipped, once all its others have passed."""
    unit, skipped = Minidd(minidd.program.parent / "unit" / name), {}
    # These need no MPI and leave nothing to the run's pool, so nothing excuses a leak.
    frees_all = name.startswith(("test_base", "test_input_formula", "test_local", "test_mesh"))
    leaks = {"ASAN_OPTIONS": "detect_leaks=1"} if frees_all else {}
    for ranks in (1, 3) if name in ("test_comm", "test_algebra") else (1,):
        done = subprocess.run(unit.command(ranks=ranks), cwd=ROOT, env=environment(**leaks), capture_output=True,
                              text=True, errors="replace", timeout=600)
        assert done.returncode == 0 and "PASSED" in done.stderr, done.stdout + done.stderr
        skipped.update(skips(done.stdout))
        assert skipped or "SKIPPED" not in done.stdout + done.stderr, done.stdout + done.stderr
    assert all(skipped.values()), f"say why, with print_message before skip(): {skipped}"
    if skipped:
        pytest.skip(f"{name} passed, but for " + "; ".join(f"{test}: {why}" for test, why in skipped.items()))


def test_a_skip_is_read_with_its_reason():
    output = ("[ RUN      ] a\n[       OK ] a\n[ RUN      ] b\nno AVX-512\n[  SKIPPED ] b\n"
              "[ RUN      ] c\n[  SKIPPED ] c\n")
    assert skips(output) == {"b": "no AVX-512", "c": ""}
