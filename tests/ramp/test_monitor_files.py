"""One list of escapes, seen through faulty monitors that owe nothing to the simulator.

Every file holds the same plasma, so it should give the list's own temperature.
"""
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
LIST = HERE.parent / "reference" / "shots" / "shot_26.6K.csv"
ESCAPES_V = np.loadtxt(LIST, skiprows=1)[:2500]
PLASMA = ["--ideal", "--length", "1cm", "--density", "1e8/cm3", "--efficiency", "1"]
SAMPLE_S = 2e-5


def sweep(lead_s, rest_s=0, bend_s=1e3, tail_s=0.005):
    """Times, and a ramp that passes the first escape at 10 V/s."""
    time_s = np.arange(0, rest_s + lead_s + tail_s, SAMPLE_S)
    late_s = np.maximum(time_s - rest_s, 0) - lead_s
    return time_s, ESCAPES_V[0] + 10 * bend_s * np.expm1(-late_s / bend_s)


def arrivals_s(time_s, electrode_V):
    lowest_V = np.minimum.accumulate(electrode_V)
    return np.interp(-ESCAPES_V[ESCAPES_V > lowest_V[-1]], -lowest_V, time_s)


def digitised(volts, seed=0, step_V=20 / 65535, noise=1.0, nonlinearity=0.0):
    random = np.random.default_rng(seed)
    codes = volts / step_V + random.normal(0, noise, len(volts))
    edges = np.arange(np.floor(codes.min()), codes.max() + 1)
    moved = np.sort(edges + random.normal(0, nonlinearity, len(edges)))
    return (edges[0] + np.searchsorted(moved, codes)) * step_V


def hum_V(time_s, frequency_Hz, phase):
    turns = 2 * np.pi * frequency_Hz * time_s + phase
    return 5e-3 * (np.sin(turns) + 0.1 * np.sin(3 * turns))


def low_passed(volts, constant_s):
    kept = np.exp(-SAMPLE_S / constant_s)
    passed = [volts[0]]
    for mean in (volts[1:] + volts[:-1]) / 2:
        passed.append(kept * passed[-1] + (1 - kept) * mean)
    return np.array(passed)


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.11f", ",", header=header, comments="")
    return path


def settings(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


@pytest.fixture
def list_K(tpar):
    return tpar.json("fit", LIST, *PLASMA)[0]["temperature_K"]


@pytest.fixture
def fit(tpar, tmp_path, list_K):
    """Gives the result, with `miss`: the logarithm of its temperature over the list's."""
    def run(photons_s, ramp, *assignments):
        flags = ["--ramp", save(tmp_path / "ramp.csv", "time_s,ramp_V", *ramp)] if ramp else []
        [result] = tpar.json("fit", save(tmp_path / "shot.csv", "time_s", photons_s), *PLASMA,
                             *flags, *settings(*assignments))
        return {**result, "miss": np.log(result["temperature_K"] / list_K)}
    return run


def ramp_error(result):
    return result.get("ramp_error", 0.005)  # A smaller one is left out.


def check_errors_are_honest(results, widest):
    """Of a dozen honest errors, more than two are exceeded twice over once in 60 times."""
    assert sum(abs(result["miss"]) > 2 * ramp_error(result) for result in results) <= 2
    assert np.median([ramp_error(result) for result in results]) < widest


@pytest.mark.parametrize("frequency_Hz", [50.1, 59.8])
@pytest.mark.parametrize("lead_s, rest_s", [(0.05, 0), (0.02, 0), (0.02, 0.02)])
def test_pickup_is_removed_from_a_few_periods(fit, frequency_Hz, lead_s, rest_s):
    time_s, ramp_V = sweep(lead_s, rest_s, bend_s=0.5)
    monitor_V = digitised(ramp_V + hum_V(time_s, frequency_Hz, 1))
    result = fit(arrivals_s(time_s, ramp_V), (time_s, monitor_V), "ramp.hum=pickup")
    assert abs(result["miss"]) < 0.015 and not result["doubtful"]


def test_hum_in_part_of_a_period_widens_the_interval(fit):
    time_s, ramp_V = sweep(0.012, tail_s=0.004)
    check_errors_are_honest([
        fit(arrivals_s(time_s, ramp_V), (time_s, digitised(ramp_V + hum_V(time_s, 50, i / 2), i)),
            "ramp.hum=pickup") for i in range(12)], 0.06)


@pytest.mark.parametrize("is_real", [False, True])
def test_the_interval_reaches_both_readings_of_hum(fit, list_K, is_real):
    time_s, ramp_V = sweep(0.05)
    hummed_V = ramp_V + hum_V(time_s, 50, 2.7)
    shot = arrivals_s(time_s, hummed_V if is_real else ramp_V), (time_s, digitised(hummed_V))
    right, wrong = ("real", "pickup") if is_real else ("pickup", "real")
    assert abs(fit(*shot, f"ramp.hum={right}")["miss"]) < 0.015
    assert abs(fit(*shot, f"ramp.hum={wrong}")["miss"]) > 0.1
    result = fit(*shot)
    assert result["interval_K"][0] < list_K < result["interval_K"][1]


@pytest.mark.parametrize("share, warns", [(0.04, False), (1, True)])
def test_hum_is_named_only_where_it_rivals_the_counting_error(fit, share, warns):
    time_s, ramp_V = sweep(0.05)
    monitor_V = digitised(ramp_V + share * hum_V(time_s, 50, 2.7))
    result = fit(arrivals_s(time_s, ramp_V), (time_s, monitor_V))
    assert result["ramp_error"] > 0.1 * share and ("ramp_hum" in result["warnings"]) == warns


@pytest.mark.parametrize("phase", [2, 4])
def test_a_faster_tone_has_two_readings_too(fit, phase):
    time_s, ramp_V = sweep(0.03, tail_s=0.015)
    rippled_V = ramp_V + 3e-4 * np.sin(2 * np.pi * 730 * time_s + phase)
    shot = arrivals_s(time_s, rippled_V), (time_s, digitised(rippled_V))
    assert abs(fit(*shot, "ramp.hum=real")["miss"]) < 0.015
    assert abs(fit(*shot, "ramp.hum=pickup")["miss"]) > 0.05
    result = fit(*shot)
    assert abs(result["miss"]) < 0.015 + ramp_error(result)


@pytest.mark.parametrize("noise, bend_s", [(0.5, 1e3), (0, 0.5)])
def test_a_coarse_converter_widens_the_interval(fit, noise, bend_s):
    time_s, ramp_V = sweep(0.06, 0.03, bend_s)
    check_errors_are_honest([
        fit(arrivals_s(time_s, ramp_V), (time_s, digitised(ramp_V, seed, 0.039, noise, 0.3)))
        for seed in range(12)], 0.15)


def test_a_slight_corner_is_not_rounded_off(fit):
    time_s, ramp_V = sweep(0.08, tail_s=0.04)
    ramp_V += 2 * np.maximum(0.074 - time_s, 0)
    check_errors_are_honest([
        fit(arrivals_s(time_s, ramp_V), (time_s, digitised(ramp_V, seed, 0.005, 0.7, 0.3)))
        for seed in range(12)], 0.05)


def test_a_good_monitor_adds_no_error(fit):
    time_s, ramp_V = sweep(0.05, bend_s=0.3)
    result = fit(arrivals_s(time_s, ramp_V), (time_s, digitised(ramp_V)))
    assert abs(result["miss"]) < 0.01 and not result.get("ramp_error")


@pytest.mark.parametrize("flags", [
    ["--ramp", HERE / "dac_ramp.csv"],
    settings("barrier.source=programmed", f"barrier.table_file={HERE / 'dac_ramp.csv'}")])
def test_a_table_with_uneven_steps_is_followed(tpar, tmp_path, flags):
    photons = HERE / "dac_photons.csv"
    escapes_V = np.interp(np.loadtxt(photons, skiprows=1),
                          *np.loadtxt(HERE / "dac_ramp.csv", delimiter=",", skiprows=1).T)
    [joined] = tpar.json("fit", save(tmp_path / "list.csv", "escape_voltage_V", escapes_V), *PLASMA)
    [result] = tpar.json("fit", photons, *PLASMA, *flags)
    [overruled] = tpar.json("fit", photons, *PLASMA, *flags, *settings("ramp.samples=measured"))
    assert result["temperature_K"] == pytest.approx(joined["temperature_K"], rel=0.01)
    assert overruled["temperature_K"] != pytest.approx(joined["temperature_K"], rel=0.02)


@pytest.mark.parametrize("source", ["monitor", "lookup", "programmed"])
@pytest.mark.parametrize("filter_s, delay_s", [(0.01, 0), (0.003, 0.02), (0, -0.015)])
def test_a_stated_lag_is_undone(fit, tmp_path, source, filter_s, delay_s):
    time_s, ramp_V = sweep(0.015, 0.02, bend_s=0.1, tail_s=0.02)
    photons_s = arrivals_s(time_s, low_passed(ramp_V, filter_s) if filter_s else ramp_V) + delay_s
    ramp, flags = (time_s, digitised(ramp_V)), [f"barrier.source={source}"]
    if source == "lookup":
        ramp = time_s, digitised(2 * ramp_V)
        flags.append("barrier.table=0 0, 10 5, 20 10")
    if source == "programmed":
        ramp = None
        table = save(tmp_path / "table.csv", "time_s,barrier_V", time_s[::25], ramp_V[::25])
        flags.append(f"barrier.table_file={table}")
    stated = fit(photons_s, ramp, *flags, f"barrier.filter={filter_s}s", f"ramp.delay={delay_s}s")
    assert abs(stated["miss"]) < 0.01 and not stated["doubtful"]


def test_a_refit_undoes_a_lag(tpar, fit, list_K):
    time_s, ramp_V = sweep(0.05, bend_s=0.1, tail_s=0.02)
    unstated = fit(arrivals_s(time_s, low_passed(ramp_V, 0.01)), (time_s, digitised(ramp_V)))
    assert unstated["miss"] < -0.08
    tpar("import", "--db", "runs.db", "shot.csv", "--ramp", "ramp.csv", *PLASMA)
    [result] = tpar.json("refit", "--db", "runs.db", 1, *settings("barrier.filter=10ms"))
    assert result["temperature_K"] == pytest.approx(list_K, rel=0.01)


def test_a_filter_whose_past_is_unknown_widens_the_interval(fit):
    time_s, ramp_V = sweep(0.1, tail_s=0.02)
    shown = time_s > 0.09
    result = fit(arrivals_s(time_s, low_passed(ramp_V, 0.01)),
                 (time_s[shown], digitised(ramp_V[shown])), "barrier.filter=10ms")
    assert 0.1 < abs(result["miss"]) < 1.2 * ramp_error(result)


@pytest.mark.parametrize("assignment", ["detector.response_time=10us", "plasma.bounce_time=10us"])
def test_a_list_needs_a_speed_for_a_slow_response(tpar, assignment):
    [result] = tpar.json("fit", LIST, *PLASMA, *settings(assignment), exit_code=1)
    assert "holds no times" in result["message"] and "--ramp-speed" in result["message"]
    [result] = tpar.json("fit", LIST, *PLASMA, *settings(assignment), "--ramp-speed", "10V/s")
    assert result["status"] == "ok"


@pytest.mark.parametrize("assignment", ["barrier.filter=1ms", "ramp.delay=-1ms"])
def test_a_list_cannot_take_a_lag(tpar, assignment):
    [result] = tpar.json("fit", LIST, *PLASMA, *settings(assignment), exit_code=1)
    assert "holds no times" in result["message"] and assignment.split("=")[0] in result["message"]
