"""Shots from a plasma and a detector that share no code, and no method, with the simulator."""
import math

import numpy as np

CHARGE_C, EPSILON_0, BOLTZMANN = 1.602176634e-19, 8.8541878128e-12, 1.380649e-23
LENGTH_M, DENSITY_PER_M3, WALL_M = 0.01, 1e14, 0.02
PLASMA = ["--length", "1cm", "--density", "1e8/cm3", "--plasma-radius", "1mm", "--ideal"]
POTENTIAL_V, LEAD_KT = 3.0, 25
RINGS, REACH_DEBYE_LENGTHS, CYLINDERS = 60, 7, 2.2

# A one-dimensional Maxwellian's energy, in kT, against minus the log of the share above it.
_ENERGIES = np.linspace(0, 6, 2000) ** 2
_DEPTHS = -np.log([math.erfc(energy ** 0.5) for energy in _ENERGIES])


def thermal_V(temperature_K):
    return BOLTZMANN * temperature_K / CHARGE_C


def escapes_V(random, temperature_K, shots):
    """The barrier at each escape, a row for each shot. The plasma's core is cut into rings, each of
    which gives up its fastest particle in turn, and every escape lowers the potential of all."""
    kT_V = thermal_V(temperature_K)
    debye_m = (EPSILON_0 * kT_V / (DENSITY_PER_M3 * CHARGE_C)) ** 0.5
    cylinder = DENSITY_PER_M3 * np.pi * debye_m ** 2 * LENGTH_M
    squares = np.linspace(0, REACH_DEBYE_LENGTHS, RINGS + 1) ** 2
    members, radii = cylinder * np.diff(squares), np.sqrt((squares[1:] + squares[:-1]) / 2)
    falls = np.log(WALL_M / debye_m / np.maximum.outer(radii, radii)) / (2 * cylinder)

    def energy(share):
        return np.interp(-np.log(share), _DEPTHS, _ENERGIES, left=-np.inf)

    shares = random.exponential(size=(shots, RINGS)) / members
    fastest, potentials = energy(shares), np.tile(-radii ** 2 / 4, (shots, 1))
    every, barriers = np.arange(shots), []
    for draws in random.exponential(size=(int(CYLINDERS * cylinder), shots)):
        heights = fastest + potentials
        rings = heights.argmax(axis=1)
        barriers.append(heights[every, rings])
        potentials -= falls[rings]
        shares[every, rings] += draws / members[rings]
        fastest[every, rings] = energy(shares[every, rings])
    return POTENTIAL_V + kT_V * np.transpose(barriers)


class Shot:
    """The avalanches of a SiPM during a straight ramp, up to the last escape."""

    def __init__(self, random, escapes, temperature_K, speed_V_per_s, *, efficiency, dark_per_s,
                 afterpulse=0, afterpulse_s=300e-9, phosphor_s=0, lag_s=0):
        self.random, self.speed_V_per_s = random, speed_V_per_s
        self.start_V = POTENTIAL_V + LEAD_KT * thermal_V(temperature_K) + 0.02
        self.end_s = (self.start_V - escapes[-1]) / speed_V_per_s
        seen = escapes[random.random(len(escapes)) < efficiency]
        bounce_s = 2 * LENGTH_M / (2 * BOLTZMANN * temperature_K / 9.109e-31) ** 0.5
        late_s = random.uniform(0, bounce_s, len(seen)) + random.exponential(phosphor_s, len(seen))
        dark_s = random.uniform(0, self.end_s, random.poisson(dark_per_s * self.end_s))
        born = [np.append((self.start_V - seen) / speed_V_per_s + late_s + lag_s, dark_s)]
        while len(born[-1]):
            parents = born[-1][random.random(len(born[-1])) < afterpulse]
            born.append(parents + random.exponential(afterpulse_s, len(parents)))
        times_s = np.sort(np.concatenate(born))
        self.times_s = times_s[times_s < self.end_s]

    def counted_s(self, dead_s):
        counted, ready_s = [], 0
        for time_s in self.times_s.tolist():
            if time_s >= ready_s:
                counted.append(time_s)
                ready_s = time_s + dead_s
        return np.array(counted)

    def write_times(self, path, dead_s):
        """Gives the flags for the ramp."""
        _write(path, "time_ns", "%.0f", 1e9 * self.counted_s(dead_s))
        return ["--ramp-from", f"{self.start_V}V", "--ramp-to", "0V",
                "--ramp-duration", f"{self.start_V / self.speed_V_per_s}s"]

    def write_counts(self, path, period_s):
        edges_s = np.arange(0, self.end_s, period_s)
        self._write_trace(path, "counts", edges_s[:-1], np.histogram(self.times_s, edges_s)[0])

    def write_waveform(self, path, period_s, decay_s, height_V, noise_V):
        time_s = np.arange(0, self.end_s + period_s, period_s)
        after = np.searchsorted(time_s, self.times_s)
        heights_V = height_V * self.random.normal(1, 0.1, len(after))
        starts_V = np.bincount(after, heights_V * np.exp((self.times_s - time_s[after]) / decay_s),
                               len(time_s))
        tail = np.exp(-np.arange(0, 15 * decay_s, period_s) / decay_s)
        signal_V = np.convolve(starts_V, tail)[:len(time_s)]
        self._write_trace(path, "detector_V", time_s,
                          signal_V + self.random.normal(0.01, noise_V, len(time_s)))

    def _write_trace(self, path, name, time_s, values):
        _write(path, "time_s,ramp_V," + name, "%.9g,%.8f,%.5g", time_s,
               self.start_V - self.speed_V_per_s * time_s, values)


def _write(path, header, form, *columns):
    rows = zip(*(column.tolist() for column in columns))
    path.write_text("\n".join([header, *(form % row for row in rows), ""]))
