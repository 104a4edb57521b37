"""From the simulated trap to a subscriber and the log."""
import re
import signal
import socket
import sqlite3
import subprocess
import time

import pytest
import zmq
from limits import check_temperature, check_temperatures, fitted
from live import BUILD, FAST, PATIENCE_S, SMALL, connect, eventually


def test_demo_estimates_tighten_and_then_the_run_ends(start, tpar):
    daemon = start({"sim.speed": 0.5}, "--runs", 1)
    subscriber = daemon.arm()
    result = subscriber.until("run.end")
    daemon.wait()

    widths = [high - low for low, high in (e["interval_K"] for e in subscriber.of("estimate"))]
    records = [width for i, width in enumerate(widths) if width < min(widths[:i], default=1e9)]
    assert len(records) >= 10 and records[-1] < records[0] / 4
    topics = [topic for topic, _ in subscriber.seen if topic != "status"]
    assert topics[0] == "run.start" and topics[-2:] == ["curve", "run.end"]
    numbers = [message["seq"] for _, message in subscriber.seen]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    check_temperature(result, 26.6)
    assert result["stored"] and result["warnings"] == []

    stored, = tpar.json("runs", "--db", "runs.db")
    assert fitted([stored]) == fitted([result]) and stored["photon_count"] > 3e6
    with sqlite3.connect(daemon.db) as log:
        assert log.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert log.execute("SELECT temperature_K FROM results").fetchall() == [
            (result["temperature_K"],)]
        assert [row for row, in log.execute("SELECT temperature_K FROM estimates")] == [
            estimate["temperature_K"] for estimate in subscriber.of("estimate")]


@pytest.mark.many_runs
def test_cold_plasma_through_a_noisy_converter(simulate):
    check_temperatures(simulate(200, {"sim.temperature": "2.66K"}), 2.66, bias=0.035, scatter=0.13)


@pytest.mark.parametrize("true_K, settings", [
    (26.6, {"sim.polarity": "negative"}),
    (26.6, {"sim.ramp": "curved"}),
    (26.6, {"sim.ramp": "stepped", "sim.ramp_step": "0.5mV", "sim.ramp_speed": "2V/s"}),
    (26.6, {"sim.idle": "0"}),
    (26.6, {"sim.idle": "3s", "sim.dark_rate": "1kHz"}),
    (26.6, {"sim.trigger": "yes", "run.start": "trigger"}),
    (26.6, {"sim.mode": "counts"}),
    (26.6, {"sim.mode": "analog", "sim.signal": "charge"}),
    (26.6, {"fit.model": "feedback", "fit.window": 1}),
    (26.6, {"fit.amplitude": "free"}),
    (0.3, {"sim.length": "10cm", "sim.ramp_speed": "2V/s"}),
    (30000, {"sim.radius": "5mm", "sim.density": "1e8/cm3", "sim.length": "2mm",
             "sim.ramp_speed": "200V/s"}),
])
def test_each_ramp_is_one_run(simulate, true_K, settings):
    results = simulate(3, {"sim.temperature": f"{true_K}K", **settings})
    assert len(results) == 3 and len({result["temperature_K"] for result in results}) == 3
    for result in results:
        check_temperature(result, true_K)
    # A ramp that was cut in two, or missed, would change the number of scans.
    scans = [result["scan_count"] for result in results]
    assert max(scans) < 1.2 * min(scans)


@pytest.mark.parametrize("dark_rate", ["0", "300Hz", "100kHz"])
def test_an_empty_trap_has_no_temperature(start, dark_rate):
    daemon = start({**FAST, "sim.plasma": "no", "sim.dark_rate": dark_rate}, "--runs", 20)
    subscriber = daemon.arm()
    assert {(result["status"], result["temperature_K"], result["stored"])
            for result in subscriber.results(20)} == {("no_signal", None, True)}
    assert subscriber.of("estimate") == []
    daemon.wait()


def test_the_seed_alone_decides(simulate):
    first = simulate(3, db="first.db")
    again = simulate(3, {"sim.speed": 5, "sim.block": "0.77ms"}, db="again.db")
    assert fitted(again) == fitted(first)
    assert fitted(simulate(3, {"sim.seed": 2}, db="other.db")) != fitted(first)


def test_runs_are_fitted_jointly_on_request(simulate):
    results = simulate(6, {"sim.temperature": "2.66K", "fit.joint_runs": 4})
    assert "joint_fit" not in results[0]
    joint = results[-1]["joint_fit"]
    assert (joint["first_run"], joint["run_count"]) == (3, 4)
    check_temperature(joint, 2.66)
    assert joint["counts_used"] > 3 * results[-1]["counts_used"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_log(start, tpar, replay, number):
    daemon = start({})
    subscriber = daemon.arm()
    subscriber.until("estimate")
    daemon.stop(number)
    result = subscriber.until("run.end")
    assert result["stored"] and "interrupted" in result["warnings"]
    assert fitted(tpar.json("runs", "--db", "runs.db")) == fitted([result]) == fitted(replay())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_does_not_kill_a_daemon_that_is_leaving(start, number):
    daemon = start(SMALL)
    with connect(zmq.DEALER, daemon.control) as waiter:
        waiter.send_json({"command": "wait"})
        waiter.send_json({"command": "status"})
        assert waiter.recv_json()["ok"]
        daemon.process.terminate()
        # Any earlier, a flood of reloads could keep it from leaving.
        assert waiter.recv_json()["error"] == "stopped"
    deadline = time.monotonic() + PATIENCE_S
    while daemon.process.poll() is None and time.monotonic() < deadline:
        daemon.process.send_signal(number)
        time.sleep(1e-4)
    daemon.wait()


def test_a_ramp_that_does_not_end_is_cut(simulate):
    result, = simulate(1, {"sim.ramp_speed": "0.1V/s", "run.max_duration": "1s"})
    assert result["status"] == "no_signal" and result["warnings"] == ["run_too_long"]
    assert result["scan_count"] == 100000


def test_too_high_a_count_rate_is_named(simulate):
    result, = simulate(1, {"run.max_count_rate": "1MHz"})
    assert "count_rate_exceeded" in result["warnings"]


@pytest.mark.parametrize("name, settings", [
    ("ramp_stuck", {"sim.ramp_noise": 0, "sim.idle": "1000s"}),
    ("counts_without_run",
     {"ramp.polarity": "negative", "run.start_fall": "5V", "sim.idle": "2.5s"}),
])
def test_a_dead_input_shows_in_the_status(start, name, settings):
    trouble = start({**SMALL, **settings}).arm().until("status", lambda each: each["trouble"])
    assert trouble["trouble"]["name"] == name


@pytest.mark.parametrize("text, cause", [
    ("[plasma]\n\nlenght = 1cm\n", "lab.ini:3: .*lenght"),
    ("[plasma]\nlength = -1cm\n", "lab.ini:2: .*plasma.length"),
    ("[plasma]\nlength = 1\n", "lab.ini:2: .*unit"),
    ("[daemon]\ncontrol = 5561\n", "lab.ini:2: .*tcp://"),
])
def test_bad_settings_are_refused_before_anything_opens(tpard, tmp_path, text, cause):
    (tmp_path / "lab.ini").write_text(text)
    assert re.search(cause, tpard("--config", "lab.ini", exit_code=2).stderr)
    assert not (tmp_path / "tpar.db").exists()


def test_the_printed_settings_can_be_read_back(tpard, tmp_path):
    text = tpard("--print-config").stdout
    (tmp_path / "all.ini").write_text(re.sub(r"(?m)^[#;] ?(\w+ = )", r"\1", text))
    assert "\nlength = none" in (tmp_path / "all.ini").read_text()
    tpard("--config", "all.ini", "--check")


def test_watch_shows_estimates_their_age_and_the_result(start, tmp_path):
    daemon = start({"sim.speed": 2})
    daemon.ask("arm")
    lines = subprocess.run([BUILD / "tpar", "watch", "--publish", daemon.publish, "--runs", "2"],
                           text=True, capture_output=True, check=True, timeout=120).stdout
    assert re.search(r"\d s old: run \d+ live +[\d.]+ K \([\d.]+ to [\d.]+\), \d+ counts", lines)
    assert len(re.findall(r"(?m)^run \d+ final [\d.]+ K", lines)) == 2


def test_systemd_is_told_of_readiness_life_and_stopping(start, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(60)
        daemon = start(SMALL, env={"NOTIFY_SOCKET": str(tmp_path / "notify"),
                                   "WATCHDOG_USEC": "1000000"})
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.process.terminate()
        eventually(lambda: manager.recv(99) == b"STOPPING=1")
        daemon.wait()
