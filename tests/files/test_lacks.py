"""One refusal names all that a file lacks, and giving just that yields its temperature."""
import re

import numpy as np
import pytest
import shots
from shots import END_V, START_V, TIMES_S, text

GAIN, LAG_ROWS, PERIOD_S = 15, 300, 125e-6


def named_flags(message):
    return set(re.findall(r"--[a-z-]+|[a-z]+\.[a-z]+(?==)", message))


@pytest.mark.parametrize("signal", ["charge", "integrated"])
def test_two_bare_columns_of_signal_and_monitor(fit, refusal, signal):
    """As ASACUSA saves a shot. The ramp slows, so that the lag between the columns matters."""
    time_s = np.arange(4000 + LAG_ROWS) * PERIOD_S

    def electrode_V(at_s):
        return START_V - 1.3 * (START_V - END_V) * -np.expm1(-at_s / 0.2)
    edges_V = electrode_V(np.append(time_s, time_s[-1] + PERIOD_S) - PERIOD_S / 2)
    counts = np.histogram(-shots.ESCAPES_V, -edges_V)[0]
    flow_V = -1e-3 * (np.cumsum(counts) if signal == "integrated" else counts)
    noise_V = np.random.default_rng(5).normal(0, 2e-4, len(time_s))
    kept = slice(0, np.searchsorted(-edges_V, -END_V) - 1)
    plain = fit(text("time_s,ramp_V,detector_V", time_s[kept], electrode_V(time_s)[kept],
                     (flow_V + noise_V)[kept]), "--signal", signal)

    kept = slice(0, kept.stop + LAG_ROWS)
    late_V = np.append(np.zeros(LAG_ROWS), flow_V[:-LAG_ROWS]) + noise_V
    content = text("", late_V[kept], electrode_V(time_s)[kept] / GAIN)
    message = refusal(content)
    assert "--ramp-column 2 --detector-column 1" in message
    flags = ["--ramp-column", 2, "--detector-column", 1, "--sample-period", f"{PERIOD_S}s",
             "--ramp-is", "monitor", "--set", f"barrier.gain={GAIN}",
             "--set", f"ramp.delay={LAG_ROWS * PERIOD_S}s"]
    flags += ["--signal", signal] if signal == "integrated" else []
    assert named_flags(" ".join(map(str, flags))) <= named_flags(message)
    low_K, high_K = plain["interval_K"]
    assert fit(content, *flags)["temperature_K"] == pytest.approx(
        plain["temperature_K"], abs=(high_K - low_K) / 8)
    assert not low_K < fit(content, *flags, "--set", "ramp.delay=0")["temperature_K"] < high_K
    assert "barrier.gain" in " ".join(fit(content, *flags[:6], "--signal", signal)["notes"])


def test_time_tags_with_nothing_said(fit, refusal, list_K):
    tags = sorted([(round(t * 1e12), 1) for t in TIMES_S] + [(i * 10**10, 0) for i in range(50)])
    content = "".join(f"{channel};{time_ps}\n" for time_ps, channel in tags)
    message = refusal(content)
    assert "4 things are missing" in message and "--time-column 2" in message
    flags = ["--time-column", 2, "--time-unit", "ps", "--channel", 1, "--ramp-from", START_V,
             "--ramp-to", END_V, "--ramp-duration", "0.5s"]
    assert named_flags(" ".join(map(str, flags))) <= named_flags(message)
    assert fit(content, *flags)["temperature_K"] == pytest.approx(list_K, rel=0.01)


def test_what_is_given_is_not_asked_for_again(refusal):
    time_s, ramp_V, signal_V = shots.charge_trace(1000)
    codes = np.round(1e4 * np.array([ramp_V, signal_V]))
    content = text("", time_s, *codes)
    assert {"--time-column", "--ramp-column", "--voltage-unit", "--detector-unit"} <= named_flags(
        refusal(content))
    message = refusal(content, "--time-column", 1, "--ramp-column", 2, "--voltage-unit", "0.1mV",
                      "--set", "barrier.gain=2", "--set", "ramp.delay=0")
    assert named_flags(message) == {"--detector-unit", "--ramp-is"}


def test_times_that_are_no_numbers(refusal):
    time_s, ramp_V, signal_V = shots.charge_trace(1000)
    content = text("time,ramp_V,detector_V", time_s, ramp_V, signal_V)
    message = refusal(content.replace("\n0", "\nT0"))
    assert "shot.csv:2: column 1 (time)" in message and "--sample-period" in message


def test_a_guess_is_never_stored(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(text("", *shots.count_trace()))
    [result] = tpar.json("import", "--db", "log.db", "shot.csv", exit_code=1)
    assert result["status"] == "bad_file" and "run" not in result
