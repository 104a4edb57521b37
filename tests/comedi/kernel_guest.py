"""Boots Debian's kernel under QEMU, with no network, and runs a script on its comedi drivers."""
import collections
import json
import re
import shutil
import subprocess
import warnings

import pytest
from live import BUILD, SOURCE

MODULES = "comedi comedi_test comedi_pci comedi_8255 mite ni_routing ni_tio ni_tiocmd ni_pcimio"
PROGRAMS = BUILD / "tpar", BUILD / "tpard", BUILD / "tests/comedi/board_state"


def output(*command, **options):
    return subprocess.run(command, check=True, text=True, capture_output=True, **options).stdout


def unpack_kernel():
    """Debian's kernel package is unpacked into the build folder, and never installed."""
    folder = BUILD / "guest-kernel"
    record = folder / "modules"
    if not record.exists() or record.read_text() != MODULES:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        depends = output("apt-cache", "depends", "linux-image-amd64")
        package = re.search(r"Depends: (linux-image-\S+)", depends)[1]
        output("apt-get", "download", package, cwd=folder)
        patterns = " ".join(f"'*/{name}.ko*'" for name in MODULES.split())
        output("sh", "-ec", "dpkg-deb --fsys-tarfile *.deb | tar x --wildcards './boot/vmlinuz-*' "
               f"{patterns}; rm *.deb", cwd=folder)
        record.write_text(MODULES)
    return folder


def pack(kernel, script, root):
    for name in "bin", "dev", "etc", "proc", "sys", "tmp":
        (root / name).mkdir(parents=True)
    shutil.copy(SOURCE / "tests/comedi" / script, root / "init")
    shutil.copy(SOURCE / "tests/comedi/guest_common", root)
    shutil.copy("/bin/busybox", root / "bin")
    for module in kernel.rglob("*.ko"):
        shutil.copy(module, root)
    for program in PROGRAMS:
        shutil.copy(program, root / "bin")
        for library in re.findall(r"(/\S+) \(0x", output("ldd", program)):
            (root / library[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, root / library[1:])
    output("sh", "-ec", "chmod 755 .; find . | cpio --quiet -o -H newc -R 0:0 >../initrd", cwd=root)
    return root.parent / "initrd"


def boot(kernel, initrd, qemu_flags):
    """Unloading a busy module by force may freeze the kernel, and only then is it tried again."""
    for _ in range(2):
        try:
            return output(
                "qemu-system-x86_64", "-accel", "tcg", "-m", "512", "-nic", "none", "-nographic",
                "-no-reboot", "-kernel", next(kernel.glob("boot/vmlinuz-*")), "-initrd", initrd,
                "-append", "console=ttyS0 loglevel=1 panic=-1", *qemu_flags,
                stdin=subprocess.DEVNULL, timeout=330, errors="replace")
        except subprocess.TimeoutExpired as frozen:
            warnings.warn(f"the guest froze after: {(frozen.stdout or b'')[-2000:]}")
    pytest.fail("the guest froze twice")


def run(folder, script, *qemu_flags):
    """What the script told, as a list of lines for each name. See guest_common."""
    kernel = unpack_kernel()
    console = boot(kernel, pack(kernel, script, folder / "root"), qemu_flags)
    (folder / "console.txt").write_text(console)
    lines = collections.defaultdict(list)
    for name, text in re.findall(r"@(\S+) (.*)", console):
        lines[name].append(json.loads(text) if text.startswith("{") else text)
    assert lines["finished"], console[-5000:]
    return lines
