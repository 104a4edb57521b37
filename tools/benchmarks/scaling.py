"""How whole commands scale with the size of a run, a file and a log, and the cost of idling.

Usage: scaling.py BUILD_FOLDER
"""
import contextlib
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(sys.argv[1]).resolve()
TPARD = ("tpard --quiet --publish tcp://127.0.0.1:* --control tcp://127.0.0.1:* "
         "--set sim.ramp=linear")


def run(command: str) -> float:
    program, *arguments = command.split()
    start_s = time.perf_counter()
    subprocess.run([BUILD / program, *arguments], check=True, stdout=subprocess.DEVNULL,
                   stderr=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def compare(name: str, command: str, small: object, large: object) -> None:
    small_s, large_s = (statistics.median(run(command.format(size)) for _ in range(3))
                        for size in (small, large))
    print(f"{name}: {1e3 * small_s:.4g} ms at {small}, {1e3 * large_s:.4g} ms at {large}; "
          f"{large_s / small_s:.2g} times as long", flush=True)


def make_long_log(runs: int) -> None:
    """One real run, and copies of its entry and result."""
    run(f"{TPARD} --set sim.speed=max --runs 1 --db {runs}.db")
    with contextlib.closing(sqlite3.connect(f"{runs}.db")) as db, db:
        for table in "runs", "results":
            row = db.execute(f"SELECT * FROM {table}").fetchone()
            db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})",
                           ((number, *row[1:]) for number in range(2, runs + 1)))


def idle_share(span_s: float) -> float:
    """The simulator's 100,000 samples a second go on, and their making is counted too."""
    program, *arguments = f"{TPARD} --set sim.idle=1000s --db idle.db".split()
    with subprocess.Popen([BUILD / program, *arguments], stderr=subprocess.DEVNULL) as daemon:
        def used_s() -> float:
            return 1e-9 * sum(int(path.read_text().split()[0])
                              for path in Path(f"/proc/{daemon.pid}/task").glob("*/schedstat"))
        time.sleep(1)
        before_s = used_s()
        time.sleep(span_s)
        share = (used_s() - before_s) / span_s
        daemon.terminate()
    return share


def main() -> None:
    for length in "1cm", "10cm":
        run(f"{TPARD} --set sim.speed=max --set sim.length={length} --runs 1 --db {length}.db")
    compare("refit of a run", "tpar refit --dry-run --db {}.db 1", "1cm", "10cm")
    for rows in 300000, 3000000:
        run(f"tpar simulate --escapes {rows} --output {rows}.csv")
    compare("fit of a list", "tpar fit --length 1cm {}.csv", 300000, 3000000)
    for runs in 10000, 100000:
        make_long_log(runs)
    for name, command in (("listing all runs", "tpar runs --db {}.db"),
                          ("listing one run", "tpar runs --db {}.db last"),
                          ("opening one run", "tpar show --db {}.db 1"),
                          ("a daemon's start, run and stop",
                           TPARD + " --set sim.speed=max --runs 1 --db {}.db")):
        compare(name, command, 10000, 100000)
    print(f"idle: {idle_share(5):.2%} of a core")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        os.chdir(folder)
        main()
