"""The package's units, installed by dpkg and run by real systemd in a guest."""
import contextlib
import re

import pytest
from lab import BOTH, DAEMON, DASHBOARD, LOG, SETTINGS, Lab

AS_ANYONE = "setpriv --reuid=nobody --regid=nogroup --clear-groups"

# RestrictNamespaces cannot inspect this call and says that it is missing, so libc uses clone.
CLONE3 = 435

# Little enough for an emulated processor.
LIGHT = """
[sim]
radius = 0.25mm
ramp = linear
idle = 1s
scan_period = 50us
"""

WATCHING = """
[daemon]
driver = file
[file]
folder = {}
quiet_time = 0.5s
patience = 1s
"""
SHOT = "/srv/shot.csv"


@pytest.fixture(scope="module")
def installed(package):
    with contextlib.closing(Lab(package)) as lab:
        assert lab.systemctl("is-system-running --wait") == "running"
        lab.install()
        lab.run(f"cp {SETTINGS} /root/shipped.ini; tpar simulate --output {SHOT}")
        yield lab


@pytest.fixture
def lab(installed):
    """Each test finds the package as it was installed, and fails if the sandbox denied a call."""
    installed.mark_journal()
    yield installed
    installed.run(f"""
        systemctl stop {DAEMON} {DASHBOARD}
        systemctl reset-failed
        if rm -r /etc/systemd/system/tpar*.service.d; then systemctl daemon-reload; fi
        rm -rf /var/lib/tpar /var/tmp/tpar-* /etc/tpar/*
        cp /root/shipped.ini {SETTINGS}""")
    print(installed.news())
    assert installed.denied_calls() <= {CLONE3}


def test_installing_creates_the_user_and_starts_nothing(lab):
    assert lab.run("id -Gn tpar") == "tpar iocard"
    for unit in BOTH:
        assert lab.show(unit, "UnitFileState", "ActiveState") == ("disabled", "inactive")


def test_as_shipped_a_run_is_stored_and_shown_and_both_stop_cleanly(lab):
    lab.systemctl("start", *BOTH)
    first = lab.result_after(0)
    assert first["status"] == "ok" and first["temperature_K"] == pytest.approx(26.6, rel=0.15)
    scripts = re.findall(r'<script[^>]* src="/?([^"]+)"', lab.fetch(""))
    assert scripts and all(lab.fetch(script) for script in scripts)
    shown = lab.shown_results()[0]
    assert shown["temperature_K"] == lab.result_after(shown["run"] - 1)["temperature_K"]

    begun = lab.eventually(lambda: lab.status()["run"])
    assert [lab.show(unit, "NRestarts") for unit in BOTH] == [("0",), ("0",)]
    lab.systemctl("stop", *BOTH)
    for unit in BOTH:
        assert lab.show(unit, "ActiveState", "Result") == ("inactive", "success")
    stored = lab.json(f"{AS_ANYONE} tpar runs --db {LOG} --json")
    assert stored[0] == first and stored[-1]["run"] >= begun
    assert lab.results() == stored


def test_only_its_user_changes_the_log_beside_the_service_and_the_dashboard_scans_it(lab):
    lab.start(LIGHT, DASHBOARD)
    lab.result_after(0)
    as_tpar = "setpriv --reuid=tpar --regid=tpar --clear-groups"
    lab.run("tpar simulate --seed 2 --output /srv/other.csv")
    imported = lab.json(
        f"{as_tpar} tpar import --db {LOG} --json --parameter wait=1s {SHOT} /srv/other.csv")
    assert [each["stored"] for each in imported] == [True, True]
    assert lab.json(f"{as_tpar} tpar refit --db {LOG} --json 1")[0]["revision"] == 1
    assert lab.attempt(f"{AS_ANYONE} tpar prune --db {LOG} 1")[0] != 0
    assert lab.results()[0]["raw_data"] == "whole"
    lab.run(f"{as_tpar} tpar prune --db {LOG} 1")
    assert lab.results()[0]["raw_data"] == "pruned"
    lab.eventually(lambda: '"joint"' in lab.fetch("api/scan?parameter=wait"))
    assert lab.show(DAEMON, "NRestarts") == ("0",)


def test_a_reload_takes_good_settings_and_fails_on_bad_ones(lab):
    lab.start(LIGHT)
    process = lab.show(DAEMON, "MainPID")
    lab.write(SETTINGS, LIGHT + "temperature = 100K\n")
    lab.systemctl("reload", DAEMON)
    lab.eventually(lambda: lab.status()["reload"]["count"])

    lab.write(SETTINGS, LIGHT + "temperatur = 5K\n")
    assert lab.attempt(f"systemctl reload {DAEMON}")[0] != 0
    lab.await_journal(DAEMON, "unknown setting sim.temperatur")
    assert "sim.temperatur" in lab.eventually(lambda: lab.status()["reload"]["error"])
    result = lab.result_after((lab.status()["last_run"] or 0) + 1)
    assert result["temperature_K"] == pytest.approx(100, rel=0.3)
    assert lab.show(DAEMON, "MainPID") == process


def test_the_watchdog_restarts_what_is_frozen_and_the_log_goes_on(lab):
    lab.start(LIGHT, DASHBOARD)
    for unit in BOTH:
        fed = lab.show(unit, "WatchdogTimestampMonotonic")
        lab.eventually(lambda: lab.show(unit, "WatchdogTimestampMonotonic") != fed)
        assert lab.show(unit, "NRestarts") == ("0",)
    lab.result_after(1)
    before = lab.results()
    lab.systemctl("kill --signal STOP", *BOTH)

    for unit in BOTH:
        lab.eventually(lambda: lab.show(unit, "NRestarts", "SubState") == ("1", "running"))
        lab.await_journal(unit, "Failed with result 'watchdog'")
    assert lab.result_after(lab.results()[-1]["run"] + 1)["status"] == "ok"
    assert lab.shown_results()
    lab.systemctl("stop", *BOTH)
    after = lab.results()
    assert after[:len(before)] == before
    assert lab.run(f"tpar check --db {LOG}") == f"Runs that are sound: {len(after)}"


def test_wrong_settings_are_named_and_not_tried_again(lab):
    lab.fail_to_start("[daemon]\ndrivr = sim\n")
    lab.await_journal(DAEMON, f"{SETTINGS}:2: unknown setting daemon.drivr")
    assert lab.show(DAEMON, "ActiveState", "NRestarts") == ("failed", "0")


def test_a_log_elsewhere_needs_its_folder_allowed(lab):
    log = "/srv/tpar/runs.db"
    lab.run("install -d -o tpar -g tpar /srv/tpar")
    lab.fail_to_start(f"{LIGHT}[log]\ndb = {log}\n")
    lab.await_journal(DAEMON, f"{log}-lock: Read-only file system")

    lab.edit(DAEMON, "[Service]\nReadWritePaths=/srv/tpar\n")
    lab.systemctl("restart", DAEMON)
    assert lab.result_after(0, log)["status"] == "ok"


def test_runs_are_rescued_when_the_logs_folder_is_deleted_and_outlast_a_restart(lab):
    lab.start(LIGHT)
    lab.run("rm -r /var/lib/tpar")
    rescue, = lab.eventually(lambda: lab.status()["storage"]["rescue_files"])
    lab.result_after(0, rescue)
    lab.systemctl("stop", DAEMON)
    rescued = lab.results(rescue)

    lab.systemctl("start", DAEMON)
    lab.result_after(0)
    lab.systemctl("stop", DAEMON)
    lab.run(f"runuser -u tpar -- tpar merge --db {LOG} {rescue}")
    assert lab.results()[:len(rescued)] == rescued


def test_a_board_that_comes_late_is_read(lab):
    """systemd can allow the boards only once their module is loaded."""
    lab.fail_to_start("""
[daemon]
driver = comedi
[comedi]
mode = analog
scan_period = 1ms
[ramp]
polarity = negative
[detector]
threshold = 1V
""")
    lab.await_journal(DAEMON, "cannot open /dev/comedi0")
    lab.run("modprobe comedi_test amplitude=2000000 period=500000")
    lab.await_running(DAEMON)
    assert lab.status()["driver"] == "comedi"
    assert lab.result_after(1)["status"] == "no_signal"  # A sawtooth, with one pulse on it.


def assert_is_the_shot(lab, result):
    fitted, = lab.json(f"tpar fit {SHOT} --json")
    assert (result["file"], result["status"]) == ("shot.csv", "ok")
    assert result["temperature_K"] == pytest.approx(fitted["temperature_K"], rel=1e-3)


def test_a_file_in_a_home_folder_is_a_run_once_its_writer_has_closed_it(lab):
    lab.run("""
        useradd --create-home daq
        chmod 700 /home/daq
        install -d -o daq /home/daq/shots
        setfacl -m u:tpar:x /home/daq""")
    lab.start(WATCHING.format("/home/daq/shots"), DASHBOARD)
    lab.run(f"""
        mkfifo /run/go_on
        setpriv --reuid=daq sh -c '
            exec >/home/daq/shots/shot.csv
            head -n 500 {SHOT}; cat /run/go_on; tail -n +501 {SHOT}' &""")
    lab.eventually(lambda: lab.results() or "still open for writing" in str(lab.status()))
    assert not lab.results()

    lab.run(": >/run/go_on")
    result = lab.result_after(0)
    assert_is_the_shot(lab, result)
    assert lab.shown_results()[0]["temperature_K"] == result["temperature_K"]


@pytest.mark.parametrize("folder", ["/tmp/shots", "/mnt/shots"])
def test_a_file_on_a_share_that_is_mounted_late_is_a_run(lab, folder):
    lab.fail_to_start(WATCHING.format(folder))
    lab.run(f"mkdir {folder}")
    lab.await_running(DAEMON)
    lab.run(f"mount -t tmpfs share {folder}; cp {SHOT} {folder}")
    assert_is_the_shot(lab, lab.result_after(0))


def test_the_dashboard_gets_its_keys_as_credentials(lab):
    lab.run("""
        cd /etc/tpar
        tpar keygen daemon dashboard
        cp dashboard.key clients.keys
        chown tpar daemon.key_secret""")
    lab.edit(DASHBOARD, """
[Service]
LoadCredential=key:/etc/tpar/dashboard.key_secret
ExecStart=
ExecStart=/usr/bin/tpar dashboard --listen 0.0.0.0 --server-key /etc/tpar/daemon.key --key %d/key
""")
    lab.start(LIGHT + """
[daemon]
publish = tcp://*:5560
control = tcp://*:5561
[security]
key_file = daemon.key_secret
clients_file = clients.keys
encrypt_publish = yes
""", DASHBOARD)
    assert lab.shown_results()[0]["status"] == "ok"


def test_an_upgrade_leaves_the_daemon_and_its_settings_alone(lab):
    settings = WATCHING.format("/media")  # Idle, which leaves the processor to dpkg.
    lab.start(settings)
    process = lab.show(DAEMON, "MainPID")
    lab.install()
    assert lab.show(DAEMON, "MainPID") == process
    assert lab.run(f"cat {SETTINGS}") == settings.strip()


def test_removal_stops_both_and_keeps_the_log(lab):
    lab.start(LIGHT, DASHBOARD)
    first = lab.result_after(0)
    lab.run("dpkg --purge tpar")
    states = [lab.show(unit, "ActiveState") for unit in BOTH]
    lab.install()
    assert states == [("inactive",), ("inactive",)]
    assert lab.results()[0] == first
