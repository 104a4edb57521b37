import pytest
from shots import LIST, PLASMA


@pytest.fixture
def fit(tpar, tmp_path):
    """Saves text or bytes as shot.csv, and any ramp as ramp.csv, and gives the result."""
    def run(content, *flags, ramp=None, exit_code=0):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "shot.csv").write_bytes(data)
        if ramp:
            (tmp_path / "ramp.csv").write_text(ramp)
            flags += ("--ramp", "ramp.csv")
        [result] = tpar.json("fit", "shot.csv", *PLASMA, *flags, exit_code=exit_code)
        return result
    return run


@pytest.fixture
def refusal(fit):
    """The same for a file that must be refused; gives the message."""
    def run(content, *flags, **options):
        result = fit(content, *flags, exit_code=1, **options)
        assert (result["status"], result["temperature_K"]) == ("bad_file", None)
        return result["message"]
    return run


@pytest.fixture
def list_K(tpar):
    """The temperature of the plain escape list that every other form is made from."""
    return tpar.json("fit", LIST, *PLASMA)[0]["temperature_K"]
