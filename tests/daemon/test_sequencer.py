"""A shot's name and settings reach its own run and no other. Files stand for shots, since a test
can choose what each holds and when it comes."""
import json
import os
import signal
import time

import pytest
import zmq
from files import shots
from live import FAST, FAULTY, SMALL, connect, eventually

TIME_S, RAMP_V, COUNTS = shots.count_trace()
DUMP = shots.text("time_s,ramp_V,counts", TIME_S, RAMP_V, COUNTS)
EMPTY = shots.text("time_s,ramp_V,counts", TIME_S, RAMP_V, 0 * COUNTS)
LONGER = {"plasma.length": "2cm"}


class Lab:
    def __init__(self, start, folder):
        self.start, self.folder = start, folder
        folder.mkdir()
        self.restart()

    def restart(self, settings=()):
        self.daemon = self.start({"file.folder": self.folder, "file.quiet_time": "20ms",
                                  "file.patience": "500ms", "daemon.armed": "yes",
                                  **dict(settings)},
                                 "--driver", "file", *shots.PLASMA)
        self.ask = self.daemon.ask

    def save(self, name, content=DUMP):
        """As in a lab, no two are alike."""
        (self.folder / "draft.tmp").write_text(f"# {name}\n{content}")
        os.rename(self.folder / "draft.tmp", self.folder / name)

    def shoot(self, name, content=DUMP):
        """Saves a file, and gives its result."""
        self.save(name, content)
        return eventually(lambda: next((each for each in self.ask("snapshot")["results"]
                                        if each["file"] == name), None))

    def result(self, shot_id, **fields):
        return self.ask("wait", shot_id=shot_id, **fields)["result"]


@pytest.fixture
def lab(start, tmp_path):
    return Lab(start, tmp_path / "shots")


@pytest.fixture
def waiter():
    """Sends a wait, makes sure that it has come, and gives the function that reads its reply."""
    sockets = []

    def send(daemon, **fields):
        sockets.append(connect(zmq.DEALER, daemon.control))
        sockets[-1].send_json({"command": "wait", **fields})
        sockets[-1].send_json({"command": "status"})
        assert "status" in sockets[-1].recv_json()
        return sockets[-1].recv_json
    yield send
    for socket in sockets:
        socket.close()


def test_empty_ramps_leave_the_name_to_the_dump(lab, waiter, tpar):
    assert lab.ask("next", shot_id="A", note="cold", settings=LONGER)["warnings"] == []
    reply = waiter(lab.daemon, shot_id="A")
    for name in "1.csv", "2.csv":
        empty = lab.shoot(name, EMPTY)
        assert (empty["status"], empty["shot_id"], empty["note"]) == ("no_signal", None, None)
    assert lab.daemon.status()["next"]["shot_id"] == "A"
    assert lab.ask("wait", shot_id="A", timeout_s=0)["empty_runs"] == [1, 2]
    lab.save("3.csv")
    result = reply()["result"]
    assert (result["file"], result["length_m"], result["empty_runs"]) == ("3.csv", 0.02, [1, 2])
    assert lab.shoot("4.csv")["shot_id"] is None
    assert [each["shot_id"] for each in tpar.json("runs", "--db", "runs.db")] == [
        None, None, "A", None]


@pytest.mark.parametrize("ending", ["wait", "expiry", "next", "restart"])
def test_a_lost_plasma_gets_the_empty_run(lab, waiter, tpar, ending):
    lab.ask("next", shot_id="A", note="lost")
    lab.shoot("1.csv", EMPTY)
    if ending == "restart":
        lab.daemon.stop()
        lab.restart()
    reply = waiter(lab.daemon, shot_id="A", timeout_s=10 if ending == "wait" else 100)
    if ending != "wait":
        lab.ask("next", **({"lifetime_s": 0.01} if ending == "expiry" else {"shot_id": "B"}))
    result = reply()["result"]
    assert (result["run"], result["status"], result["shot_id"]) == (1, "no_signal", "A")
    assert lab.shoot("2.csv")["shot_id"] != "A" and lab.result("A") == result
    assert tpar.json("runs", "--db", "runs.db")[0]["note"] == "lost"


@pytest.mark.parametrize("cause, command, fields", [
    ("replaced", "next", {"shot_id": "B"}), ("cancelled", "cancel", {}),
    ("cancelled", "cancel", {"shot_id": "A"}), ("cancelled", "next", {"shot_id": None}),
    ("expired", "next", {"lifetime_s": 0.01}),
])
def test_a_shot_that_got_no_run_never_gets_an_older_one(lab, waiter, cause, command, fields):
    lab.ask("next", shot_id="A")
    assert lab.shoot("1.csv")["shot_id"] == "A"
    eventually(lambda: lab.daemon.status()["files_waiting"] == 0)
    lab.ask("next", shot_id="A")
    reply = waiter(lab.daemon, shot_id="A")
    assert not lab.ask("cancel", shot_id="other")["cancelled"]
    answer = lab.ask(command, **fields)
    assert (answer.get("replaced"), "replaced_next" in answer["warnings"]) == (
        ("A", True) if cause == "replaced" else (None, False))
    assert reply()["error"] == cause
    assert lab.shoot("2.csv")["shot_id"] != "A"
    lab.daemon.stop()
    lab.restart()
    assert lab.ask("wait", shot_id="A")["error"] == cause
    lab.ask("next", shot_id="A")
    lab.save("3.csv")
    assert lab.result("A")["file"] == "3.csv"


def test_files_that_wait_keep_the_names_that_they_were_saved_under(lab):
    lab.ask("disarm")
    lab.save("before.csv")
    for shot_id in "ABC":
        lab.ask("next", shot_id=shot_id, settings=LONGER if shot_id == "A" else {})
        if shot_id != "B":
            lab.save(f"{shot_id}.csv")
    lab.daemon.kill()
    lab.restart()
    first, last = lab.result("A"), lab.result("C")
    assert (first["file"], first["length_m"]) == ("A.csv", 0.02)
    assert (last["file"], last["length_m"]) == ("C.csv", 0.01)
    assert lab.ask("wait", shot_id="B")["error"] == "replaced"
    assert "shot_id_unsure" not in first["warnings"] + last["warnings"]


def test_a_next_that_comes_while_a_file_is_written_is_unsure(lab):
    with open(lab.folder / "1.csv", "w") as file:
        file.write(DUMP[:1000])
        file.flush()
        eventually(lambda: lab.daemon.status()["files_waiting"])
        lab.ask("next", shot_id="A")
        file.write(DUMP[1000:])
    assert lab.ask("wait", run=1)["result"]["shot_id"] is None
    assert "shot_id_unsure" in lab.shoot("2.csv")["warnings"]


@pytest.mark.parametrize("way", ["moved in", "copied", "mended"])
def test_a_file_that_may_hold_an_earlier_shot_is_unsure(lab, way):
    lab.shoot("1.csv", DUMP + "1,x,2\n" * (way == "mended"))
    draft = lab.folder / "2.tmp"
    if way == "moved in":
        draft.write_text(DUMP)
        os.utime(draft, (0, time.time() - 1))
    lab.ask("next", shot_id="A")
    if way != "moved in":
        draft.write_text(DUMP if way == "mended" else (lab.folder / "1.csv").read_text())
    draft.rename(lab.folder / ("1.csv" if way == "mended" else "2.csv"))
    assert "shot_id_unsure" in lab.result("A")["warnings"]
    lab.ask("next", shot_id="B")
    assert "shot_id_unsure" not in lab.shoot("3.csv")["warnings"]


def test_neither_a_bare_header_nor_a_second_try_takes_the_name(lab):
    lab.shoot("bad.csv", DUMP + "1,x,2\n")
    lab.ask("next", shot_id="A")
    (lab.folder / "bad.csv").touch()
    assert lab.ask("wait", run=2)["result"]["shot_id"] is None
    (lab.folder / "header.csv").write_text("time_s,ch1\n")
    assert lab.ask("wait", run=3)["result"]["file_is_empty"]
    result = lab.shoot("dump.csv")
    assert (result["shot_id"], result["empty_runs"]) == ("A", [3])
    assert "shot_id_unsure" not in result["warnings"]


def test_a_deleted_record_of_next_is_written_again(lab, tmp_path):
    lab.ask("next", shot_id="A")
    (tmp_path / "runs.db-next").unlink()
    eventually((tmp_path / "runs.db-next").exists)
    lab.daemon.kill()
    lab.restart()
    assert lab.shoot("1.csv")["shot_id"] == "A"


@pytest.mark.parametrize("delay_s", [0, 0.02, 0.05, 0.08, 0.15])
def test_a_name_is_used_exactly_once_wherever_a_kill_falls(lab, tpar, delay_s):
    lab.ask("next", shot_id="A", settings=LONGER)
    lab.save("1.csv")
    time.sleep(delay_s)
    lab.daemon.kill()
    lab.restart()
    result = lab.result("A")
    assert (result["file"], result["length_m"]) == ("1.csv", 0.02)
    assert "repeated_shot_id" not in result["warnings"] and lab.shoot("2.csv")["shot_id"] is None
    assert [each["shot_id"] for each in tpar.json("runs", "--db", "runs.db")].count("A") == 1


def test_the_log_outranks_a_stale_record_of_next(lab, tmp_path):
    lab.ask("next", shot_id="A")
    stale = (tmp_path / "runs.db-next").read_text()
    lab.shoot("1.csv")
    lab.daemon.stop()
    assert not (tmp_path / "runs.db-next").exists()
    for text in stale, stale[:20], json.dumps({"bookings": [1]}):
        (tmp_path / "runs.db-next").write_text(text)
        lab.restart()
        assert lab.daemon.status()["next"]["shot_id"] is None and lab.result("A")["run"] == 1
        assert ("may be forgotten" in lab.daemon.errors.read_text()) == (text != stale)
        lab.daemon.stop()


def test_a_live_run_that_was_cut_off_has_used_its_name(start):
    slow = {**SMALL, "sim.ramp_speed": "0.05V/s"}
    daemon = start(slow)
    daemon.ask("next", shot_id="A")
    daemon.arm().until("run.start")
    eventually(lambda: daemon.ask("runs")["runs"])
    daemon.kill()
    assert start(FAST).ask("wait", shot_id="A")["result"]["status"] == "interrupted"


def test_an_acknowledged_next_survives_a_kill(start):
    daemon = start(SMALL)
    assert daemon.ask("next", shot_id="A", settings=LONGER)["warnings"] == ["disarmed"]
    daemon.stop(signal.SIGKILL, -signal.SIGKILL)
    result = start({**FAST, "daemon.armed": "yes"}).ask("wait", shot_id="A")["result"]
    assert (result["run"], result["length_m"]) == (1, 0.02)


def test_a_run_that_passes_unrecorded_casts_doubt_on_the_name(start):
    daemon = start(SMALL)
    daemon.ask("next", shot_id="A")
    ignored = daemon.status()["runs_ignored"]
    eventually(lambda: daemon.status()["runs_ignored"] > ignored)
    daemon.ask("arm")
    assert "shot_id_unsure" in daemon.ask("wait", shot_id="A")["result"]["warnings"]


def test_runs_in_quick_succession_do_not_share_a_name(start):
    daemon = start({**SMALL, "sim.idle": "1ms", "sim.ramp_speed": "200V/s", "daemon.armed": "yes"})
    subscriber = daemon.subscribe()
    for shot_id in range(20):
        daemon.ask("next", shot_id=shot_id)
        last = daemon.ask("wait", shot_id=shot_id)["result"]
    subscriber.until("run.end", lambda result: result["run"] > last["run"])
    named = [each["shot_id"] for each in subscriber.of("run.start") if each["shot_id"]]
    assert named == [str(shot_id) for shot_id in range(20)]


@pytest.mark.parametrize("fault", ["sync-fails", "disk-hangs"])
def test_a_next_that_is_not_on_the_disk_says_so(start, tmp_path, fault):
    daemon = start({**SMALL, "log.patience": "50ms"}, env=FAULTY)
    (tmp_path / fault).touch()
    assert "next_not_stored" in daemon.ask("next", shot_id="A")["warnings"]
    (tmp_path / fault).unlink()
    assert daemon.status()["next"]["shot_id"] == "A"
