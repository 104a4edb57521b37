"""Many short lists through one `tpar fit`, against the paper's algorithm on one core.

Usage: many_files.py BUILD_FOLDER
"""
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(sys.argv[1]).resolve()
FIT = "fit --length 1cm --density 1e8/cm3 --efficiency 1 --ideal".split()
OUTPUTS: dict[str, list[str]] = {"text": [], "JSON": ["--json"]}
FILES = 2000
REFERENCE_FILES = 20
REPEATS = 7


def run(*arguments: object) -> tuple[float, bytes]:
    """The whole process's wall time, and what it printed into a file."""
    with tempfile.TemporaryFile() as output:
        start_s = time.perf_counter()
        done = subprocess.run([BUILD / "tpar", *map(str, arguments)], stdout=output,
                              stderr=subprocess.DEVNULL)
        elapsed_s = time.perf_counter() - start_s
        if done.returncode not in (0, 3):  # A cold shot now and then has no temperature.
            raise subprocess.CalledProcessError(done.returncode, "tpar")
        output.seek(0)
        return elapsed_s, output.read()


def each_s(files: list[Path], *flags: object) -> tuple[float, bytes]:
    runs = [run(*FIT, *flags, *files) for _ in range(REPEATS)]
    return statistics.median(elapsed_s for elapsed_s, _ in runs) / len(files), runs[0][1]


def compare(temperature: str, escapes: int) -> None:
    folder = Path(temperature)
    folder.mkdir()
    run("simulate", "--temperature", temperature, "--escapes", escapes, "--shots", FILES,
        "--output", folder / "shot.csv")
    files = sorted(folder.iterdir())

    # The start of the process is not charged to the reference method, and is to the fast one.
    few = files[:REFERENCE_FILES]
    reference_s = (run(*FIT, "--jobs", 1, "--method", "reference", *few)[0]
                   - run(*FIT, "--jobs", 1, *few)[0]) / len(few)
    print(f"{FILES} lists of {escapes} escapes at {temperature}; the reference method takes "
          f"{1e3 * reference_s:.0f} ms for one, on one core")
    for name, flags in OUTPUTS.items():
        alone_s, alone = each_s(files, *flags, "--jobs", 1)
        together_s, together = each_s(files, *flags)
        if together != alone:
            sys.exit("the results depend on the number of cores")
        print(f"  as {name}: {1e6 * alone_s:.0f} us each on one core "
              f"(1/{reference_s / alone_s:.0f}), {1e6 * together_s:.0f} us on "
              f"{len(os.sched_getaffinity(0))} (1/{reference_s / together_s:.0f})", flush=True)


def main() -> None:
    for temperature, escapes in ("1K", 100), ("2.66K", 400), ("13.3K", 2000):
        compare(temperature, escapes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=BUILD) as scratch:
        os.chdir(scratch)
        main()
