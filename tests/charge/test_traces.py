"""Charge signals made here from a listed shot, with none of the simulator's electronics."""
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

LIST = Path(__file__).parent.parent / "reference/shots/shot_26.6K.csv"
PLASMA = ["--length", "1cm", "--density", "1e8/cm3"]
ESCAPES_V = np.array([float(line) for line in LIST.read_text().splitlines() if line[0].isdigit()])
SPEED_V_PER_S, LEAD_S = 10, 0.04
START_V = ESCAPES_V[0] + SPEED_V_PER_S * LEAD_S
TIMES_S = (START_V - ESCAPES_V) / SPEED_V_PER_S


def running_sum(period_s, noise_V=2e-3):
    """0.5 V after 1000 escapes, which is where the window ends."""
    time_s = np.arange(0, TIMES_S[-1], period_s)
    baseline_V = np.random.default_rng(1).normal(0, noise_V, len(time_s))
    return time_s, 0.5e-3 * np.searchsorted(TIMES_S, time_s) + baseline_V


@pytest.fixture
def fit(tpar, tmp_path):
    def run(time_s, signal_V, *flags, signal="integrated"):
        np.savetxt(tmp_path / "shot.csv", np.c_[time_s, START_V - SPEED_V_PER_S * time_s, signal_V],
                   "%.9f", ",", header="time_s,barrier_V,detector_V", comments="")
        return tpar.json("fit", "shot.csv", *PLASMA, "--signal", signal, *flags)[-1]
    return run


def assert_agrees(result, other, half_widths):
    low_K, high_K = other["interval_K"]
    assert not result["doubtful"]
    assert result["temperature_K"] == pytest.approx(other["temperature_K"],
                                                    abs=half_widths * (high_K - low_K) / 2)


@pytest.mark.parametrize("model", ["beck", "line"])
def test_the_sample_rate_does_not_matter(fit, model):
    time_s, signal_V = running_sum(1e-6)
    fast = fit(time_s, signal_V, "--model", model)
    for step in 5, 60:
        assert_agrees(fast, fit(time_s[::step], signal_V[::step], "--model", model), 1)


@pytest.mark.parametrize("noise_V", [0, 1e-4])
def test_where_single_escapes_show_it_agrees_with_counting_them(fit, tpar, noise_V):
    [counted] = tpar.json("fit", LIST, *PLASMA, "--set", "fit.amplitude=free")
    assert_agrees(fit(*running_sum(1e-5, noise_V)), counted, 0.7)


@pytest.mark.parametrize("spoil", [
    lambda time_s, signal_V: signal_V + 0.5 * time_s,
    lambda time_s, signal_V: signal_V + 0.02 * np.sin(2 * np.pi * 59.8 * time_s + 1),
    lambda time_s, signal_V: signal_V + 0.02 * np.sin(2 * np.pi * 1300 * time_s),
    lambda time_s, signal_V: np.minimum(signal_V, 1),
    lambda time_s, signal_V: 3 - signal_V,
], ids=["drift", "mains", "tone", "clipped", "negative"])
def test_a_spoilt_trace_gives_what_the_clean_one_does(fit, spoil):
    time_s, signal_V = running_sum(1e-5)
    assert_agrees(fit(time_s, spoil(time_s, signal_V)), fit(time_s, signal_V), 0.7)


@pytest.mark.parametrize("phase", range(4))
def test_mains_does_not_pass_for_a_long_tail(fit, phase):
    time_s, sum_V = running_sum(1e-5, 0)
    flow_V = lfilter([20], [1, -0.6], np.diff(sum_V, prepend=0))
    flow_V += np.random.default_rng(phase).normal(0, 2e-3, len(time_s))
    clean = fit(time_s, flow_V, signal="charge")
    result = fit(time_s, flow_V + 0.04 * np.sin(2 * np.pi * 60 * time_s + phase), signal="charge")
    assert_agrees(result, clean, 0.5)
    assert np.ptp(result["interval_K"]) == pytest.approx(np.ptp(clean["interval_K"]), rel=0.2)


@pytest.mark.parametrize("signal", ["charge", "integrated"])
def test_a_stated_tail_is_undone(fit, signal):
    time_s, sum_V = running_sum(2e-5, 1e-4)
    ages = np.subtract.outer(time_s, TIMES_S).clip(0) / 4e-4
    gone_V = 0.5e-3 * -np.expm1(-ages).sum(axis=1)
    tail_V = gone_V if signal == "integrated" else 0.5e-3 * (ages > 0).sum(axis=1) - gone_V
    tail_V += np.random.default_rng(2).normal(0, 1e-4, len(time_s))
    result = fit(time_s, tail_V, "--response-time", "400us", signal=signal)
    plain = fit(time_s, sum_V)
    assert_agrees(result, plain, 0.7)
    assert np.ptp(result["interval_K"]) == pytest.approx(np.ptp(plain["interval_K"]), rel=0.3)


def test_the_reference_method_and_a_joint_fit_agree(fit):
    trace = running_sum(1e-5)
    alone = fit(*trace)
    assert_agrees(fit(*trace, "--method", "reference"), alone, 0.1)
    twice = fit(*trace, "shot.csv", "--joint")
    assert_agrees(twice, alone, 0.1)
    assert np.ptp(twice["interval_K"]) == pytest.approx(np.ptp(alone["interval_K"]) / 2 ** 0.5,
                                                        rel=0.05)


@pytest.mark.parametrize("model, missed", [("beck", 0), ("beck", 4), ("beck", 60), ("line", 2)])
def test_a_trace_that_begins_in_the_rise_says_so(fit, model, missed):
    time_s, signal_V = running_sum(1e-5)
    late = time_s > TIMES_S[missed]
    assert "onset_missed" in fit(time_s[late], signal_V[late], "--model", model)["warnings"]
