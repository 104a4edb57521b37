"""A detector that is stated in Python gives what the same settings give the command."""
import numpy as np
import pytest

import tpar as package

FLAGS = ["--length", "1cm", "--density", "1e8/cm3", "--efficiency", 1, "--ramp-speed", "10V/s"]
SETUP = {"length_m": 0.01, "density_per_m3": 1e14, "efficiency": 1, "ramp_speed_V_per_s": 10}


@pytest.fixture
def escapes_V(tpar, tmp_path):
    tpar("simulate", "--set", "sim.phosphor_decay=200us", "--set", "sim.species=electron",
         "--output", "shot.csv")
    return np.loadtxt(tmp_path / "shot.csv", skiprows=1)


@pytest.mark.parametrize("flags, fields", [
    (["--response-time", "200us"], {"response_time_s": 200e-6}),
    (["--set", "plasma.bounce_time=500us"], {"bounce_time_s": 500e-6}),
    (["--set", "detector.saturation=20000"], {"halving_particles": 20000}),
    (["--set", "detector.counts_per_particle=1.1"], {"counts_per_particle": 1.1}),
    (["--dead-time", "30ns", "--paralysable"], {"dead_time_s": 30e-9, "paralysable": True})])
def test_each_setting_has_its_field(tpar, escapes_V, flags, fields):
    command, = tpar.json("fit", *FLAGS, *flags, "shot.csv")
    stated = package.fit(escapes_V, package.Setup(**SETUP, **fields))
    assert stated["temperature_K"] == pytest.approx(command["temperature_K"], rel=1e-9)
    unstated = package.fit(escapes_V, package.Setup(**SETUP))
    assert stated["temperature_K"] != unstated["temperature_K"]


def test_a_delay_needs_the_ramps_speed(escapes_V):
    result = package.fit(escapes_V, package.Setup(length_m=0.01, response_time_s=200e-6))
    assert result["status"] == "bad_options"


def test_an_unstated_efficiency_is_a_warning_about_the_setup(escapes_V):
    unstated = package.fit(escapes_V, package.Setup(length_m=0.01))
    assert "efficiency_assumed" in package.setup_warnings(unstated)
    assert "efficiency_assumed" not in package.fit(escapes_V, package.Setup(**SETUP))["warnings"]
