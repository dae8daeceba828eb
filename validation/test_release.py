"""Decks, resolved settings, records and studies of earlier releases still work; see release/README.md."""
import configparser
import json
import shutil

import pytest
from launch import ROOT
from studies import report

RELEASES = sorted(path.parent for path in (ROOT / "validation" / "release").glob("*/solutions.jsonl"))


def saved(*patterns):
    paths = [path for release in RELEASES for pattern in patterns for path in sorted(release.glob(pattern))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: "/".join(path.parts[-3:]))


def keys_of(path):
    deck = configparser.ConfigParser(interpolation=None)
    deck.read_string(path.read_text())
    return {f"{section}.{key}": value for section in deck.sections() for key, value in deck[section].items()}


@saved("decks/*.ini", "settings/*.ini")
def test_input_keeps_its_keys_and_its_solution(minidd, path):
    release = path.parents[1]
    cases = map(json.loads, (release / "solutions.jsonl").read_text().splitlines())
    [case] = [case for case in cases if case["name"] == path.stem]
    resolved = keys_of(release / "settings" / path.name)
    run = minidd.record(path, *case["smaller"])
    # A plain iteration stops up to 60 times its tolerance away from its limit.
    assert run["solution"]["l2"] == pytest.approx(case["l2"], rel=300 * max(1e-8, float(resolved["solver.tolerance"])))

    config = (minidd.record(path, "--dry-run") if case["smaller"] else run)["config"]
    if path.parent.name == "settings":  # a deck's defaults, and what auto stands for, may change
        assert resolved.keys() <= config.keys()
        assert {key: config[key] for key in resolved if resolved[key] not in ("auto", config[key])} == {}


def kind(value):
    """JSON has one type of number."""
    return float if type(value) is int else type(value)


def changes(old, new, name=""):
    """The fields of `old` that `new` lacks, or has with another type. What was not measured may be by now."""
    if kind(old) is not kind(new):
        if not (old is None and (kind(new) is float or name == ".system.slurm_job")):
            yield f"{name} was {old!r}, and is {new!r}"
    elif isinstance(old, dict):
        for key, value in old.items():
            yield from changes(value, new[key], f"{name}.{key}") if key in new else [f"{name}.{key} is gone"]
    elif isinstance(old, list) and old:
        yield from changes(old[0], new[0], f"{name}[0]") if new else [f"{name} is empty"]


def test_a_changed_field_is_noticed():
    old = {"a": {"gone": 1, "same": 1}, "flag": True, "lost": 1.5, "found": None, "list": [{"x": 1}]}
    new = {"a": {"same": 0.5, "new": 1}, "flag": 1, "lost": None, "found": 2, "list": [{"x": "1"}]}
    assert [change.split()[0] for change in changes(old, new)] == [".a.gone", ".flag", ".lost", ".list[0].x"]


@saved("records/*.json", "study/*.json")
def test_a_record_keeps_its_fields(minidd, path):
    old = json.loads(path.read_text())
    settings = [f"{key}={value}" for key, value in old["config"].items()]
    new = minidd.record(*settings, *["--dry-run"] * old["dry_run"], ranks=old["ranks"])
    assert list(changes(old, new)) == [] and new["format"] == old["format"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_study_opens_whole(release, tmp_path):
    out = shutil.copytree(release / "study", tmp_path / "study")
    old = {path.stem: json.loads(path.read_text()) for path in out.glob("*.json")}
    page, rows = report(out)
    assert "Weak scaling" in page and "Skipped" not in page
    assert sorted(row["record"] for row in rows) == sorted(old)
    columns = (release / "columns.csv").read_text().strip().split(",")
    for row in rows:
        assert [column for column in columns if not row.get(column)] == []
        run = old[row["record"]]
        assert (int(row["iterations"]), float(row["time.solve"])) == (run["iterations"], run["time"]["solve"])
