"""Reads a run log, also while a daemon writes it. It never changes the log."""
from __future__ import annotations

import dataclasses
import json
import os
import sqlite3
import struct
import sys
import warnings
from pathlib import Path
from typing import Any, Iterable, Literal, SupportsIndex, Union

import numpy as np
from numpy.typing import NDArray

from . import chunk, engine, run_table, units
from .chunk import Floats
from .raw_run import RawRun as RawRun, calibrate
from .result import Result
from .scans import Scan
from .units import Unit
from .warning_kinds import shot_warnings

Revision = Union[int, Literal["latest"]]
_FIRST, _LATEST = -1, -2  # As log_reader_list has them.
_APPLICATION_ID = int.from_bytes(b"tpar", "big")
_NEWEST_FORMAT = 2
_ESTIMATE_FIELDS = [(name, "f8")
                    for name in ("time_s", "temperature_K", "low_K", "high_K", "counts_used")]
_CHOSEN_REVISION = (f"CASE :revision WHEN {_LATEST} THEN (SELECT max(revision) FROM results"
                    " WHERE run = runs.run) ELSE :revision END")
_ENTRIES = ("SELECT runs.run, shot_id, note, started_s, revision, state, results.json,"
            " CASE driver WHEN 'file' THEN source END,"
            " CASE WHEN revision IS NULL THEN (SELECT json FROM settings WHERE id = runs.settings)"
            " END FROM runs LEFT JOIN results"
            f" ON results.run = runs.run AND revision = {_CHOSEN_REVISION}"
            " WHERE runs.run BETWEEN :first AND :last ORDER BY runs.run")


class LogError(Exception):
    """The log, or the run asked for, cannot be read."""


def _revision_number(revision: Any) -> int:
    if revision == "latest":
        return _LATEST
    if not str(revision).removesuffix(".0").isdecimal():
        raise ValueError(f'revision is {revision!r}; give a whole number from 0, or "latest"')
    return int(float(revision))


def _run_number(run: SupportsIndex) -> int:
    if isinstance(run, (bool, np.bool_)) or not hasattr(run, "__index__"):
        raise TypeError(f"runs holds {run!r}; give run numbers, as in range(4, 10) or "
                        'frame["run"][mask]')
    return run.__index__()


def _has_writer(path: Path) -> bool:
    """Looks at the lock of proto/log/lock.c, and does not take it."""
    if sys.platform != "linux":
        return os.path.exists(f"{path}-lock")
    import fcntl
    try:
        with open(f"{path}-lock", "rb") as lock:
            flock = fcntl.fcntl(lock, fcntl.F_GETLK, struct.pack("h62x", fcntl.F_RDLCK))
    except OSError:
        return False
    return bool(struct.unpack_from("h", flock)[0] != fcntl.F_UNLCK)


def _missing_result(state: str, has_writer: bool, settings_text: str | None) -> dict[str, Any]:
    statuses = {"open": "in_progress" if has_writer else "interrupted",
                "interrupted": "interrupted", "lost": "not_stored"}
    status = statuses.get(state, "no_result")
    result: dict[str, Any] = {"status": status, "temperature_K": None, "interval_K": None,
                              "warnings": [status] if status == "interrupted" else []}
    if parameters := run_table.parameters_in(json.loads(settings_text or "{}")):
        result["parameters"] = parameters
    return result


def _entry(row: Any, has_writer: bool) -> dict[str, Any]:
    """A run's result, with what the log knows beside it and an earlier version left out."""
    run, shot_id, note, started_s, revision, state, text, source_file, settings_text = row
    result: dict[str, Any] = (json.loads(text) if text else
                              _missing_result(state, has_writer, settings_text))
    for each in filter(None, (result, result.get("joint_fit"))):
        each["doubtful"] = bool(shot_warnings(each))
    if source_file:
        result.setdefault("file", source_file)
    return {**result, "run": run, "shot_id": shot_id, "note": note, "started_s": started_s,
            "revision": revision}


class Log:
    """A run log. Revision 0 is the result that a run ended with; refits count from 1, and
    "latest" is each run's last."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._real = real = self.path.resolve()
        # Without a WAL file the log has no writer, but SQLite still wants to make one beside it.
        is_sealed = not os.access(real.parent, os.W_OK) and not os.path.exists(f"{real}-wal")
        try:
            self._db = sqlite3.connect(f"{real.as_uri()}?mode=ro&immutable={is_sealed:d}", uri=True)
        except sqlite3.Error as error:
            raise LogError(f"{path}: {error}") from error
        if self._rows("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise LogError(f"{path} is not a tpar run log")
        if self._rows("PRAGMA user_version")[0][0] > _NEWEST_FORMAT:
            raise LogError(f"{path} is from a newer tpar; update this package")

    def _rows(self, query: str, *values: object, **named: object) -> list[Any]:
        try:
            return self._db.execute(query, named or values).fetchall()
        except sqlite3.Error as error:
            raise LogError(f"{self.path}: {error}") from error

    def _document(self, what: str, query: str, run: int) -> dict[str, Any]:
        rows = self._rows(query, int(run))
        if not rows or rows[0][0] is None:
            raise LogError(f"{self.path} has no {what} of run {run}")
        return dict(json.loads(rows[0][0]))

    def _chunk(self, run: int, index: int) -> chunk.Chunk:
        rows = self._rows("SELECT data FROM chunks WHERE run = ? AND chunk = ?", run, index)
        try:
            if not rows:
                raise ValueError("it is missing")
            return chunk.decode(rows[0][0])
        except ValueError as error:
            raise LogError(f"{self.path}: run {run}, chunk {index}: {error}") from error

    def _entries(self, revision: int, first: int = 0,
                 last: int = 2 ** 63 - 1) -> list[dict[str, Any]]:
        has_writer = _has_writer(self._real)
        return [_entry(row, has_writer)
                for row in self._rows(_ENTRIES, revision=revision, first=first, last=last)]

    def _used_revision(self, revision: Revision) -> int:
        number = _revision_number(revision)
        if number > 0 and number > (latest := self._rows("SELECT max(revision) FROM results")[0][0]
                                    or 0):
            warnings.warn(f"no run in {self.path} has revision {number}; the highest is {latest}",
                          stacklevel=3)
        return number

    def _curve(self, run: int, revision: int) -> dict[str, Any] | None:
        rows = self._rows("SELECT json FROM curves JOIN runs USING (run) WHERE run = :run"
                          f" AND revision = {_CHOSEN_REVISION}", run=int(run), revision=revision)
        return json.loads(rows[0][0]) if rows else None

    def results(self, revision: Revision = 0, unit: Unit = "K") -> NDArray[np.void]:
        """A structured array with a row for each run, as pandas.DataFrame takes it. Each parameter
        has a column, in the unit that `parameters` gives. Numbers that a run lacks are NaN. A unit
        other than K adds columns such as temperature_eV."""
        return run_table.table(self._entries(self._used_revision(revision)), unit)

    def parameters(self, revision: Revision = 0) -> dict[str, str]:
        """The unit of each parameter in `results`: that of the first run which has it."""
        return run_table.parameter_units(self._entries(self._used_revision(revision)))

    def result(self, run: int, revision: Revision = 0) -> Result:
        """Raises LogError if the run has no such result yet. One that was interrupted or lost
        never will have, and gives that status."""
        number = _revision_number(revision)
        for entry in self._entries(number, int(run), int(run)):
            if entry["revision"] is not None:
                return Result(entry, self._curve(run, entry["revision"]))
            if number <= 0 and entry["status"] in ("interrupted", "not_stored"):
                return Result(entry)
        raise LogError(f"{self.path} has no such result of run {run}")

    def scan(self, parameter: str, runs: Iterable[SupportsIndex] | None = None, *,
             parameter_unit: str | None = None, revision: Revision = 0,
             unit: Unit = "K") -> Scan:
        """The temperature against a parameter, from a joint fit of the runs at each value."""
        numbers = None if runs is None else sorted(set(map(_run_number, runs)))
        request = {"log": os.fsdecode(self._real), "runs": numbers, "parameter": parameter,
                   "unit": parameter_unit, "revision": self._used_revision(revision) or _FIRST}
        try:
            scan = Scan(engine.call("scan", request))
        except ValueError as error:
            raise LogError(str(error)) from None
        units.add_fields(scan, unit)
        scan.unit = unit
        return scan

    def settings(self, run: int) -> dict[str, Any]:
        return self._document("settings", "SELECT json FROM runs JOIN settings"
                              " ON runs.settings = id WHERE run = ?", run)

    def curve(self, run: int, revision: Revision = 0) -> dict[str, Floats]:
        """edges_V, and for the bins between them counts and fitted. A result's `curve` has more."""
        if not (curve := self._curve(run, _revision_number(revision))):
            raise LogError(f"{self.path} has no such curve of run {run}")
        return {name: np.array(curve[name], float) for name in ("edges_V", "counts", "fitted")}

    def estimates(self, run: int) -> NDArray[np.void]:
        """A structured array of the live estimates."""
        names = ", ".join(name for name, _ in _ESTIMATE_FIELDS)
        return np.array(
            self._rows(f"SELECT {names} FROM estimates WHERE run = ? ORDER BY rowid", int(run)),
            dtype=_ESTIMATE_FIELDS)

    def raw(self, run: int) -> RawRun:
        """Raises LogError if the data is damaged, or was pruned."""
        acquisition = self._document("raw data", "SELECT acquisition FROM runs"
                                     " WHERE run = ? AND raw_bytes > 0", run)
        [(count,)] = self._rows("SELECT chunk_count FROM runs WHERE run = ?", int(run))
        chunks = [self._chunk(int(run), index) for index in range(count)]
        columns = [np.concatenate(parts) for parts in zip(*chunks)]
        return dataclasses.replace(calibrate(chunk.Chunk(*columns), acquisition),
                                   settings=self.settings(run), run=int(run), log_path=self._real)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Log:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
