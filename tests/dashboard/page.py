"""The dashboard's page in Chromium, as the tests see it."""
import csv
import tempfile
from pathlib import Path

from live import BUILD, eventually
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

BLUE_PLACES = """
    const canvas = document.querySelector(`#${arguments[0]} canvas`), places = [];
    const {data, width} = canvas && canvas.width
        ? canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height) : {data: []};
    for (let i = 0; i < data.length; i += 4)
        if (data[i + 2] - data[i] > 100)
            places.push(i / 4 % width / width);
    return [places.length, places.sort((a, b) => a - b)[0], places.pop()];"""


class Page:
    def __init__(self, browser, port):
        self.browser = browser
        self.origin = f"http://127.0.0.1:{port}/"
        browser.get(self.origin)

    def ask(self, expression):
        return self.browser.execute_script(f"return ({expression})")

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

    def choose(self, name, value):
        Select(self.browser.find_element(By.ID, name)).select_by_visible_text(value)

    def type(self, name, text):
        field = self.browser.find_element(By.ID, name)
        field.clear()
        field.send_keys(text)

    def has_drawn(self, chart, least=50):
        return eventually(lambda: self.browser.execute_script(BLUE_PLACES, chart)[0] > least)

    def blue_ends(self, chart):
        """Where its marks begin and end, as shares of its width."""
        return self.browser.execute_script(BLUE_PLACES, chart)[1:]

    def download(self, panel):
        """The rows of the file that its button saves."""
        with tempfile.TemporaryDirectory() as folder:
            self.browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                                         {"behavior": "allow", "downloadPath": folder})
            self.click(f"#{panel} .download:enabled")
            saved, = eventually(lambda: [each for each in Path(folder).glob("*.csv")
                                         if each.stat().st_size])
            with open(saved, newline="", encoding="utf-8") as file:
                return list(csv.DictReader(file))

    def photograph(self, name):
        """At both widths, at neither of which anything may be wider than its place."""
        for device, width, height in ("phone", 390, 3000), ("desktop", 1440, 1500):
            self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
                "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
            eventually(lambda: self.ask("""
                [...document.querySelectorAll('html, section, .scroll')]
                    .every((each) => each.scrollWidth <= each.clientWidth)"""))
            self.browser.save_screenshot(str(BUILD / f"dashboard-{name}-{device}.png"))
        self.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def take_runs(daemon, count):
    subscriber = daemon.arm()
    for _ in range(count):
        subscriber.until("run.start")
    daemon.ask("disarm")
    daemon.ask("wait", run=daemon.ask("next")["run"] - 1)
    return daemon.ask("snapshot")["results"]
