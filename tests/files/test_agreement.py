"""Every way in gives one answer, bit for bit: fit, import, refit, folder, replay and export."""
import contextlib
import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import shots
from live import as_flags
from shots import ESCAPES_V, LIST, PLASMA, text

DB = ["--db", "runs.db"]
GAIN = ["--set", "barrier.gain=3", "--set", "barrier.offset=0.1V"]
MONITOR_V = (ESCAPES_V - 0.1) / 3
FIT_KEYS = ["status", "temperature_K", "interval_K", "counts_used", "p_value", "warnings",
            "window_V", "centre_V", "background_per_V", "line_temperature_K", "notes"]


def fitted(result):
    return {key: result.get(key) for key in FIT_KEYS}


def uneven_bins():
    edges_V = shots.END_V + (shots.START_V - shots.END_V) * np.linspace(0, 1, 300) ** 1.3
    return (edges_V[1:] + edges_V[:-1]) / 2, np.histogram(ESCAPES_V, edges_V)[0]


def long_list():
    """It fills several blocks and chunks, and its onset is spread over all of them."""
    random = np.random.default_rng(1)
    later_V = shots.END_V - 0.3 * random.random(300_000 - len(ESCAPES_V))
    return random.permutation(np.concatenate([ESCAPES_V, later_V]))


CASES = {
    "list": (LIST.read_text, []),
    "clean list": (Path(__file__).with_name("clean_list.csv").read_text, []),
    "long list": (lambda: text("escape_voltage_V", long_list(), form="{:.17g}"), []),
    "negative list in mV": (lambda: text("escape_voltage_mV", -1e3 * ESCAPES_V), []),
    "monitored list": (lambda: text("escape_monitor_V", MONITOR_V), GAIN),
    "list with dead time": (LIST.read_text, ["--dead-time", "50ns", "--ramp-speed", "10V/s"]),
    "bins": (lambda: text("barrier_V,counts", *shots.bins()), []),
    "uneven bins": (lambda: text("barrier_V,counts", *uneven_bins()), []),
    "monitored bins": (lambda: text("monitor_V,counts", shots.bins()[0] / 3, shots.bins()[1]),
                       GAIN),
    "barriers beside a gain": (lambda: text("barrier_V,counts", *shots.bins()), GAIN),
    "count trace": (lambda: text("time_s,ramp_V,counts", *shots.count_trace()), []),
    "pulse trace": (lambda: text("time_s,ramp_V,detector_V", *shots.pulse_trace()), []),
}


@pytest.mark.parametrize("case", CASES)
def test_every_way_in_agrees(tpar, record, replay, tmp_path, case):
    content, flags = CASES[case][0](), PLASMA + CASES[case][1]
    (tmp_path / "shots").mkdir()
    (tmp_path / "shots/shot.csv").write_text(content)
    [direct] = tpar.json("fit", "shots/shot.csv", *flags)
    assert direct["temperature_K"] == pytest.approx(26.6, rel=0.15)

    others = tpar.json("import", *DB, "shots/shot.csv", *flags) + tpar.json("refit", *DB, 1)
    others += replay()
    others += record({"file.folder": "shots", "file.quiet_time": "0s"}, "--driver", "file",
                     "--runs", 1, *flags, db="watched.db")
    tpar("merge", "--db", "merged.db", "watched.db")
    others += tpar.json("refit", "--db", "merged.db", 1)
    if "trace" not in case:
        tpar("export", *DB, "--what", "raw", "--output", "exported.csv")
        others += tpar.json("fit", "exported.csv", *flags)
    assert [fitted(each) for each in others] == (5 + ("trace" not in case)) * [fitted(direct)]


def test_a_list_is_stored_before_the_barrier_settings(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(text("escape_monitor_V", MONITOR_V, form="{:.17g}"))
    tpar("import", *DB, *PLASMA, "--set", "barrier.gain=2", "shot.csv")
    [chunk] = tpar.json("export", *DB, "--what", "raw")
    assert chunk["acquisition"]["mode"] == "escapes" and chunk["voltages_V"] == list(MONITOR_V)
    assert fitted(tpar.json("refit", *DB, *GAIN, 1)[0]) == \
        fitted(tpar.json("fit", *PLASMA, *GAIN, "shot.csv")[0])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("covered, warns", [(1900, False), (300, True)])
def test_a_refit_warns_of_fitted_rows_outside_its_table(tpar, covered, warns, sign):
    tpar("import", *DB, *PLASMA, LIST)
    low_V = ESCAPES_V[covered]
    table = f"{low_V} {sign * low_V}, 9 {sign * 9}"
    settings = {"barrier.source": "lookup", "barrier.table": table}
    [result] = tpar.json("refit", *DB, *as_flags(settings), 1)
    assert ("outside_table" in result["warnings"]) == warns


def test_a_stored_list_is_shown_and_pruned(tpar):
    [result] = tpar.json("import", *DB, *PLASMA, LIST)
    assert f"{result['temperature_K']:.1f} K" in tpar("runs", *DB).stdout
    assert "</svg>" in tpar("show", *DB, "--svg", "-").stdout
    details = json.loads(tpar("show", *DB, "--json").stdout)
    assert details["result"]["scan_count"] == len(ESCAPES_V) and any(details["curve"]["fitted"])
    assert "no photon times" in tpar("export", *DB, "--what", "photons", exit_code=1).stderr
    tpar("prune", *DB, 1)
    assert "pruned" in tpar("refit", *DB, 1, exit_code=1).stderr


@pytest.mark.parametrize("settings, cause", [
    ({"detector.dead_time": "50ns"}, "--ramp-speed"),
    ({"barrier.source": "programmed", "barrier.table": "0 4, 1 0"}, "programmed"),
])
def test_a_stored_list_has_no_times_to_lend(tpar, replay, settings, cause):
    tpar("import", *DB, *PLASMA, LIST)
    assert cause in tpar("refit", *DB, *as_flags(settings), 1, exit_code=1).stderr
    assert tpar.json("runs", *DB)[0]["latest_revision"] == 0
    [replayed] = replay(settings)
    assert replayed["status"] == "bad_options" and cause in replayed["message"]


@pytest.mark.parametrize("chunk", [0, 2, 4])
def test_a_list_that_lost_rows_says_so(tpar, tmp_path, chunk):
    (tmp_path / "shot.csv").write_text(text("escape_voltage_V", long_list()))
    tpar("import", *DB, *PLASMA, "shot.csv")
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.db")) as db:
        db.executescript(f"DELETE FROM chunks WHERE chunk = {chunk}")
    assert "gap" in tpar.json("refit", *DB, 1, exit_code=1)[0]["warnings"]


def test_the_daemon_fits_jointly_as_the_command_does(tpar, replay, tmp_path):
    (tmp_path / "bare.csv").write_text(text("escape_voltage", ESCAPES_V + 1))
    files = ["bare.csv", LIST, Path(__file__).with_name("clean_list.csv")]
    joint = tpar.json("fit", "--joint", *PLASMA, *files)[-1]
    tpar("import", *DB, *PLASMA, *files)
    assert fitted(replay({"fit.joint_runs": 3})[-1]["joint_fit"]) == fitted(joint)
    assert joint["status"] == "ok" and "unit_assumed" in joint["warnings"]
