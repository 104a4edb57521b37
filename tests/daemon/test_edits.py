"""import, refit and prune beside a daemon."""
import contextlib
import fcntl
import json
import os
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from files import shots
from live import BUILD, FAST, FAULTY, SMALL, eventually
from schemas import validate
from test_disk import fault, settle
from test_rescue import query, rescue_file
from test_sequencer import Lab, waiter  # noqa: F401 (a fixture)

DB = "--db", "runs.db"
IMPORT = "import", *DB, *shots.PLASMA


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Bins whose raw data take the daemon several steps."""
    path = tmp_path_factory.mktemp("large") / "large.csv"
    rows = zip(*(column.tolist() for column in shots.bins(400_000)))
    path.write_text("barrier_V,counts\n" + "".join("%.12g,%d\n" % row for row in rows))
    return path


def states(tpar):
    return [each["state"] for each in tpar.json("runs", *DB)]


def test_commands_beside_a_daemon_flat_out_cost_it_no_run(start, tpar, large):
    daemon = start({**FAST, "sim.radius": "0.15mm", "log.patience": "60s"})
    subscriber = daemon.arm()
    subscriber.results(3)
    with ThreadPoolExecutor() as pool:
        commands = [pool.submit(tpar.json, *IMPORT, *8 * [shots.LIST], large),
                    pool.submit(tpar.json, *IMPORT, *8 * [shots.LIST]),
                    pool.submit(tpar.json, "refit", *DB, "--length", "2cm", 2, 3, 2),
                    pool.submit(tpar, "prune", *DB, 1)]
    first, second, refits, _ = (each.result() for each in commands)
    last_run = settle(daemon)
    imported = {each["run"]: each["temperature_K"] for each in first + second}
    live = sorted(set(range(1, last_run + 1)) - set(imported))
    if live[-1] > 3:
        subscriber.until("run.end", lambda each: each["run"] == live[-1])
    assert [(each["run"], each["stored"]) for each in subscriber.of("run.end")] == [
        (run, True) for run in live]

    reply = daemon.ask("runs", limit=1000, revision="latest")
    validate(reply, "reply.runs")
    runs = {each["run"]: each for each in reply["runs"]}
    assert len(imported) == 17 and len(runs) == last_run
    assert all(each["stored"] for each in runs.values())
    assert {run: runs[run]["temperature_K"] for run in imported} == imported
    assert [each["revision"] for each in refits] == [1, 1, 2]
    assert (runs[1]["raw_data"], runs[2]["length_m"]) == ("pruned", 0.02)
    assert daemon.status()["storage"]["edits"] == 17 + 3 + 2
    tpar("check", *DB)


def test_an_import_is_no_shot(start, tmp_path, tpar, waiter):  # noqa: F811
    lab = Lab(start, tmp_path / "shots")
    lab.ask("next", note="cold")
    by_number, for_any = waiter(lab.daemon, run=1), waiter(lab.daemon)
    tpar(*IMPORT, shots.LIST, "--shot-id", "old")
    assert by_number()["result"]["shot_id"] == "old" and lab.result("old")["run"] == 1
    tpar(*IMPORT, shots.LIST)
    lab.daemon.stop()
    assert for_any()["error"] == "stopped"
    lab.restart()
    result = lab.shoot("1.csv")
    assert (result["run"], result["note"]) == (3, "cold")
    tpar(*IMPORT, shots.LIST, "--shot-id", "new")
    assert lab.ask("next", shot_id="new")["warnings"] == ["repeated_shot_id"]


def test_the_open_run_is_left_alone(start, tpar):
    daemon = start({**SMALL, "sim.ramp_speed": "0.1V/s", "sim.ramp_start": "9V",
                    "log.max_raw_data": 0})
    daemon.arm().until("run.start")
    eventually(lambda: any(each["raw_bytes"] for each in tpar.json("runs", *DB)))
    assert tpar.json(*IMPORT, shots.LIST)[0]["run"] == 2
    assert daemon.ask("wait", run=1, timeout_s=0)["error"] == "timeout"
    for command in "prune", "refit":
        assert "still being recorded" in tpar(command, *DB, 1, exit_code=1).stderr
    assert "still being recorded" in tpar("prune", *DB, "all").stderr
    daemon.stop()
    assert [(each["raw_data"], each["latest_revision"]) for each in tpar.json("runs", *DB)] == [
        ("whole", 0), ("pruned", 0)]


def test_an_edit_is_made_once_though_the_daemon_dies_in_it(start, tmp_path, tpar, large):
    def despite_death(*command):
        daemon = start(FAST, env=FAULTY)
        (tmp_path / "dies-folding").touch()
        output = tpar(*command).stdout
        daemon.wait(-9)
        return output

    assert ": run 1: " in despite_death(*IMPORT, shots.LIST)
    imported = json.loads(despite_death(*IMPORT, large, "--json"))
    refit = json.loads(despite_death("refit", *DB, 2, "--json"))
    assert (imported["run"], refit["revision"]) == (2, 1)
    assert refit["temperature_K"] == imported["temperature_K"]
    assert [(each["stored"], each["latest_revision"], each["scan_count"])
            for each in tpar.json("runs", *DB)] == [(True, 0, len(shots.ESCAPES_V)),
                                                    (True, 1, 400_000)]
    despite_death("prune", *DB, 2)
    assert query(tmp_path / "runs.db", "SELECT DISTINCT run FROM chunks") == [(1,)]
    assert (tmp_path / "runs.db").stat().st_size < 1e6


def test_a_daemon_starts_and_stops_in_the_middle_of_a_command(start, tmp_path, tpar):
    os.mkfifo(tmp_path / "later.csv")
    os.mkfifo(tmp_path / "last.csv")
    with subprocess.Popen([BUILD / "tpar", *IMPORT, "--json", shots.LIST, "later.csv", "last.csv"],
                          cwd=tmp_path, stdout=subprocess.PIPE) as command, \
            contextlib.ExitStack() as stack:
        stack.callback(command.kill)
        numbers = [json.loads(command.stdout.readline())["run"]]
        daemon = start(FAST)
        (tmp_path / "later.csv").write_text(shots.LIST.read_text())
        numbers.append(json.loads(command.stdout.readline())["run"])
        assert daemon.arm().until("run.end")["run"] == 3
        daemon.stop()
        (tmp_path / "last.csv").write_text(shots.LIST.read_text())
        numbers.append(json.loads(command.stdout.readline())["run"])
        assert command.wait() == 0
    assert states(tpar) == numbers[-1] * ["complete"] and numbers[:2] == [1, 2]


def test_a_full_disk_or_a_lost_log_is_reported(start, tmp_path, tpar, large):
    def refusal(*files):
        results = tpar.json(*IMPORT, *files, exit_code=1)
        assert not any(each["stored"] or "run" in each for each in results)
        return results[0]["message"]

    daemon = start(FAST, env=FAULTY)
    with fault(tmp_path, "disk-full"):
        assert "full" in refusal(shots.LIST, shots.LIST)
    settle(daemon)
    tpar(*IMPORT, shots.LIST)
    (tmp_path / "full-after-folding").touch()
    assert "run 3 is given up" in refusal(large)
    (tmp_path / "disk-full").unlink()
    settle(daemon)
    assert states(tpar) == ["lost", "complete", "interrupted"]

    (tmp_path / "runs.db").rename(tmp_path / "moved.db")
    rescue_file(daemon)
    assert "rescue file" in tpar(*IMPORT, shots.LIST, exit_code=1).stderr
    assert not (tmp_path / "runs.db").exists()


def test_a_malformed_edit_changes_nothing(start, tmp_path, tpar):
    version = start(FAST).status()["program_version"]

    def send(head, raw=b"", seals=fcntl.F_SEAL_WRITE | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SHRINK,
             **fields):
        packet = {"program_version": version, "raw_bytes": len(raw), **fields}
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection, \
                open(os.memfd_create("edit", os.MFD_ALLOW_SEALING), "wb", 0) as file:
            file.write(raw + json.dumps(head).encode())
            fcntl.fcntl(file, fcntl.F_ADD_SEALS, seals)
            with contextlib.chdir(tmp_path):
                connection.connect("runs.db-edits")
            socket.send_fds(connection, [json.dumps(packet).encode()], [file.fileno()])
            return json.loads(connection.recv(9000))["message"]

    tpar(*IMPORT, shots.LIST)
    (acquisition, raw), = query(tmp_path / "runs.db", "SELECT acquisition, data FROM runs, chunks")
    prune = {"kind": "prune", "run": 1, "time_s": 0}
    run = {**prune, "kind": "add_run", "settings": {}, "result": {},
           "acquisition": json.loads(acquisition), "chunks": [[0, 1, 0, len(raw)]]}
    assert "sealed" in send(prune, seals=0)
    assert "restart tpard" in send(prune, program_version="0.1")
    assert "not from tpar" in send(prune, program_version=None)
    assert "impossible" in send(prune, raw_bytes=-1)
    assert "what to do" in send([])
    assert "unknown" in send({**prune, "kind": "drop"})
    assert "not there" in send({**prune, "run": 7})
    assert "lacks" in send({**prune, "kind": "add_revision"})
    assert "checksum" in send(run, raw[::-1])
    assert "another run" in send(run, raw)
    assert tpar.json(*IMPORT, shots.LIST)[0]["run"] == 2
    assert [each["raw_data"] for each in tpar.json("runs", *DB)] == ["whole", "whole"]


def test_the_socket_follows_the_log(start, tmp_path, tpar):
    (tmp_path / (150 * "d")).mkdir()
    log = tmp_path / (150 * "d") / (150 * "n")
    edits = log.with_name(log.name + "-edits")
    daemon = start(FAST, db=log)
    assert stat.S_IMODE(edits.stat().st_mode) & 0o007 == 0
    log.chmod(0o664)
    edits.unlink()
    (tmp_path / "runs.db").symlink_to(log)
    tpar(*IMPORT, shots.LIST)
    assert (daemon.status()["last_run"], stat.S_IMODE(edits.stat().st_mode)) == (1, 0o620)
    daemon.stop()
    assert not edits.exists()


def test_a_writer_of_an_earlier_release_is_named(tmp_path, tpar):
    with open(tmp_path / "runs.db-lock", "w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        assert "earlier release" in tpar(*IMPORT, shots.LIST, exit_code=1).stderr
