"""The trap model where each case needs curves of its own: other traps, and a cache in trouble."""
import os
import pty
import subprocess

import pytest
import trap_shot as shot
from live import BUILD

TRACE = shot.count_trace()


@pytest.fixture
def plain(tpar, tmp_path):
    (tmp_path / "plain.csv").write_text(shot.table("time_s,ramp_V,counts", *TRACE))
    return tpar.json("fit", "plain.csv", *shot.TRAP)[0]


@pytest.mark.parametrize("electrodes, gain, offset_V", [
    ("0mm 20mm ramp, 20mm 40mm 0V, 40mm 60mm -40V", -1, 0),
    ("0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm 25V-0.5*ramp", -2, 50),
], ids=["electrons by the first end", "rising through zero"])
def test_the_same_trap_written_otherwise(plain, tpar, record, tmp_path, electrodes, gain, offset_V):
    """In a recording of two dumps, so that the runs must be found."""
    time_s, ramp_V, counts = TRACE
    (tmp_path / "shots").mkdir()
    (tmp_path / "shots/two.csv").write_text(shot.table(
        "time_s,ramp_V,counts", [*time_s, *(time_s + shot.END_S)],
        2 * [*(gain * ramp_V + offset_V)], 2 * [*counts]))
    results = record({"file.folder": "shots", "file.quiet_time": "50ms"},
                     "--driver", "file", "--runs", 2, "--electrodes", electrodes, *shot.PLASMA)
    assert len(results) == 2
    for result in results:
        assert result["temperature_K"] == pytest.approx(plain["temperature_K"], rel=0.01)
        for key in "onset_V", "initial_voltage_V":
            assert result[key] == pytest.approx(gain * plain[key] + offset_V, abs=0.01)
    rows = tpar.json("export", "--db", "runs.db", "--what", "bins", 1)
    assert all(24.5 < (row["ramp_V"] - offset_V) / gain < 25.3 for row in rows)


def test_a_measured_profile_serves_as_its_rms_radius_does(plain, tpar, tmp_path):
    radius_m, brightness = shot.profile()
    (tmp_path / "image.csv").write_text(shot.table("radius_um,counts", 1e6 * radius_m, brightness))
    [result] = tpar.json("fit", "plain.csv", *shot.TRAP[:6], "--radial-profile", "image.csv")
    assert result["model"] == "trap"
    assert result["temperature_K"] == pytest.approx(plain["temperature_K"], rel=0.05)


def test_a_damaged_cache_costs_only_time(plain, tpar, tmp_path):
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    terminal, errors = pty.openpty()
    subprocess.run([BUILD / "tpar", "fit", "plain.csv", *shot.TRAP], cwd=tmp_path, check=True,
                   env={**os.environ, **cache}, stderr=errors)
    os.write(errors, b"\n")
    assert b"solving" in os.read(terminal, 4096)

    files = sorted(path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    assert len(files) >= 8
    for index, path in enumerate(files):
        whole = path.read_bytes()
        middle = len(whole) // 8
        path.write_bytes([b"", whole[:middle], whole[:middle] + b"damage" + whole[middle + 6:]]
                         [index % 3])
    assert tpar.json("fit", "plain.csv", *shot.TRAP, env=cache) == [plain]


def test_an_unwritable_cache_is_reported(plain, start, tmp_path):
    (tmp_path / "shots").mkdir()
    daemon = start({"file.folder": "shots", "file.quiet_time": "50ms"}, "--driver", "file",
                   *shot.TRAP, env={"XDG_CACHE_HOME": str(tmp_path / "plain.csv")})
    subscriber = daemon.arm()
    os.link(tmp_path / "plain.csv", tmp_path / "shots/shot.csv")
    assert subscriber.results(1)[0]["temperature_K"] == plain["temperature_K"]
    subscriber.until("status", lambda status: status["cache_message"])
    daemon.stop()
    assert daemon.errors.read_text().count("cannot be written to the cache") == 1
