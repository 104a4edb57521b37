"""A signal that leaves an oscilloscope's range is fitted as if it were clipped there."""
import numpy as np
import pytest
import shots
from shots import text

TIME_S, RAMP_V, COUNTS = shots.count_trace()
SUM_V = 0.3 + 1e-3 * np.cumsum(COUNTS) + np.random.default_rng(4).normal(0, 5e-4, len(COUNTS))
RAIL_V = 3.5  # The window ends at about 1.3 V.
INTEGRATED = ["--signal", "integrated"]


def trace(signal_V, is_over=False, word=""):
    cells = np.where(is_over, word, signal_V.round(5).astype(str))
    return text("time_s,ramp_V,detector_V", TIME_S, RAMP_V, cells, form="{}")


@pytest.mark.parametrize("sign, word", [
    (1, "∞"), (-1, "-∞"), (1, "+Infinity"), (-1, "-1.#INF00"), (-1, "-9.9E+37"), (-1, "OL"),
    (1, "0"), (-1, "-0")])
def test_after_the_window(fit, sign, word):
    result = fit(trace(sign * SUM_V, SUM_V > RAIL_V, word), *INTEGRATED)
    clipped = fit(trace(sign * np.minimum(SUM_V, RAIL_V)), *INTEGRATED)
    assert result["temperature_K"] == pytest.approx(clipped["temperature_K"], rel=2e-3)
    assert "over range" in result["notes"][0] and not result["doubtful"]


@pytest.mark.parametrize("word", ["inf", "0"])
def test_before_the_window_is_whole(fit, word):
    result = fit(trace(SUM_V, SUM_V > 0.5, word), *INTEGRATED)
    assert "detector_railed" in result["warnings"] and result["doubtful"]


def test_zeros_among_large_fluctuations(fit):
    time_s, ramp_V, signal_V = shots.charge_trace(1000)
    is_over = signal_V > np.sort(signal_V)[-150]
    zeros, infinities = (
        fit(text("time_s,ramp_V,detector_V", time_s, ramp_V, np.where(is_over, value, signal_V)),
            "--signal", "charge") for value in (0, np.inf))
    assert zeros["temperature_K"] == infinities["temperature_K"]


def test_a_few_samples_within_the_window(fit):
    is_over = np.isin(np.arange(len(SUM_V)), np.searchsorted(SUM_V, 0.6) + np.arange(3))
    assert "detector_railed" in fit(trace(SUM_V, is_over, "inf"), *INTEGRATED)["warnings"]


def test_tall_pulses_still_count(fit):
    time_s, ramp_V, signal_V = (column[:30_000] for column in shots.pulse_trace())
    is_tall = (signal_V > 0.1) & (np.arange(len(signal_V)) % 3 == 0)
    tall, plain = (fit(text("time_s,ramp_V,detector_V", time_s, ramp_V, volts), "--threshold", 0.1)
                   for volts in (np.where(is_tall, np.inf, signal_V), signal_V))
    assert tall["temperature_K"] == pytest.approx(plain["temperature_K"], rel=1e-3)


def test_a_baseline_of_zeros_is_not_over_range(fit):
    result = fit(trace(0.25 * (COUNTS > 0) * np.minimum(COUNTS, 4)), "--describe", *INTEGRATED)
    assert "over range" not in " ".join(result["notes"])


def test_a_ramp_may_be_over_range_only_at_its_ends(fit, refusal):
    ramp_V = RAMP_V.copy()
    ramp_V[:30], ramp_V[-30:] = np.inf, -np.inf
    header = "time_s,ramp_V,counts"
    assert "the first 30 and the last 30" in fit(text(header, TIME_S, ramp_V, COUNTS))["notes"][0]
    ramp_V[998] = np.inf
    assert refusal(text(header, TIME_S, ramp_V, COUNTS)).startswith("shot.csv:1000: column 2")


def test_counts_cannot_be_over_range(refusal):
    content = text("time_s,ramp_V,counts", TIME_S, RAMP_V, np.where(COUNTS > 5, np.inf, COUNTS))
    assert "not a whole number" in refusal(content)
