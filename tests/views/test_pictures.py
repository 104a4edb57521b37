"""tpar fit --svg."""
import re
import shutil
from xml.etree import ElementTree

import numpy as np

SVG = "{http://www.w3.org/2000/svg}"


def texts(path):
    assert not re.search(r"\b(nan|inf)", path.read_text())
    return [text.text for text in ElementTree.parse(path).iter(SVG + "text")]


def titles(path):
    return [text.text for text in ElementTree.parse(path).iter(SVG + "text")
            if text.get("font-weight")]


def test_files_are_drawn_in_order_whatever_their_status(tpar, shots, tmp_path):
    noise_V = np.random.default_rng(1).uniform(1, 2, 900)
    np.savetxt(tmp_path / "noise.csv", noise_V, header="escape_voltage_V", comments="")
    files = ["warm.csv", "noise.csv", "<absent>.csv", "cold.csv"]
    command = ["fit", *files, *shots, "--joint", "--unit", "meV"]
    printed = tpar(*command, "--svg", "all.svg", exit_code=1).stdout
    assert printed == tpar(*command, exit_code=1).stdout
    lines = [line for line in printed.splitlines() if not line.startswith(" ")]
    assert "".join(titles(tmp_path / "all.svg")) == "".join(lines)
    words = texts(tmp_path / "all.svg")
    assert [words.count(label) for label in
            ("barrier (V)", "residual (σ)", "window", "temperature (meV)")] == [3, 2, 2, 1]


def test_the_points_are_the_data_and_the_band_is_the_window(tpar, shots, tmp_path):
    [result] = tpar.json("fit", "warm.csv", *shots, "--svg", "fit.svg", "--window-scan",
                         "--window-volts", "3.168:3.163")
    root = ElementTree.parse(tmp_path / "fit.svg").getroot()
    band, fitted, others = list(root.iter(SVG + "svg"))[1:4]
    from_px, to_px = map(float, re.match(r"M(\S+) .*H([\d.]+)", band[0].get("d")).groups())
    ticks = {text.text: float(re.search(r"\((\S+)", text.get("transform"))[1])
             for text in root.iter(SVG + "text")}
    assert from_px == ticks["3.168"]

    def places(series):
        return np.array([[float(dot.get("cx")), float(dot.get("cy"))]
                         for dot in series.iter(SVG + "circle")]).T
    x_px, y_px = places(fitted)
    assert from_px <= x_px.min() and x_px.max() <= to_px
    assert all(not from_px < x < to_px for x in places(others)[0])
    decade_px = [float(re.search(r" (\S+)\)", text.get("transform"))[1]) - 4
                 for text in root.iter(SVG + "text") if text.text in ("1", "10")][:2]
    counts = 10 ** ((y_px - decade_px[0]) / np.diff(decade_px))
    assert abs(counts.sum() - result["counts_used"]) < counts.max()
    assert "Window scan: stable" in titles(tmp_path / "fit.svg")


def test_a_folder_gets_a_picture_for_each(tpar, shots, tmp_path):
    (tmp_path / "monday").mkdir()
    files = ["cold.csv", "monday/cold.csv", "cold-2.txt", "COLD.dat", "x" * 240 + ".csv"]
    for name in files[1:]:
        shutil.copy(tmp_path / "cold.csv", tmp_path / name)
    for _ in range(2):
        tpar("fit", *files, "-", *shots, "--joint", "--svg", "new/",
             input=(tmp_path / "cold.csv").read_text())
    drawn = {"".join(titles(path)).split(":")[0]: path.name for path in tmp_path.glob("new/*")}
    assert set(drawn) == {*files, "-", "jointly"}
    assert len({name.lower() for name in drawn.values()}) == len(drawn)
    assert drawn["cold.csv"] == "cold.svg"
    assert max(map(len, titles(tmp_path / "new" / drawn[files[-1]]))) < 90


def test_data_is_never_written_over(tpar, shots, tmp_path):
    data = (tmp_path / "cold.csv").read_bytes()
    done = tpar("fit", *shots, "--svg", "cold.csv", "warm.csv", exit_code=2)
    assert "--svg fit.svg" in done.stderr
    (tmp_path / "warm.svg").write_bytes(data)
    assert "warm.svg" in tpar("fit", *shots, "--svg", ".", "warm.csv", exit_code=1).stderr
    assert (tmp_path / "cold.csv").read_bytes() == (tmp_path / "warm.svg").read_bytes() == data


def test_an_unwritable_picture_loses_no_result(tpar, shots):
    for path in "absent/fit.svg", "absent/folder/", "/dev/full":
        done = tpar("fit", "cold.csv", "warm.csv", *shots, "--svg", path, exit_code=1)
        assert path in done.stderr and done.stdout.count(" K (") == 2
