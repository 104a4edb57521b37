"""Accidents to the log of a running daemon."""
import contextlib
import os
import shutil
import sqlite3
from pathlib import Path

import pytest
from limits import fitted
from live import FAST, FAULTY, SMALL, eventually
from test_disk import fault, settle
from test_sequencer import EMPTY, Lab

LOG = "lab/runs.db"
PATIENT = {"log.patience": "60s"}
SLOW_RAMP = {**SMALL, **PATIENT, "sim.ramp_speed": "1V/s"}


@pytest.fixture
def lab(tmp_path, simulate):
    """A folder whose log has one run, and a copy of that log outside it."""
    (tmp_path / "lab").mkdir()
    simulate(1, db=LOG)
    shutil.copy(tmp_path / LOG, tmp_path / "old.db")
    return tmp_path / "lab"


def query(path, text):
    with contextlib.closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as db:
        return db.execute(text).fetchall()


def is_rescued(result):
    return result["storage"] == "rescued"


def rescue_file(daemon):
    return eventually(lambda: (storage := daemon.status()["storage"])["state"] == "rescuing" and
                      storage["rescue_files"][-1])


def is_open_in(daemon, tpar):
    """The number of a run that is open, once the log has some of its raw data."""
    def probe():
        last = tpar.json("runs", "--db", daemon.db, "last")[0]
        return last["state"] == "open" and last["raw_bytes"] > 0 and last["run"]
    return eventually(probe)


ACCIDENTS = {
    "overwritten": lambda lab: shutil.copyfile(lab / "../old.db", lab / "runs.db"),
    "emptied": lambda lab: os.truncate(lab / "runs.db", 0),
    "truncated": lambda lab: os.truncate(lab / "runs.db", 1 << 17),
    "deleted": lambda lab: (lab / "runs.db").unlink(),
    "moved": lambda lab: (lab / "runs.db").rename(lab / "../moved.db"),
    "replaced": lambda lab: shutil.copy(lab / "../old.db", lab / "new").replace(lab / "runs.db"),
    "folder_gone": lambda lab: shutil.rmtree(lab.rename(lab / "../gone"), ignore_errors=True),
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_later_runs_are_rescued_and_numbering_goes_on(start, lab, tpar, simulate, accident):
    daemon = start({**FAST, **PATIENT}, db=LOG)
    subscriber = daemon.arm()
    assert all(each["stored"] for each in subscriber.results(2))
    ACCIDENTS[accident](lab)
    first_after = daemon.ask("next")["run"]
    result = subscriber.until("run.end", lambda each: each["run"] > first_after)
    rescue = rescue_file(daemon)
    daemon.ask("disarm")
    last_run = daemon.ask("next")["run"] - 1
    eventually(lambda: daemon.status()["last_run"] == last_run)
    daemon.kill()

    assert Path(rescue).parent == lab and "rescue" in Path(rescue).name
    assert rescue in result["message"] and rescue in daemon.errors.read_text()
    later = [each for each in subscriber.of("run.end") if each["run"] >= first_after]
    assert {(each["stored"], each["storage"]) for each in later} == {(False, "rescued")}
    rescued = {each["run"]: each for each in tpar.json("runs", "--db", rescue)}
    assert fitted([rescued[each["run"]] for each in later]) == fitted(later)
    refitted = tpar.json("refit", "--db", rescue, "--dry-run", result["run"])
    assert fitted(refitted) == fitted([result])
    if accident == "moved":
        kept = {each["run"] for each in tpar.json("runs", "--db", "moved.db") if each["stored"]}
        assert kept | set(rescued) == set(range(1, last_run + 1))

    if accident in ("overwritten", "emptied", "truncated"):
        ACCIDENTS["replaced"](lab)  # What is left need not be a sound log.
    assert simulate(1, db=LOG)[-1]["run"] == last_run + 1
    tpar("merge", "--db", LOG, rescue)
    tpar("check", "--db", LOG)
    assert tpar.json("runs", "--db", LOG, f"{min(rescued)}-{last_run}") == list(rescued.values())


def test_a_truncation_in_the_midst_of_a_checkpoint_is_noticed(start, lab, tmp_path):
    daemon = start({**FAST, **PATIENT}, db=LOG, env=FAULTY)
    (tmp_path / "log-halved").touch()
    assert is_rescued(daemon.arm().until("run.end"))
    assert "truncated" in daemon.status()["storage"]["message"]


def test_an_open_run_is_rescued_whole_and_the_copy_is_not_touched(start, lab, tpar):
    daemon = start(SLOW_RAMP, db=LOG)
    subscriber = daemon.arm()
    subscriber.until("run.end")
    run = is_open_in(daemon, tpar)
    ACCIDENTS["overwritten"](lab)
    subscriber.until("run.end", is_rescued)
    daemon.stop()
    for result in filter(is_rescued, subscriber.of("run.end")):
        assert result["run"] >= run
        again = tpar.json("refit", "--db", result["rescue_file"], "--dry-run", result["run"])
        assert fitted(again) == fitted([result])
    assert tpar.json("runs", "--db", LOG) == tpar.json("runs", "--db", "old.db")
    tpar("check", "--db", LOG)


def test_a_run_too_long_for_memory_is_made_whole_by_the_merge(start, lab, tpar):
    daemon = start({**FAST, **PATIENT, "sim.ramp_speed": "0.01V/s", "sim.ramp_start": "8V",
                    "log.backlog": "1MB"}, db=LOG)
    subscriber = daemon.arm()
    eventually(lambda: query(daemon.db, "SELECT * FROM runs WHERE run = 2 AND raw_bytes > 2e6"))
    ACCIDENTS["moved"](lab)
    rescue = rescue_file(daemon)
    daemon.stop()
    assert subscriber.until("run.end")["storage"] == "incomplete"
    gap = tpar.json("show", "--db", rescue, 2)[0]["gaps"][0]
    assert gap["cause"] == "not_stored"
    tpar("merge", "--db", "moved.db", rescue)
    assert gap not in tpar.json("show", "--db", "moved.db", 2)[0]["gaps"]
    assert query(lab / "../moved.db", f"""SELECT sum(scan_count) FROM chunks WHERE run = 2
        AND first_scan < {gap["end_scan"]}""") == [(gap["end_scan"] - gap["first_scan"],)]
    tpar("check", "--db", "moved.db")


@pytest.mark.parametrize("ending, harm", [("-wal", "deleted"), ("-wal", "emptied"),
                                          ("-shm", "emptied")])
def test_what_was_only_in_the_wal_is_not_lost_with_it(start, lab, tpar, ending, harm):
    daemon = start({**SMALL, **PATIENT}, db=LOG)
    with contextlib.closing(sqlite3.connect(f"file:{daemon.db}?mode=ro", uri=True)) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs")  # It keeps later runs out of the log.
        subscriber = daemon.arm()
        subscriber.results(2)
        settle(daemon)
    part = Path(f"{daemon.db}{ending}")
    part.unlink() if harm == "deleted" else os.truncate(part, 0)
    daemon.ask("arm")
    subscriber.results(2)
    settle(daemon)
    daemon.kill()
    told = subscriber.of("run.end")
    stored = tpar.json("runs", "--db", LOG, f"2-{told[-1]['run']}")
    assert fitted(stored) == fitted(told) and all(each["stored"] for each in stored)
    tpar("check", "--db", LOG)


def test_a_log_that_is_put_back_gets_the_rescued_runs(start, lab, tpar):
    daemon = start({**SMALL, **PATIENT}, db=LOG)
    ACCIDENTS["moved"](lab)
    subscriber = daemon.arm()
    assert is_rescued(subscriber.until("run.end"))
    assert "moved or deleted" in daemon.status()["storage"]["message"]
    (lab / "../moved.db").rename(daemon.db)
    subscriber.until("run.end", lambda each: each["stored"])
    assert settle(daemon) == sum(each["stored"] for each in tpar.json("runs", "--db", LOG))
    assert daemon.status()["storage"]["rescue_files"] == []
    tpar("check", "--db", LOG)


def test_lookups_see_rescued_runs_after_a_restart(start, lab, tpar):
    daemon = start({**SMALL, **PATIENT}, "--runs", 1, db=LOG)
    ACCIDENTS["deleted"](lab)
    rescue = rescue_file(daemon)
    assert "in use" in tpar("merge", "--db", LOG, rescue, exit_code=1).stderr
    daemon.ask("next", shot_id="A1")
    result = daemon.arm().until("run.end")
    daemon.wait()
    shutil.copy(lab / "../old.db", daemon.db)
    assert rescue in tpar("runs", "--db", LOG).stderr

    daemon = start(SMALL, db=LOG)
    assert daemon.status()["storage"]["rescue_files"] == [rescue]
    assert [each["run"] for each in daemon.ask("runs")["runs"]] == [2, 1]
    assert [each["run"] for each in daemon.ask("runs", limit=1)["runs"]] == [2]
    for reply in daemon.ask("wait", shot_id="A1"), daemon.ask("run", run=2):
        assert fitted([reply["result"]]) == fitted([result])
        assert (reply["result"]["stored"], reply["result"]["rescue_file"]) == (False, rescue)
    daemon.stop()

    tpar("merge", "--db", LOG, rescue)
    daemon = start(SMALL, db=LOG)
    assert daemon.status()["storage"]["rescue_files"] == []
    assert [each["stored"] for each in daemon.ask("runs")["runs"]] == [True, True]


@pytest.mark.parametrize("named", ["in_rescue", "after_restart", "before_return"])
def test_an_empty_run_gets_its_name_wherever_it_is(start, tmp_path, tpar, named):
    lab, log = Lab(start, tmp_path / "shots"), tmp_path / "runs.db"
    lab.ask("next", shot_id="A")
    if named == "before_return":
        lab.shoot("1.csv", EMPTY)
    log.rename(tmp_path / "moved.db")
    holder = rescue_file(lab.daemon)
    if named != "before_return":
        lab.shoot("1.csv", EMPTY)
    if named == "after_restart":
        lab.daemon.stop()
        lab.restart()
    lab.ask("next", shot_id="B")
    assert lab.shoot("2.csv")["run"] == 2  # Nor is the first file taken again.
    if named == "before_return":
        holder = (tmp_path / "moved.db").rename(log)
    lab.daemon.stop()
    assert tpar.json("runs", "--db", holder, 1)[0]["shot_id"] == "A"


def test_another_log_never_answers_for_a_shot(start, tmp_path, simulate):
    lab = Lab(start, tmp_path / "shots")
    lab.ask("next", shot_id="A")
    lab.shoot("1.csv")
    lab.daemon.stop()
    lab.restart()
    simulate(1, db="other.db")
    os.replace(tmp_path / "other.db", tmp_path / "runs.db")
    assert lab.ask("wait", shot_id="A")["error"] == "not_found"


def test_a_rescue_file_among_the_shots_is_not_taken_for_one(start, tmp_path):
    lab = Lab(lambda *arguments: start(*arguments, db="shots/log"), tmp_path / "shots")
    lab.shoot("1.csv")
    lab.daemon.db.unlink()
    rescue_file(lab.daemon)
    assert [lab.shoot(name)["run"] for name in ("2.csv", "3.csv")] == [2, 3]


def test_a_rescue_file_is_watched_too(start, lab):
    daemon = start({**SMALL, **PATIENT}, db=LOG)
    ACCIDENTS["deleted"](lab)
    subscriber = daemon.arm()
    first = subscriber.until("run.end")["rescue_file"]
    os.truncate(first, 0)
    run = daemon.ask("next")["run"]
    result = subscriber.until("run.end", lambda each: each["run"] == run)
    assert result["rescue_file"] != first
    assert query(result["rescue_file"], f"SELECT state FROM runs WHERE run = {run}") == [
        ("complete",)]


def test_a_stop_with_a_full_disk_finds_another(start, lab, tmp_path, tpar):
    elsewhere = {"XDG_STATE_HOME": str(tmp_path / "state")}
    daemon = start(SMALL, db=LOG, env={**FAULTY, **elsewhere})
    with fault(tmp_path, "lab-full"):
        result = daemon.arm().until("run.end")
        assert result["storage"] == "delayed"
        daemon.stop()
    rescue, = tmp_path.rglob("*rescue*.db")
    assert tmp_path / "state" in rescue.parents and str(rescue) in daemon.errors.read_text()
    assert fitted(tpar.json("refit", "--db", rescue, "--dry-run", 2)) == fitted([result])
    restarted = start(SMALL, db=LOG, env=elsewhere)
    assert fitted([restarted.ask("run", run=2)["result"]]) == fitted([result])


def test_what_other_programs_may_do_raises_no_alarm(start, lab):
    daemon = start({**FAST, **PATIENT}, db=LOG)
    subscriber = daemon.arm()
    for statement in 3 * ["PRAGMA wal_checkpoint", "PRAGMA wal_checkpoint(TRUNCATE)", "VACUUM",
                          "UPDATE runs SET note = 'good' WHERE run = 1"]:
        query(daemon.db, statement)
        daemon.db.touch()
        subscriber.until("run.end")
    settle(daemon)
    daemon.stop()
    assert "rescue" not in daemon.errors.read_text().replace(str(lab), "")
