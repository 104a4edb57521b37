"""tpar runs, show, export, refit, import and prune."""
import csv
import io
import json
import shutil
from xml.etree import ElementTree

import pytest
from limits import fitted
from live import SOURCE

DB = ["--db", "runs.db"]
SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
PLASMA = ["--length", "1cm", "--density", "1e8/cm3"]


def table(tpar, *arguments):
    return list(csv.DictReader(io.StringIO(tpar("export", *DB, *arguments).stdout)))


def test_runs_are_chosen_by_number_and_range(simulate, tpar):
    simulate(4)
    for words, runs in (["2"], [2]), (["2-3"], [2, 3]), (["3-", "1"], [3, 4, 1]), (["last"], [4]):
        assert [each["run"] for each in tpar.json("runs", *DB, *words)] == runs
    assert "has no run 9" in tpar("runs", *DB, 9, exit_code=1).stderr
    assert "names no run" in tpar("runs", *DB, "3-1", exit_code=2).stderr
    assert "No such file" in tpar("runs", "--db", "absent.db", exit_code=1).stderr


def test_exported_results_and_bins_keep_every_digit(simulate, tpar):
    results = simulate(2)
    assert tpar.json("export", *DB) == results
    for row, result in zip(table(tpar), results, strict=True):
        assert [float(row[name]) for name in ("temperature_K", "low_K", "high_K")] == [
            result["temperature_K"], *result["interval_K"]]
    window = [row for row in table(tpar, "--what", "bins", 1) if row["in_window"] == "true"]
    for column in "counts", "fitted":
        assert sum(float(row[column]) for row in window) == pytest.approx(
            results[0]["counts_used"], rel=0.1)
    assert table(tpar, "--what", "estimates", 1)


def test_exported_raw_data_fits_to_the_same_temperature(simulate, tpar):
    result, = simulate(1)
    tpar("export", *DB, "--what", "raw", "--output", "raw.csv")
    tpar("export", *DB, "--what", "photons", "--output", "photons.csv")
    for files in ["raw.csv"], ["--ramp", "raw.csv", "photons.csv"]:
        again, = tpar.json("fit", *PLASMA, "--plasma-radius", "0.25mm", *files)
        assert again["temperature_K"] == pytest.approx(result["temperature_K"], rel=0.01)
    chunks = tpar.json("export", *DB, "--what", "raw")
    assert sum(len(chunk["photon_ticks"]) for chunk in chunks) == result["photon_count"]


def test_an_export_never_replaces_the_log(simulate, tpar):
    results = simulate(1)
    tpar("export", *DB, "--output", "runs.db", exit_code=1)
    tpar("show", *DB, "--svg", "runs.db", exit_code=1)
    assert tpar.json("runs", *DB) == results


def test_a_failed_export_spares_the_earlier_one(simulate, tpar, tmp_path):
    simulate(1)
    command = ["export", *DB, "--what", "photons", "--output", "photons.csv"]
    tpar(*command)
    exported = (tmp_path / "photons.csv").read_text()
    tpar("prune", *DB, 1)
    assert "photons.csv is not written" in tpar(*command, exit_code=1).stderr
    assert (tmp_path / "photons.csv").read_text() == exported


def test_a_refit_is_kept_beside_the_original(simulate, tpar):
    results = simulate(2)
    assert fitted(tpar.json("refit", *DB, "--dry-run", "all")) == fitted(results)
    assert tpar.json("runs", *DB) == results
    refit = tpar.json("refit", *DB, "--length", "2cm", 2)
    assert refit[0]["revision"] == 1 and fitted(refit) != fitted(results[1:])
    assert fitted(tpar.json("runs", *DB)) == fitted(results)
    assert fitted(tpar.json("runs", *DB, "--revision", "latest")) == fitted(results[:1] + refit)


def test_the_log_alone_holds_a_refit(simulate, tpar, tmp_path):
    simulate(1)
    tpar("refit", *DB, 1)
    shutil.copy(tmp_path / "runs.db", tmp_path / "copy.db")
    assert tpar.json("runs", "--db", "copy.db")[0]["latest_revision"] == 1


def test_pruning_takes_only_the_raw_data_named(simulate, tpar):
    results = simulate(2)
    tpar("prune", *DB, exit_code=2)
    tpar("prune", *DB, 1)
    pruned = tpar.json("runs", *DB)
    assert [each["raw_data"] for each in pruned] == ["pruned", "whole"]
    assert fitted(pruned) == fitted(results)
    assert "pruned" in tpar("refit", *DB, 1, exit_code=1).stderr


@pytest.mark.parametrize("kind", ["escapes", "bins", "counts"])
def test_an_imported_file_replays_to_its_fit(tpar, replay, kind):
    tpar("simulate", "--format", kind, "--output", "shot.csv")
    direct, = tpar.json("fit", *PLASMA, "shot.csv")
    imported = tpar.json("import", *DB, *PLASMA, "absent.csv", "shot.csv", exit_code=1)
    assert [each["status"] for each in imported] == ["bad_file", "ok"]
    assert fitted(replay()) == fitted(imported[1:]) == fitted([direct])


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", "x'); DROP TABLE runs; --",
                                  "</text><script>1</script>&", "a\x1b[2Jb\nc"])
def test_notes_and_shot_ids_stay_text(tpar, tmp_path, text):
    labels = ["--note", text] + (["--shot-id", text] if text.isprintable() else [])
    tpar("import", *DB, *PLASMA, *labels, SHOT)
    assert tpar.json("runs", *DB)[0]["note"] == text
    assert json.loads(tpar("show", *DB, "--json").stdout)["result"]["note"] == text
    for shown in tpar("runs", *DB), tpar("show", *DB, "--svg", "run.svg"):
        assert "\x1b" not in shown.stdout and " K" in shown.stdout
    tags = {element.tag.split("}")[1] for element in ElementTree.parse(tmp_path / "run.svg").iter()}
    assert "text" in tags and "script" not in tags
    row, = table(tpar)
    assert not row["note"].startswith(tuple("=+-@")) and not row["shot_id"].startswith(("=", "@"))
