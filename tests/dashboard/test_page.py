"""The page in headless Chromium. Screenshots are left in the build folder."""
import re
import shutil

import pytest
from live import FAST, SMALL, SOURCE, eventually
from page import Page, take_runs

EV_PER_K = 8.617333262e-5


def column(rows, name):
    return [float(row[name]) if row[name] else None for row in rows]


def test_a_result_is_shown_whole_and_each_plot_can_be_saved(start, open_page):
    daemon = start({**SMALL, "sim.ramp": "demo", "sim.speed": 2})
    results = take_runs(daemon, 3)
    page = open_page(trap=daemon)
    assert page.shows_temperature(results[-1]) and page.shows("energy", "meV")
    assert page.shows("health", "ok") and page.shows("residuals", "barrier (V)")
    assert not any(map(page.is_visible, ("trap", "findings", "solving", "provisional", "scan")))
    assert all(map(page.has_drawn, ("histogram", "residuals", "convergence", "series")))
    assert all(address.startswith(page.origin) for address in page.ask(
        "performance.getEntriesByType('resource').map((entry) => entry.name)"))

    snapshot, bins = daemon.ask("snapshot"), page.download("fit")
    assert [column(bins, name) for name in ("counts", "fitted")] == [
        snapshot["curve"]["counts"], snapshot["curve"]["fitted"]]
    assert column(page.download("estimates"), "low_K") == [
        each["interval_K"][0] for each in snapshot["estimates"]]
    kelvins = [each["temperature_K"] for each in results]
    assert column(page.download("by-run"), "temperature_K") == kelvins

    page.choose("unit", "eV")
    page.browser.refresh()
    assert page.shows_temperature({"temperature_K": kelvins[-1] * EV_PER_K})
    assert all(page.shows(name, "eV") for name in ("interval", "convergence", "series", "runs"))
    assert page.shows("series", "0.002") and page.shows("convergence", "0.00")
    assert column(page.download("by-run"), "temperature_eV") == pytest.approx(
        [each * EV_PER_K for each in kelvins], rel=1e-9)
    page.photograph("result")


def test_a_trap_shows_its_well_and_what_follows(start, open_page):
    daemon = start({"sim.trap": "yes", "sim.ramp": "linear", "sim.polarity": "negative",
                    "sim.temperature": "266K", "plasma.particles_uncertainty": "10%"})
    results = take_runs(daemon, 2)
    page = open_page(trap=daemon)
    for result in results[-1], results[0]:
        if result is results[0]:
            page.click("#runs tr:last-child")
        assert page.shows("facts-title", f"Run {result['run']}")
        assert page.shows("facts", f"{1e3 * result['length_m']:.3g} mm long")
        assert page.shows("facts", f"{100 * result['particles_error']:.1f}%")
        assert list(map(float, re.findall(r"([\d.]+) K", page.text("facts")))) == pytest.approx(
            [result[key + "_temperature_K"] for key in ("collisionless", "collisional", "beck")],
            abs=0.5)
        assert page.has_drawn("well", 200) and page.has_drawn("shape", 200)
        assert page.shows("residuals", "ramp (V)") and page.shows("residuals", "-25")
    well, rows = daemon.ask("run", run=1)["curve"]["trap"], page.download("trap")
    assert all(column(rows, name) == well[name] for name in ("z_m", "total_V", "radius_m"))
    page.photograph("trap")


def test_solving_and_a_provisional_estimate_are_marked(stand_in, open_page, browser):
    estimate = {"run": 1, "status": "ok", "temperature_K": 49.8, "interval_K": [48.7, 50.8],
                "counts_used": 900, "model": "beck", "warnings": ["provisional"]}
    page = open_page(trap=stand_in)

    def marks(pending, **changes):
        stand_in.say({"run.start": {"run": 1}, "estimate": estimate | changes},
                     curves_pending=pending)
        return page.is_visible("solving"), page.is_visible("provisional"), browser.title

    eventually(lambda: marks(7) == (True, True, "49.8 K (provisional) · tpar"))
    assert "7 to go" in page.text("solving")
    eventually(lambda: marks(0, model="trap", warnings=[]) == (False, False, "49.8 K · tpar"))


def test_the_last_fit_stays_until_the_next_run_has_one(stand_in, open_page):
    last = take_runs(stand_in.daemon, 1)[-1]["run"]
    page = open_page(trap=stand_in)
    eventually(lambda: stand_in.say({}) and f"run {last}" in page.text("fit"))
    curve = stand_in.daemon.ask("snapshot")["curve"] | {"run": 9}
    unfitted = {"run.start": {"run": 9}, "curve": curve | {"fitted": [None] * len(curve["fitted"])}}

    def is_dimmed(chart):
        return float(page.ask(f"getComputedStyle({chart}).opacity")) < 0.6

    for _ in "seen live", "opened since":
        for panel, chart in ("fit", "histogram"), ("estimates", "convergence"):
            eventually(lambda: stand_in.say(unfitted)
                       and f"last run ({last}), until run 9" in page.text(panel))
            assert page.has_drawn(chart, 0) and is_dimmed(chart)
        page.browser.refresh()
    eventually(lambda: stand_in.say({"curve": curve}) and "run 9" in page.text("fit")
               and not is_dimmed("histogram"))


def test_a_page_opened_in_a_run_fills_at_once(start, open_page):
    daemon = start({"sim.speed": 0.2, "sim.idle": "20ms"})
    daemon.arm().until("estimate")
    page = open_page(trap=daemon)
    assert page.shows("caption", "Run 1 · live") and page.shows("temperature", " K")


def test_a_past_run_opens_with_a_click_and_an_import_is_only_listed(
        start, open_page, dashboard, tpar):
    daemon = start(SMALL)
    results = take_runs(daemon, 3)
    page = open_page(trap=daemon)
    page.shows_temperature(results[-1])
    page.click("#runs tr:last-child")
    assert page.shows("caption", "Run 1 · past run") and page.shows_temperature(results[0])
    page.click("#back")
    assert page.shows("caption", "final") and page.shows_temperature(results[-1])
    tpar("import", "--db", daemon.db, SOURCE / "tests/reference/shots/shot_13.3K.csv")
    assert page.shows("runs", "shot_13.3K.csv")
    port = dashboard({"trap": daemon})
    assert page.shows_temperature(results[-1])
    assert Page(page.browser, port).shows_temperature(results[-1])


def test_silence_looks_stale_until_the_daemon_returns(start, open_page):
    daemon = start(SMALL)
    page = open_page(trap=daemon)
    page.shows_temperature(take_runs(daemon, 1)[-1])
    daemon.stop()
    assert page.shows("banner", "Stale") and "stale" in page.ask("document.body.className")
    again = start({**SMALL, "sim.temperature": "266K"},
                  "--publish", daemon.publish, "--control", daemon.control)
    assert page.shows_temperature(take_runs(again, 1)[-1])
    assert eventually(lambda: "stale" not in page.ask("document.body.className"))


def test_several_daemons_and_their_warnings(start, open_page, browser):
    empty = start({**FAST, "sim.plasma": "no", "sim.speed": 1})
    misstated = start({**SMALL, "sim.efficiency": "10%", "detector.efficiency": 1,
                       "plasma.ideal": "no"}, db="other.db")
    take_runs(empty, 1)
    take_runs(misstated, 1)
    page = open_page(empty=empty, misstated=misstated)
    assert page.shows("warnings", "Check that a plasma was loaded")
    assert "K" not in page.text("temperature")
    page.click("#daemons button:last-child")
    assert page.shows("warnings", "stated length and efficiency")
    assert page.shows("runs", "amplitude mismatch") and page.is_doubtful()
    assert "end effects" in page.text("standing") and "end effects ig" not in page.text("warnings")

    assert page.shows("disarmed", "misstated takes no new runs")
    assert browser.title.startswith("DISARMED empty, misstated · ")
    misstated.ask("arm")
    eventually(lambda: browser.title.startswith("DISARMED empty · "))
    assert "empty takes no" in page.text("disarmed") and "misstated" not in page.text("disarmed")
    empty.ask("arm")
    eventually(lambda: not page.is_visible("disarmed") and "DISARMED" not in browser.title)


def test_files_show_their_names_causes_and_standing_notes(start, open_page, tmp_path):
    (tmp_path / "shots").mkdir()
    shutil.copy(SOURCE / "tests/reference/shots/shot_13.3K.csv", tmp_path / "shots/<b>.csv")
    (tmp_path / "shots/bad.csv").write_text("escape_voltage_V\n1\n<b>\n2\n")
    daemon = start({"file.folder": "shots", "file.quiet_time": "50ms", "file.patience": "300ms"},
                   "--driver", "file")
    _, bad = daemon.arm().results(2)
    page = open_page(trap=daemon)
    assert page.shows("file", "bad.csv") and page.shows("warnings", bad["message"])
    assert page.shows("runs", "<b>.csv") and page.shows("runs", bad["message"])
    page.click("#runs tr:last-child")
    assert page.shows("standing", "end effects ignored") and page.text("warnings") == ""
    assert not page.is_doubtful() and "end effects" not in page.text("runs")
    assert page.has_drawn("series", 0)


def test_notes_and_shot_ids_stay_text_and_leave_room_for_warnings(start, open_page):
    markup = "<img src=x onerror=alert(1)><b>"
    note = f'=1+1; "@x",\n{markup} ' + "long " * 300 + "w" * 300
    daemon = start({**SMALL, "sim.efficiency": "10%", "detector.efficiency": 1, "sim.idle": "1s"})
    daemon.ask("next", shot_id=markup * 4, note=note)
    take_runs(daemon, 1)
    page = open_page(trap=daemon)
    page.click("#runs tr:last-child")
    assert all(page.shows(name, markup) for name in ("caption", "note", "runs"))
    assert page.ask("document.querySelectorAll('main img, main b').length") == 0
    assert page.is_doubtful() and page.ask("warnings.offsetTop < note.offsetTop")
    assert page.download("by-run")[0]["note"].startswith(f"\'=1+1; \"\'@x\", {markup}")
    page.photograph("long-note")
