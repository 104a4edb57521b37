"""Several files at once."""
import os
import subprocess

import pytest
import trap_shot


@pytest.mark.parametrize("flags", [["--json", "--joint"], ["--window-scan", "--svg", "all.svg"]])
def test_the_output_does_not_depend_on_the_jobs(tpar, shots, tmp_path, flags):
    tpar("simulate", "--temperature", "2.66K", "--escapes", 200, "--shots", 60,
         "--output", "shot.csv")
    files = sorted(path.name for path in tmp_path.glob("shot*"))
    files = ["warm.csv", *files[:20], "-", "absent.csv", "-", *files[20:]]

    def output(jobs):
        done = tpar("fit", *files, *shots, *flags, "--jobs", jobs, exit_code=1,
                    input=(tmp_path / "cold.csv").read_text())
        return done.stdout, [path.read_text() for path in tmp_path.glob("*.svg")]
    alone = output(1)
    assert alone == output(2) == output(7)
    places = [alone[0].index(name) for name in files if name != "-"]
    assert places == sorted(places)


def test_threads_share_a_traps_curves(tpar, tmp_path):
    (tmp_path / "shot.csv").write_text(trap_shot.LIST)
    results = tpar.json("fit", *["shot.csv"] * 4, *trap_shot.TRAP, "--jobs", 4)
    assert results == 4 * tpar.json("fit", "shot.csv", *trap_shot.TRAP)


def test_a_result_does_not_wait_for_later_files(tpar, shots, tmp_path):
    os.mkfifo(tmp_path / "late")
    with subprocess.Popen([tpar.path, "fit", "warm.csv", "cold.csv", "late", "cold.csv", *shots],
                          cwd=tmp_path, stdout=subprocess.PIPE, text=True) as fit:
        first = [fit.stdout.readline(), fit.stdout.readline()]
        (tmp_path / "late").write_text((tmp_path / "warm.csv").read_text())
        assert fit.stdout.readlines() == [first[0].replace("warm.csv", "late"), first[1]]


def test_no_jobs_are_refused(tpar, shots):
    assert "--jobs" in tpar("fit", "cold.csv", *shots, "--jobs", 0, exit_code=2).stderr
