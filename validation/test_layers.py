"""The shape of the tree: includes point one way, methods make no MPI calls, and the manual keeps up."""
import re

from launch import ROOT

LAYERS = ["base", "input", "probe", "mesh", "matrix", "comm", "local", "fem", "krylov", "algebra", "precond", "solve",
          "families", "papers", "methods", "output", "driver"]


def test_folders_include_only_those_above():
    assert sorted(LAYERS) == sorted(path.name for path in (ROOT / "src").iterdir() if path.is_dir())
    for depth, layer in enumerate(LAYERS):
        for path in (ROOT / "src" / layer).glob("*.[ch]"):
            assert set(re.findall(r'#include "(\w+)/', path.read_text())) <= set(LAYERS[:depth + 1]), path


def test_mathematics_makes_no_mpi_calls():
    for layer in set(LAYERS) - {"probe", "comm", "output"}:
        for path in (ROOT / "src" / layer).glob("*.[ch]"):
            assert not re.search(r"MPI_|<mpi\.h>", path.read_text()), path


def test_key_reference_is_that_of_the_program(minidd):
    assert (ROOT / "docs" / "keys.md").read_text() == minidd.run("--list-keys").stdout


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
