"""tpar calibrate as a lab uses it, mostly on shots that do not come from the simulator."""
from xml.etree import ElementTree

import numpy as np
import pytest
from live import FAST
from made_shots import PLASMA, Shot, escapes_V

WARM_K, SHOTS = 80, 12
SIPM = {"efficiency": 0.4, "dark_per_s": 1e4}


@pytest.fixture(scope="module")
def escapes():
    return escapes_V(np.random.default_rng(1), WARM_K, SHOTS)


@pytest.fixture
def made(escapes, tmp_path):
    """Gives each shot with the path for its file. They take the speeds in turn."""
    def make(*speeds_V_per_s, rows=escapes, temperature_K=WARM_K, name="warm", **detector):
        random = np.random.default_rng(2)
        return [(Shot(random, row, temperature_K, speeds_V_per_s[i % len(speeds_V_per_s)],
                      **{**SIPM, **detector}), tmp_path / f"{name}-{i:02}.csv")
                for i, row in enumerate(rows)]
    return make


def as_times(shots, dead_s=40e-9):
    flags = [shot.write_times(path, dead_s) for shot, path in shots]
    return [*(path.name for _, path in shots), *flags[0], *PLASMA]


def as_counts(shots):
    for shot, path in shots:
        shot.write_counts(path, 20e-6)
    return [path.name for _, path in shots]


def check(finding, truth, most_error):
    """It is within three of its own uncertainties, and those are small enough to be of use."""
    assert finding["status"] == "measured", finding
    assert finding["uncertainty"] < most_error * truth
    assert finding["value"] == pytest.approx(truth, abs=3 * finding["uncertainty"])


def test_a_sipm_is_measured_and_drawn(tpar, made, tmp_path):
    [found] = tpar.json("calibrate", *as_times(made(4, afterpulse=0.2)), "--svg", "fit.svg")
    size = 1 / (1 - 0.2 * np.exp(-40 / 300))
    check(found["efficiency"], 0.4, 0.04)
    check(found["counts_per_particle"], size, 0.04)
    check(found["dark_rate_per_s"], 1e4 * size, 0.03)
    check(found["dead_time_s"], 40e-9, 0.01)
    assert found["response_time_s"]["status"] == "upper_limit"
    assert found["delay_s"]["status"] == "not_fixed" and "two ramp" in found["delay_s"]["remark"]
    assert found["left_out"] == []
    words = " ".join(ElementTree.parse(tmp_path / "fit.svg").getroot().itertext())
    assert all(title in words for title in ["The mean shot", "Gaps between", "Fluctuations"])


def test_pasted_settings_mend_cold_shots(tpar, made, tmp_path):
    printed = tpar("calibrate", *as_times(made(4, afterpulse=0.2))).stdout
    pasted = printed[printed.index("# From tpar calibrate"):]
    (tmp_path / "lab.ini").write_text("[detector]\nhysteresis = 40%\n" + pasted)
    rows = escapes_V(np.random.default_rng(3), 5, 60)
    cold = as_times(made(4, rows=rows, temperature_K=5, name="cold", afterpulse=0.2))

    def excess_bias(results):
        errors = [each["temperature_K"] / 5 - 1 for each in results if each["status"] == "ok"]
        return abs(np.mean(errors)) - 3 * np.std(errors) / len(errors) ** 0.5

    assert excess_bias(tpar.json("fit", *cold, "--config", "lab.ini")) < 0.04
    assert excess_bias(tpar.json("fit", *cold, "--efficiency", "70%")) > 0.04


def test_slow_afterpulses_are_no_response_time(tpar, made):
    shots = made(4, afterpulse=0.25, afterpulse_s=30e-6, efficiency=0.6)
    [found] = tpar.json("calibrate", *as_times(shots))
    assert "afterpulses" in found["response_time_s"]["remark"]
    assert "detector.response_time" not in found["settings"]


def test_an_amplifiers_tail_and_lag(tpar, made):
    shots = made(4, 16, lag_s=300e-6)
    for shot, path in shots:
        shot.write_waveform(path, 10e-6, 80e-6, 2e-3, 1e-3)
    [found] = tpar.json("calibrate", *(path for _, path in shots), *PLASMA)
    check(found["response_time_s"], 80e-6, 0.06)
    check(found["delay_s"], 300e-6, 0.15)
    assert found["efficiency"]["status"] == "not_needed"
    assert {"ramp.delay", "detector.response_time"} <= found["settings"].keys()

    for shot, path in shots[1::2]:
        shot.write_waveform(path, 10e-6, 80e-6, 1e-3, 1e-3)
    [found] = tpar.json("calibrate", *(path for _, path in shots), *PLASMA)
    assert "Keep the gain" in found["delay_s"]["remark"]


@pytest.mark.parametrize("speed_V_per_s, shots", [(10, SHOTS), (0.2, 4)])
def test_pulses_that_pile_up_are_read_as_charge(tpar, made, speed_V_per_s, shots):
    """The slower ramp's pulses can be counted in a fit's window, but not past the bend."""
    files = made(speed_V_per_s, dark_per_s=100)[:shots]
    for shot, path in files:
        shot.write_waveform(path, 4e-6, 8e-6, 0.1, 1e-3)
    [found] = tpar.json("calibrate", *(path for _, path in files), *PLASMA)
    assert found["settings"]["detector.signal"] == "charge"
    assert ("too many pulses overlap" in " ".join(found["notes"])) == (speed_V_per_s < 1)
    check(found["response_time_s"], 8e-6, 0.2)


def test_what_is_stated_is_held(tpar, made):
    [found] = tpar.json("calibrate", *as_counts(made(4)), *PLASMA, "--dead-time", "0")
    assert found["dead_time_s"]["status"] == "stated"
    check(found["efficiency"], 0.4, 0.02)


def test_without_the_plasma_the_efficiency_is_not_fixed(tpar, made):
    [found] = tpar.json("calibrate", *as_counts(made(4)[:5]))
    assert "--length" in found["efficiency"]["remark"]
    assert "detector.efficiency" not in found["settings"]
    check(found["dark_rate_per_s"], 1e4, 0.05)


def test_shots_that_do_not_belong_are_named(tpar, made, escapes, tmp_path):
    good = as_counts(made(4)[:7])
    dim = as_counts(made(4, rows=escapes[7:8], name="dim", efficiency=0.1))
    (tmp_path / "notes.csv").write_text("no shot today\n")
    (tmp_path / "list.csv").write_text("\n".join(["escape_voltage_V", *map(str, escapes[8])]))
    [found] = tpar.json("calibrate", *good, good[0], *dim, "notes.csv", "list.csv", *PLASMA)
    reasons = {entry["shot"]: entry["reason"] for entry in found["left_out"]}
    assert len(found["shots"]) == 7
    for name, cause in [(good[0], "same shot"), (dim[0], "far from"), ("notes.csv", "no rows"),
                        ("list.csv", "holds counts in bins")]:
        assert cause in reasons[name]


def test_few_cold_or_missing_shots(tpar, made):
    assert "take about twenty" in tpar("calibrate", *as_counts(made(4)[:1]), *PLASMA).stdout
    for temperature, exit_code, cause in [("5K", 0, "shots are cold"), ("0.3K", 3, "warm ones")]:
        tpar("simulate", "--temperature", temperature, "--efficiency", "30%", "--shots", 3,
             "--format", "counts", "--ramp-speed", "1V/s", "--output", "cold.csv")
        done = tpar("calibrate", *(f"cold-{i}.csv" for i in "123"), *PLASMA, exit_code=exit_code)
        assert cause in done.stdout + done.stderr
    assert "No such file" in tpar("calibrate", "absent.csv", exit_code=1).stderr


def test_stored_runs_at_two_speeds_give_the_lag(tpar, record):
    """The runs' own settings of the detector are not taken as stated."""
    for speed in 5, 20:
        record({**FAST, "sim.temperature": "40K", "sim.radius": "0.35mm", "sim.efficiency": "30%",
                "sim.delay": "200us", "sim.ramp_speed": f"{speed}V/s", "sim.seed": speed},
               "--runs", 4)
    [found] = tpar.json("calibrate", "--db", "runs.db")
    check(found["efficiency"], 0.3, 0.05)
    check(found["delay_s"], 200e-6, 0.2)
