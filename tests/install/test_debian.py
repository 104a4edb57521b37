"""The Debian package, unpacked into a folder."""
import json
import os
import re
import subprocess
import urllib.request

import pytest
from live import FAST, Daemon, eventually

UNITS = ["tpard.service", "tpar-dashboard.service"]


def output(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


@pytest.fixture(scope="module")
def root(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked") / "root"
    output("dpkg-deb", "--raw-extract", package, folder)
    return folder


def test_it_runs_the_experiment_and_the_dashboard(root, tmp_path):
    daemon = Daemon(tmp_path, FAST, "--config", root / "etc/tpar/tpar.ini",
                    program=root / "usr/bin/tpard")
    with subprocess.Popen([root / "usr/bin/tpar", "dashboard", "--port", "0",
                           f"{daemon.publish},{daemon.control}"],
                          stdout=subprocess.PIPE, text=True) as dashboard:
        try:
            address = dashboard.stdout.readline().split()[-1]
            get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            daemon.arm().until("run.end")
            daemon.ask("disarm")
            assert b"app.js" in get(address).read()
            results = eventually(lambda: json.load(get(address + "api/state")).get("results"))
            assert results[0]["status"] == "ok"
        finally:
            dashboard.terminate()
            daemon.close()


def test_c_and_python_find_the_library(root, tmp_path):
    library = next(root.glob("usr/lib/*/libtpar.so")).parent
    env = {**os.environ, "PKG_CONFIG_PATH": library / "pkgconfig", "LD_LIBRARY_PATH": library,
           "PKG_CONFIG_SYSROOT_DIR": root, "PYTHONPATH": root / "usr/lib/python3/dist-packages"}
    (tmp_path / "user.c").write_text(
        "#include <tpar.h>\nint main(void) { return tpar_debye_cylinder_count(1, 0.01) < 149; }")
    output("sh", "-ec", "cc user.c $(pkg-config --cflags --libs tpar); ./a.out", cwd=tmp_path,
           env=env)
    program = "import tpar; print(tpar.fit([])['status'], tpar.fit(tpar.example_trace())['status'])"
    assert output("/usr/bin/python3", "-c", program, env=env) == "no_signal ok\n"


def test_every_command_has_help_and_is_in_the_manual(root):
    commands = re.findall(r"^  (\w+)  ", output(root / "usr/bin/tpar", "--help"), re.M)
    manual = output("zcat", root / "usr/share/man/man1/tpar.1.gz")
    assert len(commands) > 10
    for command in commands:
        text = output(root / "usr/bin/tpar", command, "--help")
        assert "Example:" in text and "Exit codes:" in text and rf"\fB{command}\fR" in manual


@pytest.mark.parametrize("name", UNITS)
def test_the_units_are_valid_and_hardened(root, tmp_path, name):
    unit = tmp_path / name
    text = (root / "lib/systemd/system" / name).read_text()
    unit.write_text(text.replace("=/usr/bin/tpar", f"={root}/usr/bin/tpar"))
    assert not output("systemd-analyze", "verify", "--man=no", unit, stderr=subprocess.STDOUT)
    report = output("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"exposure level for \S+ (\S+)", report)[1]) <= 3
