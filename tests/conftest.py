"""Fixtures that every end-to-end test shares."""
import json
import os
import subprocess
from pathlib import Path

import pytest

BUILD = Path(os.environ.get("TPAR_BUILD", Path(__file__).parents[1] / "build")).resolve()


class Program:
    """One of the built programs, run in the test's own folder."""

    def __init__(self, name, folder):
        self.path = BUILD / name
        self.folder = folder

    def __call__(self, *arguments, exit_code=0, timeout=300, **options):
        done = subprocess.run([self.path, *map(str, arguments)], cwd=self.folder, text=True,
                              capture_output=True, timeout=timeout, **options)
        assert done.returncode == exit_code, done.stderr
        return done

    def json(self, *arguments, **options):
        """The objects that the command prints with --json."""
        lines = self(*arguments, "--json", **options).stdout.splitlines()
        return [json.loads(line) for line in lines]


@pytest.fixture
def tpar(tmp_path):
    return Program("tpar", tmp_path)


@pytest.fixture
def tpard(tmp_path):
    return Program("tpard", tmp_path)
