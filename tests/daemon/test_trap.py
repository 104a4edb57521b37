"""The trap model in the daemon: its curves, and what goes on while they are missing."""
import signal
import subprocess

import pytest
import trap_shot as shot
from live import BUILD, FAULTY, eventually
from schemas import validate

# Its runs have 2.6 million photon times, which take 20 MB while they wait.
SIMULATED = {"sim.trap": "yes", "sim.ramp": "linear", "sim.ramp_start": "25.5V", "sim.speed": 2}
FIT_KEYS = ["temperature_K", "interval_K", "collisionless_temperature_K", "beck_temperature_K"]


def fit_of(result):
    return [result[key] for key in FIT_KEYS]


def take_one_run(daemon, subscriber, shot_id, **settings):
    """Returns once the run has used up its name."""
    daemon.ask("next", shot_id=shot_id, settings=settings)
    daemon.ask("arm")
    subscriber.until("run.start", lambda start: start["shot_id"] == shot_id)
    daemon.ask("disarm")
    eventually(lambda: daemon.status()["next"]["shot_id"] is None)


def test_nothing_is_lost_while_curves_are_missing(start, tpar, tmp_path):
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    daemon = start(SIMULATED, env={**FAULTY, **cache})
    (tmp_path / "solver-hangs").touch()
    subscriber = daemon.subscribe()
    particles = {"A": "2.6e6", "B": "2.7e6", "C": "2.8e6"}
    for shot_id, count in particles.items():
        take_one_run(daemon, subscriber, shot_id, **{"plasma.particles": count})

    assert int(tpar("ctl", "--control", daemon.control, "status")
               .stdout.split("curves_pending: ")[1].split()[0]) > 0
    with subprocess.Popen([BUILD / "tpar", "watch", "--publish", daemon.publish],
                          stdout=subprocess.PIPE, text=True) as watch:
        has_told = any("solving" in line for line, _ in zip(watch.stdout, range(5)))
        watch.kill()
    assert has_told
    daemon.process.send_signal(signal.SIGTERM)
    subscriber.until("status", lambda status: status["state"] == "stopping")
    assert daemon.status()["curves_pending"] > 0 and subscriber.of("run.end") == []
    estimates = subscriber.of("estimate")
    assert {each["shot_id"] for each in estimates} >= set(particles)
    assert all(each["model"] == "beck" and "provisional" in each["warnings"] for each in estimates)

    (tmp_path / "solver-hangs").unlink()
    subscriber.until("run.end", lambda result: result["shot_id"] == "C")
    daemon.wait()
    for topic, message in subscriber.seen:
        validate(message, f"topic.{topic}")
    named = [result for result in subscriber.of("run.end") if result["shot_id"]]
    assert [result["shot_id"] for result in named] == list(particles)
    for result in named:
        assert result["model"] == "trap" and result["stored"]
        assert not {"analysis_behind", "gap", "provisional"} & set(result["warnings"])
        assert result["initial_voltage_V"] == pytest.approx(25.5, abs=0.005)
        [stored] = tpar.json("show", "--db", daemon.db, result["run"])
        assert stored["settings"]["plasma.particles"] == particles[result["shot_id"]]
        assert stored["settings"]["fit.model"] == "trap" and stored["curve"]["trap"]["curves"]
    # Each shot scatters by 4%. This cache is not the daemon's.
    assert named[0]["temperature_K"] == pytest.approx(26.6, rel=0.16)
    assert fit_of(tpar.json("refit", "--db", daemon.db, named[2]["run"])[0]) == fit_of(named[2])


def test_a_watched_folder_fits_runs_jointly(start, tpar, tmp_path):
    folder = tmp_path / "shots"
    folder.mkdir()
    daemon = start({"file.folder": folder, "file.quiet_time": "50ms", "fit.joint_runs": 2},
                   "--driver", "file", *shot.TRAP)
    subscriber = daemon.arm()
    for name, count in ("a.csv", 4000), ("b.csv", 5000):
        draft = tmp_path / name
        draft.write_text(shot.table("time_s,ramp_V,counts", *shot.count_trace(count=count)))
        draft.rename(folder / name)
    first, second = subscriber.results(2)
    assert fit_of(first) == fit_of(tpar.json("fit", folder / "a.csv", *shot.TRAP)[0])
    assert second["joint_fit"]["model"] == "trap"
    assert second["joint_fit"]["temperature_K"] == pytest.approx(shot.TEMPERATURE_K, rel=0.03)


def test_a_shot_can_complete_the_trap(start):
    daemon = start({**SIMULATED, "sim.speed": "max", "sim.mode": "counts",
                    "plasma.particles": "none"})
    refusal = daemon.ask("next", settings={"plasma.radial_profile_file": "image.csv"})
    assert refusal["error"] == "bad_request"
    subscriber = daemon.subscribe()
    daemon.ask("next", settings={"plasma.particles": "2.6e6"})
    daemon.ask("arm")
    assert [result["model"] for result in subscriber.results(2)] == ["trap", "beck"]
    daemon.ask("next", shot_id="wide", settings={"plasma.radius": "2mm"})
    assert daemon.ask("wait", shot_id="wide")["result"]["plasma_radius_m"] == 2e-3
