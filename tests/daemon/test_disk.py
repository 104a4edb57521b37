"""A disk that is full, slow or failing, a reader that holds the log, and a clock that steps."""
import contextlib
import resource
import sqlite3

import pytest
from limits import fitted
from live import FAST, FAULTY, SMALL, eventually


@contextlib.contextmanager
def fault(folder, name):
    (folder / name).touch()
    try:
        yield
    finally:
        (folder / name).unlink()


def settle(daemon):
    """Gives the number of runs, once the log has all that it will get."""
    daemon.ask("disarm")
    last_run = daemon.ask("next")["run"] - 1
    eventually(lambda: (status := daemon.status())["last_run"] == last_run and
               status["storage"]["backlog_bytes"] == 0 and status["storage"]["state"] == "ok")
    return last_run


@pytest.mark.parametrize("name, state, cause", [
    ("disk-full", "failing", "full"), ("sync-fails", "failing", "I/O"),
    ("disk-hangs", "slow", "slow"),
])
def test_estimates_go_on_and_the_backlog_is_written(start, tmp_path, tpar, replay,
                                                    name, state, cause):
    daemon = start({**SMALL, "sim.ramp_speed": "3V/s"}, env=FAULTY)
    with fault(tmp_path, name):
        subscriber = daemon.arm()
        results = subscriber.results(3)
        assert {(each["status"], each["stored"], each["storage"]) for each in results} == {
            ("ok", False, "delayed")}
        assert {each["run"] for each in subscriber.of("estimate")} >= {1, 2, 3}
        storage = daemon.status()["storage"]
        assert storage["state"] == state and cause in storage["message"]
        assert storage["runs_waiting"] >= 3 and storage["last_written_run"] is None
        assert daemon.ask("wait", run=2)["result"]["temperature_K"] == results[1]["temperature_K"]
    settle(daemon)
    stored = tpar.json("runs", "--db", "runs.db")
    assert all(each["stored"] for each in stored)
    assert fitted(stored[:3]) == fitted(results) == fitted(replay()[:3])


def test_what_the_backlog_cannot_hold_is_recorded(start, tmp_path, tpar, replay):
    daemon = start({**FAST, "log.backlog": "500kB"}, env=FAULTY)
    with fault(tmp_path, "disk-full"):
        subscriber = daemon.arm()
        lost = subscriber.until("run.end", lambda each: each["storage"] == "lost")
        assert lost["status"] == "ok" and daemon.status()["storage"]["backlog_bytes"] < 10e6
    subscriber.until("run.end", lambda each: each["stored"])
    count = settle(daemon)
    subscriber.until("status", lambda each: each["last_run"] == count)
    daemon.stop()

    results, stored = subscriber.of("run.end"), tpar.json("runs", "--db", "runs.db")
    expected = {"stored": "whole", "delayed": "whole", "incomplete": "partial", "lost": "none"}
    assert {each["storage"] for each in results} == set(expected)
    assert [each["raw_data"] for each in stored] == [expected[each["storage"]] for each in results]
    assert stored[lost["run"] - 1]["status"] == "not_stored"
    partial = next(each for each in stored if each["raw_data"] == "partial")
    assert fitted([partial]) == fitted([results[partial["run"] - 1]]) and not partial["stored"]
    gap, = tpar.json("show", "--db", "runs.db", partial["run"])[0]["gaps"]
    assert gap["cause"] == "not_stored"
    assert partial["scan_count"] + gap["end_scan"] - gap["first_scan"] == pytest.approx(
        stored[0]["scan_count"], rel=0.1)
    for again in replay():
        assert ("gap" in again["warnings"]) == (not stored[again["replayed_run"] - 1]["stored"])


def test_a_stop_with_every_disk_still_full_says_what_is_lost(start, tmp_path):
    daemon = start(SMALL, env=FAULTY)
    with fault(tmp_path, "disk-full"):
        daemon.arm().until("run.end")
        daemon.stop(exit_code=1)
    assert "run 1 and any after it could not be stored" in daemon.errors.read_text()


def test_a_real_limit_on_the_file_size(start, tpar):
    daemon = start(SMALL)
    unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1 << 20, unlimited[1]))
    daemon.arm().until("run.end", lambda each: not each["stored"])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
    assert settle(daemon) == sum(each["stored"] for each in tpar.json("runs", "--db", "runs.db"))
    tpar("check", "--db", "runs.db")


def test_a_reader_that_holds_the_log_is_named(start):
    daemon = start({**FAST, "sim.radius": "1mm", "log.patience": "60s"})
    with contextlib.closing(sqlite3.connect(f"file:{daemon.db}?mode=ro", uri=True)) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs")
        subscriber = daemon.arm()
        subscriber.until("status", lambda each: each["storage"]["state"] == "held_by_reader")
        assert all(each["stored"] for each in subscriber.of("run.end"))
    subscriber.until("status", lambda each: each["storage"]["state"] == "ok")


def test_another_writer_only_delays(start):
    daemon = start(SMALL)
    with contextlib.closing(sqlite3.connect(daemon.db)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert daemon.arm().until("run.end")["storage"] == "delayed"
    settle(daemon)
    assert daemon.ask("run", run=1)["result"]["stored"]


def test_low_space_is_announced_and_costs_nothing(start):
    daemon = start({**SMALL, "log.low_space": "1e6TB"})
    assert daemon.status()["storage"]["state"] == "low_space"
    assert daemon.arm().until("run.end")["stored"]


def test_raw_data_goes_only_past_a_limit_that_was_set(simulate):
    assert {each["raw_data"] for each in simulate(6)} == {"whole"}
    runs = simulate(1, {"log.max_raw_data": "750kB"})
    assert [each["raw_data"] for each in runs] == ["pruned"] * 4 + ["whole"] * 3
    assert {each["status"] for each in runs} == {"ok"}


def test_a_step_of_the_wall_clock_harms_no_run(start, tmp_path, simulate):
    settings = {**SMALL, "sim.ramp_speed": "1V/s", "log.patience": "60s"}
    daemon = start(settings, "--runs", 4, env=FAULTY)
    subscriber = daemon.arm()
    for name in "clock-ahead", "clock-behind":
        subscriber.until("run.start")
        with fault(tmp_path, name):
            subscriber.until("run.end")
    subscriber.results(2)
    daemon.wait()
    results = subscriber.of("run.end")
    times = [each["time"] for each in results]
    assert times[0] - times[1] > 2 * 86000 and all(each["stored"] for each in results)
    steady = fitted(simulate(20, {"sim.ramp_speed": "1V/s"}, db="steady.db"))
    first = steady.index(fitted(results)[0])
    assert fitted(results) == steady[first:first + 4]
