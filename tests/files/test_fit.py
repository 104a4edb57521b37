"""The command itself: results, order, exit codes and the joint fit."""
import csv

import numpy as np
import pytest
import shots
from live import SOURCE
from shots import LIST, PLASMA, REFERENCE, text

EXPECTED = list(csv.DictReader((REFERENCE / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: f"{row['file']}-{row['counts']}")
def test_reference_shots(tpar, row):
    [result] = tpar.json("fit", REFERENCE / row["file"], *PLASMA, "--counts", row["counts"])
    assert result["counts_used"] == int(row["counts"])
    assert result["temperature_K"] == pytest.approx(float(row["fitted_temperature_K"]), rel=3e-3)


@pytest.mark.parametrize("count", [10, 30])
def test_a_burst_before_a_whole_dump_is_set_aside(tpar, tmp_path, count):
    """The dump is brief too, beside the empty ramp on both sides of it."""
    clean = SOURCE / "tests/files/photons.csv"
    time_s = np.r_[np.linspace(7.405e-3, 7.407e-3, count), np.loadtxt(clean, skiprows=1)]
    (tmp_path / "burst.csv").write_text(text("time_s", time_s))
    flags = [*PLASMA, "--ramp-from", "3.175V", "--ramp-to", "3.155V", "--ramp-duration", "20ms"]
    without, result = tpar.json("fit", clean, "burst.csv", *flags)
    assert result["temperature_K"] == pytest.approx(without["temperature_K"], rel=0.005)
    assert result["burst_counts"] == count and "burst" in result["warnings"]
    assert "burst_counts" not in without and not without["doubtful"]
    assert f"{count} in bursts set aside [burst]" in tpar("fit", "burst.csv", *flags).stdout


def test_a_clean_list_is_given_no_background(tpar):
    flags = [SOURCE / "tests/files/clean_list.csv", *PLASMA]
    unstated, stated = (tpar.json("fit", *flags, *more)[0] for more in ([], ["--background", "0"]))
    assert unstated["temperature_K"] == pytest.approx(stated["temperature_K"], rel=0.005)


def test_a_rise_that_no_curve_fits_keeps_its_line(tpar, tmp_path):
    """Each is a pure exponential of 26.6 K, which stops with no bend."""
    names = [f"{seed}.csv" for seed in range(8)]
    for seed, name in enumerate(names):
        early_s = np.random.default_rng(seed).exponential(26.6 / 11604.5, 30_000)
        (tmp_path / name).write_text(text("time_s", np.sort(0.2 - early_s)))
    flags = [*names, "--ramp-from", "3.2V", "--ramp-to", "2.8V", "--ramp-duration", "400ms"]
    failed = [each for each in tpar.json("fit", *flags, exit_code=3) if each["status"] != "ok"]
    for result in failed:
        low_K, high_K = result["line_interval_K"]
        assert abs(result["line_temperature_K"] - 26.6) < 2 * (high_K - low_K) < 10
    assert tpar("fit", *flags, exit_code=3).stdout.count("a straight line gives") == len(failed)


def test_a_dip_of_the_monitor_does_not_end_the_sweep(fit):
    time_s, ramp_V, counts = shots.count_trace()
    clean = fit(text("time_s,ramp_V,counts", time_s, ramp_V, counts))
    ramp_V[np.flatnonzero(counts)[0] - 20] -= 0.2
    dipped = fit(text("time_s,ramp_V,counts", time_s, ramp_V, counts))
    assert dipped["temperature_K"] == pytest.approx(clean["temperature_K"], rel=0.01)
    assert "ramp_glitch" in dipped["warnings"]


def test_a_bad_file_does_not_stop_the_others(tpar, tmp_path):
    (tmp_path / "bad.csv").write_text("escape_voltage_V\n3.1\nNaN\n3.0\n")
    names = [str(LIST), "bad.csv", "absent.csv", ".", str(REFERENCE / "shot_2.66K.csv")]
    results = tpar.json("fit", *names, *PLASMA, exit_code=1)
    assert [result["file"] for result in results] == names
    assert [result["status"] for result in results] == ["ok"] + 3 * ["bad_file"] + ["ok"]
    assert "bad.csv:3" in results[1]["message"] and "NaN" in results[1]["message"]
    assert "No such file" in results[2]["message"]
    fields = {"status", "temperature_K", "interval_K", "counts_used", "model", "warnings"}
    assert all(fields <= set(result) for result in results)


def test_no_temperature_has_its_own_exit_code(fit):
    centres_V, counts = shots.bins()
    result = fit(text("barrier_V,counts", centres_V, 0 * counts + 5), exit_code=3)
    assert (result["status"], result["temperature_K"]) == ("no_signal", None)


def test_text_explains_each_warning_once(tpar, list_K):
    output = tpar("fit", LIST, LIST, "--length", "1cm").stdout
    assert output.count("set-up: density_assumed") == 2
    assert output.count("  density_assumed (set-up): ") == 1
    assert f"{LIST}: {list_K:.1f} K (" in tpar("fit", LIST, *PLASMA).stdout


def test_standard_input(tpar, list_K):
    assert tpar.json("fit", "-", *PLASMA, input=LIST.read_text())[0]["temperature_K"] == list_K


def test_a_file_name_stays_text(tpar):
    done = tpar("fit", "\x1b[2Jshot\n.csv", exit_code=1)
    assert "?[2Jshot?.csv" in done.stdout and "\x1b" not in done.stdout + done.stderr


def test_joint_fit_of_a_list_and_shifted_photon_traces(tpar, tmp_path):
    time_s, ramp_V, counts = shots.count_trace()
    for shift_V in range(3):
        (tmp_path / f"{shift_V}.csv").write_text(
            text("time_s,ramp_V,counts", time_s, ramp_V + shift_V, counts))
    *each, joint = tpar.json("fit", "--joint", LIST, "0.csv", "1.csv", "2.csv", *PLASMA)
    assert len(each) == 4 and joint["joint"] and "runs_left_out" not in joint["warnings"]
    assert joint["temperature_K"] == pytest.approx(each[0]["temperature_K"], rel=0.01)
    widths = [result["interval_K"][1] - result["interval_K"][0] for result in (each[0], joint)]
    assert widths[1] == pytest.approx(widths[0] / 2, rel=0.1)


@pytest.mark.parametrize("files, status", [([LIST, "absent"], "ok"), (["absent"], "no_signal")])
def test_joint_fit_says_that_a_file_was_left_out(tpar, files, status):
    joint = tpar.json("fit", "--joint", *files, *PLASMA, exit_code=1)[-1]
    assert joint["status"] == status and "runs_left_out" in joint["warnings"]


def test_lines_are_not_fitted_jointly(tpar):
    results = tpar.json("fit", "--joint", "--model", "line", LIST, LIST, *PLASMA, exit_code=3)
    assert [result["status"] for result in results] == ["ok", "ok", "bad_options"]


@pytest.mark.parametrize("flags, cause", [
    ([], "name a FILE"),
    ([LIST, "--length", "1"], "needs a unit"),
    ([LIST, "--particles", "10^6"], "like 1e6"),
    ([LIST, "--ramp-from", "3V"], "go together"),
    ([LIST, "--ramp-duration", "1s"], "needs --ramp-from"),
    ([LIST, "--decimal", "dot"], "point, comma"),
    ([LIST, "--time-unit", "mV"], "--time-unit"),
    ([LIST, "--plasma-radius", "30mm"], "smaller than the wall"),
])
def test_wrong_usage(tpar, flags, cause):
    done = tpar("fit", *flags, exit_code=2)
    assert cause in done.stderr and not done.stdout


def test_dead_time_of_a_list_needs_a_speed(fit, refusal, list_K):
    assert "--ramp-speed" in refusal(LIST.read_text(), "--dead-time", "50ns")
    corrected = fit(LIST.read_text(), "--dead-time", "50ns", "--ramp-speed", "10V/s")
    assert corrected["temperature_K"] < list_K


def test_describe(fit, tpar):
    time_s, ramp_V, counts = shots.count_trace()
    content = text("Dump 7\nTime (ms);Ramp (mV);Counts", 1e3 * time_s, 1e3 * ramp_V, counts,
                   separator=";").replace(".", ",")
    seen = fit(content, "--describe")
    assert (seen["kind"], seen["separator"], seen["decimal"]) == \
        ("count_trace", "semicolon", "comma")
    assert (seen["rows"], seen["first_line"], seen["last_line"]) == (2000, 3, 2002)
    assert {role: (use["column"], use["unit_SI"]) for role, use in seen["roles"].items()} == \
        {"time": (1, 1e-3), "ramp": (2, 1e-3), "detector": (3, 1)}
    assert "column 1, Time (ms): 0 to 499.75 ms" in tpar("fit", "--describe", "shot.csv").stdout
