"""tpar trap, against the reference solver's figures for its "short" trap."""
import csv
import math
import os
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from live import SOURCE

REFERENCE = SOURCE / "tests/reference/traps"
ELECTRODES = "0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp"
WALL = ("--wall-radius", "22.275mm")
PLASMA = (*WALL, "--particles", "2.6e6", "--rms-radius", "0.6191mm")
SHORT = ("trap", "--electrodes", ELECTRODES, *PLASMA, "--temperature", "266K")
QUICK = (*SHORT, "--no-cache")
SVG = "{http://www.w3.org/2000/svg}"


def reference(name):
    with open(REFERENCE / "cases.csv") as file:
        return next(row for row in csv.DictReader(file) if row["file"] == name)


def test_it_prints_the_reference_plasma(tpar):
    found, = tpar.json(*QUICK)
    case = reference("short_266K.csv")
    assert found["length_m"] == pytest.approx(float(case["length_m"]), rel=0.02)
    assert found["density_per_m3"] == pytest.approx(float(case["peak_density_per_m3"]), rel=0.02)
    assert found["onset_V"] == pytest.approx(float(case["at_ramp_V"]), abs=0.05)
    assert found["beck_factor"] == pytest.approx(float(case["beck_over_true"]), rel=0.03)
    assert found["cylinder_particles"] == pytest.approx(
        found["density_per_m3"] * math.pi * found["debye_length_m"] ** 2 * found["length_m"])
    assert "collisionless_temperature_K" not in found

    text = tpar(*QUICK).stdout
    assert "positive particles at 266 K leave past the last electrode as the ramp falls" in text
    assert f"{1e3 * found['length_m']:.4g} mm" in text and f"{found['onset_V']:.3f} V" in text
    assert f"{found['beck_factor']:.2f} times" in text


def test_the_curve_is_the_reference_curve(tpar):
    ours = np.genfromtxt(tpar(*QUICK, "--csv", "-").stdout.splitlines(), delimiter=",", names=True)
    theirs = np.genfromtxt(REFERENCE / "short_266K.csv", delimiter=",", names=True)
    assert ours.dtype.names == ("ramp_V", "vacuum_depth_V", "escaped")
    for column in "ramp_V", "vacuum_depth_V":
        first, second = (np.interp(np.log([10, 1e4]), np.log(curve["escaped"]), curve[column])
                         for curve in (ours, theirs))
        assert first == pytest.approx(second, abs=0.05)
        assert np.diff(first) == pytest.approx(np.diff(second), rel=0.03)


def test_the_picture_has_its_three_panels(tpar, tmp_path):
    found, = tpar.json(*QUICK, "--svg", "trap.svg")
    picture = ElementTree.parse(tmp_path / "trap.svg")
    texts = {each.text for each in picture.iter(SVG + "text")}
    assert {"potential on axis (V)", "r (mm)", "escaped", "40 V", "0 V",
            f"{found['onset_V']:.4g} V"} <= texts
    areas = [each.get("d") for each in picture.iter(SVG + "path") if each.get("fill-rule")]
    assert len(areas) == 7 and all(each.count("L") > 10 for each in areas)
    assert not re.search("nan|inf", (tmp_path / "trap.svg").read_text())


def test_electrons_that_leave_by_the_other_end_mirror_it(tpar):
    usual, = tpar.json(*QUICK, "--initial-voltage", "30V")
    mirrored, = tpar.json(*QUICK, "--initial-voltage", "-30V", "--species", "electron",
                          "--electrodes", "0mm 20mm ramp, 20mm 40mm 0V, 40mm 60mm -40V")
    for key in "charge_sign", "ramp_sign", "onset_V", "initial_voltage_V":
        mirrored[key] *= -1
    assert (usual.pop("exit"), mirrored.pop("exit")) == ("last", "first")
    assert mirrored == pytest.approx(usual, rel=2e-3)
    assert usual["collisionless_temperature_K"] > usual["collisional_temperature_K"] > 266


def test_an_initial_voltage_past_the_onset_gives_no_temperature(tpar):
    text = tpar(*QUICK, "--initial-voltage", "20V").stdout
    assert "already be escaping" in text and "collisions" not in text


def test_a_finer_grid_changes_little(tpar):
    (usual,), (finer,) = tpar.json(*QUICK), tpar.json(*QUICK, "--refine", 1.5)
    assert 0 < abs(finer["beck_factor"] / usual["beck_factor"] - 1) < 0.02


def test_a_settings_file_for_another_model_and_a_profile_serve(tpar, tmp_path):
    radii_mm = np.linspace(0, 2, 41)
    np.savetxt(tmp_path / "image.csv", np.c_[radii_mm, np.exp(-(radii_mm / 0.6) ** 2)],
               delimiter=",", header="radius_mm,brightness", comments="")
    (tmp_path / "lab.ini").write_text(
        f"[barrier]\nelectrodes = {ELECTRODES}\n[plasma]\nparticles = 2e6\n"
        "radial_profile_file = image.csv\n[fit]\nmodel = line\n")
    found, = tpar.json("trap", "--config", "lab.ini", "--temperature", "266K", "--no-cache")
    assert found["particles"] == 2e6 and found["rms_radius_m"] == pytest.approx(6e-4, rel=0.01)


def test_it_fills_the_cache_for_a_fit(tpar, tmp_path):
    def cached():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*")}
    env = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    tpar(*QUICK, "--csv", "curve.csv", env=env)
    assert not cached()
    narrow = (*SHORT, "--cache-from", "260K", "--cache-to", "270K")
    assert re.search(r"260 to 270 K; [1-9]\d* curves were new", tpar(*narrow, env=env).stderr)
    filled = cached()
    assert filled and " 0 curves were new" in tpar(*narrow, env=env).stderr

    ramp_V, _, escaped = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1).T
    escapes_V = np.interp(np.log(np.arange(0.5, 3e4)), np.log(escaped), ramp_V)
    np.savetxt(tmp_path / "shot.csv", escapes_V, header="escape_voltage_V", comments="")
    result, = tpar.json("fit", "--electrodes", ELECTRODES, *PLASMA, "shot.csv", env=env)
    assert result["temperature_K"] == pytest.approx(266, rel=0.02) and cached() == filled


@pytest.mark.parametrize("flags, status, part", [
    (("--particles", "1e9"), "plasma_does_not_fit", "It would hold"),
    (("--temperature", "1mK", "--particles", "1e3"), "beyond_solver", "can be solved at 0.25 K"),
    (("--temperature", "1e6K"), "beyond_solver", "can be solved at"),
    (("--species", "electron"), "no_barrier", "holds positive particles"),
    (("--electrodes", "0mm 20mm 0V, 20mm 40mm ramp"), "no_barrier", "none closes an end"),
])
def test_no_solution_gives_the_cause_and_no_number(tpar, tmp_path, flags, status, part):
    done = tpar(*SHORT, *flags, "--json", "--svg", "trap.svg", exit_code=3)
    assert f'"status":"{status}"' in done.stdout and "length_m" not in done.stdout
    assert part in done.stderr and not os.listdir(tmp_path)


@pytest.mark.parametrize("arguments, part", [
    (("trap",), "needs --electrodes"),
    (("trap", "--electrodes", ELECTRODES), "needs --particles"),
    (("trap", "--electrodes", ELECTRODES, "--particles", "1e6"), "needs --rms-radius"),
    ((*SHORT, "--electrodes", "0mm 20mm 40V, 20mm 40mm 0V"), "ramp"),
    ((*SHORT, "--rms-radius", "20mm"), "wall radius"),
    ((*SHORT, "--radial-profile", "absent.csv"), "absent.csv"),
    ((*SHORT, "--temperature", "0K"), "--temperature"),
    ((*SHORT, "--refine", "100"), "--refine"),
    ((*SHORT, "--cache-from", "9K", "--cache-to", "8K"), "--cache-from"),
    ((*QUICK, "--cache-to", "8K"), "--no-cache"),
    ((*SHORT, "--svg", "a", "--csv", "a"), "different files"),
    ((*SHORT, "--json", "--csv", "-"), "standard output"),
])
def test_bad_input_is_named(tpar, arguments, part):
    done = tpar(*arguments, exit_code=2)
    assert part in done.stderr and not done.stdout


def test_a_file_that_cannot_be_written_is_named(tpar):
    assert "absent/trap.svg" in tpar(*QUICK, "--svg", "absent/trap.svg", exit_code=1).stderr
