"""Which files are taken for a run log, and what is left of a damaged one."""
import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest
from limits import fitted
from live import ANY_PORT, FAST

HERE = Path(__file__).parent
LIST = HERE.parent / "reference/shots/shot_2.66K.csv"
ON_ANY_PORT = ["--publish", ANY_PORT, "--control", ANY_PORT]


def change(path, script):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def test_a_log_of_format_1_opens_whole(tpar, tmp_path, replay, simulate):
    """format1.db and what format1.json says of it never change: users have such logs."""
    shutil.copy(HERE / "format1.db", tmp_path / "runs.db")
    expected = [json.loads(line) for line in (HERE / "format1.json").read_text().splitlines()]

    def check_listing():
        for old, now in zip(expected, tpar.json("runs", "--db", "runs.db", "1-3"), strict=True):
            assert old.items() <= now.items()
    check_listing()
    tpar("check", "--db", "runs.db")
    assert tpar.json("runs", "--db", "runs.db", "--revision", 1, 1)[0]["model"] == "line"
    for old, again in zip(expected, replay(), strict=True):
        assert again["photon_count"] == old["photon_count"]
        # The third is a charge signal, whose fit has since come to weigh its samples otherwise.
        low_K, high_K = old["interval_K"]
        share = (high_K - low_K) / (2 * old["temperature_K"]) if old["run"] == 3 else 0.01
        assert again["temperature_K"] == pytest.approx(old["temperature_K"], rel=share)
    assert simulate(1)[-1]["run"] == 4
    check_listing()


def format_of(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def check_sample(tpar, name, db, first_run=1):
    """Each of these samples holds a list and its bins, from tpar import. They never change."""
    for run, line in enumerate((HERE / f"{name}.json").read_text().splitlines(), first_run):
        old = {**json.loads(line), "run": run}
        assert old.items() <= tpar.json("runs", "--db", db, run)[0].items()
        low_K, high_K = old["interval_K"]
        assert low_K < tpar.json("refit", "--db", db, "--dry-run", run)[0]["temperature_K"] < high_K
    tpar("check", "--db", db)


@pytest.mark.parametrize("name, number", [("format1_list", 1), ("format2", 2)])
def test_readers_leave_the_format_and_a_writer_upgrades_it(tpar, tmp_path, replay, name, number):
    path = shutil.copy(HERE / f"{name}.db", tmp_path / "runs.db")
    check_sample(tpar, name, path)
    assert fitted(replay()) == fitted(tpar.json("refit", "--db", path, "--dry-run", "all"))
    assert path.read_bytes() == (HERE / f"{name}.db").read_bytes() and format_of(path) == number
    assert tpar.json("import", "--db", path, LIST)[0]["run"] == 3
    assert format_of(path) == 2
    check_sample(tpar, name, path)


def test_a_log_of_format_2_holds_its_list_exactly(tpar, tmp_path):
    shutil.copy(HERE / "format2.db", tmp_path / "runs.db")
    [chunk] = tpar.json("export", "--db", "runs.db", "--what", "raw", 1)
    assert chunk["voltages_V"] == [float(word) for word in LIST.read_text().split()[1:]]


@pytest.mark.parametrize("target, source", [("format1_list", "format2"),
                                            ("format2", "format1_list")])
def test_formats_merge_either_way(tpar, tmp_path, target, source):
    shutil.copy(HERE / f"{target}.db", tmp_path / "runs.db")
    other = shutil.copy(HERE / f"{source}.db", tmp_path / "other.db")
    tpar("merge", "--db", "runs.db", other)
    check_sample(tpar, target, "runs.db")
    check_sample(tpar, source, "runs.db", first_run=3)
    assert format_of(tmp_path / "runs.db") == 2
    assert other.read_bytes() == (HERE / f"{source}.db").read_bytes()


@pytest.mark.parametrize("name", ["format1_list", "format2"])
def test_a_rescue_file_of_any_format_is_read_with_its_log(start, tmp_path, name):
    shutil.copy(HERE / f"{name}.db", tmp_path / "rescue-20261221-181500-runs.db")
    daemon = start(FAST, "--runs", 1)
    old = json.loads((HERE / f"{name}.json").read_text().splitlines()[1])
    assert daemon.ask("run", run=2)["result"]["temperature_K"] == old["temperature_K"]
    assert daemon.arm().until("run.end")["run"] == 3


@pytest.mark.parametrize("script, cause", [
    ("PRAGMA user_version = 99", "from a newer tpar"),
    ("PRAGMA application_id = 7", "another program's database"),
    ("PRAGMA application_id = 0; PRAGMA user_version = 0; PRAGMA journal_mode = delete",
     "another program's database"),
    (None, "nor any SQLite file"),
])
def test_what_is_not_our_log_is_refused_untouched(tpar, tpard, tmp_path, script, cause):
    path = tmp_path / "other.db"
    if script:
        change(shutil.copy(HERE / "format1.db", path), script)
    else:
        path.write_text("a week of notes\n" * 100)
    before = path.read_bytes()
    assert cause in tpard("--db", path, *ON_ANY_PORT, exit_code=1).stderr
    for command in ["runs"], ["refit", "all"], ["prune", "all"]:
        assert cause in tpar(*command, "--db", path, exit_code=1).stderr
    assert path.read_bytes() == before


def cut_in_half(content):
    return content[:len(content) // 2]


def spoil_a_page(content):
    middle = len(content) // 2 // 8192 * 8192
    return content[:middle] + b"\xff" * 8192 + content[middle + 8192:]


@pytest.mark.parametrize("damage", [cut_in_half, spoil_a_page])
def test_a_malformed_log_is_refused_untouched_and_can_be_salvaged(simulate, tpar, tpard, tmp_path,
                                                                  damage):
    results = simulate(5)
    path = tmp_path / "runs.db"
    path.write_bytes(before := damage(path.read_bytes()))
    refusal = tpard("--db", path, *ON_ANY_PORT, exit_code=1).stderr
    assert "malformed" in refusal and "tpar merge" in refusal
    assert "malformed" in tpar("merge", "--db", path, path, exit_code=1).stderr
    assert "NOT ALL" in tpar("merge", "--db", "new.db", path, exit_code=1).stdout
    assert path.read_bytes() == before
    salvaged = tpar.json("runs", "--db", "new.db")
    assert salvaged and salvaged == [results[each["run"] - 1] for each in salvaged]


def test_numbering_outlives_the_log(simulate, tpar, tmp_path):
    simulate(1)
    shutil.copy(tmp_path / "runs.db", tmp_path / "old.db")
    simulate(2)
    shutil.copy(tmp_path / "old.db", tmp_path / "runs.db")
    assert [each["run"] for each in simulate(1)] == [1, 4]
    for path in tmp_path.glob("runs.db*"):
        path.unlink()
    tpar("simulate", "--output", "shot.csv")
    assert tpar.json("import", "--db", "runs.db", "--length", "1cm", "shot.csv")[0]["run"] == 5


def test_a_second_daemon_is_refused(start, tpar, tpard, tmp_path):
    first = start(FAST, "--runs", 1)
    (tmp_path / "link.db").symlink_to("runs.db")
    for name in "runs.db", "link.db":
        assert "in use" in tpard("--db", name, *ON_ANY_PORT, exit_code=1).stderr
    for flag, endpoint in ("--publish", first.publish), ("--control", first.control):
        assert "in use" in tpard("--db", "new.db", *ON_ANY_PORT, flag, endpoint, exit_code=1).stderr
    assert not (tmp_path / "new.db").exists()
    assert first.arm().until("run.end")["stored"]


@pytest.mark.parametrize("damage", [
    "UPDATE chunks SET data = CAST(substr(data, 1, 99) || 'xy' || substr(data, 102) AS BLOB)",
    "DELETE FROM chunks",
])
def test_a_damaged_chunk_costs_only_its_own_run(simulate, tpar, tpard, tmp_path, damage):
    results = simulate(3)
    change(tmp_path / "runs.db", damage + " WHERE run = 2 AND chunk = 0")
    checked = tpar("check", "--db", "runs.db", exit_code=1)
    assert "run 2" in checked.stderr and "sound: 2" in checked.stdout
    assert fitted(tpar.json("runs", "--db", "runs.db")) == fitted(results)
    assert "run 2" in tpar("export", "--db", "runs.db", "--what", "raw", 2, exit_code=1).stderr

    first, second, third = tpar.json("refit", "--db", "runs.db", "all", exit_code=1)
    assert fitted([first, third]) == fitted(results[::2]) and "gap" in second["warnings"]
    assert "run 2" in tpard("--driver", "replay", "--set", "replay.db=runs.db", "--set",
                            "replay.speed=max", *ON_ANY_PORT, exit_code=1).stderr
    assert fitted(tpar.json("runs")[::2]) == fitted(results[::2])


def test_a_run_that_could_not_be_fitted_keeps_its_raw_data(simulate, tpar):
    failed, = simulate(1, {"detector.dark_rate": "1GHz"})
    assert failed["temperature_K"] is None and failed["stored"]
    mended, = tpar.json("refit", "--db", "runs.db", "--dark-rate", "0", 1)
    assert mended["temperature_K"] == pytest.approx(26.6, rel=0.15)
