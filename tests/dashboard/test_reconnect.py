"""The dashboard and tpar watch outlast a refused key and a peer that died without a word."""
import contextlib
import json
import socket
import subprocess
import threading
import urllib.request
from types import SimpleNamespace

import pytest
from live import BUILD, SMALL, eventually

SECURE = {**SMALL, "security.key_file": "daemon.key_secret", "security.encrypt_publish": "yes"}


class Relay:
    """Passes connections on to an endpoint. Those that it has cut stay open, and carry nothing."""

    def __init__(self, endpoint):
        self.target = ("127.0.0.1", int(endpoint.rsplit(":", 1)[1]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.era = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self.listener.accept()[0], socket.socket()
                far.connect_ex(self.target)
                for ends in (near, far), (far, near):
                    threading.Thread(target=self._pass, args=(*ends, self.era), daemon=True).start()

    def _pass(self, source, sink, era):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if era == self.era:
                    sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def cut(self):
        self.era += 1

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


@pytest.fixture
def clients(dashboard, tmp_path):
    """Starts both, and gives functions for the dashboard's state and for what watch printed."""
    def state(port):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}/api/state") as response:
            return json.load(response)

    def start_both(publish, control, *flags):
        port = dashboard({"trap": SimpleNamespace(publish=publish, control=control)}, *flags)
        output = stack.enter_context(open(tmp_path / "watched.txt", "w"))
        watch = stack.enter_context(subprocess.Popen(
            [BUILD / "tpar", "watch", "--publish", publish, *flags], stdout=output, stderr=output))
        stack.callback(watch.terminate)
        return lambda: state(port), (tmp_path / "watched.txt").read_text
    with contextlib.ExitStack() as stack:
        yield start_both


def keys(folder, server="daemon"):
    return "--server-key", folder / f"{server}.key", "--key", folder / "office.key_secret"


def test_they_come_back_once_their_key_is_listed(start, tpar, clients, tmp_path):
    tpar("keygen", "daemon", "office")
    daemon = start({**SECURE, "security.clients_file": "daemon.key"})
    state, watched = clients(daemon.publish, daemon.control, *keys(tmp_path))
    eventually(lambda: "refuses this key" in (state()["refusal"] or ""))
    eventually(lambda: "refuses this key" in watched())
    daemon.stop()
    start({**SECURE, "security.clients_file": "office.key", "daemon.armed": "yes"},
          "--publish", daemon.publish, "--control", daemon.control)
    eventually(lambda: state()["results"] and "final" in watched())
    assert state()["refusal"] is None


def test_they_leave_a_dead_peer(start, clients):
    daemon = start({**SMALL, "daemon.armed": "yes", "sim.idle": "0.5s"})
    with contextlib.closing(Relay(daemon.publish)) as relay:
        state, watched = clients(relay.endpoint, daemon.control)
        eventually(lambda: state()["results"] and "final" in watched())
        relay.cut()
        eventually(lambda: "some messages were missed" in watched())
        later_run = daemon.ask("wait")["result"]["run"]
        eventually(lambda: state()["results"][-1]["run"] >= later_run)
        runs = [each["run"] for each in state()["results"]]
        assert runs == list(range(1, len(runs) + 1))


@pytest.mark.parametrize("server, encrypt, advice", [
    (None, "yes", "give --server-key and --key"),
    ("office", "yes", "check --server-key"),
    ("daemon", "no", "--plain-publish"),
])
def test_a_failed_handshake_is_named(start, tpar, clients, tmp_path, server, encrypt, advice):
    tpar("keygen", "daemon", "office")
    daemon = start({**SECURE, "security.clients_file": "office.key",
                    "security.encrypt_publish": encrypt})
    state, watched = clients(daemon.publish, daemon.control,
                             *(keys(tmp_path, server) if server else ()))
    eventually(lambda: advice in (state()["refusal"] or "") and advice in watched())
