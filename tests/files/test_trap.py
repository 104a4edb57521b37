"""The trap model on files and stored runs, all in one trap so that its curves are solved once."""
import csv
import io
import shutil

import numpy as np
import pytest
import trap_shot as shot
from live import SOURCE
from pytest import approx
from trap_shot import ELECTRODES, LIST, PLASMA, RAMP_V, TRAP, WALL, table

TRACE = table("time_s,ramp_V,counts", *shot.count_trace())
MONITORED_LIST = table("escape_ramp_V", RAMP_V)
PHOTONS = table("time_s", shot.TIMES_S - shot.REST_S)
DURATION_S = shot.END_S - shot.REST_S


@pytest.fixture
def fit(tpar, tmp_path):
    def run(content, *flags, command="fit", **options):
        (tmp_path / "shot.csv").write_text(content)
        return tpar.json(command, "shot.csv", *flags, **options)[-1]
    return run


@pytest.fixture
def list_K(fit):
    return fit(LIST, *TRAP)["temperature_K"]


def test_it_gives_the_true_temperature_beside_becks(fit):
    result = fit(LIST, *TRAP)
    assert (result["model"], result["warnings"]) == ("trap", [])
    assert result["temperature_K"] == approx(shot.TEMPERATURE_K, rel=0.03)
    assert result["beck_temperature_K"] > 1.6 * shot.TEMPERATURE_K
    assert "collisionless_temperature_K" not in result
    assert fit(LIST, *TRAP, "--model", "trap", "--length", "1m") == result


def test_a_wall_that_was_not_stated_is_named_until_it_is(fit, tpar):
    """A plasma that does not fit takes no time to solve."""
    flags = ["--electrodes", ELECTRODES, "--particles", "1e9", "--rms-radius", "1mm"]
    assert "wall_assumed" in fit(LIST, *flags, command="import", exit_code=3)["warnings"]
    assert "wall_assumed" in tpar.json("refit", 1, exit_code=3)[0]["warnings"]
    stated, = tpar.json("refit", 1, "--wall-radius", "20mm", exit_code=3)
    assert stated["warnings"] == ["efficiency_assumed"]


def test_a_later_width_takes_the_place_of_an_earlier(fit, tpar, tmp_path, list_K):
    (tmp_path / "image.csv").write_text("radius_mm,brightness\n0,9\n4,9\n8,0\n")
    (tmp_path / "trap.ini").write_text("[plasma]\nradial_profile_file = image.csv\n")
    assert fit(LIST, "--config", "trap.ini", *TRAP, command="import")["temperature_K"] == list_K
    assert tpar.json("refit", 1)[0]["temperature_K"] == list_K
    assert tpar.json("refit", 1, "--density", "1e3/cm3", exit_code=3)[0]["temperature_K"] is None


def test_a_start_past_the_onset_gives_no_earlier_temperature(fit):
    assert "collisionless_temperature_K" in fit(LIST, *TRAP, "--initial-voltage", "24.92V")
    assert "collisionless_temperature_K" not in fit(LIST, *TRAP, "--initial-voltage", "24.8V")


def test_a_list_of_the_wrong_sign_is_told_so(fit):
    result = fit(table("escape_voltage_V", -RAMP_V), *TRAP, exit_code=3)
    assert any("check their signs" in note for note in result["notes"])


@pytest.mark.parametrize("flags", [
    ["--electrodes", ELECTRODES, *WALL, "--particles", "2.6e6"],
    ["--electrodes", ELECTRODES, *WALL, "--rms-radius", "0.6mm"], PLASMA,
    [*TRAP, "--model", "beck"], [*TRAP, "--ideal"], [*TRAP, "--four-parameter"],
    [*TRAP, "--method", "reference"],
])
def test_otherwise_the_model_is_becks(fit, flags):
    assert fit(MONITORED_LIST, *flags)["model"] == "beck"


def bins():
    counts, edges_V = np.histogram(RAMP_V, 400, (RAMP_V[-1], 25))
    return (edges_V[1:] + edges_V[:-1]) / 2, counts


def pulse_trace(count=150_000):
    """The ramp slows as the plasma comes, so that the pulses stay apart."""
    time_s = np.arange(count) * 5e-6
    ramp_V = 24.95 + (24.95 - RAMP_V[2400]) * np.expm1(-5 * time_s)
    signal_V = np.random.default_rng(1).normal(0, 3e-3, count)
    np.add.at(signal_V, np.searchsorted(-ramp_V, -RAMP_V[RAMP_V > ramp_V[-1]]), 0.2)
    return table("time_s,ramp_V,detector_V", time_s, ramp_V, signal_V)


def straight(from_V, to_V):
    return ["--ramp-from", from_V, "--ramp-to", to_V, "--ramp-duration", f"{DURATION_S}s"]


GAIN = ["--set", "barrier.gain=-20", "--set", "barrier.offset=25V"]
LOOKUP = ["--set", "barrier.source=lookup", "--set", "barrier.table=0 0, 30 3"]


@pytest.mark.parametrize("content, flags", [
    (table("barrier_V,counts", *bins()), []),
    (table("voltage_V", RAMP_V), []),
    (table("escape_monitor_V", (RAMP_V - 25) / -20), GAIN),
    (LIST, GAIN),
    (MONITORED_LIST, ["--set", "barrier.source=monitor"]),
    (MONITORED_LIST, LOOKUP),
    (table("escape_depth_V", shot.depth_V(RAMP_V)), []),
    (table("escape_depth_V", -shot.depth_V(RAMP_V)), []),
    (table("escape_voltage_V", shot.depth_V(RAMP_V)), []),
    (table("escape_ramp_V", shot.depth_V(RAMP_V)), ["--ramp-is", "barrier"]),
    (PHOTONS, straight(shot.INITIAL_V, RAMP_V[-1])),
    (PHOTONS, [*straight(*shot.depth_V([shot.INITIAL_V, RAMP_V[-1]])), "--ramp-is", "barrier"]),
    (TRACE, ["--polarity", "negative"]),
    (pulse_trace(), []),
], ids=["bins", "unnamed", "monitor", "no monitor", "source monitor", "lookup", "depth",
        "negative depth", "only a depth", "said depth", "straight", "straight depth", "counts",
        "pulses"])
def test_every_form_of_the_shot_agrees(fit, list_K, content, flags):
    result = fit(content, *TRAP, *flags)
    assert (result["model"], result["warnings"]) == ("trap", [])
    assert result["temperature_K"] == approx(list_K, rel=0.025)
    assert result["onset_V"] == approx(24.92, abs=0.05)


def test_charge_has_a_free_amplitude(fit):
    time_s, ramp_V, counts = shot.count_trace()
    signal_V = 1e-3 * counts + np.random.default_rng(1).normal(0, 2e-4, len(counts))
    result = fit(table("time_s,ramp_V,detector_V", time_s, ramp_V, signal_V), *TRAP,
                 "--signal", "charge")
    assert (result["model"], result["amplitude"]) == ("trap", "free")
    assert result["temperature_K"] == approx(shot.TEMPERATURE_K, rel=0.08)


def test_the_initial_voltage_is_stated_or_seen(fit):
    seen = fit(TRACE, *TRAP)
    assert seen["initial_voltage_V"] == approx(shot.INITIAL_V, abs=1e-3)
    assert (seen["collisionless_temperature_K"] > seen["collisional_temperature_K"]
            > seen["temperature_K"])
    stated = fit(TRACE, *TRAP, "--initial-voltage", "26V")
    assert stated["collisionless_temperature_K"] > seen["collisionless_temperature_K"]
    on_the_move = table("time_s,ramp_V,counts", *shot.count_trace(start_s=0.15))
    assert "initial_voltage_V" not in fit(on_the_move, *TRAP)


def test_files_are_fitted_jointly(fit, list_K):
    joint = fit(TRACE, "shot.csv", "shot.csv", *TRAP, "--joint")
    assert joint["joint"] and joint["model"] == "trap"
    assert joint["temperature_K"] == approx(list_K, rel=0.025)
    assert joint["initial_voltage_V"] == approx(shot.INITIAL_V, abs=1e-3)


def test_the_text_has_what_a_paper_needs(tpar, fit):
    flags = [*TRAP, "--gain-uncertainty", "2%", "--particles-uncertainty", "5%"]
    result = fit(TRACE, *flags)
    text = tpar("fit", "shot.csv", *flags).stdout
    for words in (f"Beck's model reads {result['beck_temperature_K']:.1f} K",
                  f"length {1e3 * result['length_m']:.3g} mm", "peak density",
                  f"at 25.2 V: {result['collisionless_temperature_K']:.1f} K",
                  f"particles {result['particles_error']:.1%}", f"gain {result['gain_error']:.1%}"):
        assert words in text


def test_a_stored_run_keeps_its_model(fit, tpar, replay, list_K):
    fit(MONITORED_LIST, *WALL, command="import")
    imported = fit(TRACE, *PLASMA, "--set", f"barrier.electrodes={ELECTRODES}", command="import")
    for again in (tpar.json("refit", "all", *TRAP),
                  replay({"barrier.electrodes": ELECTRODES, "barrier.source": "electrodes",
                          "plasma.particles": 2.6e6, "plasma.rms_radius": "0.5833mm"}, "tpar.db")):
        assert [result["model"] for result in again] == ["beck", "trap"]
        assert again[1]["temperature_K"] == imported["temperature_K"]
    for model in "trap", "auto":
        assert tpar.json("refit", 1, *TRAP, "--model", model)[0]["temperature_K"] == list_K
    [beck] = tpar.json("refit", 2, "--model", "beck", "--length", f"{imported['length_m']}m")
    assert beck["temperature_K"] == approx(imported["beck_temperature_K"], rel=0.05)


@pytest.mark.parametrize("name", ["format1", "format2"])
def test_so_does_a_run_of_an_earlier_release(tpar, tmp_path, name):
    shutil.copy(SOURCE / f"tests/log/{name}.db", tmp_path / "tpar.db")
    flags = ["--set", f"barrier.electrodes={ELECTRODES}", "--set", "barrier.source=monitor",
             "--set", "plasma.ideal=no", "--set", "plasma.density=none", *PLASMA]
    assert tpar.json("refit", 1, *flags)[0]["model"] == "beck"


@pytest.mark.parametrize("header", ["escape_voltage_V", "escape_depth_V"])
def test_what_a_fit_used_is_stored_and_exported(fit, tpar, header):
    volts = shot.depth_V(RAMP_V) if "depth" in header else RAMP_V
    result = fit(table(header, volts), *TRAP, command="import")
    trap = tpar.json("show")[0]["curve"]["trap"]
    assert [each["volts"] for each in trap["electrodes"]] == [40, 0, result["expected_onset_V"]]
    used_K = [curve["temperature_K"] for curve in trap["curves"]]
    assert [min(used_K), max(used_K)] == result["curve_temperatures_K"]

    [row] = csv.DictReader(io.StringIO(tpar("export").stdout))
    assert float(row["beck_temperature_K"]) == result["beck_temperature_K"]
    rows = tpar.json("export", "--what", "bins")
    assert all(24.5 < row["ramp_V"] < 25.2 for row in rows)
    assert ">ramp (V)<" in tpar("show", "--svg", "-").stdout
    raw = tpar("export", "--what", "raw", 1).stdout
    assert fit(raw, *TRAP)["temperature_K"] == result["temperature_K"]


def test_other_models_take_an_rms_radius_or_a_profile(fit, tpar, tmp_path):
    radius_m, brightness = shot.profile()
    (tmp_path / "image.csv").write_text(table("Counts (ADU),r_mm", 9e13 * brightness[::-1],
                                              1e3 * radius_m[::-1]))
    for flags in ["--rms-radius", "0.5833mm"], ["--radial-profile", "image.csv"]:
        result = fit(LIST, *flags, "--plasma-radius", "3mm", command="import")
        assert result["plasma_radius_m"] == approx(2 ** 0.5 * 0.5833e-3, rel=1e-3)
    (tmp_path / "image.csv").unlink()
    assert tpar.json("refit", 2)[0]["plasma_radius_m"] == result["plasma_radius_m"]
    assert tpar.json("refit", 2, "--plasma-radius", "2mm")[0]["plasma_radius_m"] == 2e-3


@pytest.mark.parametrize("profile, cause", [
    ("radius,brightness\n0,9\n0.5,7\n1,0\n", "radius_mm"),
    ("radius (px),brightness\n0,9\n5,7\n10,0\n", "is in px"),
    ("radius_mm,brightness\n-1,1\n0,9\n1,1\n", "negative"),
    ("radius_mm,brightness\n0,0\n1,0\n2,0\n", "nowhere above zero"),
    ("radius_mm,brightness\n0,9\n1,0\n", "three rows"),
    ("radius_mm,brightness\n0,9\n1,x\n2,0\n", "image.csv:3"),
    ("radius_mm,a,b\n0,9,1\n1,5,1\n2,0,1\n", "two columns"),
])
def test_a_bad_profile_is_refused(tpar, tmp_path, profile, cause):
    (tmp_path / "image.csv").write_text(profile)
    message = tpar("fit", "shot.csv", "--radial-profile", "image.csv", exit_code=2).stderr
    assert cause in message and "radial_profile_file" in message


def test_what_cannot_be_meant_is_refused(fit, tpar):
    for flags, cause in [(PLASMA, "needs the electrodes"), (TRAP[:4], "number of particles"),
                         (TRAP[:6], "rms radius"), ([*TRAP, "--four-parameter"], "four-parameter")]:
        assert cause in tpar("fit", "shot.csv", "--model", "trap", *flags, exit_code=2).stderr
    assert "none so deep" in fit(LIST, *TRAP, "--ramp-is", "barrier", exit_code=1)["message"]
    assert fit(TRACE, *TRAP, "--species", "electron", exit_code=3)["status"] == "no_barrier"
    assert "must fall" in fit(TRACE, *TRAP, "--set", "barrier.gain=-1", exit_code=1)["message"]
