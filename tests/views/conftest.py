import shutil

import pytest
from live import SOURCE


@pytest.fixture
def shots(tmp_path):
    """cold.csv and warm.csv are lists at 2.66 K and 13.3 K. Gives the flags of their plasma."""
    for name, temperature in ("cold", "2.66K"), ("warm", "13.3K"):
        shutil.copy(SOURCE / f"tests/reference/shots/shot_{temperature}.csv",
                    tmp_path / f"{name}.csv")
    return ["--length", "1cm", "--density", "1e8/cm3", "--efficiency", "1", "--ideal"]
