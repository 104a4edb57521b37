"""tpar study in the real trap: the trap model's targets, and the figure of Beck's error."""
import csv
import math
from xml.etree import ElementTree

import pytest

SHOTS = 500
SIGMAS = 3.1  # A figure that just meets its target fails once in 1000 times.


def rows(path):
    with path.open() as file:
        return [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]


def margin(share):
    return SIGMAS * math.sqrt(share * (1 - share) / SHOTS)


def test_the_trap_model_meets_its_targets_where_becks_errs(tpar, tmp_path):
    # In shards, since they must carry all that the table needs.
    for shard in "1/2", "2/2":
        tpar("study", "--part", "trap", "--shots", SHOTS, "--shard", shard)
    folder = tmp_path / "study"
    tpar("study", "--merge", *folder.iterdir())

    points = rows(folder / "trap.csv")
    assert [point["temperature_K"] for point in points] == [2.66, 26.6, 266]
    for point in points:
        assert point["fitted"] >= 0.99 * SHOTS, point
        assert abs(point["bias"]) <= 0.03 + SIGMAS * point["bias_error"], point
        assert 0.64 - margin(0.64) <= point["coverage"] <= 0.79 + margin(0.79), point
        assert point["doubtful"] <= 0.03 + margin(0.03), point

    factors = {(row["middle_electrode_m"], row["temperature_K"]): row["beck_over_true"]
               for row in rows(folder / "beck_error.csv")}
    # The reference curves of the standard trap give these two.
    assert [factors[0.02, 26.6], factors[0.02, 266]] == pytest.approx([1.87, 1.34], rel=0.04)
    assert 1 < factors[0.24, 26.6] < factors[0.02, 26.6] < factors[0.02, 2.66]
    for name in "trap", "beck_error":
        assert ElementTree.parse(folder / f"{name}.svg").getroot().tag.endswith("svg")
