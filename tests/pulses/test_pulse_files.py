"""An MCP's pulses in a file, with a threshold that tpar chooses."""
import pytest

TRUE_K = 10
LAB = ["--length", "1cm", "--density", "1e8/cm3", "--efficiency", "1", "--ideal"]
MCP = ["--temperature", f"{TRUE_K}K", "--format", "analog", "--ramp-speed", "15mV/s",
       "--escapes", 1200, "--set", "sim.ramp_start=3.185V",
       "--set", "sim.pulse_spectrum=exponential"]


def notes(result):
    return " ".join(result.get("notes", []))


@pytest.mark.parametrize("making, note", [
    (["--set", "sim.signal_noise=9mV"], "the efficiency was lowered"),
    (["--ramp-speed", "50mV/s"], "taken as a dead time")])
def test_the_lost_pulses_do_not_move_the_temperature(tpar, making, note):
    shots = 12
    tpar("simulate", *MCP, *making, "--shots", shots, "--output", "shot.csv")
    results = tpar.json("fit", *LAB, *(f"shot-{shot + 1:02}.csv" for shot in range(shots)))
    assert sum(note in notes(result) for result in results) >= shots - 2
    mean_K = sum(result["temperature_K"] for result in results) / shots
    assert mean_K == pytest.approx(TRUE_K, rel=3.1 * 0.09 / shots ** 0.5)  # 9% for one shot.


def test_pulses_that_are_mostly_in_the_noise_free_the_amplitude(tpar):
    tpar("simulate", *MCP, "--set", "sim.signal_noise=30mV", "--output", "shot.csv")
    result, = tpar.json("fit", *LAB, "--signal", "pulses", "shot.csv")
    assert result["amplitude"] == "free" and "the amplitude was fitted" in notes(result)


@pytest.mark.parametrize("speed", ["2V/s", "10V/s"])
def test_pile_up_does_not_pass_for_the_bend(tpar, speed):
    """With no length, nothing says how many counts the bend should take."""
    tpar("simulate", "--temperature", "300K", "--format", "analog", "--efficiency", "50%",
         "--ramp-speed", speed, "--shots", 3, "--output", "shot.csv")
    for result in tpar.json("fit", "--density", "1e8/cm3", *(f"shot-{i}.csv" for i in "123")):
        assert "flow of charge" in notes(result)
        assert result["temperature_K"] == pytest.approx(300, rel=3.1 * 0.03)  # 3% for one shot.


def test_the_share_is_stored_and_belongs_to_its_threshold(tpar):
    tpar("simulate", *MCP, "--output", "shot.csv")
    fitted, = tpar.json("fit", *LAB, "shot.csv")
    assert fitted["efficiency_error"] > 0
    tpar("import", "--db", "lab.db", *LAB, "shot.csv")
    assert tpar.json("refit", "--db", "lab.db", 1)[0]["interval_K"] == fitted["interval_K"]

    chosen, = tpar.json("fit", *LAB, "--threshold", "60mV", "shot.csv")
    assert "pulses" not in notes(chosen) and not chosen.get("efficiency_error")
    refitted, = tpar.json("refit", "--db", "lab.db", "--threshold", "60mV", 1)
    assert refitted["interval_K"] == chosen["interval_K"]
