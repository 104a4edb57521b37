"""Fixtures that every end-to-end test shares."""
import contextlib
import json
import os
import subprocess

import pytest
from live import ANY_PORT, BUILD, FAST, Daemon, as_flags


class Program:
    """One of the built programs, run in the test's own folder."""

    def __init__(self, name, folder):
        self.path = BUILD / name
        self.folder = folder

    def __call__(self, *arguments, exit_code=0, timeout=300, env=(), **options):
        done = subprocess.run([self.path, *map(str, arguments)], cwd=self.folder, text=True,
                              capture_output=True, timeout=timeout,
                              env={**os.environ, **dict(env)}, **options)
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


@pytest.fixture
def start(tmp_path):
    """Starts daemons. Those still running at the end must stop cleanly."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            contextlib.closing(Daemon(tmp_path, *arguments, **options)))


@pytest.fixture
def record(tpard, tpar):
    """Runs a daemon to its end, and gives the results in its log."""
    def run(settings, *arguments, db="runs.db", **options):
        tpard("--db", db, "--publish", ANY_PORT, "--control", ANY_PORT, *as_flags(settings),
              *arguments, **options)
        return tpar.json("runs", "--db", db)
    return run


@pytest.fixture
def simulate(record):
    return lambda count, settings=(), **options: record(
        {**FAST, **dict(settings)}, "--runs", count, **options)


@pytest.fixture
def replay(record):
    def run(settings=(), source="runs.db", db="replayed.db", **options):
        return record({"replay.db": source, "replay.speed": "max", **dict(settings)},
                      "--driver", "replay", db=db, **options)
    return run
