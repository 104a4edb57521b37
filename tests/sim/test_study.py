"""tpar study: its figures, and that threads and shards leave them alone."""
import csv
import functools
import json
import subprocess
from xml.etree import ElementTree

import pytest

PARTS = ["plasmas", "windows", "coverage", "bin_width", "noise", "example"]


@pytest.fixture
def study(tpar):
    return functools.partial(tpar, "study", "--part", "paper")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".json"}


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_papers_limits_come_out(tpar, tmp_path):
    shots = 60
    limits = tpar.json("study", "--part", "paper", "--shots", shots)
    found = {(limit["model"], limit["window_share"]): limit["limit_K_m"] for limit in limits}
    # A limit goes as the square of a scatter, and rests on at least four points.
    tolerance = 3 * 2 / (2 * shots * 4) ** 0.5
    for key, paper_K_cm in {("beck", 0.05): 13, ("beck", 0.25): 3, ("beck", 1): 1.5}.items():
        assert 100 * found[key] == pytest.approx(paper_K_cm, rel=tolerance)

    folder = tmp_path / "study"
    assert [float(row["limit_K_m"]) for row in rows(folder / "limits.csv")] == pytest.approx(
        list(found.values()))
    for part in PARTS:
        assert len(rows(folder / f"{part}.csv")) >= 8
        assert ElementTree.parse(folder / f"{part}.svg").getroot().tag.endswith("svg")

    covered = [float(row["coverage"]) for row in rows(folder / "coverage.csv")]
    assert sum(covered) / len(covered) == pytest.approx(
        0.705, abs=0.065 + 3 * 0.46 / (shots * len(covered)) ** 0.5)
    noise, bins = rows(folder / "noise.csv"), rows(folder / "bin_width.csv")
    assert float(noise[-1]["scatter"]) > 2 * float(noise[0]["scatter"])
    assert float(bins[0]["binning_shift"]) < float(bins[-1]["binning_shift"]) / 3


def test_results_depend_on_the_seed_alone(study, tmp_path):
    study("--shots", 3, "--threads", 1, "--output", "one")
    study("--shots", 3, "--threads", 5, "--output", "five")
    study("--shots", 3, "--seed", 2, "--output", "other")
    assert contents(tmp_path / "one") == contents(tmp_path / "five")
    assert contents(tmp_path / "one")["windows.csv"] != contents(tmp_path / "other")["windows.csv"]


def test_the_gnu_parallel_recipe_gives_the_same_files(tpar, study, tmp_path):
    whole = study("--shots", 3, "--output", "whole").stdout
    recipe = """parallel tpar study --part paper --shots 3 --threads 1 --shard {}/8 ::: $(seq 8)
                tpar study --merge study/shard-*-of-8.json"""
    merged = subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, check=True, text=True,
                            stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, timeout=300,
                            env={"PATH": f"{tpar.path.parent}:/usr/bin:/bin", "HOME": tmp_path})
    assert merged.stdout == whole
    assert contents(tmp_path / "study") == contents(tmp_path / "whole")


def test_a_merge_takes_each_shard_of_one_study_once(tpar, study, tmp_path):
    for shard in "1/2", "2/2":
        study("--shots", 2, "--shard", shard)
    first, second = sorted((tmp_path / "study").iterdir())

    def refusal(*files):
        return tpar("study", "--merge", *files, exit_code=1).stderr

    assert "shard 2/2 is missing" in refusal(first)
    assert "given twice" in refusal(first, first, second)
    assert "absent.json: No such file" in refusal(first, "absent.json")
    text = second.read_text()
    for change, cause in [({"seed": 2}, "differs"), ({"tpar_study": "0.0.1"}, "tpar 0.0.1"),
                          ({"trials": []}, "damaged"), ({"shard": 3}, "not a shard"),
                          ({"part": 0}, "differs")]:
        second.write_text(json.dumps(json.loads(text) | change))
        assert cause in refusal(first, second)
    second.write_text(text[:-50])
    assert "not a whole shard" in refusal(first, second)
    assert not contents(tmp_path / "study")


@pytest.mark.parametrize("arguments, exit_code, cause", [
    (["--shard", "0/2"], 2, "K/N"),
    (["--shard", "3/2"], 2, "K/N"),
    (["--shard", "2"], 2, "K/N"),
    (["--shots", 1], 2, "--shots"),
    (["--part", "rings"], 2, "paper"),
    (["--merge"], 2, "go together"),
    (["--merge", "--seed", 2, "shard.json"], 2, "the files hold them"),
    (["--output", "/dev/null"], 1, "Not a directory"),
])
def test_mistakes_are_named(tpar, arguments, exit_code, cause):
    assert cause in tpar("study", *arguments, exit_code=exit_code).stderr
