"""The trap model against a particle simulation: a short version of tools/check-physics."""
import subprocess

import check
import pytest
from limits import SIGMAS
from live import BUILD

TOLERANCE = 0.05


@pytest.mark.parametrize("run", [check.Run(100, rings=300_000, settle=1),
                                 check.Run(20, rings=700_000, settle=1)], ids=["100K", "20K"])
def test_the_trap_fit_finds_the_temperature_that_becks_misses(run, tmp_path):
    path = check.simulate(run, BUILD, tmp_path)
    start = check.measured(path)
    assert start["core_temperature_K"] == pytest.approx(run.temperature, rel=0.01)
    assert start["particles"] == pytest.approx(check.PARTICLES, rel=0.001)
    assert start["barrier_kT"] == pytest.approx(12, abs=0.2)

    reading = check.fit(path, BUILD)
    print(run, reading)
    limit = TOLERANCE + SIGMAS * reading.error
    assert abs(reading.trap - 1) <= limit < abs(reading.beck - 1)


@pytest.mark.parametrize("argument, message", [
    ("--temperature=20K", '--temperature takes a plain number from 10 to 1000, not "20K"'),
    ("--speed=nan", "--speed takes a plain number"),
    ("--seed=1.5", "--seed takes a whole number"),
    ("--colour", "see --help"),
    ("escapes.csv", "the escapes go to standard output"),
])
def test_a_wrong_argument_is_named(argument, message):
    done = subprocess.run([BUILD / "tools/rings/tpar-rings", argument], capture_output=True,
                          text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
