import re
import subprocess

import pytest
from live import BUILD


@pytest.fixture
def dashboard():
    """Starts a dashboard for {name: daemon}, and gives its port."""
    processes = []

    def serve(daemons, *flags):
        operands = [f"{name}={each.publish},{each.control}" for name, each in daemons.items()]
        processes.append(subprocess.Popen(
            [BUILD / "tpar", "dashboard", "--port", "0", *flags, *operands],
            stdout=subprocess.PIPE, text=True))
        return int(re.fullmatch(r"Dashboard at http://127.0.0.1:(\d+)/\n",
                                processes[-1].stdout.readline())[1])
    yield serve
    for process in processes:
        process.terminate()
    assert [process.wait(60) for process in processes] == [0] * len(processes)
