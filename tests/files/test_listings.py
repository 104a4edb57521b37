"""A watched folder's runs in listings, exports and refits."""
import csv
import io
import json

import shots
from test_folder import LINES, QUICK, drop, recording

DB = ["--db", "runs.db"]
NO_DATA = "run 1 has no raw data, since its file could not be read"


def table(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_each_names_the_file_and_goes_on_past_a_bad_one(record, tpar, tmp_path):
    (tmp_path / "shots").mkdir()
    drop(tmp_path / "shots/a.csv", LINES[0] + "0,1,2\n1,x,2\n")
    drop(tmp_path / "shots/b.csv", recording(2))
    bad, *_ = record({"file.folder": "shots", **QUICK}, "--driver", "file", "--runs", 3,
                     *shots.PLASMA)
    for command in "runs", "show":
        text = tpar(command, *DB, "all").stdout
        assert f"file a.csv; {bad['message']}" in text and "file b.csv, sweep 2 of 2" in text
        assert "crc32" not in text

    places = [("b.csv", "1", "2"), ("b.csv", "2", "2")]
    first, *others = table(tpar("export", *DB))
    assert (first["file"], first["sweep"], first["message"]) == ("a.csv", "", bad["message"])
    assert [(row["file"], row["sweep"], row["sweeps"]) for row in others] == places
    done = tpar("export", *DB, "--what", "bins")
    assert {(row["file"], row["sweep"], row["sweeps"]) for row in table(done)} == set(places)
    assert f"{NO_DATA}: {bad['message']}" in done.stderr

    assert NO_DATA in tpar("export", *DB, "--what", "raw", "--output", "raw.json", "all").stderr
    chunks = [json.loads(line) for line in (tmp_path / "raw.json").read_text().splitlines()]
    assert {(each["file"], each["sweep"]) for each in chunks} == {("b.csv", 1), ("b.csv", 2)}
    done = tpar("export", *DB, "--what", "raw", "1-2")
    assert table(done) and "run 2 is from b.csv, sweep 1 of 2" in done.stderr
    assert NO_DATA in tpar("export", *DB, "--what", "raw", 1, exit_code=1).stderr

    assert NO_DATA in tpar("refit", *DB, "all", exit_code=1).stderr
    refits = tpar.json("runs", *DB, "--revision", 1, "2-")
    assert [(each["status"], each["file"], each["sweep"], each["sweeps"]) for each in refits] == [
        ("ok", "b.csv", 1, 2), ("ok", "b.csv", 2, 2)]
