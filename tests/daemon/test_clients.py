"""Many subscribers, and who is let in."""
import contextlib
import os
import random

import pytest
import zmq
import zmq.auth
from live import ANY_PORT, FAST, IS_SANITIZED, SMALL, Subscriber, connect


def test_a_stalled_subscriber_harms_nobody(start):
    runs = 150 if IS_SANITIZED else 1500
    daemon = start({**FAST, "sim.radius": "0.1mm", "sim.temperature": "4K", "daemon.quiet": "yes"})
    healthy = [daemon.subscribe(rcvhwm=0) for _ in range(3)]
    stalled = daemon.subscribe(rcvhwm=1, rcvbuf=2048)
    visitors = [Subscriber(daemon.publish, rcvhwm=10) for _ in range(46)]
    dice = random.Random(1)
    daemon.ask("arm")
    for _ in range(runs):
        healthy[0].until("run.end")
        visitors.pop(dice.randrange(len(visitors))).socket.close()
        visitors.append(Subscriber(daemon.publish, rcvhwm=10))
    status = daemon.ask("disarm")["status"]
    for visitor in visitors:
        visitor.socket.close()

    assert status["gaps"] == 0
    for subscriber in healthy[1:]:
        subscriber.results(runs)
    for subscriber in healthy:
        numbers = [message["seq"] for _, message in subscriber.seen]
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
    if IS_SANITIZED:
        return
    assert daemon.memory_bytes("VmHWM") < 100e6
    stalled.until("status", lambda each: each["seq"] > numbers[-1])
    assert len(stalled.seen) < stalled.seen[-1][1]["seq"] - stalled.seen[0][1]["seq"]
    missed = sorted(set(range(1, runs + 1)) - {each["run"] for each in stalled.of("run.end")})
    for run in missed[0], missed[-1]:
        assert daemon.ask("wait", run=run)["result"]["temperature_K"] == \
            healthy[0].of("run.end")[run - 1]["temperature_K"]


def test_the_defaults_are_on_loopback(tpard):
    text = tpard("--print-config").stdout
    assert "publish = tcp://127.0.0.1:5560" in text and "control = tcp://127.0.0.1:5561" in text


@pytest.mark.parametrize("endpoint", ["tcp://*:5561", "tcp://0.0.0.0:5561", "tcp://eth0:5561",
                                      "tcp://[::]:5561", "tcp://127.0.0.1.example:5561"])
@pytest.mark.parametrize("keys", [[], ["--set", "security.key_file=daemon.key_secret"]])
def test_control_beyond_loopback_needs_keys(tpard, endpoint, keys):
    refusal = tpard("--check", "--control", endpoint, *keys, exit_code=2).stderr
    assert "security.clients_file" in refusal


@pytest.fixture
def keys(tpar, tmp_path):
    tpar("keygen", "daemon", "friend", "stranger")

    def options(name):
        public, secret = zmq.auth.load_certificate(tmp_path / f"{name}.key_secret")
        return {"curve_publickey": public, "curve_secretkey": secret,
                "curve_serverkey": zmq.auth.load_certificate(tmp_path / "daemon.key")[0]}
    return options


def test_secret_keys_are_private_and_never_replaced(keys, tpar, tmp_path):
    secret = tmp_path / "daemon.key_secret"
    before = secret.read_bytes()
    assert os.stat(secret).st_mode & 0o077 == 0
    assert "exists" in tpar("keygen", "daemon", exit_code=1).stderr
    assert secret.read_bytes() == before


@pytest.mark.parametrize("encrypt", ["yes", "no"])
def test_an_unlisted_client_gets_nothing(start, keys, tpar, encrypt):
    daemon = start({**SMALL, "daemon.armed": "yes", "security.key_file": "daemon.key_secret",
                    "security.clients_file": "friend.key", "security.encrypt_publish": encrypt})
    outsiders = []
    for options in keys("stranger"), {}:
        outsiders.append(connect(zmq.REQ, daemon.control, **options))
        with contextlib.suppress(zmq.Again):  # It may have been turned away already.
            outsiders[-1].send_json({"command": "disarm"}, zmq.DONTWAIT)
        if encrypt == "yes":
            outsiders.append(Subscriber(daemon.publish, **options).socket)

    friend = Subscriber(daemon.publish, **(keys("friend") if encrypt == "yes" else {}))
    friend.until("status", lambda each: each["clients_refused"] > 0)
    friend.results(10)
    friend.socket.close()
    for socket in outsiders:
        with socket:
            assert not socket.poll(0)
    credentials = ["--server-key", "daemon.key", "--key", "friend.key_secret"]
    reply, = tpar.json("ctl", "--control", daemon.control, *credentials, "status")
    assert reply["status"]["armed"]
    plain = ["--plain-publish"] * (encrypt == "no")
    assert "final" in tpar("watch", "--publish", daemon.publish, *credentials, *plain,
                           "--runs", 1).stdout


@pytest.mark.parametrize("clients, cause", [("", "holds no"), ('public-key = "x"', "clients:1")])
def test_a_bad_list_of_clients_stops_the_start(keys, tpard, tmp_path, clients, cause):
    (tmp_path / "clients").write_text(clients)
    assert cause in tpard("--publish", ANY_PORT, "--control", ANY_PORT,
                          "--set", "security.key_file=daemon.key_secret",
                          "--set", "security.clients_file=clients", exit_code=1).stderr
