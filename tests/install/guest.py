"""Debian under QEMU's software emulation, with real systemd and no network. See make_image."""
import base64
import hashlib
import json
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

from live import BUILD, PATIENCE_S

HERE = Path(__file__).parent
FOLDER = BUILD / "systemd-guest"
EMULATED_PATIENCE_S = 5 * PATIENCE_S

KERNEL_OPTIONS = [
    "root=/dev/vda", "rw", "console=ttyS0", "quiet", "panic=-1", "mitigations=off",
    "no_timer_check",  # A busy host fails that check.
    "systemd.hostname=guest", "systemd.show_status=no", "systemd.journald.forward_to_console=yes",
    "systemd.default_timeout_start_sec=infinity",
    "SYSTEMD_LOG_SECCOMP=1",  # Puts every call that a sandbox denies in the journal.
]


def image_for(package):
    """It holds what the package depends on, and is kept until that or the recipe changes."""
    depends = subprocess.check_output(["dpkg-deb", "--field", package, "Depends"], text=True)
    recipe = [(HERE / name).read_text() for name in ("make_image", "agent", "agent.service")]
    digest = hashlib.sha256(repr([depends, recipe]).encode()).hexdigest()
    image = FOLDER / digest[:16]
    if not (image / "complete").exists():
        shutil.rmtree(FOLDER, ignore_errors=True)
        image.mkdir(parents=True)
        names = re.findall(r"(?:^|, )([^\s,]+)", depends)
        subprocess.run([HERE / "make_image", image, *names], check=True, stdin=subprocess.DEVNULL)
        (image / "complete").touch()
    return image


class Guest:
    """Boots, with the package's bytes as /dev/vdb. What it writes to its disk is not kept."""

    def __init__(self, package):
        image = image_for(package)
        self.console = FOLDER / "console.txt"
        self.console.write_text("")
        self.console_read = 0
        self.socket, far_end = socket.socketpair()
        self.socket.settimeout(EMULATED_PATIENCE_S)
        self.replies = self.socket.makefile("rb")
        with far_end:
            self.process = subprocess.Popen([
                "qemu-system-x86_64", "-accel", "tcg", "-m", "1024", "-nodefaults", "-nic", "none",
                "-display", "none", "-no-reboot", "-serial", f"file:{self.console}",
                "-kernel", "kernel", "-initrd", "initrd", "-append", " ".join(KERNEL_OPTIONS),
                "-drive", "file=disk.ext2,format=raw,if=virtio,snapshot=on",
                "-drive", f"file={package},format=raw,if=virtio,readonly=on",
                "-device", "virtio-serial", "-device", "virtserialport,chardev=agent,name=agent",
                "-chardev", f"socket,id=agent,fd={far_end.fileno()}",
            ], cwd=image, stdin=subprocess.DEVNULL, pass_fds=[far_end.fileno()])

    def attempt(self, script):
        """Runs it as root with sh -e, and gives its exit code, its output and its errors."""
        try:
            self.socket.sendall(base64.b64encode(script.encode()) + b"\n")
            reply = self.replies.readline()
        except OSError:
            reply = None
        if not reply:
            self.close()  # A late reply would be taken for the next one's.
            raise AssertionError(f"the guest did not answer: {script}\n{self.news()}")
        exit_code, *texts = reply.split(b",")
        return int(exit_code), *(
            base64.b64decode(text).decode(errors="replace").strip() for text in texts)

    def run(self, script):
        exit_code, output, errors = self.attempt(script)
        assert exit_code == 0, f"{script}\n{output}\n{errors}"
        return output

    def json(self, script):
        return [json.loads(line) for line in self.run(script).splitlines()]

    def write(self, path, text):
        encoded = base64.b64encode(text.encode()).decode()
        self.run(f"mkdir -p {Path(path).parent}; echo {encoded} | base64 -d >{path}")

    def eventually(self, probe):
        """The first true value that probe gives."""
        deadline = time.monotonic() + EMULATED_PATIENCE_S
        while not (value := probe()):
            assert time.monotonic() < deadline, "it did not happen"
            time.sleep(0.5)  # Each probe takes the guest's only processor from what is awaited.
        return value

    def news(self):
        """What the console, which gets the journal too, has shown since the last call."""
        with open(self.console, "rb") as console:
            console.seek(self.console_read)
            text = console.read()
        self.console_read += len(text)
        return text.decode(errors="replace")

    def close(self):
        self.process.kill()
        self.process.wait()
        self.replies.close()
        self.socket.close()
