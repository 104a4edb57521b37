"""What a lab's administrator does with the package, done in a guest."""
import json
import re

from guest import Guest

DAEMON, DASHBOARD = BOTH = "tpard", "tpar-dashboard"
SETTINGS = "/etc/tpar/tpar.ini"
LOG = "/var/lib/tpar/tpar.db"


class Lab(Guest):
    def __init__(self, package):
        super().__init__(package)
        self.package_bytes = package.stat().st_size
        self.journal_from = "@0"

    def install(self):
        self.run(f"head -c {self.package_bytes} /dev/vdb >/tmp/tpar.deb; dpkg -i /tmp/tpar.deb")

    def systemctl(self, verb, *units):
        return self.run(f"systemctl {verb} {' '.join(units)}")

    def show(self, unit, *names):
        lines = self.systemctl(f"show --property {','.join(names)}", unit).splitlines()
        values = dict(line.split("=", 1) for line in lines)
        return tuple(values[name] for name in names)

    def edit(self, unit, text):
        self.write(f"/etc/systemd/system/{unit}.service.d/override.conf", text)
        self.systemctl("daemon-reload")

    def start(self, settings, *units):
        self.write(SETTINGS, settings)
        self.systemctl("start", DAEMON, *units)

    def fail_to_start(self, settings):
        self.write(SETTINGS, settings)
        assert self.attempt(f"systemctl start {DAEMON}")[0] != 0

    def await_running(self, unit):
        self.eventually(lambda: self.show(unit, "SubState") == ("running",))

    def mark_journal(self):
        self.journal_from = self.run("date +@%s.%6N")

    def journal(self, selection):
        return self.run(f"journalctl --since {self.journal_from} --output cat {selection}")

    def await_journal(self, unit, text):
        self.eventually(lambda: text in self.journal(f"--unit {unit}"))

    def denied_calls(self):
        """By number. One more is provoked, to show that the kernel has reported all before it."""
        self.run("systemd-run -p SystemCallFilter=~uname -p SystemCallErrorNumber=EPERM uname")
        self.eventually(lambda: "/usr/bin/uname" in self.journal("_TRANSPORT=audit"))
        return {int(number) for number in re.findall(
            r'exe="/usr/bin/tpard?".* syscall=(\d+)', self.journal("_TRANSPORT=audit"))}

    def status(self):
        return self.json("tpar ctl status --timeout 5min --json")[0]["status"]

    def results(self, log=LOG):
        return [each for each in self.json(f"tpar runs --db {log} --json")
                if each["status"] != "in_progress"]

    def result_after(self, run, log=LOG):
        return self.eventually(lambda: [each for each in self.results(log) if each["run"] > run])[0]

    def fetch(self, path):
        return self.run(f"busybox wget -qO- http://127.0.0.1:8560/{path}")

    def shown_results(self):
        return self.eventually(lambda: json.loads(self.fetch("api/state")).get("results"))
