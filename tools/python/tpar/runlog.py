"""Reads a run log, also while a daemon writes it. It never changes the log."""
from __future__ import annotations

import json
import os
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import chunk
from .warning_kinds import setup_warnings, shot_warnings

Floats = NDArray[np.float64]
_APPLICATION_ID = int.from_bytes(b"tpar", "big")
_NEWEST_FORMAT = 2
_COLUMN_FIELDS = [("run", "i8"), ("shot_id", "O"), ("started_s", "f8"), ("status", "O"),
                  ("temperature_K", "f8"), ("low_K", "f8"), ("high_K", "f8"),
                  ("counts_used", "f8"), ("p_value", "f8")]
_RESULT_FIELDS = _COLUMN_FIELDS + [
    ("warnings", "O"), ("doubtful", "?"), ("shot_warnings", "O"), ("setup_warnings", "O"),
    ("file", "O"), ("sweep", "f8"), ("sweeps", "f8"), ("message", "O")]
_SOURCE_FILE = "CASE driver WHEN 'file' THEN source END"
_ESTIMATE_FIELDS = [(name, "f8")
                    for name in ("time_s", "temperature_K", "low_K", "high_K", "counts_used")]


class LogError(Exception):
    """The log, or the run asked for, cannot be read."""


@dataclass(frozen=True)
class RawRun:
    """Times count from the run's first scan. Of the last three, only the mode's own is not None.

    A list of escapes, or bins, has a row in ramp_V for each escape or centre, and NaN for times.
    """

    time_s: Floats  # Of each ramp sample. It jumps where data was lost.
    ramp_V: Floats  # As monitored: before the settings of the section barrier.
    acquisition: dict[str, Any]
    photon_time_s: Floats | None = None
    counts: chunk.Integers | None = None
    detector_V: Floats | None = None


def _volts(channel: dict[str, Any], codes: chunk.Integers) -> Floats:
    return np.asarray(np.polyval(channel["polynomial_V"][::-1], codes - channel["origin_code"]))


def _calibrate(whole: chunk.Chunk, acquisition: dict[str, Any]) -> RawRun:
    if acquisition["mode"] in ("escapes", "bins"):
        return RawRun(np.full_like(whole.voltages_V, np.nan), whole.voltages_V, acquisition,
                      counts=whole.detector_codes if acquisition["mode"] == "bins" else None)
    scan_s, ramp = acquisition["scan_period_s"], acquisition["ramp"]
    common = ((whole.scans - whole.scans[0]) * scan_s + ramp["delay_s"],
              _volts(ramp, whole.ramp_codes), acquisition)
    if acquisition["mode"] == "counts":
        return RawRun(*common, counts=whole.detector_codes)
    if acquisition["mode"] == "analog":
        return RawRun(*common, detector_V=_volts(acquisition["detector"], whole.detector_codes))
    # Weeks after the start of acquisition, a double no longer resolves a tick well.
    times_s = (whole.photon_ticks.astype(np.longdouble) * acquisition["tick_period_s"]
               - np.longdouble(whole.scans[0]) * scan_s)
    return RawRun(*common, photon_time_s=times_s.astype(np.float64))


def _complete(text: str | None, source_file: str | None) -> dict[str, Any]:
    """A stored result, with what one from an import or an earlier version lacks."""
    result: dict[str, Any] = json.loads(text) if text else {"warnings": []}
    for each in filter(None, (result, result.get("joint_fit"))):
        each["doubtful"] = bool(shot_warnings(each))
    if source_file:
        result.setdefault("file", source_file)
    return result


def _result_row(columns: list[Any], result: dict[str, Any]) -> tuple[Any, ...]:
    return (*columns, result["warnings"], result["doubtful"], shot_warnings(result),
            setup_warnings(result), *map(result.get, ("file", "sweep", "sweeps", "message")))


class Log:
    """A run log. Revision 0 is the result that a run ended with; refits count from 1."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        real = self.path.resolve()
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

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise LogError(f"{self.path}: {error}") from error

    def _document(self, what: str, query: str, run: int, *values: object) -> dict[str, Any]:
        rows = self._rows(query, int(run), *values)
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

    def results(self, revision: int = 0) -> NDArray[np.void]:
        """A structured array with a row for each run. Numbers that a run lacks are NaN."""
        names = ", ".join(name for name, _ in _COLUMN_FIELDS[1:])
        rows = self._rows(f"SELECT runs.run, {names}, json, {_SOURCE_FILE} FROM runs"
                          " LEFT JOIN results ON results.run = runs.run AND revision = ?"
                          " ORDER BY runs.run", revision)
        return np.array([_result_row(columns, _complete(text, source_file))
                         for *columns, text, source_file in rows], dtype=_RESULT_FIELDS)

    def result(self, run: int, revision: int = 0) -> dict[str, Any]:
        rows = self._rows(f"SELECT json, {_SOURCE_FILE} FROM results JOIN runs USING (run)"
                          " WHERE run = ? AND revision = ?", int(run), revision)
        if not rows:
            raise LogError(f"{self.path} has no such result of run {run}")
        return _complete(*rows[0])

    def settings(self, run: int) -> dict[str, Any]:
        return self._document("settings", "SELECT json FROM runs JOIN settings"
                              " ON runs.settings = id WHERE run = ?", run)

    def curve(self, run: int, revision: int = 0) -> dict[str, Floats]:
        """edges_V, and for the bins between them counts and fitted."""
        curve = self._document("such curve", "SELECT json FROM curves"
                               " WHERE run = ? AND revision = ?", run, revision)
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
        return _calibrate(chunk.Chunk(*columns), acquisition)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Log:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
