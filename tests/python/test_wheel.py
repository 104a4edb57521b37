"""What pip makes of the source, in a venv that has neither the checkout nor a build folder."""
import json
import os
import shutil
import subprocess
import sys

import pytest
from live import SOURCE

SHOT = SOURCE / "tests/reference/shots/shot_13.3K.csv"
OFFLINE = ["--no-index", "--no-build-isolation", "--no-cache-dir", "--no-deps"]
ENVIRONMENT = {name: value for name, value in os.environ.items()
               if name not in ("TPAR_LIBRARY", "PYTHONPATH", "LD_LIBRARY_PATH")}


def run(*command, cwd, exit_code=0, **env):
    done = subprocess.run(command, cwd=cwd, text=True, capture_output=True,
                          env={**ENVIRONMENT, **env})
    assert done.returncode == exit_code, done.stdout + done.stderr
    return done


@pytest.fixture
def checkout(tmp_path):
    folder = shutil.copytree(SOURCE, tmp_path / "checkout", ignore=lambda parent, names: [
        name for name in names if parent == str(SOURCE) and name.startswith(("build", "."))])
    run("sh", "-ec", "git init -q; git add .; git -c user.name=test -c user.email=test@localhost "
        "commit -qm test", cwd=folder)
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv",
        cwd=tmp_path)
    return folder


def test_a_wheel_from_a_git_url_fits_and_plots(checkout, tpar, tmp_path):
    python = tmp_path / "venv/bin/python"
    run(python, "-m", "pip", "wheel", *OFFLINE, f"git+file://{checkout}", cwd=tmp_path)
    shutil.rmtree(checkout)
    run(python, "-m", "pip", "install", *OFFLINE, *tmp_path.glob("tpar-*.whl"), cwd=tmp_path)
    installed, = tmp_path.glob("venv/lib/*/site-packages/tpar")
    assert ({path.name for path in (SOURCE / "tools/python/tpar").iterdir()} -
            {path.name for path in installed.iterdir()}) == {"meson.build"}

    trace = tpar("simulate", "--format", "analog", "--set", "sim.signal=charge").stdout
    (tmp_path / "trace.csv").write_text(trace)
    printed = run(python, "-I", "-c", f"""if True:
        import json, numpy, tpar
        result = tpar.fit("trace.csv", length="1cm")
        result.plot().figure.savefig("fit.png")
        listed = tpar.fit(numpy.loadtxt("{SHOT}", skiprows=1), tpar.Setup(length_m=0.01))
        print(json.dumps([tpar.__file__, result, dict(listed, file="{SHOT}")]))
        """, cwd=tmp_path, MPLBACKEND="agg").stdout
    path, *results = json.loads(printed)
    assert path == str(installed / "__init__.py") and (tmp_path / "fit.png").exists()
    assert results == tpar.json("fit", "--length", "1cm", "trace.csv", SHOT)


def test_without_libraries_pip_names_the_packages_and_can_install_the_client(checkout, tmp_path):
    python = tmp_path / "venv/bin/python"
    install = [python, "-m", "pip", "install", *OFFLINE, checkout]
    refusal = run(*install, cwd=tmp_path, exit_code=1, PKG_CONFIG_LIBDIR=str(tmp_path)).stderr
    assert "apt-get install" in refusal and "libjansson-dev" in refusal

    run(*install, "--config-settings=setup-args=-Dwheel=client", cwd=tmp_path, CC="false")
    shutil.copy(SOURCE / "tests/log/format2.db", tmp_path)
    done = run(python, "-I", "-c", "import tpar; log = tpar.Log('format2.db');"
               "print(log.result(1)._repr_html_(), len(log.results())); tpar.fit(log.raw(1))",
               cwd=tmp_path, exit_code=1)
    assert "</table>" in done.stdout and "Fitting needs the package's library" in done.stderr
