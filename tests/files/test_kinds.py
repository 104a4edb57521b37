"""Bins, photon times and traces of one shot give the temperature of its escape list.

The escapes are the same in each, so only binning and the window's edge differ: the limit is a
quarter of the 4% statistical error.
"""
import numpy as np
import pytest
import shots
from shots import DURATION_S, END_V, ESCAPES_V, START_V, TIMES_S, text

PHOTONS = text("time_s", TIMES_S)
RAMP = text("time_s,ramp_V", *shots.ramp())
ENDS = ["--ramp-from", START_V, "--ramp-to", END_V]
COUNT_TRACE = text("time_s,ramp_V,counts", *shots.count_trace())
SET_UP_WARNINGS = ["end_effects_ignored", "efficiency_assumed"]


@pytest.fixture
def agrees(fit, list_K):
    def check(*arguments, **options):
        result = fit(*arguments, **options)
        assert result["temperature_K"] == pytest.approx(list_K, rel=0.01)
        return result
    return check


def notes(result):
    return " ".join(result.get("notes", []))


@pytest.mark.parametrize("content, ramp", [
    (text("barrier_V,counts", *shots.bins()), None), (PHOTONS, RAMP), (COUNT_TRACE, None),
], ids=["bins", "photons", "counts"])
def test_our_own_headers_need_no_flags_and_no_assumptions(agrees, content, ramp):
    result = agrees(content, ramp=ramp)
    assert result["warnings"] == SET_UP_WARNINGS and "notes" not in result


@pytest.mark.parametrize("decimals", [4, 5])
def test_ties_from_rounding_are_no_clusters(agrees, decimals):
    assert "counts_per_particle" not in agrees(text("escape_voltage_V", ESCAPES_V.round(decimals)))


@pytest.mark.parametrize("every", [4, 6, 8])
def test_ties_from_crosstalk_are_no_rounding(fit, list_K, every):
    result = fit(text("escape_voltage_V", np.sort(np.r_[ESCAPES_V, ESCAPES_V[::every]])))
    assert result["counts_per_particle"] == pytest.approx(1 + 1 / every, abs=0.01)
    assert result["temperature_K"] == pytest.approx(list_K, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_pulses(fit, sign):
    time_s, ramp_V, signal_V = shots.pulse_trace()
    result = fit(text("time_s,ramp_V,detector_V", time_s, ramp_V, sign * signal_V))
    # Pulses in the same or the next sample are one; each crosses midway between two samples.
    rises = np.flatnonzero(np.diff((signal_V > 0.1).astype(int)) > 0)
    resolved = fit(text("escape_voltage_V", (ramp_V[rises] + ramp_V[rises + 1]) / 2))
    assert result["temperature_K"] == pytest.approx(resolved["temperature_K"], rel=0.01)
    assert "counted above 0.1" in notes(result)
    assert ("negative" in notes(result)) == (sign < 0)


@pytest.mark.parametrize("signal", ["charge", "integrated"])
def test_charge(fit, tpar, signal):
    time_s, ramp_V, signal_V = shots.charge_trace()
    signal_V = np.cumsum(signal_V) if signal == "integrated" else signal_V
    result = fit(text("time_s,ramp_V,detector_V", time_s, ramp_V, signal_V), "--signal", signal)
    assert result["amplitude"] == "free" and "--signal" not in notes(result)
    assert result["interval_K"][0] * 0.95 < 26.6 < result["interval_K"][1] * 1.05


def test_a_running_sum_given_as_charge_is_doubted(tpar):
    tpar("simulate", "--format", "analog", "--set", "sim.signal=integrated", "--output", "sum.csv")
    assert "running sum" in notes(tpar.json("fit", "--signal", "charge", "sum.csv")[0])


def test_a_ramp_that_replaces_the_files_own_is_noted(tpar):
    tpar("simulate", "--format", "counts", "--output", "counts.csv")
    result, = tpar.json("fit", "--ramp-from", "4V", "--ramp-to", "3V", "counts.csv")
    assert "takes the place of the column" in notes(result)


def test_a_smooth_signal_is_not_counted_as_pulses(refusal):
    time_s, ramp_V, signal_V = shots.charge_trace()
    content = text("time_s,ramp_V,detector_V", time_s, ramp_V, np.cumsum(signal_V > 0.01))
    assert "--signal charge" in refusal(content)


def test_ramp_by_end_points(agrees, refusal):
    agrees(PHOTONS, *ENDS, "--ramp-duration", "0.5s")
    agrees(text("time_s", TIMES_S + 7), *ENDS, "--ramp-duration", "0.5s", "--ramp-start", "7s")
    assert "--ramp-duration" in refusal(PHOTONS, *ENDS)
    time_s, _, counts = shots.count_trace()
    assert "last sample" in notes(agrees(text("time_s,counts", time_s, counts), *ENDS))
    agrees(text("counts", counts), *ENDS, "--sample-period", "250us")


def test_ramp_by_corners(agrees):
    corners = text("time_s,ramp_V", [-1, 0, DURATION_S], [START_V, START_V, END_V])
    agrees(PHOTONS, ramp=corners)


def test_curved_ramp_table_without_header_padded_with_zeros(agrees):
    time_s = np.arange(2000) * 2.5e-4
    depth_V = np.where(time_s < 0.45, END_V + 0.4 * (0.45 - time_s) * (1 - time_s), 0)
    photons_s = np.interp(-ESCAPES_V, -depth_V[:1800], time_s[:1800])[ESCAPES_V > depth_V[1799]]
    result = agrees(text("time_s", photons_s),
                    ramp=text("", time_s, depth_V).replace("\n", "\r\n"))
    assert "padding" in notes(result)
    assert result["warnings"] == [*SET_UP_WARNINGS, "unit_assumed"]


@pytest.mark.parametrize("ramp_rows", [5001, 20001, 50001])
def test_trace_with_a_noisy_ramp_on_another_clock(agrees, ramp_rows):
    time_s, _, counts = shots.count_trace(20000)
    ramp_s, ramp_V = shots.ramp(ramp_rows)
    codes = np.round(ramp_V / 3e-4 + np.random.default_rng(3).normal(0, 1, ramp_rows))
    agrees(text("time_s,counts", time_s, counts), ramp=text("time_s,ramp_V", ramp_s, codes * 3e-4))


@pytest.mark.parametrize("sign, offset_V", [(-1, 0), (1, -10), (-1, 10)])
def test_the_sweep_gives_the_polarity(agrees, sign, offset_V):
    time_s, ramp_V, counts = shots.count_trace()
    agrees(text("time_s,ramp_V,counts", time_s, sign * ramp_V + offset_V, counts))


def test_flyback_is_left_out_and_a_second_sweep_refused(agrees, refusal):
    time_s, ramp_V, counts = shots.count_trace()
    back_V = np.concatenate([ramp_V, np.linspace(END_V, START_V, 100)])
    back = np.concatenate([counts, np.zeros(100)])
    content = text("time_s,ramp_V,counts", np.arange(2100) * time_s[1], back_V, back)
    assert "left out" in notes(agrees(content))
    assert "more than once" in refusal(text(
        "time_s,ramp_V,counts", np.arange(4200) * time_s[1], np.tile(back_V, 2), np.tile(back, 2)))


def test_a_stuck_ramp_is_named(fit):
    time_s, ramp_V, counts = shots.count_trace()
    result = fit(text("time_s,ramp_V,counts", time_s, 0 * ramp_V + 3, counts), exit_code=3)
    assert result["status"] == "ramp_stuck"


def test_time_tags_of_two_channels(agrees, refusal):
    sync_ps = np.arange(0, 5e11, 1e10)
    tags = sorted([(round(t * 1e12), 1) for t in TIMES_S] + [(round(t), 0) for t in sync_ps])
    content = "".join(f"{channel},{time_ps}\n" for time_ps, channel in tags)
    agrees(content, "--time-unit", "ps", "--channel", 1, ramp=RAMP)
    assert "--time-unit" in refusal(content, "--channel", 1, ramp=RAMP)
    assert "0 (50 tags), 1 (3980 tags)" in refusal(content, "--time-unit", "ps", ramp=RAMP)


def test_a_channel_is_never_ignored(refusal):
    content = text("channel,escape_voltage_V", np.arange(len(ESCAPES_V)) % 2, ESCAPES_V)
    assert "only photon times" in refusal(content, "--channel", 1)


def test_photons_outside_the_ramp(agrees, refusal):
    result = agrees(text("time_s", [-0.2, -0.1, *TIMES_S, 0.9]), ramp=RAMP)
    assert "2 photons before it and 1 after" in notes(result)
    assert "--ramp-start" in refusal(text("time_s", TIMES_S + 100), ramp=RAMP)


@pytest.mark.parametrize("ramp, detector", [("3", "2"), ("ch2", "CH1 (counts)")])
def test_columns_by_number_or_name(agrees, refusal, ramp, detector):
    time_s, ramp_V, counts = shots.count_trace()
    content = text("t (s),CH1 (counts),CH2 (V),CH3 (V)", time_s, counts, ramp_V, ramp_V / 2)
    agrees(content, "--ramp-column", ramp, "--detector-column", detector)
    assert "3 CH2 (V), 4 CH3 (V)" in refusal(content)
    assert 'no column "CH9"' in refusal(content, "--ramp-column", "CH9")


def test_barrier_settings_apply_to_a_monitor_alone(agrees, refusal):
    time_s, ramp_V = shots.ramp()
    gain = ["--set", "barrier.gain=-20"]
    agrees(PHOTONS, *gain, ramp=text("time_s,ramp_V", time_s, ramp_V / -20))
    assert "not applied" in notes(agrees(PHOTONS, *gain, ramp=RAMP.replace("ramp_", "barrier_")))
    unnamed = text("", time_s, ramp_V / -20)
    assert "--ramp-is" in refusal(PHOTONS, *gain, ramp=unnamed)
    agrees(PHOTONS, *gain, "--ramp-is", "monitor", ramp=unnamed)


def test_barrier_settings_convert_lists_and_bins_of_a_monitor(agrees, refusal):
    centres_V, counts = shots.bins()
    gain = ["--set", "barrier.gain=20"]
    agrees(text("monitor_V,counts", centres_V / 20, counts), *gain)
    assert "--ramp-is" in refusal(text("barrier_monitor_V,counts", centres_V / 20, counts), *gain)
    assert "not applied" in notes(agrees(text("escape_voltage_V", ESCAPES_V), *gain))
    assert "--ramp-is" in refusal(text("voltage_V", ESCAPES_V / 20), *gain)
    agrees(text("voltage_V", ESCAPES_V / 20), *gain, "--ramp-is", "monitor")


@pytest.mark.parametrize("order", [1, -1])
def test_barrier_table_from_a_settings_file_in_another_folder(agrees, tmp_path, order):
    time_s, ramp_V = shots.ramp()
    electrode_V = np.linspace(9, 12, 200)
    (tmp_path / "trap").mkdir()
    (tmp_path / "trap/depth.csv").write_text(
        text(";".join(["Electrode (V)", "Depth (mV)"][::order]),
             *[electrode_V, 30 * electrode_V ** 2][::order], separator=";")
        .replace(".", ","), "utf-16")
    (tmp_path / "trap/tpar.ini").write_text(
        "[Barrier]\r\nSource = Lookup\r\ntable_file = \"depth.csv\"\r\n", "utf-8-sig")
    agrees(PHOTONS, "--config", "trap/tpar.ini",
           ramp=text("time_s,ramp_V", time_s, np.sqrt(ramp_V / 0.03)))
