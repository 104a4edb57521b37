"""The control socket, tpar ctl, reloading, and the schemas of all that is said."""
import json
import signal

import jsonschema
import pytest
import zmq
from live import FAST, SMALL, connect, eventually
from schemas import SCHEMAS, validate


@pytest.mark.parametrize("settings", [{"fit.joint_runs": 2}, {"sim.plasma": "no"},
                                      {"fit.model": "feedback", "fit.window": 0.5}])
def test_real_traffic_meets_the_schemas(start, settings):
    daemon = start({**SMALL, **settings})
    daemon.ask("next", shot_id="A", note="first", settings={"plasma.length": "1cm"})
    subscriber = daemon.arm()
    subscriber.results(3)
    for topic, message in subscriber.seen:
        validate(message, f"topic.{topic}")
    assert len({topic for topic, _ in subscriber.seen}) == 5 - ("sim.plasma" in settings)

    for reply, request in [
        ("status", {"command": "status", "id": 7}), ("status", {"command": "disarm"}),
        ("snapshot", {"command": "snapshot"}), ("runs", {"command": "runs", "limit": 2}),
        ("run", {"command": "run", "run": 2}), ("next", {"command": "next", "shot_id": 5}),
        ("wait", {"command": "wait", "shot_id": "A"}), ("error", {"command": "run", "run": 99999}),
        ("next", {"command": "next", "shot_id": 6, "lifetime_s": 100}),
        ("cancel", {"command": "cancel"}), ("error", {"command": "wait", "shot_id": 6}),
    ]:
        validate(request, "request")
        answer = daemon.ask(**request)
        validate(answer, f"reply.{reply}")
        assert answer.get("id") == request.get("id")


def test_the_schemas_can_fail(start):
    for schema in SCHEMAS.values():
        jsonschema.Draft202012Validator.check_schema(schema)
    result = start(FAST, "--runs", 1).arm().until("run.end")
    for change in [{"temperature_K": None}, {"status": "no_signal"}, {"seq": "1"}]:
        with pytest.raises(jsonschema.ValidationError):
            validate({**result, **change}, "topic.run.end")


def test_a_sequencer_labels_one_run_and_waits_for_it(start):
    daemon = start(SMALL)
    reply = daemon.ask("next", shot_id="A17", note="cold", settings={"plasma.length": "2cm"})
    assert (reply["run"], reply["warnings"]) == (1, ["disarmed"])
    assert daemon.ask("wait", shot_id="A17", timeout_s=0.1)["error"] == "timeout"
    daemon.ask("arm")
    result = daemon.ask("wait", shot_id="A17")["result"]
    assert (result["run"], result["note"], result["length_m"]) == (1, "cold", 0.02)
    after = daemon.ask("wait", run=2)["result"]
    assert (after["shot_id"], after["note"], after["length_m"]) == (None, None, 0.01)
    assert daemon.ask("run", run=1)["settings"]["plasma.length"] == "2cm"


def test_an_abandoned_shot_leaves_nothing_to_the_next(start):
    daemon = start(SMALL)
    daemon.ask("next", settings={"plasma.length": "2cm"})
    daemon.ask("next", shot_id="B1")
    assert daemon.ask("next", shot_id="B1", note="first")["next"]["settings"]
    assert daemon.ask("next", shot_id="B2")["next"] == {
        "shot_id": "B2", "note": None, "settings": {}}


def test_a_repeated_shot_id_is_flagged_across_restarts(start):
    first = start(FAST, "--runs", 1)
    first.ask("next", shot_id="7")
    first.ask("arm")
    first.wait()
    daemon = start(FAST)
    assert daemon.ask("wait", shot_id="7")["result"]["run"] == 1
    assert daemon.ask("next", shot_id=7)["warnings"] == ["repeated_shot_id", "disarmed"]
    assert daemon.ask("wait", shot_id="7", timeout_s=0)["error"] == "timeout"
    daemon.ask("arm")
    result = daemon.ask("wait", shot_id="7")["result"]
    assert result["run"] == 2 and "repeated_shot_id" in result["warnings"]


def test_disarming_finishes_the_open_run_and_takes_no_other(start):
    daemon = start({**SMALL, "sim.ramp_speed": "0.5V/s"})
    subscriber = daemon.arm()
    subscriber.until("run.start")
    daemon.ask("disarm")
    assert subscriber.until("run.end")["status"] == "ok"
    ignored = daemon.status()["runs_ignored"]
    status = subscriber.until("status", lambda each: each["runs_ignored"] > ignored)
    assert status["state"] == "disarmed" and status["last_run"] == len(subscriber.of("run.start"))


def test_a_late_joiner_gets_the_run_so_far(start):
    daemon = start({})
    estimate = daemon.arm().until("estimate", lambda each: each["counts_used"] > 300)
    snapshot = eventually(lambda: (reply := daemon.ask("snapshot"))["curve"] and reply)
    assert snapshot["start"]["run"] == estimate["run"] == snapshot["curve"]["run"]
    assert snapshot["estimates"][0]["counts_used"] < 300


def test_stored_runs_come_in_pages(start, simulate):
    simulate(5)
    daemon = start(FAST)
    pages = [daemon.ask("runs", limit=2, before=before)["runs"] for before in (None, 4, 2, 1)]
    assert [[each["run"] for each in page] for page in pages] == [[5, 4], [3, 2], [1], []]


def test_those_who_wait_are_told_of_a_stop(start):
    daemon = start(SMALL)
    with connect(zmq.DEALER, daemon.control) as socket:
        socket.send_json({"command": "wait"})
        socket.send_json({"command": "status"})
        assert socket.recv_json()["ok"]
        daemon.stop()
        assert socket.recv_json()["error"] == "stopped"


def test_bad_requests_are_answered_and_change_nothing(start):
    daemon = start(SMALL)
    for text, cause in [
        (b"", "JSON object"), (b"\xff", "JSON object"), (b"[]", "array"), (b"{}", "one of"),
        (b"[" * 5000, "nested"), (b" " * 70000, "limit"),
        (b'{"command": "next", "shotid": "A"}', "shotid"),
        (b'{"command": "next", "shot_id": "\\u001b[2J"}', "control"),
        (b'{"command": "next", "note": "' + b"x" * 5000 + b'"}', "at most"),
        (b'{"command": "next", "settings": {"log.db": "x"}}', "plasma"),
        (b'{"command": "next", "shot_id": "A", "settings": {"plasma.lenght": "1cm"}}', "lenght"),
        (b'{"command": "next", "settings": {"plasma.length": "1"}}', "unit"),
        (b'{"command": "next", "settings": {"plasma.radius": "30mm"}}', "wall"),
        (b'{"command": "wait", "timeout_s": -1}', "timeout_s"),
        (b'{"command": "status", "version": 2}', "version 1"),
    ]:
        with connect(zmq.REQ, daemon.control) as socket:
            socket.send(text)
            reply = socket.recv_json()
        assert not reply["ok"] and cause in reply["message"], text[:80]
    with connect(zmq.REQ, daemon.control) as socket:
        socket.send(b" " * 10_000_000)
        assert not socket.poll(500)
    assert daemon.status()["next"] == {"shot_id": None, "note": None, "settings": {}}


def test_ctl(start, tpar):
    daemon = start(SMALL)

    def ctl(*arguments, **options):
        return tpar("ctl", "--control", daemon.control, *arguments, **options)

    assert "state: disarmed" in ctl("status").stdout
    ctl("next", "--shot-id", "B2", "--length", "12mm", "plasma.species=positron")
    assert "in time" in ctl("wait", "--shot-id", "B2", "--timeout", "50ms", exit_code=4).stderr
    ctl("arm")
    result = json.loads(ctl("wait", "--shot-id", "B2", "--json").stdout)["result"]
    assert result["length_m"] == pytest.approx(0.012)
    assert ctl("run", 1).stdout.startswith("run 1: ")
    assert "run 1: " in ctl("runs").stdout and "run 1: " in ctl("snapshot").stdout
    assert "no run 99999" in ctl("run", 99999, exit_code=1).stderr
    assert "one of" in ctl("launch", exit_code=2).stderr
    daemon.stop()
    assert "no answer" in ctl("status", "--timeout", "0.2s", exit_code=1).stderr


def reload(daemon, path, text):
    count = daemon.status()["reload"]["count"]
    path.write_text(text)
    daemon.process.send_signal(signal.SIGHUP)
    return eventually(lambda: (state := daemon.status()["reload"])["count"] > count and state)


def next_result(daemon):
    return daemon.ask("wait", run=daemon.ask("next")["run"])["result"]


def test_a_reload_waits_for_the_open_run(start, tmp_path):
    path = tmp_path / "lab.ini"
    path.write_text("[fit]\nmodel = beck\n")
    daemon = start({**SMALL, "sim.ramp_speed": "0.5V/s"}, "--config", path)
    subscriber = daemon.arm()
    subscriber.until("run.start")
    assert reload(daemon, path, "[fit]\nmodel = line\n")["error"] is None
    first = subscriber.until("run.end")
    assert (first["model"], first["status"]) == ("beck", "ok")
    assert "interrupted" not in first["warnings"]
    assert next_result(daemon)["model"] == "line"


@pytest.mark.parametrize("key, value", [("model", "feedback"), ("model", "line"),
                                        ("method", "reference"), ("four_parameter", "yes")])
def test_a_joint_fit_that_cannot_be_made_is_refused(start, tpard, tmp_path, key, value):
    path = tmp_path / "lab.ini"
    path.write_text("[fit]\njoint_runs = 2\n")
    daemon = start(SMALL, "--config", path)
    assert not daemon.ask("next", settings={f"fit.{key}": value})["ok"]
    refusals = [reload(daemon, path, f"[fit]\njoint_runs = 2\n{key} = {value}\n")["error"]]
    for flags in [], ["--check"], ["--driver", "replay", "--set", "replay.db=runs.db"]:
        refusals.append(tpard("--config", path, *flags, exit_code=2).stderr)
    for refusal in refusals:
        assert "fit.joint_runs" in refusal and f"jointly with fit.{key} = {value}" in refusal


def test_bad_new_settings_leave_the_old(start, tmp_path):
    path = tmp_path / "lab.ini"
    path.write_text("[fit]\nmodel = line\n")
    daemon = start(SMALL, "--config", path)
    daemon.ask("arm")
    for text, cause in [("[fit]\nmodle = beck\n", "lab.ini:2"),
                        ("[plasma]\nwall_radius = 0.2mm\n", "wall"),
                        ("[sim]\nwall_radius = 0.2mm\n", "narrower"),
                        ("[log]\npatience = 1s\n", "restart")]:
        assert cause in reload(daemon, path, text)["error"]
        assert next_result(daemon)["model"] == "line"
    assert reload(daemon, path, "[sim]\ntemperature = 5K\n")["error"] is None
    assert next_result(daemon)["temperature_K"] < 10
