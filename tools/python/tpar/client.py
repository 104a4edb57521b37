"""The client's end of the ZeroMQ protocol. Messages are the dicts of docs/protocol.md."""
from __future__ import annotations

import contextlib
import json
from dataclasses import dataclass
from typing import Any, Iterator

import zmq
import zmq.auth

Message = dict[str, Any]


class RequestError(Exception):
    """The daemon refused a request. `name` is the reply's `error`."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class Keys:
    """CURVE key files from `tpar keygen`: the daemon's public one and the client's secret one."""

    server_key: str
    client_key: str


def _connect(kind: int, endpoint: str, keys: Keys | None) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    try:
        socket.linger = 0
        socket.ipv6 = "[" in endpoint
        if keys:
            public, secret = zmq.auth.load_certificate(keys.client_key)
            if secret is None:
                raise ValueError(f"{keys.client_key} holds no secret key; name the .key_secret")
            socket.curve_publickey, socket.curve_secretkey = public, secret
            socket.curve_serverkey = zmq.auth.load_certificate(keys.server_key)[0]
        socket.connect(endpoint)
    except Exception:
        socket.close()
        raise
    return socket


def _await(socket: zmq.Socket[bytes], timeout_s: float | None, endpoint: str) -> None:
    if not socket.poll(None if timeout_s is None else round(1000 * timeout_s)):
        raise TimeoutError(f"nothing came from {endpoint} in {timeout_s:g} s; is tpard running "
                           "there, and are the keys right?")


class Subscriber:
    """Iterates over (topic, message), and reconnects by itself.

    `missed` counts the messages of the chosen topics that were dropped because it fell behind.
    """

    def __init__(self, *topics: str, endpoint: str = "tcp://127.0.0.1:5560",
                 keys: Keys | None = None) -> None:
        self.endpoint = endpoint
        self.missed = 0
        self._last_seq: dict[str, int] = {}
        self._socket = _connect(zmq.SUB, endpoint, keys)
        for topic in topics or ("",):
            self._socket.subscribe(topic)

    def receive(self, timeout_s: float | None = None) -> tuple[str, Message]:
        """The next message. Raises TimeoutError if none comes in time."""
        _await(self._socket, timeout_s, self.endpoint)
        first, body = self._socket.recv_multipart()
        topic, message = first.decode(), json.loads(body)
        seq = message["topic_seq"]
        self.missed += max(seq - self._last_seq.get(topic, seq) - 1, 0)
        self._last_seq[topic] = seq
        return topic, message

    def __iter__(self) -> Iterator[tuple[str, Message]]:
        while True:
            yield self.receive()

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Subscriber:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Control:
    """Requests to a daemon. They raise RequestError if refused, and TimeoutError if unanswered."""

    def __init__(self, endpoint: str = "tcp://127.0.0.1:5561", keys: Keys | None = None,
                 timeout_s: float = 5) -> None:
        self.endpoint = endpoint
        self.timeout_s = timeout_s
        self._keys = keys

    def request(self, command: str, **fields: Any) -> Message:
        """The reply to any request. Fields that are None are left out."""
        given = {name: value for name, value in fields.items() if value is not None}
        # A socket for each request, so that a late reply is never taken for the next one's.
        with _connect(zmq.REQ, self.endpoint, self._keys) as socket:
            # Once its key has been refused, a socket would wait for ever to send.
            with contextlib.suppress(zmq.Again):
                socket.send_json({"command": command, **given}, zmq.DONTWAIT)
            _await(socket, self.timeout_s + given.get("timeout_s", 0), self.endpoint)
            reply: Message = json.loads(socket.recv())
        if reply["ok"]:
            return reply
        if reply["error"] == "timeout":
            raise TimeoutError(reply["message"])
        raise RequestError(reply["error"], reply["message"])

    def status(self) -> Message:
        return dict(self.request("status")["status"])

    def arm(self) -> None:
        self.request("arm")

    def disarm(self) -> None:
        self.request("disarm")

    def snapshot(self) -> Message:
        return self.request("snapshot")

    def runs(self, limit: int = 100, before: int | None = None) -> list[Message]:
        """Stored results, newest first."""
        return list(self.request("runs", limit=limit, before=before)["runs"])

    def run(self, run: int) -> Message:
        """A stored run's result, settings, curve, estimates and gaps."""
        return self.request("run", run=run)

    def next(self, shot_id: str | int | None = None, note: str | None = None,
             **plasma: str | float) -> Message:
        """Describes the next run, as in next("s17", length="12mm", particles=3e6)."""
        settings = {f"plasma.{name}": str(value) for name, value in plasma.items()}
        return self.request("next", shot_id=shot_id, note=note, settings=settings)

    def wait(self, shot_id: str | int | None = None, *, run: int | None = None,
             timeout_s: float = 60) -> Message:
        """The final result of that shot or run, or else of the next run to end."""
        return dict(self.request("wait", shot_id=shot_id, run=run, timeout_s=timeout_s)["result"])
