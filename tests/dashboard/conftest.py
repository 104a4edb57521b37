import itertools
import json
import os
import re
import subprocess
from types import SimpleNamespace

import pytest
import zmq
from live import ANY_PORT, BUILD, SMALL
from page import Page
from selenium import webdriver
from selenium.webdriver.chrome.service import Service


@pytest.fixture
def dashboard():
    """Starts a dashboard for {name: daemon}, and gives its port."""
    processes = []

    def serve(daemons, *flags, **options):
        operands = [f"{name}={each.publish},{each.control}" for name, each in daemons.items()]
        processes.append(subprocess.Popen(
            [BUILD / "tpar", "dashboard", "--port", "0", *flags, *operands],
            stdout=subprocess.PIPE, text=True, **options))
        return int(re.fullmatch(r"Dashboard at http://127.0.0.1:(\d+)/\n",
                                processes[-1].stdout.readline())[1])
    yield serve
    for process in processes:
        process.terminate()
    assert [process.wait(60) for process in processes] == [0] * len(processes)


@pytest.fixture
def stand_in(start):
    """A daemon for which the test publishes, to show it in any state."""
    daemon, numbers = start({**SMALL, "run.parameters": "t=1s"}), itertools.count(1)
    with zmq.Context.instance().socket(zmq.PUB) as socket:
        socket.bind(ANY_PORT)

        def say(messages, **status):
            for topic, message in {"status": daemon.status() | {"armed": True, **status},
                                   **messages}.items():
                socket.send_multipart(
                    [topic.encode(), json.dumps({**message, "seq": next(numbers)}).encode()])
            return True
        yield SimpleNamespace(publish=socket.last_endpoint.decode(), control=daemon.control,
                              daemon=daemon, say=say)


@pytest.fixture(scope="session")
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
    yield lambda *flags, **daemons: Page(browser, dashboard(daemons, *flags))
    # Counting a canvas's pixels twice draws a hint from "rendering".
    complaints = [entry for entry in browser.get_log("browser")
                  if entry["source"] not in ("network", "rendering")]
    browser.get("about:blank")
    assert not complaints
