"""--window-volts and --window-scan, through the commands. test_window.c has their statistics."""
import numpy as np
import pytest
import trap_shot


def half_width_K(result):
    return np.ptp(result["interval_K"]) / 2


@pytest.mark.parametrize("simulated, flags", [
    ("--format bins", ""),
    ("--format counts --polarity negative", ""),
    ("--format times --ramp ramp.csv --dark-rate 2000", "--ramp ramp.csv"),
    ("--format analog --set sim.signal=charge", "--signal charge --response-time 20us"),
])
def test_each_kind_of_signal(tpar, shots, simulated, flags):
    tpar("simulate", "--temperature", "13.3K", "--output", "shot.csv", *simulated.split())

    def fit(*window):
        return tpar.json("fit", "shot.csv", *shots, *flags.split(), *window)[0]
    usual = fit()
    high_V, low_V = usual["window_V"]
    sign = -1 if "negative" in simulated else 1
    for window in f"{high_V}:{low_V}", f":{sign * low_V}", f"{1e3 * low_V}:{1e3 * high_V}mV":
        assert fit("--window-volts", window)["temperature_K"] == pytest.approx(
            usual["temperature_K"], abs=half_width_K(usual) / 2)

    late = fit("--window-volts", f"{low_V + 2e-3}:{low_V - 3e-3}")
    assert late["window_V"] == pytest.approx([low_V + 2e-3, low_V - 3e-3], abs=4e-4)
    assert late["temperature_K"] == pytest.approx(13.3, abs=3 * half_width_K(late))
    whole = fit("--window-volts", f":{low_V - 3e-3}")
    assert late["counts_used"] < whole["counts_used"]
    assert half_width_K(late) > 1.05 * half_width_K(whole)


def test_the_trap_model_takes_the_ramps_voltage(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(trap_shot.table("escape_voltage_V", -trap_shot.RAMP_V))
    fit = ["fit", "shot.csv", "--electrodes", trap_shot.ELECTRODES.replace("40V", "-40V"),
           *trap_shot.PLASMA]
    end_V = trap_shot.RAMP_V[1000] - 1e-6
    for sign in 1, -1:
        [result] = tpar.json(*fit, "--window-volts", f":{sign * end_V}", "--window-scan")
        assert result["counts_used"] == 1001
        assert result["temperature_K"] == pytest.approx(trap_shot.TEMPERATURE_K,
                                                        abs=half_width_K(result) / 2)
        assert result["window_scan"]["stable"] is True


def test_a_scans_points_can_be_asked_for(tpar, shots):
    [result] = tpar.json("fit", "warm.csv", *shots, "--window-scan")
    points = result["window_scan"]["points"]
    [chosen] = [point for point in points if point["chosen"]]
    assert (chosen["window_share"], chosen["temperature_K"]) == (0.25, result["temperature_K"])
    counts = [point["counts_used"] for point in points]
    assert counts == sorted(counts) and 10 * counts[0] < chosen["counts_used"] < counts[-1] / 3
    point = points[4]
    [by_share] = tpar.json("fit", "warm.csv", *shots, "--window", point["window_share"])
    [by_width] = tpar.json("fit", "warm.csv", *shots, "--window-volts", point["width_V"])
    assert by_share["counts_used"] == pytest.approx(point["counts_used"], rel=0.15)
    assert by_width["temperature_K"] == pytest.approx(point["temperature_K"], rel=1e-6)
    table = tpar("fit", "warm.csv", *shots, "--window-scan").stdout
    assert "window scan: stable" in table and table.count(" K (") == 1 + len(points)


def test_the_windows_of_a_bad_fit_are_nested_too(tpar, shots):
    [result] = tpar.json("fit", "warm.csv", *shots, "--length", "3cm", "--window-scan")
    points = [point for point in result["window_scan"]["points"] if point["status"] == "ok"]
    assert len(points) > 5 and np.all(np.diff([point["counts_used"] for point in points]) > 0)
    assert result["window_scan"]["stable"] is False


def test_a_window_beside_the_data(tpar, shots):
    for window in ":3.5", "3.1:3.0", "3.3:3.2":
        [result] = tpar.json("fit", "cold.csv", *shots, "--window-volts", window, exit_code=3)
        assert result["status"] == "window_outside"
    [result] = tpar.json("fit", "cold.csv", *shots, "--window-volts", "1V")
    assert result["warnings"] == ["window_incomplete"]


@pytest.mark.parametrize("flags, words", [
    ("--window 30mV", "--window-volts 30mV"),
    ("--window-volts 1mV --counts 50", "only one"),
    ("--window 0.5 --window-volts :3V", "only one"),
    ("--window-volts -1mV", "positive"),
    ("--window-volts 3:3", "empty"),
    ("--window-volts 3s:2", "1.25V:1.21V"),
])
def test_refusals(tpar, shots, flags, words):
    assert words in tpar("fit", "cold.csv", *shots, *flags.split(), exit_code=2).stderr


def test_the_latest_source_of_settings_ends_the_window(tpar, shots, tmp_path):
    def counts(*command):
        return tpar.json(*command)[0]["counts_used"]
    (tmp_path / "lab.ini").write_text("[fit]\nwindow_volts = 1mV\n")
    fit, refit = ["fit", "cold.csv", *shots], ["refit", "--dry-run", "last"]
    by_volts, by_share = counts(*fit, "--config", "lab.ini"), counts(*fit, "--window", 0.5)
    assert len({by_volts, by_share, counts(*fit), 50}) == 4

    assert counts("import", *fit[1:], "--config", "lab.ini", "--counts", 50) == 50
    assert counts(*refit) == 50
    assert counts(*refit, "--window", 0.5) == by_share
    assert counts(*refit, "--window-volts", "1mV") == by_volts
    assert counts("import", *fit[1:], "--window-volts", "1mV") == counts(*refit) == by_volts
    assert counts(*refit, "--window", "auto") == counts(*fit)
