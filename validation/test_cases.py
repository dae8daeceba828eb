"""The acceptance cases, whose expected values come from an independent implementation."""
import json
import math
import os

import pytest
from launch import ROOT, field

CASES = [json.loads(line) for path in sorted((ROOT / "validation" / "cases").glob("*.jsonl"))
         for line in path.read_text().splitlines()]


@pytest.mark.parametrize("ranks", list(map(int, os.environ.get("MINIDD_CASE_RANKS", "1 3").split())))
@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_case(minidd, case, ranks):
    grid = dict(argument.split("=", 1) for argument in case["args"])["decomposition.subdomains"]
    record = minidd.record(*case["args"], ranks=min(ranks, math.prod(map(int, grid.split()))))
    assert record["converged"] is True
    for name, want in case["expect"].items():
        got = field(record, name)
        if "max" in want:
            assert got <= want["max"], name
        else:
            assert abs(got - want["value"]) <= want.get("abs", 0) + want.get("rel", 0) * abs(want["value"]), name
