"""What the dashboard's server gives, and to whom."""
import contextlib
import ctypes
import functools
import http.client
import json
import shutil
import sqlite3

import pytest
from live import FAST, SMALL, SOURCE, eventually
from page import take_runs

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


def request(port, path, method="GET", host="127.0.0.1"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request(method, path, headers={"Host": host})
        response = link.getresponse()
        return response.status, response.read()


def get(port, path):
    status, body = request(port, "/api/" + path)
    assert status == 200, body
    return json.loads(body)


@pytest.fixture
def ask(start, dashboard):
    daemon = start(FAST)
    ask = functools.partial(request, dashboard({"trap": daemon}, "--host", "trap.lab"))
    ask.daemon = daemon
    return ask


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


def obey_permissions():
    """As anyone but root does already."""
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE)


@pytest.mark.parametrize("name, mode", [("format1", 0o755), ("format2", 0o555)])
def test_a_log_is_served_as_it_stands(tpar, dashboard, tmp_path, name, mode):
    source, folder = SOURCE / f"tests/log/{name}.db", tmp_path / "logs"
    shutil.copy(source, tmp_path)
    runs = tpar.json("runs", "--db", source.name)
    folder.mkdir()
    log = shutil.copy(source, folder)
    folder.chmod(mode)
    port = dashboard({}, "--db", log, preexec_fn=obey_permissions)
    assert get(port, "state")["results"] == runs == get(port, "runs")["runs"][::-1]
    assert [get(port, f"runs?before={run}")["runs"] for run in (1, 2)] == [[], runs[:1]]
    details = get(port, "run?run=1")
    assert details["result"] == runs[0] and details["curve"]["counts"]
    assert [request(port, "/api/" + path)[0] for path in (
        "run?run=99", "run", "run?run=1&revision=x", "scan")] == [404, 404, 400, 400]
    assert (folder / source.name).read_bytes() == source.read_bytes()
    assert mode == 0o755 or len(list(folder.iterdir())) == 1


def test_what_is_no_log_is_refused(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text("escape_voltage_V\n1\n")
    with contextlib.closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE other (x)")
    for name, cause in {"gone.db": "No such file", "shot.csv": "not a tpar run log",
                        "other.db": "another program's"}.items():
        assert cause in tpar("dashboard", "--port", 0, "--db", name, exit_code=1).stderr
    assert not (tmp_path / "gone.db").exists()


def test_only_the_daemons_own_log_gives_joint_fits(stand_in, start, dashboard, tmp_path):
    own, other = stand_in.daemon, start({**SMALL, "run.parameters": "t=1s"}, db="other.db")
    take_runs(other, len(take_runs(own, 2)))
    with contextlib.closing(sqlite3.connect(f"file:{own.db}?mode=ro", uri=True)) as log:
        log.execute("VACUUM INTO ?", [str(tmp_path / "copy.db")])
    port = dashboard({"trap": stand_in})
    for last, (path, method) in enumerate({own.db: "joint", other.db: "mean",
                                           tmp_path / "copy.db": "mean"}.items(), 100):
        storage = own.status()["storage"] | {"full_path": str(path)}

        def has_heard():
            stand_in.say({}, storage=storage)
            state = get(port, "state")
            return state["results"] and state["status"]["storage"] == storage
        eventually(has_heard)
        answer = eventually(lambda: get(port, f"scan?parameter=t&last={last}").get("answer"))
        assert [point["method"] for point in answer["scan"]["points"]] == [method]
        assert bool(answer["no_raw_data"]) == (method == "mean")
