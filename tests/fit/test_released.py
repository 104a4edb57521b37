"""Today's libtpar under a program built with released/tpar.h, which never changes."""
import re
import subprocess

from live import BUILD, SOURCE

SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"


def printed(header):
    escapes = SHOT.read_text().split("\n", 1)[1]
    lines = subprocess.check_output([BUILD / f"tests/fit/program_{header}"], input=escapes,
                                    text=True).splitlines()
    return [tuple(line.rsplit(" = ", 1)) for line in lines]


def test_a_program_of_the_release_sees_what_a_new_one_does(tpar):
    old = printed("released")
    assert old == printed("current")
    command, = tpar.json("fit", "--length", "1cm", "--density", "1e8/cm3", "--efficiency", 1, SHOT)
    assert float(dict(old)["result.temperature.value_K"]) == command["temperature_K"]
    assert dict(old)["warnings"].split() == command["warnings"]


def test_every_declared_function_is_exported_under_a_version():
    def declared(path):
        return set(re.findall(r"\b(tpar_\w+)\(", (SOURCE / path).read_text()))
    listing = subprocess.check_output(
        ["nm", "-D", "--defined-only", BUILD / "daemon/fit/libtpar.so"], text=True)
    versions = dict(re.findall(r" T (\w+)@@(TPAR_[\d.]+)$", listing, re.MULTILINE))
    assert versions.keys() == declared("daemon/fit/tpar.h")
    assert {versions[name] for name in declared("tests/fit/released/tpar.h")} == {"TPAR_0.1"}
