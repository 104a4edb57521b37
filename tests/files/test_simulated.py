"""Whatever tpar simulate writes is read without flags, and fits as the same shot's list does."""
import pytest
from shots import PLASMA


def fit_simulated(tpar, form, *flags):
    ramp = ["--ramp", "ramp.csv"] if form == "times" else []
    tpar("simulate", "--format", form, "--output", "shot.csv", *ramp, *flags)
    return tpar.json("fit", "shot.csv", *PLASMA, *ramp)[0]


@pytest.mark.parametrize("form", ["bins", "times", "counts", "analog"])
@pytest.mark.parametrize("flags", [
    [], ["--polarity", "negative"], ["--set", "sim.ramp=curved"], ["--dark-rate", "5kHz"],
    ["--set", "sim.ramp=demo"]], ids=" ".join)
def test_each_format(tpar, form, flags):
    listed, result = fit_simulated(tpar, "escapes", *flags), fit_simulated(tpar, form, *flags)
    # Charge is fitted with a free amplitude, in a window of its own, and so scatters by itself.
    sigmas, widest = (3, 0.15) if result["amplitude"] == "free" else (0.3, 0.1)
    sigma_K = (result["interval_K"][1] - result["interval_K"][0]) / 2
    assert result["temperature_K"] == pytest.approx(listed["temperature_K"], abs=sigmas * sigma_K)
    assert "pile_up" not in result["warnings"] and sigma_K < widest * 26.6


def test_a_flood_of_evenly_spaced_photons_is_not_a_trace(tpar):
    whole = fit_simulated(tpar, "times", "--escapes", "all", "--plasma-radius", "0.3mm")
    assert whole["status"] == "ok"
