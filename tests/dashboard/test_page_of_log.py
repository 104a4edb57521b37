"""The page for a log with no daemon."""
import contextlib
import sqlite3

import pytest
from live import SMALL, SOURCE, eventually
from page import take_runs

SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"


def lengthen(path, run_count):
    """Repeats the results of run 1, as pruned runs. The last but one was interrupted."""
    with contextlib.closing(sqlite3.connect(path)) as log, log:
        log.executemany("INSERT INTO runs (run, state, raw_data) VALUES (?, 'complete', 'pruned')",
                        [(run,) for run in range(2, run_count + 1)])
        log.execute("UPDATE runs SET state = 'open' WHERE run = ?", [run_count - 1])
        log.execute("INSERT INTO results (run, revision, json)"
                    " SELECT runs.run, 0, json FROM runs, results"
                    " WHERE results.run = 1 AND runs.run > 1 AND state = 'complete'")


def test_a_long_log_is_browsed_with_its_refits(tpar, open_page, tmp_path):
    tpar("import", "--db", "runs.db", SHOT)
    lengthen(tmp_path / "runs.db", 10_000)
    original, = tpar.json("runs", "--db", "runs.db", 1)
    page = open_page("--db", tmp_path / "runs.db")
    assert page.shows("caption", "Run 10000") and page.shows("standing", "pruned")
    assert page.shows("listed", "9801 to 10000") and page.shows("runs", "interrupted")
    for button, listed in ("older", "9601 to 9800"), ("newer", "9801 to 10000"):
        page.click(f"#{button}:enabled")
        assert page.shows("listed", listed)
    page.type("wanted", "9999\n")
    assert page.shows("temperature", "interrupted")

    page.type("wanted", "1\n")
    assert page.shows_temperature(original) and page.has_drawn("histogram")
    assert page.shows("runs", SHOT.name) and page.ask("older.disabled")
    refit, = tpar.json("refit", "--db", "runs.db", "--set", "barrier.gain=2", 1)
    assert refit["temperature_K"] > 1.5 * original["temperature_K"]
    assert page.shows("runs", "has a refit")
    page.choose("revision", "Latest refits")
    assert page.shows("caption", "refit 1") and page.shows_temperature(refit)
    assert page.shows("runs", "refit 1")
    assert float(page.download("by-run")[0]["temperature_K"]) == refit["temperature_K"]
    page.photograph("log")
    everything = (page.ask("document.body.innerText + document.body.className")
                  + page.browser.title).lower()
    assert "stale" not in everything and "disarmed" not in everything


def test_new_runs_appear_and_a_lost_file_is_named(start, open_page):
    daemon = start(SMALL)
    page = open_page("--db", daemon.db)
    assert page.shows("caption", "no finished run") and page.shows("health", "has it open")
    assert page.shows_temperature(take_runs(daemon, 2)[-1]) and page.has_drawn("histogram")
    daemon.stop()
    daemon.db.rename(daemon.db.with_name("away.db"))
    assert page.shows("banner", "No such file")
    daemon.db.with_name("away.db").rename(daemon.db)
    eventually(lambda: not page.is_visible("banner"))


def test_a_scan_is_drawn_and_saved(tpar, open_page, tmp_path):
    for time, temperature, count in ("0s", "26.6K", 3), ("500ms", "13.3K", 3), ("2s", "5K", 1):
        for seed in range(count):
            tpar("simulate", "--temperature", temperature, "--seed", seed + 1, "--output", "a.csv")
            tpar("import", "--db", "runs.db", "--parameter", f"cooling={time}",
                 "--parameter", "field=1T", "a.csv")
    tpar("prune", "--db", "runs.db", 4)
    page = open_page("--db", tmp_path / "runs.db")
    assert page.shows("parameters", "cooling = 2 s") and page.shows("runs", "cooling = 500 ms")
    assert page.shows("scan-axis", "cooling (s)") and page.has_drawn("scan-plot")
    assert page.shows("scan-remarks", "weighted mean at 1 value")
    expected = page.ask("fetch('api/scan?parameter=cooling&first=1')"
                        ".then((reply) => reply.json())")["answer"]["scan"]
    rows = page.download("scan")
    assert [row["kind"] for row in rows] == [
        "joint", *["run"] * 3, "mean", *["run"] * 3, "single", "run"]
    assert [(float(row["cooling_s"]), float(row["temperature_K"])) for row in rows] == [
        (point["value"], each["temperature_K"])
        for point in expected["points"] for each in (point, *point["runs"])]

    ends = page.blue_ends("scan-plot")
    page.click("#scan-log-x")
    page.click("#scan-log-y")
    assert page.shows("scan-remarks", "not on a log axis")
    eventually(lambda: page.blue_ends("scan-plot") == pytest.approx(ends, abs=0.01))
    page.photograph("scan")
    page.choose("scan-parameter", "field")
    page.type("scan-last", "3")
    assert page.shows("scan-axis", "field (T)") and page.shows("scan-points", "3 of 3 runs")
    assert float(page.download("scan")[0]["temperature_K"]) == pytest.approx(
        expected["points"][0]["temperature_K"])
