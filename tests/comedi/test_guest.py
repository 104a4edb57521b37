"""The real tpard, libcomedi and kernel driver, in a QEMU guest with no network. See guest_init."""
import kernel_guest
import pytest


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    return kernel_guest.run(tmp_path_factory.mktemp("guest"), "guest_init")


def messages(told, topic):
    return [each for each in told["message"] if each["topic"] == topic]


def whole_runs(told):
    return [each for each in told["stored"]
            if not {"gap", "interrupted"} & set(each["result"]["warnings"])][1:]


def test_the_board_is_listed_and_its_wiring_shown(told):
    board, = told["devices"]
    assert (board["driver"], board["mode"]) == ("comedi_test", "analog")
    assert board["subdevices"][0]["ranges_V"] == [[-10, 10], [-5, 5]]
    assert told["wiring"][0]["ramp_range_V"] == pytest.approx([-2, 2], abs=0.01)


def test_refusals_say_what_to_do(told):
    assert "kernel module" in told["missing"][0]
    assert "comedi.mode = analog" in told["no_counter"][0]
    assert "iocard" in told["forbidden"][0]
    assert "busy" in told["busy"][0]


def test_each_sawtooth_is_a_run(told):
    assert messages(told, "run.start")[0]["acquisition"]["scan_period_s"] == 100e-6
    lengths = [each["result"]["scan_count"] for each in whole_runs(told)]
    # The first after each start may have begun partway.
    assert sum(4950 <= length <= 5000 for length in lengths) >= max(6, len(lengths) - 2)


def test_the_edge_is_at_zero_volts(told):
    runs = [each for each in whole_runs(told) if each["result"]["scan_count"] >= 4950]
    assert len(runs) >= 6
    for run in runs:
        edges, counts = run["curve"]["edges_V"], run["curve"]["counts"]
        assert sum(counts) == pytest.approx(1) and run["result"]["status"] == "no_signal"
        index = counts.index(max(counts))
        assert edges[index + 1] - 1e-3 < 0 < edges[index] + 1e-3
        assert edges[index] - edges[index + 1] < 0.1


def test_runs_are_published_and_stored(told):
    ends = messages(told, "run.end")
    assert all(each["stored"] for each in ends)
    assert {each["run"] for each in ends} >= {each["result"]["run"] for each in told["stored"][2:]}
    assert told["exit_code"] == ["0"]
    assert told["check"] == [f"Runs that are sound: {len(told['stored'])}"]


def test_an_overrun_is_a_gap(told):
    statuses = messages(told, "status")
    assert any((each["trouble"] or {}).get("name") == "overrun" for each in statuses)
    assert statuses[-1]["gaps"] == 1
    assert {gap["cause"] for run in told["stored"] for gap in run["gaps"]} <= {"overrun"}
    assert all(("gap" in run["result"]["warnings"]) == bool(run["gaps"]) for run in told["stored"])


def test_a_removal_is_noticed_and_survived(told):
    statuses = messages(told, "status")
    removed = next(each for each in statuses if each["next"]["shot_id"])
    lost = next(each for each in statuses if (each["trouble"] or {}).get("name") == "device_lost")
    assert lost["time"] - removed["time"] < 2
    assert statuses[-1]["trouble"] is None and statuses[-1]["last_run"] >= lost["last_run"] + 3
