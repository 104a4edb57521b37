"""A shot in the short reference trap. Each escape is at its mean voltage, so there is no noise."""
import numpy as np
from live import SOURCE

TEMPERATURE_K = 26.6
ELECTRODES = "0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp"
WALL = ["--wall-radius", "22.275mm"]
PLASMA = [*WALL, "--particles", "2.6e6", "--rms-radius", "0.5833mm", "--efficiency", "1"]
TRAP = ["--electrodes", ELECTRODES, *PLASMA]

_CURVE = np.genfromtxt(SOURCE / "tests/reference/traps/short_26.6K.csv", delimiter=",", names=True)
RAMP_V = np.interp(np.log(np.arange(3000) + 0.5), np.log(_CURVE["escaped"]), _CURVE["ramp_V"])


def depth_V(ramp_V):
    """Of the empty well, by the reference's own values."""
    return np.polyval(np.polyfit(_CURVE["ramp_V"], _CURVE["vacuum_depth_V"], 2), ramp_V)


def table(header, *columns):
    return header + "\n" + "".join(",".join(f"{value:.12g}" for value in row) + "\n"
                                   for row in zip(*columns))


LIST = table("escape_voltage_V", RAMP_V)

# A ramp that rests, and then falls until the last escape.
INITIAL_V, REST_S, END_S = 25.2, 0.1, 0.5
SPEED_V_PER_S = (INITIAL_V - RAMP_V[-1]) / (END_S - REST_S)
TIMES_S = REST_S + (INITIAL_V - RAMP_V) / SPEED_V_PER_S


def ramp_V(time_s):
    return INITIAL_V - SPEED_V_PER_S * np.maximum(time_s - REST_S, 0)


def count_trace(start_s=0, count=4000):
    counts, edges_s = np.histogram(TIMES_S, count, (start_s, END_S))
    return edges_s[:-1], ramp_V(edges_s[:-1]), counts


def profile(count=60):
    """A flat top with a soft edge, as radius and brightness, of the reference's rms radius."""
    radius_m = np.linspace(0, 1.2e-3, count)
    brightness = 1 / (1 + np.exp((radius_m - 0.8e-3) / 0.04e-3))
    rms_m = np.sqrt(np.average(radius_m ** 2, weights=radius_m * brightness))
    return radius_m * 0.5833e-3 / rms_m, brightness
