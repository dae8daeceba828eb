"""Every deck in inputs/ is solved without a warning, or if it is large, dry-run."""
import json

import pytest
from launch import ROOT

DECKS = sorted((ROOT / "inputs").glob("*.ini"))
LARGE = 200_000  # unknowns


def quiet_record(minidd, folder, *arguments):
    done = minidd.run(*arguments, "run.progress=1e9", "--json", "-", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.mark.parametrize("deck", DECKS, ids=lambda deck: deck.stem)
def test_deck(minidd, deck, tmp_path):
    if quiet_record(minidd, tmp_path, deck, "--dry-run")["unknowns"] < LARGE:
        assert quiet_record(minidd, tmp_path, deck)["converged"]


def test_every_method_solves_the_demo(minidd, method, tmp_path):
    coarse = "none" if method == "alternating-schwarz" else "auto"
    assert quiet_record(minidd, tmp_path, ROOT / "inputs" / "demo.ini", f"method.name={method}",
                        f"method.coarse={coarse}")["converged"]


def test_the_heat_deck_writes_a_series(minidd, tmp_path):
    quiet_record(minidd, tmp_path, ROOT / "inputs" / "heat.ini", "output.vtk=heat", "output.interval=50")
    assert (tmp_path / "heat.pvd").read_text().count("<DataSet") == 3
