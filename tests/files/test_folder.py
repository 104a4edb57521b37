"""The watched folder: each file becomes one run, once, and only when it is whole."""
import contextlib
import os
import signal
import sqlite3
import time

import numpy as np
import pytest
import shots
from live import eventually

TRACE = shots.text("time_s,ramp_V,counts", *shots.count_trace())
LINES = TRACE.splitlines(keepends=True)
QUICK = {"file.quiet_time": "50ms", "file.patience": "300ms"}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "shots").mkdir()
    return tmp_path / "shots"


@pytest.fixture
def watch(start, folder):
    return lambda settings=(), *flags, **options: start(
        {"file.folder": folder, **QUICK, **dict(settings)}, "--driver", "file", *shots.PLASMA,
        *flags, **options)


def drop(path, content=TRACE):
    """As a careful writer does, so that no pause of this process can pass for the file's end."""
    draft = path.with_name(path.name + ".tmp")
    draft.write_text(content)
    draft.rename(path)


def up_to(subscriber, name):
    """The files of the results that come, to the first from this one."""
    names = []
    while name not in names:
        names.append(subscriber.until("run.end")["file"])
    return names


def recording(count):
    """So many dumps, with a quick return and a rest after each."""
    _, ramp_V, counts = shots.count_trace()
    rest_V, back_V = np.full(500, shots.START_V), np.linspace(shots.END_V, shots.START_V, 4)
    cycle_V = np.concatenate([rest_V, ramp_V, back_V])
    cycle = np.concatenate([0 * rest_V, counts, 0 * back_V])
    time_s = np.arange(count * len(cycle)) * shots.DURATION_S / len(counts)
    return shots.text("time_s,ramp_V,counts", time_s, np.tile(cycle_V, count),
                      np.tile(cycle, count))


@pytest.mark.parametrize("content, settings", [
    (TRACE, {}),
    (shots.LIST.read_text(), {}),
    (shots.text("barrier_V,counts", *shots.bins()), {}),
    (shots.text("time_s,ramp_V,detector_V", *shots.pulse_trace()), {}),
    (shots.text("", 1e3 * shots.charge_trace()[0], -shots.charge_trace()[2]),
     {"file.time_column": 1, "file.detector_column": 2, "file.time_unit": "ms",
      "file.ramp_from": shots.START_V, "file.ramp_to": shots.END_V, "detector.signal": "charge"}),
    (shots.text("time_s", shots.TIMES_S), {"file.ramp": "shots/ramp.csv"}),
], ids=["counts", "list", "bins", "pulses", "charge", "photons"])
def test_a_file_gives_the_run_that_import_would(watch, folder, tpar, replay, content, settings):
    if "file.ramp" in settings:
        drop(folder / "ramp.csv", shots.text("time_s,ramp_V", *shots.ramp()))
    daemon = watch(settings, db="shots/log")
    subscriber = daemon.arm()
    drop(folder / "shot.csv", content)
    before = (folder / "shot.csv").stat()
    result = subscriber.until("run.end")
    daemon.stop()

    flags = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    [imported] = tpar.json("import", *shots.PLASMA, *flags, folder / "shot.csv")
    assert result["temperature_K"] == imported["temperature_K"]
    assert result["temperature_K"] == pytest.approx(26.6, rel=0.15)
    assert result["warnings"] == imported["warnings"] and result["stored"]
    assert subscriber.of("run.start")[0]["file"] == "shot.csv" and subscriber.of("curve")
    [replayed] = replay(source="shots/log")
    assert (replayed["file"], replayed["temperature_K"]) == ("shot.csv", result["temperature_K"])
    after = (folder / "shot.csv").stat()
    assert (after.st_mtime_ns, after.st_ctime_ns) == (before.st_mtime_ns, before.st_ctime_ns)


def test_every_flag_for_files_is_a_setting(tpar, tpard):
    def flags(*command):
        return {line.split()[0] for line in tpar(*command, "--help").stdout.splitlines()
                if line.startswith("  --")}
    keys = tpard("--print-config").stdout.split("[file]")[1]
    for flag in flags("fit") - flags("refit") - {"--describe", "--joint", "--jobs"}:
        assert f"{flag[2:].replace('-', '_')} =" in keys


@pytest.mark.parametrize("way", ["holds it open", "stops within a line", "writes the header first",
                                 "makes it empty first", "renames"])
def test_it_waits_for_a_writer_who(watch, folder, way):
    cut = {"stops within a line": len(TRACE) // 2, "writes the header first": len(LINES[0]),
           "makes it empty first": 0}.get(way, len("".join(LINES[:1000])))
    assert (TRACE[cut - 1] == "\n") != (way == "stops within a line")
    path = folder / ("slow.csv.part" if way == "renames" else "slow.csv")
    subscriber = watch({"file.patience": "300ms" if way == "holds it open" else "1000s"}).arm()
    with open(path, "w") as file:
        file.write(TRACE[:cut])
        file.flush()
        if way == "holds it open":
            subscriber.until("status", lambda status: status["trouble"] and
                             status["trouble"]["name"] == "file_still_open")
            drop(folder / "quick.csv")
            assert subscriber.until("run.end")["file"] == "quick.csv"
    if way != "holds it open":
        time.sleep(0.4)
    with open(path, "a") as file:
        file.write(TRACE[cut:])
    path.rename(folder / "slow.csv")
    result = subscriber.until("run.end")
    assert (result["file"], result["origin"]["bytes"]) == ("slow.csv", len(TRACE))


def test_a_file_that_grows_after_all_is_taken_again_and_says_so(watch, folder):
    subscriber = watch().arm()
    drop(folder / "shot.csv", "".join(LINES[:500]))
    subscriber.until("run.end")
    with open(folder / "shot.csv", "a") as file:
        file.write("".join(LINES[500:]))
    result = subscriber.until("run.end")
    assert "file_grew" in result["warnings"] and result["origin"]["bytes"] == len(TRACE)


def test_a_bad_file_is_a_stored_result_with_its_cause(watch, folder, tpar):
    daemon = watch()
    causes = {"a.csv": "", "b.csv": "no numbers\n", "c.csv": TRACE.replace(LINES[9], "1,x,2\n")}
    for name, content in {**causes, "d.csv": TRACE}.items():
        drop(folder / name, content)
    (folder / os.fsdecode(b"e\xff\n.csv")).write_bytes(bytes(range(256)))
    daemon.arm().results(5)
    daemon.stop()
    stored = tpar.json("runs", "--db", "runs.db")
    assert [each["status"] for each in stored] == 3 * ["bad_file"] + ["ok", "bad_file"]
    assert "empty" in stored[0]["message"] and "c.csv:10" in stored[2]["message"]

    subscriber = watch().arm()
    drop(folder / "b.csv")
    drop(folder / "z.csv")
    assert up_to(subscriber, "z.csv") == ["b.csv", "z.csv"]


def test_a_name_is_not_a_file(watch, folder):
    daemon = watch()
    subscriber = daemon.arm()
    for name in ["touched.csv", "renamed.csv", "overwritten.csv"]:
        drop(folder / name)
    subscriber.results(3)
    (folder / "touched.csv").touch()
    (folder / "renamed.csv").rename(folder / "other.csv")
    (folder / "subfolder").mkdir()
    os.mkfifo(folder / "pipe")
    drop(folder / ".hidden")
    drop(folder / "overwritten.csv", TRACE.replace(",0\n", ",1\n", 1))
    drop(folder / "z1.csv")
    assert up_to(subscriber, "z1.csv") == ["overwritten.csv", "z1.csv"]
    daemon.stop()
    subscriber = watch().arm()
    drop(folder / "z2.csv")
    assert up_to(subscriber, "z2.csv") == ["z2.csv"]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_restarts_neither_repeat_nor_miss_a_run(watch, folder, tpar, ending):
    random = np.random.default_rng(ending)
    expected = []
    for turn in range(6):
        for index, sweeps in enumerate([1, 3, 1]):
            drop(folder / f"{turn}-{index}.csv", recording(sweeps))
            expected += [(f"{turn}-{index}.csv", sweep + 1) for sweep in range(sweeps)]
        daemon = watch()
        subscriber = daemon.arm()
        for _ in range(random.integers(1, 5)):
            subscriber.until("run.start")
        daemon.stop(ending, 0 if ending == signal.SIGTERM else -ending)
    drop(folder / "last.csv")
    up_to(watch().arm(), "last.csv")
    stored = tpar.json("runs", "--db", "runs.db")
    whole = [(each["file"], each.get("sweep", 1)) for each in stored if each["status"] == "ok"]
    assert whole == expected + [("last.csv", 1)]
    assert len(stored) == len(whole) or ending == signal.SIGKILL


def test_sweeps_that_the_log_has_lost_are_taken_again(watch, folder, tmp_path):
    drop(folder / "four.csv", recording(4))
    daemon = watch()
    daemon.arm().results(4)
    daemon.stop()
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.db", isolation_level=None)) as log:
        log.execute("DELETE FROM results WHERE run = 2")
    assert [each["sweep"] for each in watch().arm().results(3)] == [2, 3, 4]


def test_each_sweep_of_a_recording_is_a_run(watch, folder):
    subscriber = watch().arm()
    drop(folder / "one.csv")
    alone = subscriber.until("run.end")
    drop(folder / "four.csv", recording(4))
    for sweep, result in enumerate(subscriber.results(4), 1):
        assert (result["file"], result["sweep"], result["sweeps"]) == ("four.csv", sweep, 4)
        assert result["temperature_K"] == pytest.approx(alone["temperature_K"], rel=0.01)


def test_old_and_unwanted_files_are_left(watch, folder):
    for name in ["old.csv", "notes.txt", "RECENT.CSV"]:
        drop(folder / name)
    os.utime(folder / "old.csv", (0, time.time() - 7200))
    subscriber = watch({"file.pattern": "*.dat *.csv", "file.max_age": "3600s"}).arm()
    drop(folder / "z.dat")
    assert up_to(subscriber, "z.dat") == ["RECENT.CSV", "z.dat"]


def test_a_folder_that_goes_away_is_trouble_until_it_returns(watch, folder):
    daemon = watch()
    subscriber = daemon.arm()
    drop(folder / "a.csv")
    subscriber.until("run.end")
    away = folder.rename(folder.with_name("away"))
    assert eventually(lambda: daemon.status()["trouble"])["name"] == "no_folder"
    drop(away / "b.csv")
    away.rename(folder)
    assert up_to(subscriber, "b.csv") == ["b.csv"] and not daemon.status()["trouble"]


def test_a_reload_applies_to_files_that_wait(watch, folder, tmp_path):
    (tmp_path / "lab.ini").write_text("")
    daemon = watch({}, "--config", "lab.ini")
    drop(folder / "a.csv")
    first = daemon.arm().until("run.end")
    daemon.ask("disarm")
    drop(folder / "b.csv", TRACE.replace("ramp_V", "ramp"))
    (tmp_path / "lab.ini").write_text("[file]\nvoltage_unit = 2V\n")
    daemon.process.send_signal(signal.SIGHUP)
    eventually(lambda: daemon.status()["reload"]["count"])
    second = daemon.arm().until("run.end")
    assert second["file"] == "b.csv" and second["temperature_K"] > 1.5 * first["temperature_K"]


@pytest.mark.parametrize("flags, exit_code, cause", [
    ([], 2, "file.folder"), (["--folder", "nowhere"], 1, "nowhere: No such file"),
    (["--folder", ".", "--ramp", "ramp.csv"], 1, "ramp.csv"),
    (["--folder", ".", "--ramp-from", "1V"], 2, "--ramp-to"),
    (["--folder", ".", "--time-unit", "V"], 2, "file.time_unit"),
    (["--folder", ".", "--set", "file.pattern="], 2, "file.pattern"),
])
def test_wrong_settings_are_refused_at_the_start(tpard, flags, exit_code, cause):
    ports = ["--publish", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*"]
    assert cause in tpard("--driver", "file", *ports, *flags, exit_code=exit_code).stderr


def test_a_folder_is_not_mistaken_for_the_simulator(tpard):
    assert "--driver file" in tpard("--folder", ".", "--check", exit_code=2).stderr
