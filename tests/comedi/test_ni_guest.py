"""The real tpard, libcomedi and ni_pcimio on a dummy PCI device. See ni_guest_init."""
import kernel_guest
import pytest

REFUSALS = {
    "m/10MHz": "PXI chassis",
    "m/frequency_output": "no counter that can stream",
    "pxi/wrong_file": "run comedi_soft_calibrate",
    "e/timestamps/pin": "use comedi.trigger_channel",
    "e/counts/none": "use timestamps",
    "e/counts/channel": "use timestamps",
    "e/counts/pin": "use timestamps",
    "e/pulse_pin": "PFI 0 to 9",
    "e/trigger_pin": "PFI 0 to 9",
}
EVERY_WAY = [f"{series}/{mode}/{trigger}" for series in "me"
             for mode in ("timestamps", "counts", "analog")
             for trigger in ("none", "channel", "pin")]
BOARDS = {"m": "pci-6251", "pxi": "pxie-6251", "e": "pci-mio-16e-1", "s": "pci-6110"}


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    """The guest's clock counts instructions, so a software start does not feel the host's load."""
    return kernel_guest.run(tmp_path_factory.mktemp("guest"), "ni_guest_init", "-vga", "none",
                            "-device", "qxl", "-icount", "shift=1,sleep=off")


def check_start(told, case, outputs=()):
    errors = told[f"{case}/errors"]
    assert told[f"{case}/exit_code"] == ["0"], errors
    assert not any("/dev/comedi0" in line for line in errors), errors
    (during,), (after,) = told[f"{case}/during"], told[f"{case}/after"]
    assert during["board"] == BOARDS[case.split("/")[0]]
    assert during["scans"] and during["counts"] == ("analog" not in case)
    assert during["outputs"] == list(outputs)
    assert not after["scans"] and not after["counts"] and after["outputs"] == []
    return during


@pytest.mark.parametrize("case", [each for each in EVERY_WAY if each not in REFUSALS]
                         + ["m/uncalibrated", "pxi/10MHz", "s/timestamps", "s/analog"])
def test_it_starts_and_leaves_no_pin_driven(told, case):
    check_start(told, case, outputs=[7] if "counts" in case else [])


def test_an_m_series_board_has_sixteen_pins(told):
    check_start(told, "m/last_pins", outputs=[13])


@pytest.mark.parametrize("case", REFUSALS)
def test_what_the_board_lacks_is_refused(told, case):
    assert told[f"{case}/exit_code"] == ["1"]
    assert REFUSALS[case] in told[f"{case}/errors"][0]
    assert told[f"{case}/after"][0]["outputs"] == []


def test_the_defaults_do_not_upset_the_kernel(told):
    assert told["kernel"] and [line for line in told["kernel"] if "WARNING" in line] == []


def test_a_board_left_without_buffers_and_with_outputs_recovers(told):
    spoilt, = told["m/spoilt"]
    assert (spoilt["buffer_bytes"], spoilt["outputs"]) == ([0, 0], [3, 8])
    for case in "m/recovered", "m/16MB":
        assert min(check_start(told, case)["buffer_bytes"]) >= 4e6


def test_the_trimmers_are_set_from_the_file(told):
    assert check_start(told, "e/uncalibrated")["trimmer"] != 77
    assert check_start(told, "e/timestamps/none")["trimmer"] == 77
    assert "comedi_calibrate" in "".join(told["e/untrimmed"])
    assert "comedi_calibrate" not in "".join(told["e/trimmed"])


def test_devices_proposes_timestamps(told):
    assert [told[f"{series}/devices"][0]["mode"] for series in "me"] == ["timestamps"] * 2
