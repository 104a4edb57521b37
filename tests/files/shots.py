"""One reference shot, in each of the forms that a lab might have recorded it."""
from pathlib import Path

import numpy as np

REFERENCE = Path(__file__).parents[1] / "reference" / "shots"
PLASMA = ["--length", "1cm", "--density", "1e8/cm3", "--plasma-radius", "1mm"]
LIST = REFERENCE / "shot_26.6K.csv"
ESCAPES_V = np.loadtxt(LIST, skiprows=1)

# A ramp that begins well before the first escape and ends with the last.
START_V = round(ESCAPES_V[0] + 0.05, 2)
END_V = ESCAPES_V[-1]
DURATION_S = 0.5
SPEED_V_PER_S = (START_V - END_V) / DURATION_S
TIMES_S = (START_V - ESCAPES_V) / SPEED_V_PER_S


def ramp_V(time_s):
    return START_V - SPEED_V_PER_S * time_s


def text(header, *columns, separator=",", form="{:.12g}"):
    rows = (separator.join(map(form.format, row)) for row in zip(*map(list, columns)))
    return "".join(line + "\n" for line in ([header] if header else []) + list(rows))


def bins(count=400):
    counts, edges_V = np.histogram(ESCAPES_V, count, (END_V, START_V))
    return (edges_V[1:] + edges_V[:-1]) / 2, counts


def ramp(count=2001):
    time_s = np.linspace(0, DURATION_S, count)
    return time_s, ramp_V(time_s)


def count_trace(count=2000):
    counts, edges_s = np.histogram(TIMES_S, count, (0, DURATION_S))
    return edges_s[:-1], ramp_V(edges_s[:-1]), counts


def pulse_trace(count=100_000):
    """A ramp that slows as the plasma comes, so that even a short trace resolves the pulses."""
    random = np.random.default_rng(1)
    time_s = np.arange(count) * DURATION_S / count
    top_V, span_V, fold = ESCAPES_V[0] + 0.01, ESCAPES_V[0] + 0.01 - ESCAPES_V[1300], 8
    scale_V = span_V / -np.expm1(-fold)
    barrier_V = top_V + scale_V * np.expm1(-fold * time_s / DURATION_S)
    at = np.searchsorted(-barrier_V, -ESCAPES_V[:1299])
    signal_V = 0.02 + random.normal(0, 0.003, count)
    np.add.at(signal_V, at, 0.2)
    return time_s, barrier_V, signal_V


def charge_trace(count=4000):
    time_s, barrier_V, counts = count_trace(count)
    noise_V = np.random.default_rng(2).normal(0, 2e-4, count)
    return time_s, barrier_V - SPEED_V_PER_S * time_s[1] / 2, 1e-3 * counts + noise_V
