"""Python fits whatever the command does, and gives the same result to the last bit."""
import concurrent.futures
import dataclasses
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import trap_shot as shot
from live import BUILD, SOURCE

import tpar as package

SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
ESCAPES_V = np.loadtxt(SHOT, skiprows=1)
KNOWN = {"length": "1cm", "density": "1e8/cm3"}
FLAGS = ["--length", "1cm", "--density", "1e8/cm3"]


@pytest.fixture(autouse=True)
def in_the_commands_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    return pd.read_csv(path, float_precision="round_trip")


def unnamed(result):
    return {key: value for key, value in result.items() if key != "file"}


@pytest.mark.parametrize("kind", ["escapes", "bins", "counts", "analog"])
def test_a_file_its_table_and_its_arrays(tpar, kind):
    signal = ["--set", "sim.signal=charge"] if kind == "analog" else []
    tpar("simulate", "--format", kind, *signal, "--output", "shot.csv")
    theirs, = tpar.json("fit", *FLAGS, "shot.csv")
    assert theirs["status"] == "ok" and package.fit("shot.csv", **KNOWN) == theirs
    frame = read("shot.csv")
    arrays = {name.replace("_voltage", ""): column for name, column in frame.items()}
    for ours in (package.fit(frame, **KNOWN), package.fit(frame.to_records(False), **KNOWN),
                 package.fit(**arrays, length=0.01, density=1e14)):
        assert ours == unnamed(theirs)


def test_photon_times_with_every_kind_of_ramp(tpar):
    tpar("simulate", "--format", "times", "--ramp", "ramp.csv", "--output", "times.csv")
    theirs, = tpar.json("fit", *FLAGS, "--ramp", "ramp.csv", "times.csv")
    times_s, ramp = read("times.csv")["time_s"], read("ramp.csv")
    assert theirs["status"] == "ok"
    for ours in (package.fit("times.csv", ramp="ramp.csv", **KNOWN),
                 package.fit("times.csv", ramp=ramp, **KNOWN),
                 package.fit(photon_time_s=times_s, ramp="ramp.csv", **KNOWN),
                 package.fit({"photon_time_s": times_s, **ramp}, **KNOWN),
                 package.fit(photon_time_s=times_s, ramp_time_s=ramp["time_s"],
                             ramp_V=ramp["ramp_V"], **KNOWN)):
        assert unnamed(ours) == unnamed(theirs)
    straight, = tpar.json("fit", "--ramp-from", "1V", "--ramp-to", "0V", "--ramp-duration", "0.1s",
                          "times.csv")
    assert unnamed(straight) == package.fit(photon_time_s=times_s, ramp_from=1, ramp_to=0,
                                            ramp_duration=0.1)


def test_every_flag_of_the_command_has_a_way(tpar):
    flags = re.findall(r"^  --([\w-]+)", tpar("fit", "--help").stdout, re.M)
    assert len(flags) > 50
    for flag in set(flags) - {"help", "version", "unit"}:
        try:
            package.fit(SHOT, **{flag.replace("-", "_"): "?"})
        except TypeError as error:
            assert "; use " in str(error)
        except (ValueError, OSError):
            pass


def test_settings_come_from_a_labs_file_a_setup_and_keywords(tpar, tpard, tmp_path):
    whole = re.sub(r"^;(?=\w)(?!efficiency )", "", tpard("--print-config").stdout, flags=re.M)
    (tmp_path / "lab.ini").write_text(whole.replace("length = none", "length = 2cm", 1))
    theirs, = tpar.json("fit", "--config", "lab.ini", "--efficiency", 0.9, "--counts", 300,
                        "--set", "plasma.bounce_time=5us", "--ramp-speed", "10V/s", SHOT)
    assert theirs["length_m"] == 0.02
    rest = {"config": tmp_path / "lab.ini", "ramp_speed": 10, "counts": 300}
    for ours in (package.fit(SHOT, efficiency="90%", plasma_bounce_time="5us", **rest),
                 package.fit(SHOT, efficiency=0.9, settings={"plasma.bounce_time": "5us"}, **rest),
                 package.fit(SHOT, package.Setup(efficiency=0.5, bounce_time_s=5 * 1e-6),
                             efficiency=np.float64(0.9), **rest)):
        assert ours == theirs


def test_a_setup_means_the_same_as_settings():
    setup = package.Setup(
        length_m=0.01, wall_radius_m=0.021, density_per_m3=1e14, efficiency=0.9, dead_time_s=1e-8,
        paralysable=True, ramp_speed_V_per_s=10, dark_rate_per_s=2, free_amplitude=True,
        window_counts=400, mass_kg=9.1093837015e-31, charge_sign=1, response_time_s=1e-6)
    assert package.fit(SHOT, setup) == {**package.fit(ESCAPES_V, setup), "file": str(SHOT)}
    everything = package.Setup(**{field.name: 1 for field in dataclasses.fields(setup)
                                  if field.name not in ("mass_kg", "charge_sign")})
    keywords = package.setups.as_keywords(everything)
    assert len(package.options.assignments(keywords)) >= len(keywords)


def test_arrays_by_name_ignore_what_a_settings_file_says_of_columns(tmp_path):
    (tmp_path / "lab.ini").write_text("[file]\nramp_column = CH1\nramp = absent.csv\n")
    assert package.fit(ESCAPES_V, config="lab.ini", **KNOWN) == package.fit(ESCAPES_V, **KNOWN)


def test_the_trap_model_from_rows_and_a_profile(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(shot.table("time_s,ramp_V,counts", *shot.count_trace()))
    theirs, = tpar.json("fit", *shot.TRAP, "shot.csv")
    plasma = {"wall_radius": "22.275mm", "particles": 2.6e6, "efficiency": 1}
    rows = [[0, 20 * 1e-3, 40, 0], [20 * 1e-3, 40 * 1e-3, 0, 0], [40 * 1e-3, 60 * 1e-3, 0, 1]]
    ours = package.fit(**read("shot.csv"), electrodes=rows, rms_radius="0.5833mm", **plasma)
    assert ours == unnamed(theirs) and ours["model"] == "trap"
    assert package.fit(SHOT, radial_profile=shot.profile())["plasma_radius_m"] == pytest.approx(
        2 ** 0.5 * 0.5833e-3, rel=1e-3)


def test_joint_fits_of_files_and_traces(tpar):
    tpar("simulate", "--format", "counts", "--shots", 3, "--output", "shot.csv")
    files = [f"shot-{number}.csv" for number in (1, 2, 3)]
    *singles, theirs = tpar.json("fit", "--joint", *FLAGS, *files)
    ours = package.fit_jointly(files, **KNOWN)
    assert ours == theirs and ours.fits == singles and ours["status"] == "ok"
    assert package.fit_jointly((dict(read(name)) for name in files), **KNOWN) == theirs


def test_a_window_in_volts_and_its_scan(tpar):
    usual = package.fit(SHOT, **KNOWN)
    high_V, low_V = usual["window_V"]
    for given, text in ((0.006, "0.006V"), ((None, low_V + 1e-3), f":{low_V + 1e-3!r}V"),
                        ((high_V, low_V + 1e-3), f"{high_V!r}V:{low_V + 1e-3!r}V")):
        theirs, = tpar.json("fit", *FLAGS, "--window-volts", text, SHOT)
        assert package.fit(SHOT, window_volts=given, **KNOWN) == theirs != usual
    scan = package.window_scan(ESCAPES_V, **KNOWN)
    assert scan == tpar.json("fit", *FLAGS, "--window-scan", SHOT)[0]["window_scan"]
    table = scan.table()
    assert table["temperature_K"][table["chosen"]] == [usual["temperature_K"]]


def test_a_description_is_the_commands(tpar):
    assert [package.describe(SHOT)] == tpar.json("fit", "--describe", SHOT)


@pytest.mark.parametrize("keywords", [{}, KNOWN])
def test_any_form_of_array_is_read_by_value(keywords):
    exact_V = ESCAPES_V.astype(np.float32).astype(float)
    expected = package.fit(exact_V, **keywords)
    with_stray = np.ma.masked_greater(np.append(exact_V, 99), 50)
    for form in (list(exact_V), pd.Series(exact_V, index=exact_V), exact_V.astype(np.float32),
                 exact_V.astype(">f8"), list(map(repr, exact_V.tolist())),
                 np.repeat(exact_V, 2)[::2], with_stray):
        assert package.fit(form, **keywords) == expected
    assert package.fit(escape_V=exact_V, **keywords) == expected


def test_a_table_may_have_odd_columns_and_units(tpar):
    tpar("simulate", "--format", "counts", "--output", "shot.csv")
    trace = read("shot.csv")
    odd = pd.DataFrame({"CH1": 1000 * trace["ramp_V"], "CH2": trace["counts"].astype(">i2"),
                        "remark": "text", "unused": np.nan})
    odd.index = pd.to_timedelta(trace["time_s"], "s").rename("time")
    ours = package.fit(odd, ramp_column="CH1", voltage_unit=1e-3, detector_column="CH2",
                       detector_unit="counts", **KNOWN)
    assert "unit_assumed" not in ours["warnings"]
    assert ours["temperature_K"] == pytest.approx(
        package.fit(trace, **KNOWN)["temperature_K"], rel=1e-4)


TIME_S, RAMP_V, COUNTS = shot.count_trace()


def changed(array, index, value):
    return np.where(np.arange(len(array)) == index, value, array)


@pytest.mark.parametrize("data, keywords, error, cause", [
    (SHOT, {"lenght": 0.01}, TypeError, "did you mean length"),
    (SHOT, {"gain": 2}, TypeError, "barrier_gain"),
    (SHOT, {"length": "1K"}, ValueError, "plasma.length.*unit"),
    (SHOT, {"length": [1, 2]}, TypeError, "one number or text"),
    (SHOT, {"length": np.nan}, ValueError, "not a number"),
    (SHOT, {"unit": "F"}, ValueError, "K, eV, meV"),
    (SHOT, {"dead_time": 1e-8, "dark_rate": 5, "config": "absent.ini"}, OSError, "absent.ini"),
    ("absent.csv", {}, FileNotFoundError, "absent.csv"),
    (SOURCE / "COPYING", {}, ValueError, "COPYING"),
    ([SHOT, SHOT], {}, ValueError, "fit_jointly"),
    (SHOT, {"ramp": [[0, 1], [1, 0]]}, TypeError, "ramp_time_s"),
    (None, {"length": 0.01}, TypeError, "nothing to fit"),
    (ESCAPES_V, {"counts": ESCAPES_V}, TypeError, "do not go together"),
    (changed(ESCAPES_V, 9, np.inf), {}, ValueError, r"escape_V\[9\] is infinite"),
    (changed(ESCAPES_V, 0, np.nan), KNOWN, ValueError, r"escape_V\[0\] is NaN"),
    (ESCAPES_V + 0j, {}, ValueError, "real numbers"),
    (ESCAPES_V, {"voltage_unit": "mV"}, TypeError, "in volts and seconds"),
    ({"a": TIME_S, "b": RAMP_V}, {}, ValueError, "column="),
    ({"time_s": [], "counts": []}, {}, ValueError, "no numbers"),
])
def test_what_is_wrong_is_named(data, keywords, error, cause):
    with pytest.raises(error, match=cause):
        package.fit(data, **keywords)


@pytest.mark.parametrize("arrays, cause", [
    ({"counts": COUNTS[1:]}, "counts has 3999"),
    ({"counts": changed(COUNTS, 70, np.nan)}, r"\[70\].*counts.*NaN"),
    ({"ramp_V": np.ma.masked_where(np.arange(4000) == 70, RAMP_V)}, r"\[70\].*ramp_V.*NaN"),
    ({"counts": pd.Series(changed(COUNTS, 70, None), dtype="Int64")}, "counts"),
    ({"counts": changed(COUNTS, 70, 0.5)}, r"\[70\].*not a whole number"),
    ({"time_s": changed(TIME_S, 70, 0)}, r"\[70\].*backwards"),
])
def test_a_damaged_trace_is_refused(arrays, cause):
    with pytest.raises(ValueError, match=cause):
        package.fit(**{"time_s": TIME_S, "ramp_V": RAMP_V, "counts": COUNTS, **arrays})


def test_a_channel_may_begin_late_as_in_a_file(tpar):
    late = np.ma.masked_where(np.arange(4000) < 5, RAMP_V)
    pd.DataFrame({"time_s": TIME_S, "ramp_V": late, "counts": COUNTS}).to_csv("a.csv", index=False)
    theirs, = tpar.json("fit", "a.csv")
    ours = package.fit(time_s=TIME_S, ramp_V=late, counts=COUNTS)
    assert ours["temperature_K"] == theirs["temperature_K"] and "first 5" in ours["notes"][0]


def test_electronvolts(tpar):
    assert [package.fit(SHOT, unit="meV")] == tpar.json("fit", "--unit", "meV", SHOT)


def test_threads_fit_at_once():
    lengths = [0.005 + 0.001 * step for step in range(12)]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda length: package.fit(SHOT, length=length), lengths))
    assert together == [package.fit(SHOT, length=length) for length in lengths]


def test_the_library_calls_nothing_that_a_wheel_lacks():
    needed = subprocess.check_output(
        ["readelf", "--dynamic", BUILD / "tools/python/engine/libtpar-python.so"], text=True)
    assert "libgsl" in needed and not re.search("zmq|libuv|comedi|systemd", needed)
