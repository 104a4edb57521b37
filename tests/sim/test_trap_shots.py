"""Shots of a real trap, as files and through the daemon, read back to the true temperature."""
import shlex

import pytest
from live import ANY_PORT

TRUE_K = 26.6
SHOTS = 4
LIMIT = 4 * 0.03 / SHOTS ** 0.5  # One shot scatters by 3%.


@pytest.mark.parametrize("making, header", [
    ([], "escape_ramp_V"),
    (["--format", "bins"], "ramp_V,counts"),
    (["--format", "counts"], "time_s,ramp_V,counts"),
])
def test_files_fit_with_the_flags_that_simulate_names(tpar, tmp_path, making, header):
    hint = tpar("simulate", "--trap", "--shots", SHOTS, "--output", "shot.csv", *making).stderr
    files = sorted(tmp_path.glob("shot-*.csv"))
    assert files[0].read_text().split("\n", 1)[0] == header
    results = tpar.json("fit", *shlex.split(hint.split("fit with")[1]), *files)
    assert {result["model"] for result in results} == {"trap"}
    assert sum(result["temperature_K"] for result in results) / SHOTS == pytest.approx(
        TRUE_K, rel=LIMIT)


def test_electrons_mirror_the_ramp(tpar):
    def escapes_V(*arguments):
        rows = tpar("simulate", "--escapes", 100, *arguments).stdout.split()
        return [float(row) for row in rows[1:]]

    electrons_V = escapes_V("--electrodes", "0mm 20mm -40V, 20mm 40mm 0V, 40mm 60mm ramp",
                            "--wall-radius", "22.275mm", "--particles", 2.6e6,
                            "--rms-radius", "0.5833mm")
    assert electrons_V == pytest.approx([-volts for volts in escapes_V("--trap")], abs=1e-4)
    assert electrons_V[46] == pytest.approx(-24.80, abs=0.05)  # As in the reference curve.


def test_the_daemon_takes_the_trap_model_by_itself(record):
    results = record({"sim.trap": "yes", "sim.speed": "max", "sim.ramp": "linear",
                      "sim.idle": "50ms"}, "--runs", SHOTS)
    assert [result["model"] for result in results] == ["trap"] * SHOTS
    assert sum(result["temperature_K"] for result in results) / SHOTS == pytest.approx(
        TRUE_K, rel=LIMIT)


def test_the_daemon_does_not_start_on_a_trap_that_has_no_solution(tpard, tmp_path):
    done = tpard("--publish", ANY_PORT, "--control", ANY_PORT, "--set", "sim.trap=yes",
                 "--set", "sim.particles=1e10", exit_code=1)
    assert "plasma_does_not_fit" in done.stderr
    assert not (tmp_path / "tpar.db").exists()


def test_a_cold_plasma_on_the_demos_ramp_gives_no_warning_about_the_ramp(record):
    [result] = record({"sim.trap": "yes", "sim.speed": "max", "sim.temperature": "2.66K"},
                      "--runs", 1)
    assert result["temperature_K"] == pytest.approx(2.66, rel=4 * 0.085)
    assert "ramp_rough" not in result["warnings"]
