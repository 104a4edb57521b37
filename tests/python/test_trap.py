"""The trap model from Python, against the command."""
import dataclasses
import multiprocessing

import numpy as np
import pytest
import trap_shot as shot
from tpar.electrodes import parse_electrodes

import tpar as package

SETUP = package.Setup(electrodes=shot.ELECTRODES, wall_radius_m=0.022275, particles=2.6e6,
                      rms_radius_m=0.5833e-3)


def changed(**values):
    return dataclasses.replace(SETUP, **values)


def test_it_gives_what_the_command_does(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(shot.LIST)
    [printed] = tpar.json("fit", "shot.csv", *shot.TRAP, "--initial-voltage", 26,
                          "--gain-uncertainty", "2%")
    result = package.fit(shot.RAMP_V, changed(initial_voltage_V=26, gain_uncertainty=0.02))
    assert result["model"] == "trap"
    for key in "temperature_K", "beck_temperature_K", "collisional_temperature_K", "gain_error":
        assert result[key] == pytest.approx(printed[key], rel=1e-4)


def test_rows_bins_and_joint_fits_agree():
    single = package.fit(shot.RAMP_V, SETUP)
    rows = np.array([[0, 0.02, 40, 0], [0.02, 0.04, 0, 0], [0.04, 0.06, 0, 1]], order="F")
    assert package.fit(shot.RAMP_V, changed(electrodes=rows, model="trap")) == single
    counts, edges_V = np.histogram(shot.RAMP_V, 400, (shot.RAMP_V[-1], 25))
    for other in (package.fit_bins((edges_V[1:] + edges_V[:-1]) / 2, counts, SETUP),
                  package.fit_jointly([shot.RAMP_V, shot.RAMP_V + 0.01], SETUP)):
        assert other["model"] == "trap"
        assert other["temperature_K"] == pytest.approx(single["temperature_K"], rel=0.02)


def test_a_forked_process_fits_too():
    expected = package.fit(shot.RAMP_V, SETUP)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(package.fit, (shot.RAMP_V, SETUP)).get(120) == expected


@pytest.mark.parametrize("values", [{"particles": None}, {"rms_radius_m": None}, {"ideal": True},
                                    {"model": "beck"}, {"method": "reference"}])
def test_another_model_says_that_it_ignores_the_electrodes(values):
    with pytest.warns(UserWarning, match="electrodes are not used"):
        assert package.fit(shot.RAMP_V, changed(**values))["model"] == "beck"


def test_becks_model_takes_an_rms_radius_or_a_profile():
    for values in ({"rms_radius_m": 0.5833e-3}, {"radial_profile": shot.profile()},
                   {"radial_profile": np.transpose(shot.profile())[::-1]}):
        result = package.fit(shot.RAMP_V, package.Setup(**values))
        assert result["plasma_radius_m"] == pytest.approx(2 ** 0.5 * 0.5833e-3, rel=1e-3)


@pytest.mark.parametrize("text, offset_V, gain", [
    ("-300 mV", -0.3, 0), ("RAMP", 0, 1), ("-ramp", 0, -1), ("0.5*ramp", 0, 0.5),
    ("-0.5*ramp-2V", -2, -0.5), ("1e1V - 5e-1 * ramp", 10, -0.5), ("1e-1ramp+1e-1", 0.1, 0.1),
])
def test_electrodes_are_spelt_as_in_the_settings(text, offset_V, gain):
    rows = parse_electrodes(f"0 2cm 40V; 20mm 0.04m {text}")
    assert rows[1] == pytest.approx((0.02, 0.04, offset_V, gain))


@pytest.mark.parametrize("values, cause", [
    ({"electrodes": "0mm 20mm 40V, 20 40 ramp"}, "electrode 2"),
    ({"electrodes": "0mm 20mm 40V, 20mm 40mm ramp*2"}, "0.5"),
    ({"electrodes": "0mm 20mm 40V, 20mm 40mm 0V"}, "follows the ramp"),
    ({"electrodes": [[0, 1, 2]]}, "rows of"),
    ({"radial_profile": [1, 2, 3]}, "two equally long"),
    ({"radial_profile": ([0, 0.5, 1], [3, 2, 1])}, "beyond the wall"),
    ({"model": "trap", "particles": None}, "number of particles"),
])
def test_what_is_impossible_is_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        package.fit(shot.RAMP_V, changed(**values))
