"""kill -9."""
import contextlib
import os
import random
import sqlite3
import time

import pytest
from limits import fitted
from live import FAULTY, SMALL
from test_disk import fault

KILLS = int(os.environ.get("TPAR_KILLS", 15))


def test_what_was_announced_as_stored_survives(start, tpar, replay):
    dice = random.Random(1)
    announced, numbers = {}, []
    for kill in range(KILLS):
        daemon = start({**SMALL, "sim.seed": kill, "sim.speed": dice.choice(["max", 1, 3]),
                        "sim.radius": "0.15mm", "sim.temperature": "8K"})
        subscriber = daemon.arm()
        if kill % 2:
            subscriber.until("run.end")
        time.sleep(dice.uniform(0, 0.15))
        daemon.kill()
        while subscriber.socket.poll(30):
            subscriber.receive()
        subscriber.socket.close()
        numbers += [each["run"] for each in subscriber.of("run.start")]
        for result in subscriber.of("run.end"):
            if result["stored"]:
                assert result["run"] > max(announced, default=0)
                announced[result["run"]] = result
        with contextlib.closing(sqlite3.connect(f"file:{daemon.db}?mode=ro", uri=True)) as log:
            assert log.execute("PRAGMA integrity_check").fetchall() == [("ok",)]

    assert numbers == sorted(set(numbers))
    tpar("check", "--db", "runs.db")
    stored = tpar.json("runs", "--db", "runs.db")
    assert [each["run"] for each in stored] == list(range(1, len(stored) + 1))
    assert {each["state"] for each in stored} == {"complete", "interrupted"}
    replayed = {each["replayed_run"]: each for each in replay()}
    for run, result in announced.items():
        assert fitted([result]) == fitted([stored[run - 1]]) == fitted([replayed[run]])
    print(f"{KILLS} kills, {len(announced)} runs announced, {len(stored)} in the log")


def test_an_interrupted_run_lacks_at_most_its_last_second(start, tpar):
    daemon = start({**SMALL, "sim.ramp_speed": "0.1V/s", "sim.ramp_start": "0.5V"})
    subscriber = daemon.arm()
    subscriber.until("estimate", lambda each: "window_incomplete" not in each["warnings"])
    assert tpar.json("runs", "--db", "runs.db")[0]["status"] == "in_progress"
    time.sleep(1)
    daemon.kill()

    run, = tpar.json("runs", "--db", "runs.db")
    assert (run["state"], run["status"], run["stored"]) == ("interrupted", "interrupted", False)
    refit, = tpar.json("refit", "--db", "runs.db", 1)
    assert refit["status"] == "ok" and "interrupted" in refit["warnings"]
    assert "window_incomplete" not in refit["warnings"]
    assert start(SMALL).arm().until("run.end")["run"] == 2


@pytest.mark.parametrize("name", ["disk-full", "disk-hangs"])
def test_a_number_is_used_up_though_the_log_never_had_it(start, tmp_path, simulate, name):
    daemon = start({**SMALL, "log.patience": "10ms"}, env=FAULTY)
    with fault(tmp_path, name):
        announced = daemon.arm().until("run.start", lambda each: each["run"] >= 3)["run"]
        daemon.kill()
    *earlier, new = simulate(1)
    assert new["run"] > announced and new["stored"]
    assert [each["status"] for each in earlier] == ["interrupted"] * (new["run"] - 1)
