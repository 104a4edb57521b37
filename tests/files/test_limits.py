"""Past a limit the refusal is clear, under a cap on memory and processor time."""
import resource

import pytest
from shots import LIST, PLASMA

MEMORY_BYTES = 300 << 20


@pytest.fixture
def capped(tpar):
    """Fits a file and then a good one, and gives the first one's message."""
    # A sanitizer reserves terabytes of addresses, so it leaves only the cap on time.
    is_sanitized = any(mark in tpar.path.read_bytes() for mark in (b"__asan_", b"__tsan_"))

    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
        if not is_sanitized:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))

    def run(path):
        bad, good = tpar.json("fit", path, LIST, *PLASMA, exit_code=1, preexec_fn=cap)
        assert good["status"] == "ok"
        return bad["message"]
    run.caps_memory = not is_sanitized
    return run


@pytest.mark.parametrize("piece, repeats, cause", [
    (b"1", 70_000, "no rows of plain numbers"),
    (b"1", 20_000_000, "limit of 1048576 bytes"),
    (b"1," * 300 + b"\n", 10, "more columns than the limit of 256"),
    (b"1\n" + b"\n" * 1_000_000, 50, "more lines than the limit"),
    (b"1," * 255 + b"1\n" + b"\n" * 100_000, 10, "more cells than the limit"),
], ids=["long number", "endless number", "columns", "lines", "cells"])
def test_limits(capped, tmp_path, piece, repeats, cause):
    (tmp_path / "large.csv").write_bytes(piece * repeats)
    assert cause in capped("large.csv")
    (tmp_path / "large.csv").unlink()


def test_a_huge_file_is_refused_unread(capped, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(3 << 30)
    assert "larger than the limit of 2048 MiB" in capped("huge.csv")
    (tmp_path / "huge.csv").unlink()


def test_an_endless_file(capped):
    assert "longer than the limit" in capped("/dev/zero")


def test_a_file_within_the_limits_but_beyond_memory(capped, tmp_path):
    if not capped.caps_memory:
        pytest.skip("memory cannot be capped under a sanitizer")
    (tmp_path / "large.csv").write_bytes((b"1," * 99 + b"1\n" + b"\n" * 100_000) * 10)
    assert "too large for the memory available" in capped("large.csv")


def test_a_huge_settings_file(tpar, tmp_path):
    (tmp_path / "tpar.ini").write_text("# nothing\n" * 200_000)
    assert "limit of 1 MiB" in tpar("fit", LIST, "--config", "tpar.ini", exit_code=2).stderr
