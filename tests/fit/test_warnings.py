"""Warnings about the set-up and about the shot, from every way to a result."""
import contextlib
import csv
import io
import re
import shutil
import sqlite3
import subprocess

import pytest
from live import BUILD, FAST, SMALL, SOURCE

DB = ["--db", "runs.db"]
SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
PLASMA = ["--length", "1cm", "--density", "1e8/cm3", "--efficiency", "1"]
ENDS = "end_effects_ignored"
REAL = {"plasma.ideal": "no"}
MISSTATED = {**REAL, "sim.efficiency": "10%", "detector.efficiency": 1}


def check_kept_apart(text, alarm):
    """The alarm stands in brackets without the standing note, which ends the line."""
    line = next(line for line in text.splitlines() if " K (" in line)
    in_brackets = re.search(r"\[(.*)\]", line)[1].split(", ")
    assert alarm in in_brackets and ENDS not in in_brackets and line.endswith(f"set-up: {ENDS}")


@pytest.mark.parametrize("command", [
    ["fit"], ["fit", "--model", "line"], ["fit", "--model", "feedback"],
    ["fit", "--four-parameter"], ["fit", "--joint", SHOT], ["import", *DB]])
def test_only_an_ideal_plasma_is_spared_the_warning(tpar, command):
    real = tpar.json(*command, *PLASMA, SHOT)
    ideal = tpar.json(*command, *PLASMA, SHOT, "--set", "plasma.ideal=yes")
    for warned, spared in zip(real, ideal, strict=True):
        assert set(warned["warnings"]) - set(spared["warnings"]) == {ENDS}
        assert warned["interval_K"] == spared["interval_K"]
        assert warned["doubtful"] == spared["doubtful"] == bool(spared["warnings"])


def test_results_without_a_temperature_have_it_too(tpar, tmp_path):
    (tmp_path / "stuck.csv").write_text("time_s,ramp_V,counts\n" + "".join(
        f"{i / 1000},{3 + i % 2 / 1000},1\n" for i in range(2000)))
    results = tpar.json("fit", "--joint", "--model", "line", "stuck.csv", exit_code=3)
    assert [each["status"] for each in results] == ["ramp_stuck", "bad_options"]
    assert all(ENDS in each["warnings"] for each in results)


def test_what_was_left_unstated_casts_no_doubt_on_the_shot(tpar, tmp_path):
    warm = tpar("simulate", "--temperature", "1000K", "--plasma-radius", "5mm",
                "--length", "1mm").stdout
    (tmp_path / "bare.csv").write_text(warm.replace("_V", ""))
    result, = tpar.json("fit", "bare.csv")
    assert set(result["warnings"]) == {ENDS, "density_assumed", "length_unknown", "radius_unknown",
                                       "unit_assumed"}
    assert result["doubtful"] is False and "[" not in tpar("fit", "bare.csv").stdout


def test_the_daemon_warns_live_and_in_joint_fits(start, tpar):
    daemon = start({**SMALL, **REAL, "fit.joint_runs": 2})
    subscriber = daemon.arm()
    first, second = subscriber.results(2)
    daemon.stop()
    for result in first, second["joint_fit"]:
        assert (result["warnings"], result["doubtful"]) == ([ENDS], False)
    assert subscriber.of("estimate")
    for estimate in subscriber.of("estimate"):
        assert ENDS in estimate["warnings"]
        assert estimate["doubtful"] == (estimate["warnings"] != [ENDS])
    assert tpar.json("refit", *DB, 1)[0]["warnings"] == [ENDS]
    assert tpar.json("refit", *DB, "--set", "plasma.ideal=yes", 1)[0]["warnings"] == []


def test_a_warning_added_after_the_fit_makes_it_doubtful(start):
    result = start({**FAST, "run.max_count_rate": "100kHz"}).arm().until("run.end")
    assert (result["warnings"], result["doubtful"]) == (["count_rate_exceeded"], True)


def test_the_simulator_says_that_it_is_ideal(simulate, tpar):
    assert simulate(1)[0]["warnings"] == tpar.json("refit", *DB, 1)[0]["warnings"] == []


def test_the_terminal_and_csv_keep_them_apart(start, tpar):
    daemon = start({**SMALL, **MISSTATED, "daemon.armed": "yes"})
    watched = subprocess.check_output(
        [BUILD / "tpar", "watch", "--publish", daemon.publish, "--runs", "1"], text=True)
    daemon.stop()
    check_kept_apart(watched.splitlines()[-1], "amplitude_mismatch")
    check_kept_apart(tpar("runs", *DB, 1).stdout, "amplitude_mismatch")
    for command in (["show", *DB, 1], ["refit", *DB, 1],
                    ["fit", *PLASMA, "--set", "plasma.length=10cm", SHOT]):
        text = tpar(*command).stdout
        check_kept_apart(text, "amplitude_mismatch")
        assert text.index("  amplitude_mismatch: ") < text.index(f"  {ENDS} (set-up): ")
    for what in "results", "estimates":
        *_, row = csv.DictReader(io.StringIO(tpar("export", *DB, "--what", what, 1).stdout))
        assert (row["doubtful"], row["setup_warnings"]) == ("true", ENDS)
        assert set(row["shot_warnings"].split()) == set(row["warnings"].split()) - {ENDS}


def old_log(folder, warnings_by_run):
    shutil.copy(SOURCE / "tests/log/format1.db", folder / "runs.db")
    with contextlib.closing(sqlite3.connect(folder / "runs.db")) as db, db:
        for run, name in warnings_by_run.items():
            db.execute("UPDATE results SET json = json_set(json, '$.warnings', json_array(?))"
                       " WHERE run = ?", (name, run))


def test_results_of_the_release_are_judged_when_read(tpar, tmp_path):
    old_log(tmp_path, {2: "density_assumed", 3: "poor_fit"})
    assert [each["doubtful"] for each in tpar.json("runs", *DB)] == [False, False, True]


def test_a_refit_keeps_doubts_that_the_data_cannot_show(tpar, tmp_path):
    doubts = {1: "file_grew", 2: "shot_id_unsure"}
    old_log(tmp_path, doubts)
    for refit in tpar.json("refit", *DB, *doubts):
        assert doubts[refit["run"]] in refit["warnings"] and refit["doubtful"]
