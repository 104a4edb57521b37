"""A run's parameters, from a sequencer, the settings or its file's name."""
import pytest
from files import shots
from live import FAST, SMALL, eventually
from schemas import validate
from test_sequencer import DUMP, EMPTY, Lab

TEMPLATE = "cool_{t:ms}_*.csv"


def texts(result):
    return {name: f"{each['value']:g}{each['unit']}"
            for name, each in result.get("parameters", {}).items()}


@pytest.fixture
def lab(start, tmp_path):
    return Lab(start, tmp_path / "shots")


def test_requests_add_up_survive_a_crash_and_hold_for_one_run(start, tpar, replay):
    settings = {**FAST, "fit.joint_runs": 3, "daemon.runs": 3}
    daemon = start(settings)
    daemon.ask("next", parameters={"t": "10ms", "n": 3, "f": {"value": 2, "unit": "MHz"}})
    reply, = tpar.json("ctl", "--control", daemon.control, "next", "--parameter", "n=",
                       "--parameter", "B=1.5 T")
    validate(reply, "reply.next")
    for wrong in [{"a": "1,5"}, {"a": True}, {"a": {"value": 1, "unit": "a=b"}}, {"a b": 1}, None,
                  {f"p{index}": 1 for index in range(62)}]:
        assert daemon.ask("next", parameters=wrong)["error"] == "bad_request"
    daemon.kill()

    subscriber = start(settings, "--parameter", "B=1T", "--parameter", "day=2").arm()
    results = subscriber.results(3)
    expected = [{"B": "1.5T", "day": "2", "f": "2MHz", "t": "10ms"}] + 2 * [{"B": "1T", "day": "2"}]
    begun = subscriber.of("run.start")
    validate(begun[0], "topic.run.start")
    validate(results[0], "topic.run.end")
    assert begun[0]["settings"]["run.parameters"] == "B=1.5 T, day=2, f=2 MHz, t=10 ms"
    assert [each.get("joint_fit", {}).get("first_run") for each in results] == [None, None, 2]
    for runs in begun, results, tpar.json("runs", "--db", "runs.db"), replay():
        assert list(map(texts, runs)) == expected
    corrected = replay({"run.parameters": "day=, B=2T", "replay.last": 1}, db="corrected.db")
    assert texts(corrected[0]) == {"B": "2T", "f": "2MHz", "t": "10ms"}


def test_an_empty_run_gives_them_back_unless_the_plasma_is_lost(lab, tpar):
    lab.ask("next", shot_id="A", parameters={"t": "1s"})
    results = [lab.shoot("1.csv", EMPTY), lab.shoot("2.csv")]
    lab.ask("next", shot_id="B", parameters={"t": "2s"})
    assert "parameters" not in lab.shoot("3.csv", EMPTY)
    lab.ask("next", shot_id="C")
    results.append(lab.result("B"))
    lab.daemon.stop()
    tpar("merge", "--db", "merged.db", "runs.db")
    for runs in results, tpar.json("runs", "--db", "merged.db"):
        assert list(map(texts, runs)) == [{}, {"t": "1s"}, {"t": "2s"}]


def test_an_interrupted_run_has_them(start, tpar):
    daemon = start({**SMALL, "sim.ramp_speed": "0.1V/s", "sim.ramp_start": "9V"})
    daemon.ask("next", parameters={"t": "1s"})
    daemon.arm().until("run.start")
    eventually(lambda: tpar.json("runs", "--db", "runs.db"))
    daemon.kill()
    run, = tpar.json("runs", "--db", "runs.db")
    assert (run["status"], texts(run)) == ("interrupted", {"t": "1s"})


def test_files_have_their_own_by_name(lab, tpar):
    flags = {"run.parameters_from_name": TEMPLATE, "run.parameters": "B=1T"}
    lab.daemon.stop()
    lab.restart(flags)
    names = ["cool_5_a.csv", "cool_20ms_b.csv", "other.csv"]
    watched = [lab.shoot(name, DUMP) for name in names]
    tpar("import", "--db", "imported.db", *shots.PLASMA, "--parameter", "B=1T",
         "--parameters-from-name", TEMPLATE, *(lab.folder / name for name in names))
    for runs in watched, tpar.json("runs", "--db", "imported.db"):
        assert list(map(texts, runs)) == [{"B": "1T", "t": "5ms"}, {"B": "1T", "t": "20ms"},
                                          {"B": "1T"}]
        assert ["parameters_missing" in each["warnings"] for each in runs] == [False, False, True]
        assert runs[2]["status"] == "ok" and "does not match" in runs[2]["notes"][-1]
    tpar("refit", "--db", "runs.db", "--parameter", "t=1s", 3)
    again, = tpar.json("refit", "--db", "runs.db", "--parameter", "B=", 3)
    assert texts(again) == {"t": "1s"} and "parameters_missing" not in again["warnings"]
    refused = tpar("import", "--parameters-from-name", "cool_*.csv", "a.csv", exit_code=2)
    assert "names no parameter" in refused.stderr
