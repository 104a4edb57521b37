"""The Python client against a real daemon that restarts, and a network that fails."""
import concurrent.futures
import contextlib
import select
import signal
import socket
import threading

import numpy as np
import pytest
from live import FAST, SMALL, eventually

import tpar as package


def test_none_takes_a_setting_back_and_numpy_numbers_serve(start):
    control = package.Control(start(FAST, "--set", "sim.speed=1").control)
    control.next(np.int64(7), length="2cm", species="positron")
    assert control.next(length=None)["next"] == {
        "shot_id": "7", "note": None, "settings": {"plasma.species": "positron"}}
    assert control.cancel(np.uint8(7)) and not control.cancel()
    with pytest.raises(package.RequestError) as refusal:
        control.wait(np.int64(7), timeout_s=np.float32(30))
    assert refusal.value.name == "cancelled"
    control.arm()
    assert control.wait(run=np.int64(2))["run"] == 2
    assert control.run(np.int64(1))["result"]["run"] == 1
    assert [each["run"] for each in control.runs(np.int16(1), np.int64(3))] == [2]


def test_a_misspelt_topic_is_refused():
    with pytest.raises(ValueError, match="run.end"):
        package.Subscriber("run_end")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_wait_goes_on_through_a_restart(start, ending):
    daemon = start(SMALL)
    control = package.Control(daemon.control)
    control.next("A", length="2cm")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(control.wait, "A", timeout_s=100)
        concurrent.futures.wait([waiting], 0.3)
        daemon.stop(ending, 0 if ending == signal.SIGTERM else -ending)
        start({**SMALL, "daemon.armed": "yes"}, "--control", daemon.control)
        result = waiting.result()
    assert (result["shot_id"], result["length_m"]) == ("A", 0.02)


def test_a_wait_may_have_no_timeout(start):
    daemon = start(SMALL)
    control = package.Control(daemon.control, timeout_s=0.5)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(control.wait, run=1, timeout_s=None)
        concurrent.futures.wait([waiting], 1)
        daemon.ask("arm")
        assert waiting.result()["run"] == 1


def test_a_subscriber_counts_what_it_missed_over_a_restart(start):
    daemon = start({**SMALL, "daemon.armed": "yes"})
    with package.Subscriber("run.end", endpoint=daemon.publish) as subscriber:
        old = subscriber.receive(100)[1]
        daemon.stop()
        start({**SMALL, "daemon.armed": "yes"}, "--publish", daemon.publish).subscribe().results(2)
        while (new := subscriber.receive(100)[1])["seq_since"] == old["seq_since"]:
            pass
    assert subscriber.missed == new["topic_seq"] - 1


class Relay(threading.Thread):
    """Passes TCP connections on. `cut` silences those that exist, as a pulled cable does."""

    def __init__(self, endpoint):
        super().__init__()
        self.target = ("127.0.0.1", int(endpoint.rsplit(":", 1)[1]))
        self.server = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self.server.getsockname()[1]}"
        self.partners, self.silenced, self.is_closed = {}, set(), False
        self.start()

    def cut(self):
        self.silenced = set(self.partners)

    def run(self):
        while not self.is_closed:
            heard = [self.server, *set(self.partners) - self.silenced]
            for ready in select.select(heard, [], [], 0.02)[0]:
                if ready is self.server:
                    near, far = self.server.accept()[0], socket.create_connection(self.target)
                    self.partners = {**self.partners, near: far, far: near}
                    continue
                with contextlib.suppress(OSError):
                    self.partners[ready].sendall(ready.recv(65536))

    def close(self):
        self.is_closed = True
        self.join()
        for each in self.server, *self.partners:
            each.close()


def test_a_subscriber_leaves_a_dead_connection_and_keeps_a_quiet_one(start, monkeypatch):
    monkeypatch.setattr(package.client, "SILENCE_S", 2.5)
    daemon = start(SMALL)
    with contextlib.closing(Relay(daemon.publish)) as relay, \
            package.Subscriber("run", endpoint=relay.endpoint) as subscriber:
        eventually(lambda: len(relay.partners) == 4)
        for _ in range(30):
            daemon.ask("next")  # It makes the daemon publish its status.
            with pytest.raises(TimeoutError):
                subscriber.receive(0.1)
        assert len(relay.partners) == 4
        relay.cut()
        daemon.ask("arm")
        assert subscriber.receive(100)[0] in ("run.start", "run.end")
