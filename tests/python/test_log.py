"""Stored runs in Python: as a table, refitted, and against a parameter."""
import contextlib
import csv
import dataclasses
import pickle
import sqlite3

import numpy as np
import pandas as pd
import pytest
from live import FAST, SMALL, eventually

import tpar as package

FLAGS = ["--length", "1cm", "--density", "1e8/cm3"]


@pytest.fixture
def scanned(tpar, tmp_path):
    """Runs 1 to 3 at 500 ms, 4 to 6 at 1 s, and run 7 without a cooling time."""
    for temperature, cooling in ("30K", "500ms"), ("10K", "1s"):
        tpar("simulate", "--temperature", temperature, "--shots", 3, "--output", "shot.csv")
        tpar("import", "--db", "runs.db", *FLAGS, "--parameter", f"cooling={cooling}",
             "--parameter", "status=3", "--note", f"at {temperature}",
             "shot-1.csv", "shot-2.csv", "shot-3.csv")
    tpar("import", "--db", "runs.db", *FLAGS, "shot-1.csv")
    with package.Log(tmp_path / "runs.db") as log:
        yield log


def test_results_go_into_pandas(scanned):
    frame = pd.DataFrame(scanned.results(unit="meV"))
    assert scanned.parameters() == {"cooling": "ms", "status": ""}
    np.testing.assert_equal(frame["cooling"].to_numpy(), [500] * 3 + [1000] * 3 + [np.nan])
    assert list(frame.loc[3, ["note", "file", "status", "parameter_status"]]) == [
        "at 10K", "shot-1.csv", "ok", 3]
    np.testing.assert_allclose(frame["high_meV"], frame["high_K"] * 8.617333262e-2, rtol=1e-9)


def test_a_parameter_in_a_foreign_unit_is_not_mixed_in(scanned, tpar):
    tpar("import", "--db", "runs.db", "--parameter", "cooling=3V", "shot-1.csv")
    with pytest.warns(UserWarning, match='run 8 has it in "V"'):
        assert np.isnan(scanned.results()["cooling"][-1])


def test_revisions(scanned, tpar):
    refitted, = tpar.json("refit", "--db", "runs.db", "--length", "2cm", 2)
    first, latest, only = (scanned.results(revision) for revision in (0, "latest", np.int64(1)))
    assert list(latest["revision"]) == [0, 1, 0, 0, 0, 0, 0] and latest["cooling"][1] == 500
    assert list(latest["temperature_K"] == first["temperature_K"]) == [1, 0, 1, 1, 1, 1, 1]
    assert list(only["status"][:2]) == ["no_result", "ok"]
    result = scanned.result(2, "latest")
    assert result["temperature_K"] == refitted["temperature_K"] and result["note"] == "at 30K"
    assert list(result.curve["fitted"]) == list(scanned.curve(2, "latest")["fitted"]) != list(
        scanned.curve(2)["fitted"])
    for wrong in "last", -1:
        with pytest.raises(ValueError, match="revision"):
            scanned.results(wrong)
    with pytest.warns(match="the highest is 1"):
        assert list(scanned.results(2)["status"][:2]) == ["no_result"] * 2


def test_runs_without_a_result_have_the_commands_status(start, tpar, tmp_path):
    def statuses():
        with package.Log(tmp_path / "runs.db") as log:
            results = log.results()
        theirs = tpar.json("runs", "--db", "runs.db")
        assert list(results["status"]) == [each["status"] for each in theirs]
        assert list(results["field"]) == [1.5]
        return list(results["status"])

    daemon = start({**SMALL, "sim.ramp_speed": "10mV/s", "run.start_fall": "2mV"})
    package.Control(daemon.control).next(parameters={"field": (1.5, "T")})
    daemon.arm().until("run.start")
    eventually(lambda: tpar.json("runs", "--db", "runs.db"))
    assert statuses() == ["in_progress"]
    daemon.kill()
    assert statuses() == ["interrupted"]
    with package.Log(tmp_path / "runs.db") as log:
        assert log.result(1)["doubtful"]
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.db")) as db, db:
        db.execute("UPDATE runs SET state = 'lost'")
    assert statuses() == ["not_stored"]


def without_bookkeeping(result):
    return {key: value for key, value in result.items() if key != "stored"}


@pytest.mark.parametrize("mode", ["timestamps", "counts"])
def test_raw_data_refits_as_the_command_does(simulate, tpar, tmp_path, mode):
    stored, = simulate(1, {"sim.mode": mode})
    with package.Log(tmp_path / "runs.db") as log:
        raw = pickle.loads(pickle.dumps(log.raw(1)))
    assert package.fit(raw)["temperature_K"] == stored["temperature_K"]
    theirs, = tpar.json("refit", "--db", "runs.db", "--dry-run", "--window", 0.5, 1)
    assert package.fit(raw, window=0.5) == without_bookkeeping(theirs)

    # With the amplitude free, the temperature goes with the scale of the voltages.
    free_K = package.fit(raw, amplitude="free")["temperature_K"]
    doubled = package.fit(dataclasses.replace(raw, ramp_V=2 * raw.ramp_V), amplitude="free")
    assert doubled["temperature_K"] == pytest.approx(2 * free_K, rel=0.03)
    tpar("prune", "--db", "runs.db", 1)
    assert package.fit(raw)["temperature_K"] == pytest.approx(stored["temperature_K"], rel=0.01)


def test_a_scan_is_the_commands_and_its_points_are_joint_fits(scanned, tpar, tmp_path):
    scan = scanned.scan("cooling")
    assert [scan] == tpar.json("scan", "--db", "runs.db", "cooling")
    joint = package.fit_jointly(map(scanned.raw, (4, 5, 6)))
    assert scan["points"][1]["temperature_K"] == joint["temperature_K"]
    assert joint.temperature() == pytest.approx(10, rel=0.1)
    assert len(scan["left_out"]) == 1

    frame = pd.DataFrame(scanned.results())
    chosen = scanned.scan("cooling", frame.run[frame.run > 2], parameter_unit="s", unit="eV")
    chosen.to_csv(tmp_path / "scan.csv")
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert [(row["cooling_s"], row["method"]) for row in rows] == [("0.5", "single"),
                                                                   ("1.0", "joint")]
    assert float(rows[1]["temperature_eV"]) == joint.temperature("eV")
    axes = chosen.plot()
    assert axes.get_xlabel() == "cooling (s)" and "eV" in axes.get_ylabel()
    assert list(axes.containers[0][0].get_ydata()) == list(chosen.table()["temperature_eV"])
    assert "joint" in chosen._repr_html_()
    with pytest.raises(package.LogError, match="heating"):
        scanned.scan("heating")


def test_a_sequencer_gives_parameters_and_gets_results_that_plot(start):
    daemon = start(FAST)
    control = package.Control(daemon.control)
    control.next("A", parameters={"wait": "10ms", "steps": np.int64(3), "gone": 1,
                                  "field": (np.float32(1.5), "T")})
    control.next(parameters={"gone": None})
    with pytest.raises(ValueError, match="drive is nan"):
        control.next(parameters={"drive": np.nan})
    control.arm()
    result = control.wait("A")
    control.disarm()
    assert result["parameters"] == {"wait": {"value": 10, "unit": "ms"},
                                    "steps": {"value": 3, "unit": ""},
                                    "field": {"value": 1.5, "unit": "T"}}
    unfetched = pickle.loads(pickle.dumps(result))
    assert list(unfetched.curve["counts"]) == list(control.run(1)["result"].curve["counts"])
    assert result.plot().containers


@pytest.mark.parametrize("runs", [pd.Series([False, True]), np.array([True]), "4-6"])
def test_a_scan_takes_run_numbers_and_no_mask(scanned, runs):
    with pytest.raises(TypeError, match="run numbers"):
        scanned.scan("cooling", runs)


def test_a_bare_list_leaves_neither_gain_nor_unit_to_chance(scanned):
    escape_V = scanned.raw(1).ramp_V
    plasma = {"length": "1cm", "density": "1e8/cm3"}
    with pytest.raises(ValueError, match="ramp_is"):
        package.fit(escape_V / 10, barrier_gain=10, **plasma)
    scaled = package.fit(escape_V / 10, barrier_gain=10, ramp_is="monitor", **plasma)
    assert scaled["temperature_K"] == pytest.approx(scanned.result(1)["temperature_K"], rel=1e-3)
    assert "not applied" in package.fit(escape_V=escape_V, barrier_gain=10, **plasma).summary()
    with pytest.warns(match="escape_mV"):
        package.fit(pd.Series(1e3 * escape_V, name="escape_mV"), **plasma)
