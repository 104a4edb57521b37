"""Recorded runs, back through the driver seam."""
import time

import pytest
from limits import fitted

ANALOG = {"sim.mode": "analog", "sim.radius": "0.1mm", "sim.temperature": "4K",
          "sim.ramp_speed": "0.3V/s", "sim.scan_period": "2us"}


@pytest.mark.parametrize("settings", [
    {},
    {"sim.mode": "counts", "sim.polarity": "negative"},
    ANALOG,
    {"sim.mode": "analog", "sim.signal": "integrated"},
    {"sim.efficiency": "60%", "sim.dead_time": "50ns", "sim.dark_rate": "5kHz",
     "detector.background": "fit", "sim.ramp": "curved"},
])
def test_results_return_bit_for_bit(simulate, replay, settings):
    original = simulate(2, settings)
    assert [result["status"] for result in original] == ["ok", "ok"]
    for speed, block in [("max", "10ms"), ("max", "1s"), ("max", "30us"), (20, "1.7ms")]:
        again = replay({"replay.speed": speed, "replay.block": block}, db=f"{speed}{block}.db")
        assert fitted(again) == fitted(original)
        for ours, theirs in zip(again, original, strict=True):
            assert ours["replayed_run"] == theirs["run"]
            assert all(ours[key] == theirs[key] for key in ("photon_count", "scan_count"))


def test_recorded_settings_hold_unless_overridden(simulate, replay):
    original = simulate(2, {"fit.model": "line", "fit.line_factor": 1.05})
    assert fitted(replay()) == fitted(original)
    changed = replay({"fit.line_factor": 1}, db="changed.db")
    assert [1.05 * each["temperature_K"] for each in changed] == pytest.approx(
        [each["temperature_K"] for each in original], rel=1e-12)


def test_a_programmed_barrier_needs_no_file_later(simulate, replay, tmp_path):
    (tmp_path / "ramp.csv").write_text("time_s,depth_V\n0,2\n0.2,0\n")
    original = simulate(2, {"sim.trigger": "yes", "sim.ramp_start": "2V",
                            "barrier.source": "programmed", "barrier.table_file": "ramp.csv"})
    assert [each["temperature_K"] for each in original] == pytest.approx([26.6] * 2, rel=0.15)
    (tmp_path / "ramp.csv").unlink()
    assert fitted(replay()) == fitted(original)


def test_the_original_speed_is_no_faster_than_the_recording(simulate, replay):
    recorded_s = sum(each["scan_count"] for each in simulate(2, {"sim.ramp_speed": "1V/s"})) * 1e-5
    started_s = time.monotonic()
    replay({"replay.speed": 1})
    assert time.monotonic() - started_s > recorded_s > 1


def test_a_range_of_runs(simulate, replay):
    original = simulate(4)
    assert fitted(replay({"replay.first": 2, "replay.last": 3})) == fitted(original[1:3])


def test_a_disarmed_replay_waits_and_skips_nothing(simulate, start):
    original = simulate(3)
    daemon = start({"replay.db": "runs.db", "replay.speed": "max"}, "--driver", "replay", db="b.db")
    assert fitted(daemon.arm().results(3)) == fitted(original)
    daemon.wait()


@pytest.mark.parametrize("arguments, code, cause", [
    ([], 2, "replay.db"),
    (["--set", "replay.db=absent.db"], 1, "absent.db: No such file"),
    (["--set", "replay.db=runs.db", "--set", "replay.first=9"], 1, "no run to replay"),
    (["--set", "replay.db=runs.db", "--db", "./runs.db"], 2, "into itself"),
])
def test_what_cannot_be_replayed(simulate, tpard, arguments, code, cause):
    simulate(1)
    assert cause in tpard("--driver", "replay", "--publish", "ipc://p", "--control", "ipc://c",
                          *arguments, exit_code=code).stderr


def test_runs_stored_with_an_impossible_joint_fit_replay_without_it(tpar, start, tmp_path):
    flags = ["--length", "1cm", "--model", "line", "--set", "fit.joint_runs=2"]
    tpar("simulate", "--output", "shot.csv")
    stored = tpar.json("import", "--db", "runs.db", *flags, "shot.csv", "shot.csv")
    assert fitted(tpar.json("refit", "--db", "runs.db", "all")) == fitted(stored)
    daemon = start({"replay.db": "runs.db", "replay.speed": "max"}, "--driver", "replay",
                   db="replayed.db")
    replayed = daemon.arm().results(2)
    daemon.wait()
    assert fitted(replayed) == fitted(stored) and "joint_fit" not in replayed[1]
    assert "without its joint fit" in daemon.errors.read_text()
