"""The client's end of the ZeroMQ protocol. Messages are the dicts of docs/protocol.md."""
from __future__ import annotations

import contextlib
import functools
import json
import math
import numbers
import os
import time
from dataclasses import dataclass
from typing import Any, Iterator, Mapping, SupportsIndex

import zmq
import zmq.auth

from .result import Curve, Result

Message = dict[str, Any]

TOPICS = ("status", "run.start", "estimate", "curve", "run.end")

# A daemon publishes its status every second, so after this long the connection is dead.
SILENCE_S = 5.0
RETRY_S = 0.1
LONGEST_WAIT_S = 86400.0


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


def _socket(kind: int, endpoint: str, keys: Keys | None, **options: int) -> zmq.Socket[bytes]:
    """One that is ready to connect to the endpoint."""
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    try:
        socket.linger = 0
        socket.ipv6 = "[" in endpoint
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 10, 5
        for name, value in options.items():
            setattr(socket, name, value)
        if keys:
            public, secret = zmq.auth.load_certificate(keys.client_key)
            if secret is None:
                raise ValueError(f"{keys.client_key} holds no secret key; name the .key_secret")
            socket.curve_publickey, socket.curve_secretkey = public, secret
            socket.curve_serverkey = zmq.auth.load_certificate(keys.server_key)[0]
    except Exception:
        socket.close()
        raise
    return socket


def _ms_until(deadline_s: float) -> int:
    return math.ceil(1000 * max(deadline_s - time.monotonic(), 0))


def _silence(endpoint: str, timeout_s: float | None) -> TimeoutError:
    return TimeoutError(f"nothing came from {endpoint} in {timeout_s:g} s; is tpard running "
                        "there, and are the keys right?")


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's, for JSON."""
    if not hasattr(value, "item"):
        raise TypeError(f"{value!r} is neither a number nor text")
    return value.item()


def _parameter(name: str, given: Any) -> Any:
    value, *unit = given if isinstance(given, (tuple, list)) and len(given) == 2 else [given]
    if isinstance(value, numbers.Real) and not math.isfinite(value):  # JSON has no such number.
        raise ValueError(f"the parameter {name} is {value}")
    return {"value": value, "unit": unit[0]} if unit else value


def _shortened(request: Message, elapsed_s: float) -> Message:
    """With the whole seconds that have passed taken off its timeout."""
    if "timeout_s" not in request or elapsed_s < 1 or request["timeout_s"] < 0:
        return request
    return {**request, "timeout_s": max(request["timeout_s"] - math.floor(elapsed_s), 0)}


class Subscriber:
    """Iterates over (topic, message), and reconnects by itself, also if the peer falls silent.

    A topic may be cut short, as "run" stands for "run.start" and "run.end". `missed` counts the
    messages of the chosen topics that were dropped because it fell behind or was cut off.
    """

    def __init__(self, *topics: str, endpoint: str = "tcp://127.0.0.1:5560",
                 keys: Keys | None = None) -> None:
        for topic in topics:
            if not any(known.startswith(os.fsdecode(topic)) for known in TOPICS):
                raise ValueError(f"there is no topic {topic!r}; choose from {', '.join(TOPICS)}")
        self.endpoint = endpoint
        self.missed = 0
        self._topics, self._keys = topics or ("",), keys
        self._last_seq: dict[str, int] = {}
        self._since_s: float | None = None
        self._connect()

    def _connect(self) -> None:
        # The heartbeat has a socket of its own, so that it cannot crowd out a slow reader's
        # results. ZeroMQ's own heartbeat aborts the process if such a reader's queue is full.
        with contextlib.ExitStack() as sockets:
            self._socket, self._heartbeat = (
                sockets.enter_context(_socket(zmq.SUB, self.endpoint, self._keys))
                for _ in range(2))
            for socket, topics in (self._socket, self._topics), (self._heartbeat, ("status",)):
                socket.connect(self.endpoint)
                for topic in topics:
                    socket.subscribe(topic)
            sockets.pop_all()
        self._heard_s, self._greeted_s = time.monotonic(), -math.inf

    def _poll(self, deadline_s: float) -> bool:
        """Waits for a sign of life, and tells whether it is a message."""
        ready, _, _ = zmq.select([self._socket, self._heartbeat], [], [],
                                 _ms_until(min(deadline_s, self._heard_s + SILENCE_S)) / 1000)
        while self._heartbeat.poll(0):
            self._heartbeat.recv_multipart()
        if ready:
            self._heard_s = self._greeted_s = time.monotonic()
        elif time.monotonic() >= self._heard_s + SILENCE_S:
            self.close()
            self._connect()
        return self._socket in ready

    def receive(self, timeout_s: float | None = None) -> tuple[str, Message]:
        """The next message. Raises TimeoutError if none comes in time."""
        deadline_s = math.inf if timeout_s is None else time.monotonic() + timeout_s
        while not self._poll(deadline_s):
            if time.monotonic() >= deadline_s:
                if time.monotonic() < self._greeted_s + SILENCE_S:
                    raise TimeoutError(f"tpard is running at {self.endpoint}, but sent nothing on "
                                       f"these topics in {timeout_s:g} s")
                raise _silence(self.endpoint, timeout_s)
        first, body = self._socket.recv_multipart()
        topic, message = first.decode(), json.loads(body)
        self._count_missed(topic, message["topic_seq"], message.get("seq_since"))
        return topic, Result(message) if topic == "run.end" else message

    def _count_missed(self, topic: str, seq: int, since_s: float | None) -> None:
        if self._last_seq and since_s != self._since_s:  # A new daemon counts from 1.
            self._last_seq = dict.fromkeys(TOPICS, 0)
        self.missed += max(seq - self._last_seq.get(topic, seq) - 1, 0)
        self._last_seq[topic], self._since_s = seq, since_s

    def __iter__(self) -> Iterator[tuple[str, Message]]:
        while True:
            yield self.receive()

    def close(self) -> None:
        self._socket.close()
        self._heartbeat.close()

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

    def _exchange(self, request: Message, deadline_s: float) -> Message | None:
        """None if there is no answer in time, or the connection breaks."""
        # A socket for each request, so that a late reply is never taken for the next one's.
        with _socket(zmq.REQ, self.endpoint, self._keys, immediate=1, heartbeat_ivl=1000,
                     heartbeat_timeout=round(1000 * SILENCE_S)) as socket, \
                socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as disconnects:
            try:
                socket.connect(self.endpoint)
                began_s = time.monotonic()
                if not socket.poll(_ms_until(deadline_s), zmq.POLLOUT):
                    return None
                socket.send_json(_shortened(request, time.monotonic() - began_s), zmq.DONTWAIT,
                                 default=_plain)
                zmq.select([socket, disconnects], [], [], _ms_until(deadline_s) / 1000)
                return dict(json.loads(socket.recv(zmq.DONTWAIT)))
            except zmq.Again:
                return None
            finally:
                socket.disable_monitor()

    def request(self, command: str, **fields: Any) -> Message:
        """The reply to any request. Fields that are None are left out."""
        request = {"command": command,
                   **{name: value for name, value in fields.items() if value is not None}}
        patience_s = self.timeout_s + float(request.get("timeout_s", 0))
        began_s = time.monotonic()
        reply = self._exchange(request, began_s + patience_s)
        # Only a wait is safe to send twice.
        while (command == "wait" and (not reply or reply.get("error") == "stopped") and
               time.monotonic() + RETRY_S < began_s + patience_s):
            time.sleep(RETRY_S)
            reply = self._exchange(_shortened(request, time.monotonic() - began_s),
                                   began_s + patience_s)
        if not reply:
            raise _silence(self.endpoint, patience_s)
        if reply["ok"]:
            return reply
        if reply["error"] == "timeout":
            raise TimeoutError(reply["message"])
        raise RequestError(reply["error"], reply["message"])

    def _curve_of(self, result: Message) -> Curve:
        """By now another log may stand behind the endpoint, with another run of that number."""
        stored = self.request("run", run=result["run"])
        is_same = all(stored["result"].get(key) == result.get(key)
                      for key in ("status", "temperature_K", "shot_id"))
        return stored.get("curve") if is_same else None

    def _with_curve(self, result: Message) -> Result:
        """It is asked for only when needed, so that a sequencer never waits for it."""
        return Result(result, functools.partial(self._curve_of, result))

    def status(self) -> Message:
        return dict(self.request("status")["status"])

    def arm(self) -> None:
        self.request("arm")

    def disarm(self) -> None:
        self.request("disarm")

    def snapshot(self) -> Message:
        return self.request("snapshot")

    def runs(self, limit: SupportsIndex = 100,
             before: SupportsIndex | None = None) -> list[Result]:
        """Stored results, newest first."""
        return [*map(self._with_curve, self.request("runs", limit=limit, before=before)["runs"])]

    def run(self, run: SupportsIndex) -> Message:
        """A stored run's result, settings, curve, estimates and gaps."""
        reply = self.request("run", run=run)
        return {**reply, "result": Result(reply["result"], reply.get("curve"))}

    def next(self, shot_id: str | SupportsIndex | None = None, note: str | None = None, *,
             parameters: Mapping[str, Any] | None = None, lifetime_s: float | None = None,
             **plasma: str | float | None) -> Message:
        """Describes the next run, as in next("s17", length="12mm", particles=3e6).

        A parameter is text such as "10 ms", a number, or a pair such as (10, "ms").
        None takes back a setting or parameter that an earlier call gave. Check the reply's
        "warnings".
        """
        settings = {f"plasma.{name}": None if value is None else str(value)
                    for name, value in plasma.items()}
        named = {name: _parameter(name, value) for name, value in (parameters or {}).items()}
        return self.request("next", shot_id=shot_id, note=note, settings=settings,
                            parameters=named or None, lifetime_s=lifetime_s)

    def cancel(self, shot_id: str | SupportsIndex | None = None) -> bool:
        """Takes back what `next` said, or only if it was of this shot. False if there is none."""
        return bool(self.request("cancel", shot_id=shot_id)["cancelled"])

    def wait(self, shot_id: str | SupportsIndex | None = None, *,
             run: SupportsIndex | None = None, timeout_s: float | None = 60) -> Result:
        """The final result of that shot or run, or else of the next run to end.

        It goes on waiting through a restart of the daemon. A timeout of None is the longest there
        is, a day.
        """
        timeout_s = LONGEST_WAIT_S if timeout_s is None else timeout_s
        return self._with_curve(
            self.request("wait", shot_id=shot_id, run=run, timeout_s=timeout_s)["result"])
