"""The Python package against the real daemon, log and library."""
import contextlib
import csv
import ctypes
import io
import os
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from live import FAST, SMALL, SOURCE

import tpar as package

EXAMPLES = SOURCE / "tools/python/examples"
SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
KNOWN = {"length_m": 0.01, "density_per_m3": 1e14}
KNOWN_FLAGS = ["--length", "1cm", "--density", "1e8/cm3"]


def test_the_subscriber_example(start):
    daemon = start(SMALL)
    daemon.ask("arm")
    with subprocess.Popen([sys.executable, EXAMPLES / "subscriber.py", daemon.publish],
                          stdout=subprocess.PIPE, text=True) as example:
        run, status, temperature_K = example.stdout.readline().split()[:3]
        example.kill()
    result = daemon.ask("wait", run=int(run))["result"]
    assert (status, float(temperature_K)) == ("ok", result["temperature_K"])


def test_the_sequencer_example(start):
    daemon = start(SMALL)
    lines = subprocess.check_output([sys.executable, EXAMPLES / "sequencer.py", daemon.control],
                                    text=True, timeout=120).splitlines()
    assert len(lines) == 3
    for step, line in enumerate(lines):
        shot_id, _, temperature_K = line.split()[:3]
        result = daemon.ask("wait", shot_id=shot_id)["result"]
        assert result["note"] == f"cooling step {step}"
        assert result["temperature_K"] == float(temperature_K)


def test_control_raises_what_went_wrong(start):
    daemon = start(FAST, "--set", "sim.speed=1")
    control = package.Control(daemon.control)
    assert control.next(7, length="2cm")["next"]["settings"] == {"plasma.length": "2cm"}
    with pytest.raises(package.RequestError, match="length") as refusal:
        control.next(length="2K")
    assert refusal.value.name == "bad_settings"
    with pytest.raises(TimeoutError):
        control.wait(7, timeout_s=0.05)
    control.arm()
    result = control.wait(7)
    control.disarm()
    assert result["length_m"] == 0.02 and not control.status()["armed"]
    assert control.run(1)["result"]["shot_id"] == control.runs(before=2)[0]["shot_id"] == "7"
    daemon.stop()
    with pytest.raises(TimeoutError, match="is tpard running"):
        package.Control(daemon.control, timeout_s=0.1).snapshot()


def test_keys_open_both_sockets(start, tpar, tmp_path):
    tpar("keygen", "daemon", "client")
    daemon = start({"security.key_file": "daemon.key_secret", "security.encrypt_publish": "yes",
                    "security.clients_file": "client.key"})
    keys = package.Keys(str(tmp_path / "daemon.key"), str(tmp_path / "client.key_secret"))
    assert package.Control(daemon.control, keys).status()["state"] == "disarmed"
    with package.Subscriber(endpoint=daemon.publish, keys=keys) as subscriber:
        assert subscriber.receive(60)[0] == "status"
    unlisted = package.Keys(keys.server_key, str(tmp_path / "daemon.key_secret"))
    with pytest.raises(TimeoutError, match="are the keys right"):
        package.Control(daemon.control, unlisted, timeout_s=0.2).status()


@pytest.mark.parametrize("mode", ["timestamps", "counts", "analog"])
def test_raw_data_is_what_the_command_exports(simulate, tpar, tmp_path, mode):
    simulate(2, {"sim.mode": mode, "sim.signal": "charge" if mode == "analog" else "pulses"})

    def exported(what):
        text = tpar("export", "--db", "runs.db", "--what", what, 2).stdout
        return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, unpack=True)
    with package.Log(tmp_path / "runs.db") as log:
        raw = log.raw(2)
    time_s, ramp_V, detector = exported("raw")
    np.testing.assert_allclose([raw.time_s, raw.ramp_V], [time_s, ramp_V], atol=1e-9)
    if mode == "timestamps":
        np.testing.assert_allclose(raw.photon_time_s, exported("photons"), rtol=0, atol=1e-12)
    else:
        ours = raw.counts if mode == "counts" else raw.detector_V
        np.testing.assert_allclose(ours, detector, atol=1e-8)


def test_a_stored_list_and_bins_load_exactly(tpar, tmp_path):
    escapes_V = np.random.default_rng(1).normal(size=70_000)
    centres_V, counts = np.array([-1e-300, 0.1, 1 / 3]), [7, 0, 2_000_000_000]
    np.savetxt(tmp_path / "list.csv", escapes_V, header="escape_voltage_V")
    np.savetxt(tmp_path / "bins.csv", np.c_[centres_V, counts], header="barrier_V counts")
    tpar("import", "--db", "runs.db", "list.csv", "bins.csv", exit_code=3)
    with package.Log(tmp_path / "runs.db") as log:
        listed, binned = log.raw(1), log.raw(2)
    assert list(listed.ramp_V) == list(escapes_V) and listed.counts is None
    assert list(binned.ramp_V) == list(centres_V) and list(binned.counts) == counts
    assert np.isnan(listed.time_s).all() and listed.photon_time_s is None


def test_the_command_fits_lists_jointly_as_the_package_does(tpar):
    files = [SHOT, SOURCE / "tests/files/clean_list.csv"]
    ours = package.fit_jointly([np.loadtxt(path, skiprows=1) for path in files],
                               package.Setup(**KNOWN))
    theirs = tpar.json("fit", "--joint", *KNOWN_FLAGS, *files)[-1]
    assert ours["temperature_K"] == theirs["temperature_K"] is not None


def test_results_load_as_arrays(simulate, tmp_path):
    simulate(1, {"sim.plasma": "no"})
    _, second = simulate(1)
    with package.Log(tmp_path / "runs.db") as log:
        results = log.results()
        assert list(results["status"]) == ["no_signal", "ok"]
        assert results["warnings"][1] == second["warnings"]
        np.testing.assert_equal(results["temperature_K"], [np.nan, second["temperature_K"]])
        assert log.result(results["run"][1])["interval_K"] == second["interval_K"]
        assert len(log.curve(2)["edges_V"]) == len(log.curve(2)["counts"]) + 1
        assert log.estimates(2)["temperature_K"][-1] == pytest.approx(26.6, rel=0.2)
        assert log.settings(2)["sim.ramp"] == "linear"


def test_loaded_results_tell_the_kinds_of_warning_apart(tpar, tmp_path):
    shutil.copy(SOURCE / "tests/log/format1.db", tmp_path / "runs.db")
    warm = tpar("simulate", "--temperature", "1000K", "--plasma-radius", "5mm",
                "--length", "1mm").stdout
    (tmp_path / "bare.csv").write_text(warm.replace("_V", ""))
    for flags in [], ["--length", "1cm"]:
        tpar("import", "--db", "runs.db", *flags, "bare.csv")
    exported = csv.DictReader(io.StringIO(tpar("export", "--db", "runs.db").stdout))
    with package.Log(tmp_path / "runs.db") as log:
        results = log.results()
        for row, theirs in zip(results, exported, strict=True):
            result = log.result(row["run"])
            assert row["doubtful"] == result["doubtful"] == (theirs["doubtful"] == "true")
            assert row["file"] == result.get("file") == (theirs["file"] or None)
            for kind in "shot_warnings", "setup_warnings":
                assert row[kind] == getattr(package, kind)(result) == theirs[kind].split()
    assert list(results["doubtful"][-2:]) == [False, True] and results["file"][-1] == "bare.csv"


def test_libtpar_agrees_on_the_kinds_of_warning():
    library = ctypes.CDLL(os.environ["TPAR_LIBRARY"])
    library.tpar_warning_name.restype = ctypes.c_char_p
    library.tpar_warning_is_about_setup.restype = ctypes.c_bool
    for bit in range(32):
        name = (library.tpar_warning_name(bit) or b"").decode()
        is_listed = name in package.warning_kinds.SETUP_WARNINGS
        assert library.tpar_warning_is_about_setup(bit) == is_listed


def test_what_cannot_be_loaded_is_named(simulate, tpar, tmp_path):
    simulate(2)
    tpar("prune", "--db", "runs.db", 1)
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.db")) as db, db:
        db.execute("UPDATE chunks SET data = substr(data, 2)")
    with package.Log(tmp_path / "runs.db") as log:
        for run, cause in (1, "no raw data of run 1"), (2, "run 2, chunk 0: its checksum"):
            with pytest.raises(package.LogError, match=cause):
                log.raw(run)
    for path in tmp_path / "absent.db", SHOT:
        with pytest.raises(package.LogError, match=path.name):
            package.Log(path)
    assert not (tmp_path / "absent.db").exists()


@pytest.mark.parametrize("setup, flags", [
    ({}, []),
    ({"ideal": True}, ["--set", "plasma.ideal=yes"]),
    ({"model": "feedback", "window_share": 0.5}, ["--model", "feedback", "--window", "0.5"]),
    ({"free_amplitude": True, "background": 3}, ["--amplitude", "free", "--background", "3"]),
    ({"four_parameter": True}, ["--four-parameter"]),
    ({"efficiency": 0.9, "dead_time_s": 5e-8, "ramp_speed_V_per_s": 10, "window_counts": 300,
      "efficiency_uncertainty": 0.1},
     ["--efficiency", "0.9", "--dead-time", "5e-8s", "--ramp-speed", "10V/s", "--counts", "300",
      "--efficiency-uncertainty", "0.1"]),
])
def test_a_fit_is_that_of_the_command(tpar, setup, flags):
    ours = package.fit(np.loadtxt(SHOT, skiprows=1), package.Setup(**KNOWN, **setup))
    theirs, = tpar.json("fit", *KNOWN_FLAGS, *flags, SHOT)
    assert ours["status"] == "ok" and ours.items() <= theirs.items()
    assert theirs.keys() - ours.keys() == {"file"}


@pytest.mark.parametrize("source, cause", [
    ('const char *tpar_version(void) { return "0.1.0"; }', "is version 0.1.0"),
    ("int other;", "is not libtpar")])
def test_another_library_is_refused(tmp_path, source, cause):
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-o", tmp_path / "other.so", "-"],
                   input=source, text=True, check=True)
    done = subprocess.run([sys.executable, "-c", "import tpar; tpar.fit([1])"], text=True,
                          env={**os.environ, "TPAR_LIBRARY": str(tmp_path / "other.so")},
                          capture_output=True)
    assert done.returncode == 1 and cause in done.stderr.splitlines()[-1]


def test_bins_and_joint_fits():
    escapes_V, setup = np.loadtxt(SHOT, skiprows=1), package.Setup(**KNOWN)
    single = package.fit(escapes_V, setup)
    counts, edges_V = np.histogram(escapes_V, 1000, (escapes_V.min(), escapes_V.max() + 0.01))
    binned = package.fit_bins((edges_V[1:] + edges_V[:-1]) / 2, counts, setup)
    joint = package.fit_jointly([escapes_V + offset_V for offset_V in range(4)], setup)
    for other in binned, joint:
        assert other["temperature_K"] == pytest.approx(single["temperature_K"], rel=0.02)
    assert np.ptp(joint["interval_K"]) == pytest.approx(np.ptp(single["interval_K"]) / 2, rel=0.1)
    assert package.fit(np.random.default_rng(1).random(500), setup)["temperature_K"] is None


@pytest.mark.parametrize("call", [
    lambda: package.fit([1, float("nan")]),
    lambda: package.fit([[1, 2], [3, 4]]),
    lambda: package.fit_jointly([1.0, 2.0]),
    lambda: package.fit_bins([1, 2, 3], [4, 5]),
    lambda: package.fit([1, 2], package.Setup(efficiency=2)),
    lambda: package.fit([1, 2], package.Setup(model="curve")),
])
def test_impossible_input_raises(call):
    with pytest.raises(ValueError):
        call()
