"""A running tpard as the tests see it, through pyzmq alone."""
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import zmq

SOURCE = Path(__file__).parents[1]
BUILD = Path(os.environ.get("TPAR_BUILD", SOURCE / "build")).resolve()
IS_SANITIZED = os.environ.get("TPAR_SANITIZER", "none") != "none"
PATIENCE_S = int(os.environ.get("TPAR_PATIENCE_S", 120))
ANY_PORT = "tcp://127.0.0.1:*"

# A narrow plasma, whose run lasts a twelfth of a second and has 200,000 counts.
SMALL = {"sim.radius": "0.25mm", "sim.ramp": "linear", "sim.idle": "20ms"}
FAST = {**SMALL, "sim.speed": "max"}

# The environment for a daemon whose disk or clock can be made to fail; see daemon/faults.c.
FAULTY = {"LD_PRELOAD": str(BUILD / "tests/daemon/libfaults.so"),
          "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}


def as_flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def eventually(probe):
    """The first true value that probe gives."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := probe()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)
    return value


def connect(kind, endpoint, **options):
    socket = zmq.Context.instance().socket(kind)
    for name, value in {"linger": 0, "rcvtimeo": 1000 * PATIENCE_S, **options}.items():
        setattr(socket, name, value)
    socket.connect(endpoint)
    return socket


class Subscriber:
    def __init__(self, endpoint, topic="", **options):
        self.socket = connect(zmq.SUB, endpoint, **options)
        self.socket.subscribe(topic)
        self.seen = []

    def receive(self):
        topic, body = self.socket.recv_multipart()
        self.seen.append((topic.decode(), json.loads(body)))
        return self.seen[-1]

    def until(self, wanted, condition=lambda message: True):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            topic, message = self.receive()
            if topic == wanted and condition(message):
                return message
        raise AssertionError(f"no such {wanted} came")

    def results(self, count):
        return [self.until("run.end") for _ in range(count)]

    def of(self, wanted):
        return [message for topic, message in self.seen if topic == wanted]


class Daemon:
    """It starts disarmed, so that a test misses nothing."""

    def __init__(self, folder, settings, *arguments, db="runs.db", env=None,
                 program=BUILD / "tpard", **options):
        self.db = folder / db
        self.errors = folder / f"tpard-{time.monotonic_ns()}.txt"
        self.subscribers = []
        command = [program, "--db", db, "--publish", ANY_PORT, "--control", ANY_PORT,
                   *as_flags({"daemon.armed": "no", "log.low_space": 0, **settings}),
                   *map(str, arguments)]
        # Its rescue files stay out of the user's folders.
        env = {**os.environ, "XDG_STATE_HOME": str(folder), "TMPDIR": str(folder), **(env or {})}
        with open(self.errors, "w") as errors:
            self.process = subprocess.Popen(command, cwd=folder, stderr=errors, env=env, **options)
        self.publish, self.control = eventually(self._endpoints)

    def _endpoints(self):
        has_ended = self.process.poll() is not None
        found = re.search(r"publishing on (\S+), control on (\S+),", self.errors.read_text())
        assert found or not has_ended, self.errors.read_text()
        return found and found.groups()

    def ask(self, command, **fields):
        with connect(zmq.REQ, self.control) as socket:
            socket.send_json({"command": command, **fields})
            return socket.recv_json()

    def status(self):
        return self.ask("status")["status"]

    def subscribe(self, **options):
        """Returns once the subscription is in force."""
        subscriber = Subscriber(self.publish, **options)
        self.subscribers.append(subscriber)
        while not subscriber.socket.poll(20):
            self.ask("next")  # It makes the daemon publish its status.
        return subscriber

    def arm(self):
        subscriber = self.subscribe()
        self.ask("arm")
        return subscriber

    def wait(self, exit_code=0, timeout=PATIENCE_S):
        assert self.process.wait(timeout) == exit_code, self.errors.read_text()

    def stop(self, number=signal.SIGTERM, exit_code=0):
        self.process.send_signal(number)
        self.wait(exit_code)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def memory_bytes(self, kind="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(kind + r":\s*(\d+)", status)[1])

    def close(self):
        for subscriber in self.subscribers:
            subscriber.socket.close()
        try:
            if self.process.poll() is None:
                self.stop()
        finally:
            self.kill()
