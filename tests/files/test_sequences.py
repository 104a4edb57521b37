"""Continuous recordings of a lab's sequences, dropped into a watched folder."""
import subprocess

import numpy as np
import pytest
import shots
from limits import check_temperature
from live import BUILD

CYCLES = 3

# The scan period and the hum, then legs of (seconds, volts at the end, share before the onset).
SEQUENCES = {
    "through_zero": (20e-6, 0, [(0.05, 2), (0.3, -7, 0.2), (0.01, -7), (0.005, 2)]),
    "from_zero": (20e-6, 0, [(0.05, 0), (0.3, -9, 0.3), (0.01, -9), (0.005, 0)]),
    "quick": (1e-6, 0, [(0.008, 3), (0.001, 2.6, 0.3), (0.001, 2.6), (0.005, 3)]),
    "partial": (20e-6, 0, [(0.1, 3), (0.02, 2.96, 0.25), (0.01, 2.96), (0.005, 3)]),
    "hum": (50e-6, 0.06, [(0.213, 3), (0.3, 0, 0.25), (0.02, 0), (0.005, 3)]),
    "evaporation": (50e-6, 0, [(0.1, 4), (0.1, 3, 0.8), (0.3, 3), (0.3, 0, 0.2), (0.005, 4)]),
}


@pytest.fixture(scope="module")
def depths_V():
    """How far below the first escape each of a small plasma's comes."""
    done = subprocess.run([BUILD / "tpar", "simulate", "--escapes", "all", "--set",
                           "sim.radius=0.1mm"], capture_output=True, text=True, check=True)
    escapes_V = np.array(done.stdout.split()[1:], float)
    return escapes_V[0] - escapes_V


def play(depths_V, period_s, hum_V, legs):
    """Sample times, the monitor, the particles' times, and the number of dumps."""
    ends_s = np.cumsum([0] + [leg[0] for leg in CYCLES * legs])
    corners_V = [leg[1] for leg in legs[-1:] + CYCLES * legs]
    dumps = []
    for start_s, from_V, (duration_s, to_V, *onset) in zip(ends_s, corners_V, CYCLES * legs):
        if onset:
            shares = onset[0] + depths_V / (from_V - to_V)
            dumps.append(start_s + duration_s * shares[shares < 1])
    time_s = np.arange(0, ends_s[-1], period_s)
    monitor_V = np.interp(time_s, ends_s, corners_V) + hum_V * np.sin(2 * np.pi * 50 * time_s)
    monitor_V += np.random.default_rng(1).normal(0, 3e-4, len(time_s))
    return time_s, monitor_V, np.concatenate(dumps), len(dumps)


def counts_of(time_s, escapes_s):
    return np.histogram(escapes_s, np.append(time_s, 2 * time_s[-1] - time_s[-2]))[0]


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.10g", ",", header=header, comments="")


@pytest.fixture
def take(start, tmp_path):
    """Drops shot.csv, and then a list that marks the end of its runs. Gives their results."""
    def run(settings=()):
        (tmp_path / "shots").mkdir()
        subscriber = start({"file.folder": tmp_path / "shots", "file.quiet_time": "20ms",
                            "file.patience": "20ms", **dict(settings)},
                           "--driver", "file", "--length", "1cm").arm()
        (tmp_path / "shot.csv").rename(tmp_path / "shots" / "shot.csv")
        results = [subscriber.until("run.end")]
        (tmp_path / "end.csv").write_text(shots.LIST.read_text())
        (tmp_path / "end.csv").rename(tmp_path / "shots" / "end.csv")
        while (result := subscriber.until("run.end"))["file"] == "shot.csv":
            results.append(result)
        return results
    return run


def check_dumps(results, count):
    assert len(results) == count
    for result in results:
        check_temperature(result, 26.6)
        assert "counts_without_run" not in result["warnings"]


@pytest.mark.parametrize("name", SEQUENCES)
@pytest.mark.parametrize("form, sign", [("photons", 1), ("counts", -1), ("charge", 1)])
def test_each_dump_is_one_run(take, tmp_path, depths_V, name, form, sign):
    time_s, monitor_V, escapes_s, count = play(depths_V, *SEQUENCES[name])
    settings = {}
    if form == "photons":
        save(tmp_path / "ramp.csv", "time_s,ramp_V", time_s, sign * monitor_V)
        save(tmp_path / "shot.csv", "time_s", escapes_s)
        settings = {"file.ramp": tmp_path / "ramp.csv"}
    elif form == "counts":
        save(tmp_path / "shot.csv", "time_s,ramp_V,counts", time_s, sign * monitor_V,
             counts_of(time_s, escapes_s))
    else:
        signal_V = 1e-3 * counts_of(time_s, escapes_s + time_s[1] / 2)
        signal_V += np.random.default_rng(2).normal(0, 2e-4, len(time_s))
        save(tmp_path / "shot.csv", "time_s,ramp_V,detector_V", time_s, sign * monitor_V, -signal_V)
        settings = {"detector.signal": "charge"}
    check_dumps(take(settings), count)


@pytest.mark.parametrize("period_s, ramp_s, height_V", [(4e-6, 0.15, 5e-3), (20e-6, 0.02, 1e-4)],
                         ids=["pulses", "charge"])
def test_a_faint_signal_of_no_stated_kind_shows_its_dumps(take, tmp_path, depths_V, period_s,
                                                          ramp_s, height_V):
    time_s, monitor_V, escapes_s, count = play(
        depths_V, period_s, 0, [(0.02, 3), (ramp_s, 2.97, 0.2), (0.005, 3)])
    signal_V = height_V * counts_of(time_s, escapes_s)
    signal_V += np.random.default_rng(2).normal(0, min(height_V, 2e-4), len(time_s))
    save(tmp_path / "shot.csv", "time_s,ramp_V,detector_V", time_s, monitor_V, signal_V)
    results = take()
    assert len(results) == count
    assert not any("counts_without_run" in result["warnings"] for result in results)


def test_a_burst_can_be_refitted(take, tpar, tmp_path, depths_V):
    time_s, monitor_V, escapes_s, count = play(depths_V, *SEQUENCES["partial"])
    save(tmp_path / "shot.csv", "time_s,ramp_V,counts", time_s, monitor_V / 2,
         counts_of(time_s, escapes_s))
    results = take({"run.start_fall": "1V"})
    assert [("counts_without_run" in each["warnings"], each["stored"]) for each in results] == [
        (True, True)] * count
    refitted, = tpar.json("refit", "--dry-run", "--db", "runs.db", "--set", "barrier.gain=2", 2)
    check_temperature(refitted, 26.6)
