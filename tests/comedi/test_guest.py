"""The real tpard, libcomedi and kernel driver, in a QEMU guest with no network. See guest_init."""
import collections
import json
import re
import shutil
import subprocess
import warnings

import pytest
from live import BUILD, SOURCE


def output(*command, **options):
    return subprocess.run(command, check=True, text=True, capture_output=True, **options).stdout


def unpack_kernel():
    """Debian's kernel package is unpacked into the build folder, and never installed."""
    folder = BUILD / "guest-kernel"
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        depends = output("apt-cache", "depends", "linux-image-amd64")
        package = re.search(r"Depends: (linux-image-\S+)", depends)[1]
        output("apt-get", "download", package, cwd=folder)
        output("sh", "-ec", "dpkg-deb --fsys-tarfile *.deb | tar x --wildcards './boot/vmlinuz-*' "
               "'*/comedi.ko*' '*/comedi_test.ko*'; rm *.deb; touch complete", cwd=folder)
    return folder


def pack_guest(kernel, root):
    for name in "bin", "dev", "etc", "proc", "tmp":
        (root / name).mkdir(parents=True)
    shutil.copy(SOURCE / "tests/comedi/guest_init", root / "init")
    shutil.copy("/bin/busybox", root / "bin")
    for module in kernel.rglob("*.ko"):
        shutil.copy(module, root)
    for program in BUILD / "tpar", BUILD / "tpard":
        shutil.copy(program, root / "bin")
        for library in re.findall(r"(/\S+) \(0x", output("ldd", program)):
            (root / library[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, root / library[1:])
    output("sh", "-ec", "chmod 755 .; find . | cpio --quiet -o -H newc -R 0:0 >../initrd", cwd=root)
    return root.parent / "initrd"


def boot(kernel, initrd):
    """Unloading a busy module by force may freeze the kernel, and only then is it tried again."""
    for _ in range(2):
        try:
            return output(
                "qemu-system-x86_64", "-accel", "tcg", "-m", "512", "-nic", "none", "-nographic",
                "-no-reboot", "-kernel", next(kernel.glob("boot/vmlinuz-*")), "-initrd", initrd,
                "-append", "console=ttyS0 loglevel=1 panic=-1", stdin=subprocess.DEVNULL,
                timeout=330, errors="replace")
        except subprocess.TimeoutExpired as frozen:
            warnings.warn(f"the guest froze after: {(frozen.stdout or b'')[-2000:]}")
    pytest.fail("the guest froze twice")


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    kernel = unpack_kernel()
    initrd = pack_guest(kernel, tmp_path_factory.mktemp("guest") / "root")
    console = boot(kernel, initrd)
    lines = collections.defaultdict(list)
    for name, text in re.findall(r"@(\w+) (.*)", console):
        lines[name].append(json.loads(text) if text.startswith("{") else text)
    assert lines["check"], console[-5000:]
    return lines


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
