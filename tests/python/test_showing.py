"""Results as dicts, pictures and HTML, and the example notebook."""
import copy
import json
import pickle

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pytest
from live import SOURCE

import tpar as package

SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
ESCAPES_V = np.loadtxt(SHOT, skiprows=1)
SETUP = package.Setup(length_m=0.01, density_per_m3=1e14, efficiency=1)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("data", [ESCAPES_V, SHOT])
def test_a_result_is_a_dict_with_a_curve(data):
    result = package.fit(data, SETUP)
    assert json.loads(json.dumps(result)) == result and repr(result) == repr(dict(result))
    for twin in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert twin == result and list(twin.curve["fitted"]) == list(result.curve["fitted"])
    curve = result.curve
    counts, _ = np.histogram(ESCAPES_V, curve["edges_V"][::-1])
    np.testing.assert_array_equal(curve["counts"], counts[::-1])
    residuals = curve["residuals"][(curve["fitted"] > 5) &
                                   (curve["centres_V"] > curve["window_V"][1])]
    assert abs(np.mean(residuals ** 2) - 1) < 4 * np.sqrt(2 / residuals.size)
    assert result.temperature("meV") == pytest.approx(result["temperature_K"] * 8.617333262e-2)


def test_the_plot_shows_the_curve():
    result = package.fit(SHOT, SETUP, unit="meV")
    upper = result.plot()
    lower = upper.figure.axes[1]
    upper.figure.canvas.draw()
    curve = result.curve
    # The last bin ends with the data, and is scaled to the others' width.
    assert upper.containers[0][0].get_ydata()[-9:-1] == pytest.approx(curve["counts"][-9:-1])
    assert upper.lines[-1].get_ydata()[-9:-1] == pytest.approx(curve["fitted"][-9:-1])
    np.testing.assert_array_equal(lower.lines[-1].get_ydata(), curve["residuals"])
    assert upper.patches and upper.xaxis_inverted()
    assert any("meV" in text.get_text() for text in upper.get_legend().texts)

    own = plt.subplots()[1]
    assert result.plot(own) is package.fit(ESCAPES_V).plot(ax=own) is own
    assert len(own.figure.axes) == 1 and len(own.containers) == 2 and own.xaxis_inverted()


def test_failed_and_joint_results_plot_too():
    failed = package.fit(np.random.default_rng(1).random(500), SETUP)
    assert failed.plot().get_legend().texts[0].get_text() == failed["status"] == "no_signal"
    assert "Check that a plasma was loaded" in failed._repr_html_()
    assert "Too few" in package.window_scan(np.arange(500)).plot().get_title("left")
    joint = package.fit_jointly([ESCAPES_V, ESCAPES_V[::2]], SETUP)
    assert list(joint.plot().containers[0][0].get_ydata()) == [
        each["temperature_K"] for each in joint.fits]
    with pytest.raises(ValueError, match="no histogram"):
        package.fit([]).plot()


def test_the_display_gives_warnings_with_their_advice():
    result = package.fit(SHOT, length="5cm", efficiency=1)
    result["note"] = "<b>cold</b>"
    shown = result._repr_html_()
    assert "doubtful" in shown and "[amplitude_mismatch" in result.summary()
    assert shown.index("The curve bends at another count") < shown.index("end_effects_ignored")
    assert "&lt;b&gt;cold" in shown


def test_the_notebook_goes_from_a_trace_to_a_figure(tmp_path, monkeypatch):
    notebook = nbformat.read(SOURCE / "tools/python/examples/first_fit.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.delenv("MPLBACKEND")
    for name in "IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    nbclient.NotebookClient(notebook, timeout=300, startup_timeout=300,
                            resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert kinds.count("image/png") == 4 and kinds.count("text/html") == 1
    printed, = (output for output in outputs if output.output_type == "stream")
    assert printed.name == "stdout"
    assert float(printed.text.split()[0]) == pytest.approx(26.6, rel=3 * 0.04)
    assert (tmp_path / "temperature.pdf").read_bytes().startswith(b"%PDF")
