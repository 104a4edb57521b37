"""Reading and fitting a 60 MB trace, whole process, against pandas.read_csv only reading it.

Usage: reading.py BUILD_FOLDER [KEPT_FOLDER]

The traces are made here, of a simulated shot's escapes. In KEPT_FOLDER they stay for the next time.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TPAR = Path(sys.argv[1]).resolve() / "tpar"
FILE_BYTES = 60e6
DURATION_S = 0.5
REPEATS = 5
PLASMA = ("--ideal", "--length", "1cm", "--density", "1e8/cm3")

# Each runs in a small process of its own, since a child's peak memory starts at its parent's.
# They end with a line of seconds and kilobytes.
TIME_COMMAND = """import resource, subprocess, sys, time
start_s = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start_s, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
TIME_PANDAS = """import pandas, pathlib, sys, time
start_s = time.perf_counter()
pandas.read_csv(sys.argv[1], skiprows=int(sys.argv[2]))
print(time.perf_counter() - start_s,
      pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])"""


@dataclass
class Trace:
    name: str
    signal: str
    row_format: str
    header: str = "time_s,ramp_V,detector_V\n"
    flags: tuple[str, ...] = ()


SHORT, NUMPY = "%.8f,%.4f,%.4f\n", "%.18e,%.18e,%.18e\n"
TRACES = [
    Trace("counts", "counts", "%.8f,%.4f,%d\n", "time_s,ramp_V,counts\n"),
    Trace("counts-numpy", "counts", NUMPY, "time_s,ramp_V,counts\n"),
    Trace("pulses", "pulses", SHORT),
    Trace("pulses-numpy", "pulses", NUMPY),
    Trace("charge", "charge", SHORT, flags=("--signal", "charge")),
    Trace("integrated", "integrated", SHORT, flags=("--signal", "integrated")),
    Trace("pulses-scope", "pulses", "%+.7E,%+.5E,%+.5E\r\n", "x-axis,1,2\r\nsecond,Volt,Volt\r\n",
          ("--ramp-column", "2", "--detector-column", "3")),
]


def detector(signal: str, counts: NDArray[np.int64],
             random: np.random.Generator) -> NDArray[np.float64]:
    if signal == "counts":
        return counts.astype(float)
    noise_V = random.normal(0, 2e-3, len(counts))
    if signal == "integrated":
        return 1e-3 * np.cumsum(counts) + noise_V
    tail_samples = 100 if signal == "charge" else 1
    pulse_V = 0.1 * np.exp(-np.arange(8 * tail_samples) / tail_samples)
    return np.asarray(np.convolve(counts, pulse_V)[:len(counts)] + noise_V, float)


def write(trace: Trace, path: Path) -> None:
    escapes = subprocess.run([TPAR, "simulate"], check=True, capture_output=True, text=True)
    escapes_V = np.loadtxt(escapes.stdout.splitlines(), skiprows=1)
    random = np.random.default_rng(1)
    count = int(FILE_BYTES / len(trace.row_format % (0.1, 3, 0)))
    start_V, end_V = escapes_V.max() + 0.1, escapes_V.min()
    time_s = np.arange(count) * DURATION_S / count
    ramp_V = np.linspace(start_V, end_V, count, endpoint=False) + random.normal(0, 3e-4, count)
    counts = np.histogram(escapes_V, count, (end_V, start_V))[0][::-1]
    rows = zip(time_s.tolist(), ramp_V.tolist(), detector(trace.signal, counts, random).tolist())
    with open(path, "w", newline="") as file:
        file.write(trace.header)
        file.writelines(map(trace.row_format.__mod__, rows))


def measure(script: str, *arguments: object) -> tuple[float, float, list[str]]:
    """Seconds, megabytes, and whatever else was printed."""
    *output, figures = subprocess.run([sys.executable, "-c", script, *map(str, arguments)],
                                      check=True, stdout=subprocess.PIPE,
                                      text=True).stdout.splitlines()
    time_s, kilobytes = map(float, figures.split())
    return time_s, 1.024e-3 * kilobytes, output


def compare(trace: Trace) -> None:
    path = Path(trace.name + ".csv")
    if not path.exists():
        write(trace, path)
    ours, theirs = zip(*(
        (measure(TIME_COMMAND, TPAR, "fit", "--json", *PLASMA, *trace.flags, path),
         measure(TIME_PANDAS, path, trace.header.count("\n") - 1)) for _ in range(REPEATS)))
    ours_s, theirs_s = (statistics.median(each[0] for each in runs) for runs in (ours, theirs))
    print(f"{trace.name}, {path.stat().st_size / 1e6:.0f} MB: "
          f"tpar fit {1e3 * ours_s:.0f} ms and {ours[0][1]:.0f} MB, "
          f"giving {json.loads(ours[0][2][0])['temperature_K']:.1f} K; "
          f"pandas {1e3 * theirs_s:.0f} ms and {theirs[0][1]:.0f} MB; "
          f"{theirs_s / ours_s:.2f} times as fast", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=TPAR.parent) as folder:
        os.chdir(sys.argv[2] if len(sys.argv) > 2 else folder)
        for each_trace in TRACES:
            compare(each_trace)
