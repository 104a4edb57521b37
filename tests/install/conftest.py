"""The Debian package, built once for all the tests here."""
import shutil
import subprocess
from pathlib import Path

import pytest
from live import SOURCE


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """It is built from a copy that is then deleted, so that it can rely on nothing there."""
    folder = tmp_path_factory.mktemp("package")
    copy = shutil.copytree(SOURCE, folder / "copy", ignore=lambda parent, names: [
        name for name in names if parent == str(SOURCE) and name.startswith(("build", "."))])
    path = subprocess.check_output([copy / "tools/package", "packages"], cwd=folder, text=True)
    shutil.rmtree(copy)
    return Path(path.strip())
