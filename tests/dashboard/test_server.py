"""What the dashboard's server gives, and to whom."""
import contextlib
import http.client
import json

import pytest
from live import FAST, SOURCE, eventually


@pytest.fixture
def ask(start, dashboard):
    daemon = start(FAST)
    port = dashboard({"trap": daemon}, "--host", "trap.lab")

    def request(path, method="GET", host=f"127.0.0.1:{port}"):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
            link.request(method, path, headers={"Host": host})
            response = link.getresponse()
            return response.status, response.read()
    request.daemon = daemon
    return request


def test_it_serves_only_its_own_files(ask):
    assert [ask(path)[0] for path in ("/", "/app.js", "/dygraph.js")] == [200] * 3
    for path in ("/meson.build", "/../meson.build", "/%2e%2e/%2e%2e/build.ninja", "/runs.db",
                 "/api/state?daemon=1", "/api/state?daemon=-1", "/api/run?run=5"):
        assert ask(path)[0] == 404, path


def test_the_manual_explains_every_status_and_warning(ask):
    manual = (SOURCE / "docs/results.md").read_text()
    advice = json.loads(ask("/api/setup")[1])["advice"]
    assert advice and [name for name in advice if f"| `{name}` |" not in manual] == []


def test_it_checks_the_host(ask):
    for host in "localhost:1", "TRAP.lab", "127.0.0.1":
        assert ask("/api/setup", host=host)[0] == 200
    for host in "other.example", "127.0.0.1.example", "localhost.example:80", "":
        assert ask("/api/setup", host=host)[0] == 403


def test_it_is_read_only(ask):
    assert {ask("/api/state", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    assert ask("/api/arm")[0] == 404
    status = eventually(lambda: json.loads(ask("/api/state")[1]).get("status"))
    assert not status["armed"] and not ask.daemon.status()["armed"]
