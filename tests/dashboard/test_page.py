"""The page in headless Chromium. Screenshots are left in the build folder."""
import itertools
import json
import os
import re
import shutil
from types import SimpleNamespace

import pytest
import zmq
from live import ANY_PORT, BUILD, FAST, SMALL, SOURCE, eventually
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

COUNT_BLUE_PIXELS = """
    const canvas = document.querySelector(`#${arguments[0]} canvas`);
    return canvas && canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
        .data.filter((red, i, all) => i % 4 == 0 && all[i + 2] - red > 100).length;"""


class Page:
    def __init__(self, browser, port):
        self.browser = browser
        self.origin = f"http://127.0.0.1:{port}/"
        browser.get(self.origin)

    def ask(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def text(self, name):
        return self.ask(f"document.getElementById('{name}').innerText")

    def shows(self, name, part):
        return eventually(lambda: part in self.text(name))

    def shows_temperature(self, result):
        def is_right():
            number = self.text("temperature").split()[0]
            return number[0].isdigit() and abs(float(number) / result["temperature_K"] - 1) < 0.01
        return eventually(is_right)

    def is_visible(self, name):
        return self.ask(f"document.getElementById('{name}').offsetHeight") > 0

    def is_doubtful(self):
        return "doubtful" in self.ask("document.getElementById('reading').className")

    def click(self, selector):
        eventually(lambda: self.browser.find_elements(By.CSS_SELECTOR, selector))[0].click()


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for flag in ("--headless", "--disable-dev-shm-usage", "--disable-background-networking",
                 "--disable-component-update", "--no-proxy-server"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root with it.
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as chromium:
        yield chromium


@pytest.fixture
def open_page(browser, dashboard):
    yield lambda **daemons: Page(browser, dashboard(daemons))
    # Counting a canvas's pixels twice draws a hint from "rendering".
    complaints = [entry for entry in browser.get_log("browser")
                  if entry["source"] not in ("network", "rendering")]
    browser.get("about:blank")
    assert not complaints


def take_runs(daemon, count):
    subscriber = daemon.arm()
    for _ in range(count):
        subscriber.until("run.start")
    daemon.ask("disarm")
    daemon.ask("wait", run=daemon.ask("next")["run"] - 1)
    return daemon.ask("snapshot")["results"]


@pytest.mark.parametrize("device, width, height", [("desktop", 1440, 960), ("phone", 390, 1800)])
def test_a_result_is_shown_whole(start, open_page, browser, device, width, height):
    daemon = start({**SMALL, "sim.ramp": "demo", "sim.speed": 2})
    results = take_runs(daemon, 3)
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": device == "phone"})
    page = open_page(trap=daemon)
    assert page.shows_temperature(results[-1]) and page.shows("energy", "meV")
    assert page.shows("health", "ok") and page.shows("residuals", "barrier (V)")
    assert not any(map(page.is_visible, ("trap", "findings", "solving", "provisional")))
    for chart in "histogram", "residuals", "convergence", "series":
        assert eventually(lambda: browser.execute_script(COUNT_BLUE_PIXELS, chart)) > 50
    browser.save_screenshot(str(BUILD / f"dashboard-{device}.png"))
    assert page.ask("document.documentElement.scrollWidth") <= width
    assert all(address.startswith(page.origin) for address in page.ask(
        "performance.getEntriesByType('resource').map((entry) => entry.name)"))
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_trap_shows_its_well_and_what_follows(start, open_page, browser):
    daemon = start({"sim.trap": "yes", "sim.ramp": "linear", "sim.polarity": "negative",
                    "sim.temperature": "266K", "plasma.particles_uncertainty": "10%"})
    results = take_runs(daemon, 2)
    page = open_page(trap=daemon)
    for result, device, width in (results[-1], "desktop", 1440), (results[0], "phone", 390):
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 2400, "deviceScaleFactor": 1, "mobile": device == "phone"})
        if result is results[0]:
            page.click("#runs tr:last-child")
        assert page.shows("facts-title", f"Run {result['run']}")
        assert page.shows("facts", f"{1e3 * result['length_m']:.3g} mm long")
        assert page.shows("facts", f"{100 * result['particles_error']:.1f}%")
        assert list(map(float, re.findall(r"([\d.]+) K", page.text("facts")))) == pytest.approx(
            [result[key + "_temperature_K"] for key in ("collisionless", "collisional", "beck")],
            abs=0.5)
        for chart in "well", "shape":
            assert eventually(lambda: browser.execute_script(COUNT_BLUE_PIXELS, chart) > 200)
        assert page.shows("residuals", "ramp (V)") and page.shows("residuals", "-25")
        assert eventually(lambda: page.ask("document.documentElement.scrollWidth") <= width)
        browser.save_screenshot(str(BUILD / f"dashboard-trap-{device}.png"))
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_solving_and_a_provisional_estimate_are_marked(start, open_page, browser):
    """A stand-in publishes, as a daemon is in this state only for a moment."""
    daemon = start(SMALL)
    status, numbers = daemon.status(), itertools.count(1)
    estimate = {"run": 1, "status": "ok", "temperature_K": 49.8, "interval_K": [48.7, 50.8],
                "counts_used": 900, "model": "beck", "warnings": ["provisional"]}
    with zmq.Context.instance().socket(zmq.PUB) as socket:
        socket.bind(ANY_PORT)
        page = open_page(trap=SimpleNamespace(publish=socket.last_endpoint.decode(),
                                              control=daemon.control))

        def marks(pending, **changes):
            for topic, message in (("status", {**status, "curves_pending": pending}),
                                   ("run.start", {"run": 1}), ("estimate", estimate | changes)):
                socket.send_multipart(
                    [topic.encode(), json.dumps({**message, "seq": next(numbers)}).encode()])
            return page.is_visible("solving"), page.is_visible("provisional"), browser.title

        eventually(lambda: marks(7) == (True, True, "49.8 K (provisional) · tpar"))
        assert "7 to go" in page.text("solving")
        browser.save_screenshot(str(BUILD / "dashboard-provisional.png"))
        eventually(lambda: marks(0, model="trap", warnings=[]) == (False, False, "49.8 K · tpar"))


def test_a_page_opened_in_a_run_fills_at_once(start, open_page):
    daemon = start({"sim.speed": 0.2, "sim.idle": "20ms"})
    daemon.arm().until("estimate")
    page = open_page(trap=daemon)
    assert page.shows("caption", "Run 1 · live") and page.shows("temperature", " K")


def test_a_past_run_opens_with_a_click(start, open_page):
    daemon = start(SMALL)
    results = take_runs(daemon, 3)
    page = open_page(trap=daemon)
    page.shows_temperature(results[-1])
    page.click("#runs tr:last-child")
    assert page.shows("caption", "Run 1 · past run") and page.shows_temperature(results[0])
    page.click("#back")
    assert page.shows("caption", "final") and page.shows_temperature(results[-1])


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
    browser.save_screenshot(str(BUILD / "dashboard-warnings.png"))


def test_files_show_their_names_causes_and_standing_notes(start, open_page, browser, tmp_path):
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
    assert browser.execute_script(COUNT_BLUE_PIXELS, "series")


def test_notes_and_shot_ids_stay_text(start, open_page):
    markup = "<img src=x onerror=alert(1)><b>"
    daemon = start(SMALL, "--set", "sim.idle=1s")
    daemon.ask("next", shot_id=markup, note=markup)
    take_runs(daemon, 1)
    page = open_page(trap=daemon)
    page.click("#runs tr:last-child")
    assert all(page.shows(name, markup) for name in ("caption", "note", "runs"))
    assert page.ask("document.querySelectorAll('main img, main b').length") == 0
