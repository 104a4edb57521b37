"""Fits the trap model to the escapes of simulated rings, and prints the tables of docs/rings.md."""
from __future__ import annotations

import argparse
import dataclasses
import json
import math
import subprocess
import sys
from pathlib import Path

ELECTRODES = "0mm 25mm 130V, 25mm 75mm 50V, 75mm 100mm ramp"
WALL_RADIUS = "17mm"
PARTICLES = 300_000
RMS_RADIUS_M = {100: 0.6622e-3, 20: 0.5659e-3}


@dataclasses.dataclass(frozen=True)
class Run:
    """The options of tpar-rings."""

    temperature: int
    speed: float = 0.3
    rings: int = 2_000_000
    smoothing: float = 2e-3
    coarseness: float = 1
    seed: int = 1
    settle: float = 2
    until: float = 0.4


@dataclasses.dataclass(frozen=True)
class Reading:
    """Fitted temperatures over the one measured on the rings."""

    trap: float
    beck: float
    error: float  # Of `trap`: one standard deviation of counting the rings that escaped.


RAMPS = [
    Run(100, speed=1),
    Run(100),
    Run(100, speed=0.1),
    Run(20, speed=1),
    Run(20),
    Run(20, speed=0.1, rings=3_000_000),
]
VARIATIONS = [
    Run(100, rings=500_000),
    Run(100, rings=500_000, seed=2),
    Run(100, smoothing=0),
    Run(100, coarseness=0.7),
    Run(20, rings=500_000),
    Run(20, rings=500_000, seed=2),
    Run(20, smoothing=1e-3),
    Run(20, coarseness=1.4),
]
# About as long as a ramp of 0.3 kT a bounce.
HOLDS = [Run(100, settle=40, until=0), Run(20, settle=40, until=0)]


def simulate(run: Run, build: Path, folder: Path) -> Path:
    """The run's file in `folder`. It is simulated only if that is missing."""
    options = dataclasses.asdict(run)
    path = folder / ("_".join(f"{name}{value}" for name, value in options.items()) + ".csv")
    if not path.exists():
        print(f"Simulating {path}", file=sys.stderr)
        options.update({"particles": PARTICLES, "rms-radius": RMS_RADIUS_M[run.temperature]})
        flags = [f"--{name}={value}" for name, value in options.items()]
        done = subprocess.run([str(build / "tools/rings/tpar-rings"), *flags],
                              stdout=subprocess.PIPE, check=True)
        path.write_bytes(done.stdout)
    return path


def measured(path: Path) -> dict[str, float]:
    """The figures in the file's comments."""
    pairs = (line[2:].split(" = ") for line in path.read_text().splitlines() if " = " in line)
    return {name: float(value) for name, value in pairs}


def fit(path: Path, build: Path) -> Reading:
    truth = measured(path)
    done = subprocess.run(
        [str(build / "tpar"), "fit", "--json", "--model", "trap", "--electrodes", ELECTRODES,
         "--wall-radius", WALL_RADIUS, "--particles", str(PARTICLES),
         "--rms-radius", f"{truth['rms_radius_m']}m", str(path)],
        stdout=subprocess.PIPE, check=True)
    result = json.loads(done.stdout)
    low_K, high_K = result["interval_K"]
    # The interval is that of whole particles, and the rings are lighter and more.
    error_K = (high_K - low_K) / 2 * math.sqrt(truth["escaped_ring_weight"])
    true_K = truth["temperature_K"]
    return Reading(result["temperature_K"] / true_K, result["beck_temperature_K"] / true_K,
                   error_K / true_K)


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_heading(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def print_fits(runs: list[Run], build: Path, folder: Path) -> None:
    print_heading("T, K", "kT a bounce", "kV/s", "rings", "smoothing, mm", "coarseness", "seed",
                  "trap / true", "Beck / true")
    for run in runs:
        path = simulate(run, build, folder)
        reading = fit(path, build)
        print_row(f"{run.temperature}", f"{run.speed:g}",
                  f"{measured(path)['ramp_V_per_s'] / 1e3:.3g}", f"{run.rings:,}",
                  f"{run.smoothing * 1e3:g}", f"{run.coarseness:g}", f"{run.seed}",
                  f"{reading.trap:.3f} ± {reading.error:.3f}", f"{reading.beck:.2f}")


def print_holds(runs: list[Run], build: Path, folder: Path) -> None:
    print_heading("loaded at, K", "bounces held", "T, K", "T of the core, K", "energy scatter, kT")
    for run in runs:
        held = measured(simulate(run, build, folder))
        print_row(f"{run.temperature}", f"{run.settle:g}", f"{held['temperature_K']:.2f}",
                  f"{held['core_temperature_K']:.2f}", f"{held['energy_scatter_kT']:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/check-physics", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("folder", type=Path,
                        help="keeps the escapes; those already there are only fitted again")
    arguments = parser.parse_args()
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        print_fits(RAMPS, arguments.build, arguments.folder)
        print_fits(VARIATIONS, arguments.build, arguments.folder)
        print_holds(HOLDS, arguments.build, arguments.folder)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
