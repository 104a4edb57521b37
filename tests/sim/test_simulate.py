"""tpar simulate writes files that tpar fit reads back to the true temperature."""
import shlex

import pytest

LAB = ["--length", "1cm", "--density", "1e8/cm3"]
TRUE_K = 26.6
SHOTS = 4
LIMIT = 4 * 0.035 / SHOTS ** 0.5  # One shot scatters by 3.5%.

SLOW = ["--ramp-speed", "30mV/s", "--set", "sim.ramp_start=3.22V", "--escapes", 5000]


@pytest.mark.parametrize("making, fitting, header", [
    ([], [], "escape_voltage_V"),
    (["--polarity", "negative"], [], "escape_voltage_V"),
    (["--efficiency", "0.8", "--dark-rate", "10kHz"], ["--efficiency", "0.8"], "escape_voltage_V"),
    (["--format", "bins"], [], "barrier_V,counts"),
    (["--format", "bins", "--bin-width", "0.5mV", "--polarity", "negative"], [],
     "barrier_V,counts"),
    (["--format", "times", "--ramp", "ramp.csv", "--set", "sim.ramp=curved"],
     ["--ramp", "ramp.csv"], "time_s"),
    (["--format", "counts"], [], "time_s,ramp_V,counts"),
    (["--format", "analog", "--set", "sim.scan_period=5us", *SLOW], [],
     "time_s,ramp_V,detector_V"),
])
def test_each_format_gives_the_temperature(tpar, tmp_path, making, fitting, header):
    tpar("simulate", "--shots", SHOTS, "--output", "shot.csv", *making)
    files = [tmp_path / f"shot-{number + 1}.csv" for number in range(SHOTS)]
    assert files[0].read_text().split("\n", 1)[0] == header
    found_K = [result["temperature_K"] for result in tpar.json("fit", *LAB, *fitting, *files)]
    assert len(set(found_K)) == SHOTS
    assert sum(found_K) / SHOTS == pytest.approx(TRUE_K, rel=LIMIT)


@pytest.mark.parametrize("flaw", ["sim.burst=0.1", "sim.hot_share=1%"])
def test_a_flawed_plasma_fits_poorly(tpar, flaw):
    tpar("simulate", "--set", flaw, "--output", "shot.csv")
    assert "poor_fit" in tpar.json("fit", *LAB, "shot.csv")[0]["warnings"]


@pytest.mark.parametrize("making", [
    ["--species", "antiproton", "--set", "sim.phosphor_decay=400us", "--set", "sim.delay=1ms"],
    ["--format", "counts", "--set", "sim.saturation=4000", "--set", "sim.filter=10ms"]])
def test_the_printed_flags_undo_what_was_simulated(tpar, making):
    hint = tpar("simulate", "--shots", SHOTS, "--output", "shot.csv", *making).stderr
    files = [f"shot-{number + 1}.csv" for number in range(SHOTS)]
    results = tpar.json("fit", *shlex.split(hint.split("fit with")[1]), *files)
    found_K = [result["temperature_K"] for result in results]
    assert sum(found_K) / SHOTS == pytest.approx(TRUE_K, rel=LIMIT)


def test_a_late_count_is_listed_at_the_barrier_of_its_arrival(tpar):
    prompt, late = (tpar("simulate", "--set", f"sim.delay={delay}").stdout.split()[1:]
                    for delay in ("0", "2ms"))
    assert [float(row) + 0.02 for row in late] == pytest.approx(list(map(float, prompt)), abs=1e-9)


def test_each_shot_has_its_own_ramp_if_that_hums(tpar, tmp_path):
    tpar("simulate", "--format", "times", "--ramp", "ramp.csv", "--shots", 2, "--output",
         "shot.csv", "--plasma-radius", "0.1mm", "--set", "sim.hum=5mV",
         "--set", "sim.ramp_noise=0")
    assert (tmp_path / "ramp-1.csv").read_text() != (tmp_path / "ramp-2.csv").read_text()


def test_the_seed_decides_the_shot(tpar, tmp_path):
    first = tpar("simulate", "--seed", 5, "--escapes", 100).stdout
    assert first != tpar("simulate", "--seed", 6, "--escapes", 100).stdout
    tpar("simulate", "--seed", 5, "--escapes", 100, "--shots", 10, "--output", "shot.csv")
    assert (tmp_path / "shot-01.csv").read_text() == first
    assert len(first.splitlines()) == 1 + 100


def test_all_particles_leave_in_lists_and_bins(tpar):
    whole = ["simulate", "--plasma-radius", "0.1mm", "--escapes", "all"]
    assert len(tpar(*whole).stdout.splitlines()) == 1 + 31415
    rows = tpar(*whole, "--format", "bins").stdout.splitlines()[1:]
    assert sum(int(row.split(",")[1]) for row in rows) == 31415


@pytest.mark.parametrize("arguments, exit_code, cause", [
    (["--shots", 2], 2, "--output"),
    (["--format", "times"], 2, "--ramp"),
    (["--format", "wav"], 2, "escapes, bins"),
    (["--bin-width", "1mV"], 2, "--format bins"),
    (["--escapes", 0], 2, "--escapes"),
    (["--temperature=-1K"], 2, "--temperature"),
    (["--plasma-radius", "3cm"], 2, "narrower"),
    (["--set", "sim.hum=1mV"], 2, "no monitor"),
    (["--species", "electron", "--polarity", "positive"], 2, "negative barrier"),
    (["--set", "sim.crosstalk=50%", "--set", "sim.afterpulse=50%"], 2, "never end"),
    (["--set", "sim.pulse_spread=1"], 2, "gamma"),
    (["--set", "sim.ramp_bits=24", "--set", "sim.ramp_dnl=1"], 2, "16 bits"),
    (["--output", "nowhere/shot.csv"], 1, "nowhere/shot.csv: No such file"),
    (["--output", "/dev/full"], 1, "No space"),
])
def test_mistakes_are_named(tpar, arguments, exit_code, cause):
    assert cause in tpar("simulate", *arguments, exit_code=exit_code).stderr
