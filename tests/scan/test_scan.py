"""tpar scan, and the joint fit of stored runs."""
import csv
import io
import math
import statistics
from xml.etree import ElementTree

import pytest
from limits import SIGMAS, check_temperature, fitted

PLASMA = ["--length", "1cm", "--density", "1e8/cm3", "--efficiency", "1", "--ideal"]
COOLING = {1: 26.6, 2: 10, 4: 5}  # Seconds, and kelvin.
EV_PER_K = 8.617333262e-5


def make_shots(tpar, name, temperature_K, count, *flags, seed=1):
    tpar("simulate", "--temperature", f"{temperature_K}K", "--shots", count, "--seed", seed,
         "--output", f"{name}.csv", *flags)
    return sorted(path.name for path in tpar.folder.glob(f"{name}*.csv"))


def scan(tpar, *arguments, **options):
    return tpar.json("scan", *arguments, **options)[0]


def half_width(result):
    return math.log(result["interval_K"][1] / result["interval_K"][0]) / 2


@pytest.fixture
def cooling(tpar):
    """Runs 1 to 3, 4 to 6 and 7 to 9 are at 4, 1 and 2 s. Gives the files by value."""
    files = {time_s: make_shots(tpar, f"cool_{time_s}_shot", COOLING[time_s], 3, seed=time_s)
             for time_s in (4, 1, 2)}
    tpar("import", *PLASMA, "--parameters-from-name", "cool_{time:s}_*", *sum(files.values(), []))
    return files


def test_each_value_has_the_joint_fit_of_its_files(tpar, cooling):
    result = scan(tpar, "time")
    assert (result["unit"], result["left_out"]) == ("s", [])
    assert [(point["value"], point["method"], [run["run"] for run in point["runs"]])
            for point in result["points"]] == [
        (1, "joint", [4, 5, 6]), (2, "joint", [7, 8, 9]), (4, "joint", [1, 2, 3])]
    for point in result["points"]:
        check_temperature(point, COOLING[point["value"]])
        joint = tpar.json("fit", "--joint", *PLASMA, *cooling[point["value"]])[-1]
        assert fitted([point]) == fitted([{**joint, "counts_used": None}])


def test_a_joint_refit_counts_each_run_once_and_stores_no_joint_result(tpar, cooling):
    *each, joint = tpar.json("refit", "--joint", "--window", "0.5", "1-3", "2")
    assert (len(each), joint["joint"], joint["runs"]) == (4, True, [1, 2, 3])
    assert fitted([joint]) == fitted(
        tpar.json("fit", "--joint", "--window", "0.5", *PLASMA, *cooling[4])[-1:])
    assert [run["latest_revision"] for run in tpar.json("runs", "1-4")] == [1, 2, 1, 0]
    refitted = scan(tpar, "--revision", "latest", "time")["points"][2]
    assert refitted["temperature_K"] == joint["temperature_K"]
    assert scan(tpar, "time")["points"][2]["temperature_K"] != joint["temperature_K"]


def test_a_dry_run_draws_and_stores_nothing(tpar, cooling):
    tpar("refit", "--dry-run", "--joint", "--svg", "fits.svg", "1-2")
    text = " ".join(ElementTree.parse(tpar.folder / "fits.svg").getroot().itertext())
    assert all(words in text for words in ("run 1", "run 2", "residual"))
    assert tpar.json("runs", "1")[0]["latest_revision"] == 0


def test_units_are_converted_and_others_are_named(tpar):
    files = make_shots(tpar, "shot", 26.6, 6)
    for name, value in zip(files, ["0.3s", "300ms", "0.005min", "2s", "3V", None]):
        tpar("import", *PLASMA, *(["--parameter", f"wait={value}"] if value else []), name)
    result = scan(tpar, "--parameter-unit", "ms", "wait")
    assert [(point["value"], point["method"], point["run_count"])
            for point in result["points"]] == [(300, "joint", 3), (2000, "single", 1)]
    assert [each["run"] for each in result["left_out"]] == [5, 6]
    assert "run 5 is left out" in tpar("scan", "wait").stderr
    assert '"s"' in tpar("scan", "--parameter-unit", "Hz", "wait", exit_code=1).stderr
    assert "they have wait" in tpar("scan", "waits", exit_code=1).stderr
    assert "wait: 4 runs, from 0.3 to 2 s" in tpar("scan").stdout


def test_a_second_parameter_is_named_or_held(tpar):
    for index, field in enumerate(["1T", "2T"]):
        files = make_shots(tpar, f"field{index}_", 10 + 20 * index, 2, seed=index + 1)
        tpar("import", *PLASMA, "--parameter", "wait=1s", "--parameter", f"field={field}", *files)
    mixed, = scan(tpar, "wait")["points"]
    assert (mixed["varied"], mixed["warnings"], mixed["doubtful"]) == (
        ["field"], ["runs_differ"], True)
    held, = scan(tpar, "--where", "field=20kG", "--where", "wait=1000ms", "wait")["points"]
    assert (held["varied"], [run["run"] for run in held["runs"]]) == ([], [3, 4])
    check_temperature(held, 30)
    assert "--where" in tpar("scan", "--where", "field=3T", "wait", exit_code=1).stderr


def test_a_corrected_parameter_outlives_the_next_refit(tpar, cooling):
    tpar("refit", "--parameter", "time=8s", "1")
    tpar("refit", "--window", "0.3", "1")
    assert [point["value"] for point in scan(tpar, "--revision", "latest", "time")["points"]] == [
        1, 2, 4, 8]
    assert len(scan(tpar, "time")["points"]) == 3


def test_unlike_runs_get_a_mean_in_which_a_common_error_stays(tpar):
    for name, length in zip(make_shots(tpar, "shot", 26.6, 4), ["1cm", "10mm", "1cm", "10.1mm"]):
        tpar("import", *PLASMA, "--length", length, "--gain-uncertainty", "10%",
             "--parameter", "wait=1s", name)
    joint, = scan(tpar, "wait", "1-3")["points"]
    mean, = scan(tpar, "wait")["points"]
    assert (joint["method"], mean["method"]) == ("joint", "mean")
    assert mean["reason"] == "plasma.length is 1cm in run 1, and 10.1mm in run 4"
    runs = tpar.json("runs")
    assert half_width(mean) == pytest.approx(math.hypot(
        statistics.mean(run["gain_error"] for run in runs),
        statistics.mean(run["counting_error"] for run in runs) / 2), rel=0.02)
    assert "plasma.length" in tpar("refit", "--dry-run", "--joint", "all", exit_code=1).stderr


def test_the_mean_of_pruned_runs_is_unbiased_and_covers(tpar):
    values, each, true_K = 40, 5, 5
    for index, name in enumerate(make_shots(tpar, "shot", true_K, values * each, seed=14)):
        (tpar.folder / name).rename(tpar.folder / f"at_{index % values}_{index}.csv")
    tpar("import", *PLASMA, "--parameters-from-name", "at_{step}_*", *tpar.folder.glob("at_*"))
    tpar("prune", "all")
    points = scan(tpar, "step")["points"]
    assert [(point["method"], point["run_count"]) for point in points] == [("mean", each)] * values
    assert "pruned" in points[0]["reason"]
    pulls = [math.log(point["temperature_K"] / true_K) / half_width(point) for point in points]
    assert abs(statistics.mean(pulls)) < SIGMAS / math.sqrt(values)
    assert abs(statistics.stdev(pulls) - 1) < SIGMAS / math.sqrt(2 * values)


def test_runs_without_a_temperature_are_not_hidden(tpar):
    (tpar.folder / "empty.csv").write_text("barrier_V,counts\n" + "".join(
        f"{3 + index / 100},0\n" for index in range(50)))
    files = make_shots(tpar, "shot", 26.6, 2)
    tpar("import", *PLASMA, "--parameter", "wait=1s", *files, "empty.csv", exit_code=3)
    tpar("import", *PLASMA, "--parameter", "wait=2s", "empty.csv", exit_code=3)
    some, none = scan(tpar, "wait", exit_code=3)["points"]
    assert (some["run_count"], some["warnings"]) == (2, ["runs_left_out"])
    assert (none["method"], none["status"], none["temperature_K"]) == ("none", "no_signal", None)


def test_table_and_picture_in_electronvolts(tpar, cooling):
    printed = tpar("scan", "--unit", "eV", "--csv", "-", "--svg", "scan.svg", "time").stdout
    for row, point in zip(csv.DictReader(io.StringIO(printed)), scan(tpar, "time")["points"],
                          strict=True):
        assert (row["parameter"], float(row["value"]), row["unit"]) == ("time", point["value"], "s")
        assert [float(row[key]) for key in ("temperature_eV", "low_eV", "high_eV")] == (
            pytest.approx([EV_PER_K * K for K in (point["temperature_K"], *point["interval_K"])]))
    text = list(ElementTree.parse(tpar.folder / "scan.svg").getroot().itertext())
    assert {"time (s)", "temperature (eV)", "joint fit", "each run"} <= set(text)
    tpar("scan", "--svg", cooling[1][0], "time", exit_code=2)


def test_a_table_is_written_over_an_earlier_one_but_not_over_a_shot(tpar, cooling):
    for _ in range(2):
        tpar("scan", "--csv", "scan.csv", "time")
    shot = tpar.folder / cooling[1][0]
    before = shot.read_bytes()
    tpar("scan", "--csv", shot, "time", exit_code=2)
    assert shot.read_bytes() == before


def test_files_that_are_imported_twice_count_once(tpar, cooling):
    once = scan(tpar, "time")["points"][0]
    tpar("import", *PLASMA, "--parameter", "time=1s", *cooling[1])
    twice = scan(tpar, "time")["points"][0]
    joint = tpar.json("refit", "--dry-run", "--joint", "4-6", "10-12")[-1]
    assert (twice["run_count"], len(twice["runs"])) == (3, 6)
    for result in twice, joint:
        assert (result["interval_K"], result["warnings"]) == (once["interval_K"], ["runs_left_out"])


@pytest.mark.parametrize("first, second", [
    (["--counts", "100"], ["--window", "0.5"]), (["--window-volts", "5mV"], ["--counts", "200"]),
    (["--dark-rate", "1Hz", "--ramp-speed", "10V/s"],
     ["--background", "fit", "--efficiency", "0.9"])])
def test_mending_a_label_keeps_the_last_refit(tpar, first, second):
    tpar("import", *PLASMA, *first, *make_shots(tpar, "shot", 10, 1))
    refitted = fitted(tpar.json("refit", *second, "1"))
    assert refitted != fitted(tpar.json("runs"))
    assert fitted(tpar.json("refit", "--parameter", "time=1s", "1")) == refitted
    assert fitted(tpar.json("refit", "--revision", "latest", "1")) == refitted
    assert fitted(tpar.json("refit", "1")) == fitted(tpar.json("runs"))
