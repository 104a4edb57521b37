"""The unmodified comedi driver on a model of an NI board; see ni_board.h."""
import json
import signal
import subprocess
import time

import pytest
from limits import check_temperature, check_temperatures, fitted
from live import BUILD, PATIENCE_S, SMALL, eventually

PROGRAMS = BUILD / "tests/comedi"
PLASMA = {"plasma.length": "1cm", "plasma.density": "1e8/cm3", "plasma.radius": "0.25mm"}
E_SERIES = "pci-mio-16e-1"
# One clean shot in a hundred has the last.
OF_CLEAN_SHOTS = {"end_effects_ignored", "efficiency_assumed", "poor_fit"}


def environment(board="pci-6251", fault="", **sim):
    settings = {**SMALL, **{f"sim.{key}": value for key, value in sim.items()}}
    return {"NI_BOARD": board, "NI_FAULT": fault,
            "NI_SIM": " ".join(f"{key}={value}" for key, value in settings.items())}


@pytest.fixture
def tpard(tpard):
    tpard.path = PROGRAMS / "tpard"
    return tpard


@pytest.fixture
def tpar(tpar):
    tpar.path = PROGRAMS / "tpar"
    return tpar


@pytest.fixture
def acquire(record):
    def run(count, settings=(), db="runs.db", **world):
        return record({**PLASMA, **dict(settings)}, "--driver", "comedi", "--runs", count, db=db,
                      env=environment(**world))
    return run


@pytest.mark.parametrize("settings, world", [
    ({"comedi.mode": "timestamps"}, {}),
    ({"comedi.mode": "counts"}, {}),
    pytest.param(
        {"comedi.mode": "analog", "comedi.scan_period": "2us", "detector.dead_time": "4us",
         "run.stall_fall": "0.1mV", "comedi.trigger_pin": 3, "comedi.capture": "0.6s"},
        {"ramp_speed": "0.1V/s", "ramp_start": "0.31V"}, marks=pytest.mark.many_runs),
    ({"comedi.mode": "analog", "detector.signal": "charge"}, {"signal": "charge"}),
])
def test_each_mode_gives_the_temperature_and_replays(acquire, replay, settings, world):
    results = acquire(50, settings, **world)
    check_temperatures(results, 26.6, bias=0.01, scatter=0.07)
    assert abs(sum(each["temperature_K"] for each in results) / 50 / 26.6 - 1) < 0.03
    assert not any("gap" in each["warnings"] for each in results)
    assert fitted(replay({"replay.last": 3})) == fitted(results[:3])


@pytest.mark.parametrize("settings, world", [
    ({}, {"board": "pci-6289"}),
    ({"comedi.ramp_range": "1V", "comedi.ramp_reference": "differential"}, {}),
    ({"comedi.scan_period": "7.33us", "comedi.clock": "20MHz"}, {}),
    ({"comedi.scan_period": "100us"}, {"ramp_speed": "2V/s"}),
    ({"comedi.start": "software", "comedi.start_uncertainty": "50ms"}, {}),
    ({"comedi.trigger_pin": 3, "comedi.capture": "120ms"}, {"idle": "0.5s"}),
    ({"comedi.trigger_pin": 3, "comedi.capture": "120ms", "comedi.mode": "counts"},
     {"idle": "0.5s"}),
    ({"comedi.trigger_channel": 2}, {}),
    ({"comedi.ramp_range": "1V"}, {"board": E_SERIES, "idle": "2.7s"}),
    ({"comedi.scan_period": "40us"}, {"idle": "60s", "ramp_speed": "5V/s"}),
])
def test_the_same_plasmas_give_the_same_result(acquire, simulate, settings, world):
    """The last two wait for several turns of a 24-bit counter, and one of a 32-bit one."""
    speed = {"sim.ramp_speed": world.get("ramp_speed", "10V/s")}
    for ours, direct in zip(acquire(2, settings, **world), simulate(2, speed, db="direct.db")):
        assert ours["photon_count"] in (0, direct["photon_count"])
        assert ours["temperature_K"] == pytest.approx(direct["temperature_K"], rel=0.015)
        assert ours["gap_count"] == 0
        if "comedi.start" not in settings and world.get("board") != E_SERIES:
            assert ours["centre_V"] == pytest.approx(direct["centre_V"], abs=1e-4)


@pytest.mark.parametrize("board, period, count", [
    pytest.param("pci-6251", "10us", 200, marks=pytest.mark.many_runs),
    ("pci-6251", "1us", 10), ("pci-6289", "24us", 20),
    ("pci-6110", "10us", 10), ("pci-6110", "27us", 10), (E_SERIES, "48us", 20),
])
def test_scans_that_lag_their_photons_are_no_fault(acquire, simulate, board, period, count):
    results = acquire(count, {"comedi.scan_period": period, "comedi.ramp_range": "1V"}, board=board)
    assert [(each["status"], each["gap_count"]) for each in results] == [("ok", 0)] * count
    assert [each["photon_count"] for each in results[:10]] == [
        each["photon_count"] for each in simulate(10, db="direct.db")]


def test_a_deep_fifo_does_not_hide_the_turns_of_a_short_counter(acquire):
    """A 6110's FIFO would hold half a turn of these scans, and leave no room for a delay."""
    results = acquire(4, {"comedi.scan_period": "48.8us", "comedi.ramp_range": "1V"},
                      board="pci-6110", fault="delays 0.3", ramp_speed="0.1V/s",
                      ramp_start="1.2V", dark_rate="5Hz")
    assert [each["gap_count"] for each in results] == [0] * 4


@pytest.mark.parametrize("board, settings, period_us, skew_us", [
    ("pci-6251", {}, 10, 5),
    ("pci-6251", {"scan_period": "1.01us"}, 2, 1),
    ("pci-6251", {"scan_period": "100us"}, 100, 11),
    ("pci-6251", {"trigger_channel": 2}, 10, 3.25),
    ("pci-6251", {"settling": "20us"}, 40, 20),
    ("pci-6251", {"settling": "800ns"}, 10, 0.8),
    ("pci-6289", {"scan_period": "1us"}, 4, 2),
    ("pci-6110", {"scan_period": "1.01us"}, 1, 0),
    ("pci-das1602/16", {"scan_period": "40us"}, 40, 20),
    ("usbdux", {}, 250, 0),
    ("usbdux", {"scan_period": "375us"}, 250, 0),
    ("usbduxsigma", {"scan_period": "875us"}, 750, 0),
    ("usbduxsigma", {"scan_period": "875us", "trigger_channel": 2}, 500, 0),
    ("usbduxfast", {"scan_period": "1.1us"}, 2 * 16 / 30, 16 / 30),
])
def test_channels_settle_and_the_true_timing_is_stored(start, board, settings, period_us, skew_us):
    """The USB-DUX figures are worked from the kernel's usbdux*_ai_cmd."""
    daemon = start({f"comedi.{key}": value for key, value in dict(settings, mode="analog").items()},
                   "--driver", "comedi", env=environment(board), program=PROGRAMS / "tpard")
    acquisition = daemon.arm().until("run.start")["acquisition"]
    skew_s = acquisition["detector"]["delay_s"] - acquisition["ramp"]["delay_s"]
    assert (1e6 * acquisition["scan_period_s"], 1e6 * skew_s) == pytest.approx((period_us, skew_us))


@pytest.mark.parametrize("board, gain", [("pci-6251", 1.08), (E_SERIES, 1.03)])
def test_without_its_calibration_the_board_reads_wrong(acquire, board, gain):
    settings = {"comedi.ramp_range": "1V", "comedi.trigger_channel": 2}
    calibrated, = acquire(1, settings, board=board)
    nominal, = acquire(1, {**settings, "comedi.calibration": "nominal"}, db="nominal.db",
                       board=board)
    assert calibrated["centre_V"] / nominal["centre_V"] == pytest.approx(gain, rel=0.01)


@pytest.mark.parametrize("board", ["pci-6251", E_SERIES])
def test_a_board_with_no_calibration_marks_its_results(acquire, replay, tpar, tmp_path, board):
    def is_marked(result):
        return "board_uncalibrated" in result["warnings"]
    settings = {"comedi.ramp_range": "1V"}
    assert not is_marked(*acquire(1, settings, db="trimmed.db", board=board))
    (tmp_path / "uncalibrated").touch()
    assert is_marked(*acquire(1, settings, board=board)) and is_marked(*replay())
    assert not is_marked(*acquire(1, {**settings, "comedi.calibration": "nominal"},
                                  db="nominal.db", board=board))
    assert "board_uncalibrated" in tpar("refit", "--db", "runs.db", "--json", 1).stdout
    assert "comedi_calibrate" in tpar("wiring", "--duration", "0.1s",
                                      env=environment(board)).stderr


@pytest.mark.parametrize("fault, cause, board", [
    ("overrun 0.3", "overrun", "pci-6251"), ("gate 0.3", "gate_error", "pci-6251"),
    ("backwards 0.3", "time_backwards", "pci-6251"), ("stall 0.3", "counter_wrapped", E_SERIES),
])
def test_a_fault_leaves_a_gap_and_acquisition_goes_on(acquire, replay, tpar, fault, cause, board):
    """A stall does harm only if it holds a silence longer than the counter's turn."""
    world = {"ramp_speed": "0.2V/s", "dark_rate": "1Hz"} if board == E_SERIES else {
        "ramp_speed": "1V/s", "dark_rate": "200Hz"}
    marked, after = acquire(2, {"comedi.ramp_range": "1V"}, fault=fault, board=board,
                            ramp_start="1V", **world)
    assert "gap" in marked["warnings"] and set(after["warnings"]) <= OF_CLEAN_SHOTS
    check_temperature(marked, 26.6)
    check_temperature(after, 26.6)
    assert [gap["cause"] for gap in tpar.json("show", "--db", "runs.db", 1)[0]["gaps"]] == [cause]
    assert replay()[0]["temperature_K"] == marked["temperature_K"]
    assert tpar.json("show", "--db", "replayed.db", 1)[0]["gaps"][0]["cause"] == cause


def test_a_vanished_board_is_noticed_and_reopened(start, tmp_path):
    daemon = start(PLASMA, "--driver", "comedi", env=environment(), program=PROGRAMS / "tpard")
    subscriber = daemon.arm()
    subscriber.until("run.end")
    (tmp_path / "unplugged").touch()
    unplugged_s = time.time()
    lost = subscriber.until(
        "status", lambda each: (each["trouble"] or {}).get("name") == "device_lost")
    assert lost["time"] - unplugged_s < 2
    subscriber.until("status", lambda each: each["state"] == "idle" and not each["scan_rate_per_s"])
    (tmp_path / "unplugged").unlink()
    subscriber.until("status", lambda each: each["trouble"] is None)
    check_temperature(subscriber.results(2)[1], 26.6)


@pytest.mark.parametrize("assignments, board, cause", [
    ("comedi.device=/dev/comedi7", "", "kernel module"),
    ("comedi.device=/dev/comedi1", "", "iocard"),
    ("comedi.calibration_file=absent", "", "comedi_soft_calibrate"),
    ("comedi.calibration_file=/another-board", "", "comedi_soft_calibrate"),
    ("comedi.calibration_file=absent", E_SERIES, "run comedi_calibrate"),
    ("comedi.ramp_reference=ground", "pci-6110", "lacks the ramp's reference"),
    ("comedi.ramp_reference=differential comedi.ramp_channel=9", "", "differential channel 1"),
    ("comedi.trigger_channel=2 comedi.trigger_level=12V", "", "reads only -10.8 to 10.8 V"),
    ("comedi.mode=analog comedi.ramp_channel=2", "usbduxsigma", "rising channel numbers"),
    ("comedi.ramp_channel=16", "", "0 to 15"),
    ("comedi.ramp_range=20V", "", "no range that wide"),
    ("comedi.ramp_reference=other", "", "lacks the ramp's reference"),
    ("comedi.counter=7", "", "no counter"),
    ("comedi.start=shared", E_SERIES, "software"),
    ("comedi.clock=80MHz", E_SERIES, "no 80MHz"),
    ("comedi.clock=10MHz", "", "PXI"),
    ("comedi.pulse_pin=10", E_SERIES, "pulse_pin: the board has PFI 0 to 9"),
    ("comedi.trigger_pin=3", E_SERIES, "trigger_channel"),
    ("comedi.mode=counts", E_SERIES, "use timestamps"),
])
def test_what_the_board_cannot_do_is_explained(tpar, assignments, board, cause):
    flags = [word for each in assignments.split() for word in ("--set", each)]
    done = tpar("wiring", "--duration", "1s", *flags, env=environment(board), exit_code=1)
    assert cause in done.stderr


def test_a_buffer_that_the_kernel_refuses_is_made_smaller(tpar):
    def wiring(largest_bytes, **options):
        return tpar("wiring", "--set", "comedi.buffer=16MB", "--duration", "0.1s", timeout=60,
                    env={**environment(), "NI_LARGEST_BLOCK": str(largest_bytes)}, **options)
    assert "ramp" in wiring(4 << 20).stdout and "ramp" in wiring(100_000).stdout
    assert "buffer of any size" in wiring(0, exit_code=1).stderr


def test_pins_that_were_left_as_outputs_become_inputs(acquire, tmp_path):
    for pin in 3, 5, 8:
        (tmp_path / f"output{pin}").touch()
    result, = acquire(1, {"comedi.trigger_pin": 3, "comedi.capture": "120ms"})
    check_temperature(result, 26.6)
    assert [each.name for each in tmp_path.glob("output*")] == ["output5"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, "closed pipe"])
def test_the_sample_clock_is_released_at_the_end(tmp_path, ending):
    with subprocess.Popen([PROGRAMS / "tpar", "wiring", "--set", "comedi.mode=counts"],
                          cwd=tmp_path, stdout=subprocess.PIPE) as wiring:
        try:
            assert wiring.stdout.readline() and (tmp_path / "output7").exists()
            if ending == "closed pipe":
                wiring.stdout.close()
            else:
                wiring.send_signal(ending)
            wiring.wait(PATIENCE_S)
        finally:
            wiring.kill()
    assert not (tmp_path / "output7").exists()


def test_a_failed_start_releases_the_sample_clock(start, tmp_path):
    daemon = start({"comedi.mode": "counts"}, "--driver", "comedi", env=environment(fault="start"),
                   program=PROGRAMS / "tpard")
    assert "cannot start the analog" in eventually(lambda: daemon.status()["trouble"])["message"]
    daemon.stop()
    assert not (tmp_path / "output7").exists()


def test_the_pins_of_a_busy_board_are_left_alone(tpar, tmp_path):
    for name in "busy", "output7", "output8":
        (tmp_path / name).touch()
    tpar("wiring", "--set", "comedi.mode=counts", exit_code=1)
    assert len(list(tmp_path.glob("output*"))) == 2


def test_a_busy_board_and_clashing_pins(tpar, tmp_path):
    assert "pin" in tpar("wiring", "--set", "comedi.trigger_pin=8", exit_code=2).stderr
    (tmp_path / "busy").touch()
    assert "busy; stop the other" in tpar("wiring", exit_code=1).stderr


def test_devices_proposes_settings_that_work(tpar, record, tmp_path):
    listing = tpar("devices", "/dev/comedi0").stdout
    assert "pci-6251" in listing and "counter: 3 channels, 32 bits" in listing
    assert "-1.25 to 1.25 V" in listing
    (tmp_path / "trap.ini").write_text(listing)
    check_temperature(record({}, "--config", "trap.ini", "--runs", 1, env=environment())[0], 26.6)


@pytest.mark.parametrize("polarity", ["positive", "negative"])
def test_wiring_shows_levels_rates_and_heights(tpar, polarity):
    *levels, heights = map(json.loads, tpar(
        "wiring", "--json", "--duration", "2s", "--set", "comedi.mode=analog",
        env=environment(idle="100s", dark_rate="1kHz", ramp_start="3V", signal_polarity=polarity)
    ).stdout.splitlines())
    assert levels[1]["ramp_V"] == pytest.approx(3, abs=1e-3)
    assert levels[1]["ramp_noise_V"] == pytest.approx(3.3e-4, rel=0.2)
    assert levels[1]["pulse_rate_per_s"] == pytest.approx(1000, abs=4 * 45)
    assert heights["polarity"] == polarity and 0.04 < heights["threshold_V"] < 0.1
