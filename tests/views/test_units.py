"""--unit, and how runs' parameters are shown and exported."""
import csv

import pytest
from live import FAST, PATIENCE_S

EV_PER_K = 8.617333262e-5


def table(done):
    return list(csv.reader(done.stdout.splitlines()))


def test_every_command_that_prints_a_result(tpar, shots):
    for command in (["fit", "cold.csv", *shots], ["import", "cold.csv", *shots],
                    ["refit", "--dry-run", 1], ["runs", 1], ["show", 1], ["export", 1]):
        [plain], [more] = tpar.json(*command), tpar.json(*command, "--unit", "eV")
        plain, more = plain.get("result", plain), more.get("result", more)
        kelvin = {key: value for key, value in plain.items() if key.endswith("_K")}
        assert set(more) - set(plain) == {key[:-1] + "eV" for key in kelvin}
        assert {key: more[key] for key in kelvin} == kelvin
        assert more["interval_eV"] == pytest.approx([EV_PER_K * T for T in plain["interval_K"]])
        if command[0] != "export":
            assert "0.227 meV (0.200 to 0.258)" in tpar(*command, "--unit", "meV").stdout
            assert "0.000227 eV (0.000200 to 0.000258)" in tpar(*command, "--unit", "eV").stdout
        assert "K, eV or meV" in tpar(*command, "--unit", "J", exit_code=2).stderr


def test_watch(tpar, start):
    daemon = start({**FAST, "run.parameters": "field=1.5T"})
    daemon.arm()
    line = tpar("watch", "--publish", daemon.publish, "--runs", 1, "--unit", "meV",
                timeout=PATIENCE_S).stdout
    assert " meV (" in line and " K (" not in line and "; field=1.5 T" in line


def test_csv_columns_are_named_for_their_unit(tpar, shots):
    tpar("import", "cold.csv", *shots)
    (names, row), (new_names, new_row) = table(tpar("export")), table(
        tpar("export", "--unit", "meV"))
    assert "low_meV" in new_names
    for name, cell, new_name, new_cell in zip(names, row, new_names, new_row, strict=True):
        assert new_name == (name[:-1] + "meV" if name.endswith("_K") else name)
        if name.endswith("_K") and cell:
            assert float(new_cell) == pytest.approx(1e3 * EV_PER_K * float(cell))
        else:
            assert new_cell == cell


def test_parameters(tpar, shots):
    def add(*parameters):
        return tpar("import", "cold.csv", *shots, *(f"--parameter={each}" for each in parameters))
    add()
    usual = table(tpar("export"))[0]
    for shown in add("wait=500ms", "temperature=4K"), tpar("runs", 2), tpar("show", 2):
        assert "beck; temperature=4 K, wait=500 ms" in shown.stdout
    add("wait=2s", "odd=3 a/b")
    add("wait=1V")
    done = tpar("export")
    names, *rows = table(done)
    assert names[:len(usual)] == usual
    assert dict(zip(names[len(usual):], zip(*(row[len(usual):] for row in rows)))) == {
        "parameter_temperature_K": ("", "4", "", ""), "wait_ms": ("", "500", "2000", ""),
        "odd_a/b": ("", "", "3", "")}
    assert "run 4: wait" in done.stderr
