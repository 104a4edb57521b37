"""tpar merge."""
import contextlib
import shutil
import sqlite3

import pytest
from limits import fitted
from test_format import change

DB = ["--db", "runs.db"]


def contents(path):
    """Every row, with settings spelt out, since each log numbers its own."""
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        settings = dict(map(tuple, db.execute("SELECT * FROM settings")))
        return {table: sorted(repr({**row, "settings": settings.get(dict(row).get("settings"))})
                              for row in db.execute(f"SELECT * FROM {table}"))
                for table in ("runs", "results", "curves", "estimates", "gaps", "chunks")}


def test_everything_is_copied_and_only_once(simulate, tpar, tmp_path):
    source = tmp_path / "source.db"
    simulate(3, db=source)
    tpar("refit", "--db", source, "--length", "2cm", 2)
    tpar("prune", "--db", source, 1)
    change(source, "INSERT INTO gaps VALUES (3, 5, 9, 'overrun');"
                   "INSERT INTO runs (run, state, raw_data) VALUES (7, 'lost', 'none')")
    before = source.read_bytes()
    for summary in "4 runs added", "0 runs added, 0 completed, 4 there":
        assert summary in tpar("merge", *DB, source).stdout
        assert source.read_bytes() == before
        assert contents(tmp_path / "runs.db") == contents(source)


def test_a_clash_of_numbers_loses_nothing(simulate, tpar, tmp_path):
    own = simulate(1)
    short, long = (simulate(count, {"sim.seed": count}, db=f"{count}.db") for count in (2, 3))
    assert "2.db: run 1 is run 4" in tpar("merge", *DB, "2.db", "3.db").stdout
    merged = tpar.json("runs", *DB)
    assert fitted(merged) == fitted([*own, short[1], long[2], short[0], *long[:2]])
    assert [each.get("original_run") for each in merged] == [None, None, None, 1, 1, 2]
    assert fitted(tpar.json("refit", *DB, "--dry-run", "all")) == fitted(merged)
    before = contents(tmp_path / "runs.db")
    tpar("merge", *DB, "3.db", "2.db", "runs.db")
    assert contents(tmp_path / "runs.db") == before


def test_refits_made_in_both_logs_are_kept(simulate, tpar, tmp_path):
    simulate(1)
    shutil.copy(tmp_path / "runs.db", tmp_path / "copy.db")
    refits = [tpar.json("refit", "--db", db, "--length", length, 1)
              for db, length in (("runs.db", "2cm"), ("copy.db", "3cm"))]
    assert "1 completed" in tpar("merge", *DB, "copy.db").stdout
    for revision, refit in enumerate(refits, 1):
        assert fitted(tpar.json("runs", *DB, "--revision", revision)) == fitted(refit)


RECOUNT = """UPDATE runs SET (chunk_count, scan_count, raw_bytes) =
                 (SELECT count(*), sum(scan_count), sum(length(data)) FROM chunks)"""


@pytest.mark.parametrize("target, source", [("head.db", "tail.db"), ("tail.db", "head.db")])
def test_two_parts_of_a_run_make_the_whole(simulate, tpar, tmp_path, target, source):
    result, = simulate(1)
    change(shutil.copy(tmp_path / "runs.db", tmp_path / "head.db"), f"""
        DELETE FROM chunks WHERE chunk > 1; DELETE FROM results; DELETE FROM curves;
        UPDATE runs SET state = 'open', ended_s = NULL; {RECOUNT}""")
    change(shutil.copy(tmp_path / "runs.db", tmp_path / "tail.db"), f"""
        INSERT INTO gaps SELECT 1, first_scan, first_scan + scan_count, 'not_stored' FROM chunks
            WHERE chunk = 0;
        DELETE FROM chunks WHERE chunk = 0; UPDATE chunks SET chunk = chunk - 1;
        UPDATE runs SET raw_data = 'partial'; {RECOUNT}""")
    for _ in range(2):
        tpar("merge", "--db", target, source)
        merged, whole = contents(tmp_path / target), contents(tmp_path / "runs.db")
        assert {**merged, "runs": None} == {**whole, "runs": None}
        assert {**tpar.json("runs", "--db", target)[0], "photon_count": 0} == {
            **result, "photon_count": 0}


def test_nothing_is_merged_if_a_file_is_no_log(simulate, tpar, tmp_path):
    simulate(1, db="source.db")
    (tmp_path / "notes.txt").write_text("a week of notes\n" * 100)
    tpar("merge", *DB, exit_code=2)
    for name, cause in ("absent.db", "No such file"), ("notes.txt", "not a tpar run log"):
        assert cause in tpar("merge", *DB, "source.db", name, exit_code=1).stderr
    assert not (tmp_path / "runs.db").exists()
