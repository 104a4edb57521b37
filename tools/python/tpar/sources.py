"""What is to be fitted, and with which settings, as tools/python/engine/sources.h takes it."""
from __future__ import annotations

import os
from typing import Any, Mapping

import numpy as np

from . import options
from .columns import Tables, columns_of, doubles, floats, is_table
from .raw_run import RawRun
from .runlog import Log, LogError

Values = list[tuple[str, str]]

ARRAYS = ("escape_V", "barrier_V", "ramp_V", "time_s", "ramp_time_s", "photon_time_s", "counts",
          "detector_V")
_COLUMN_KEYS = [f"file.{role}_column"
                for role in ("escape", "time", "ramp", "detector", "ramp_time", "channel")]
_RAMP_KEYS = ["file.ramp", "file.ramp_from", "file.ramp_to", "file.ramp_duration"]
_KINDS = ("give escape_V; or barrier_V and counts; or time_s, ramp_V, and one of photon_time_s, "
          "counts and detector_V")


def _one_of(arrays: Mapping[str, Any], *names: str) -> dict[str, Any]:
    found = {name: arrays[name] for name in names if name in arrays}
    if len(found) > 1:
        raise TypeError(f"{' and '.join(found)} do not go together; {_KINDS}")
    return found


def _split(arrays: Mapping[str, Any], has_data: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns of the detector's table, and those of a ramp that has a clock of its own."""
    arrays = {name: doubles(name, values, name in ("escape_V", "photon_time_s"))
              for name, values in arrays.items()}
    ramp = _one_of(arrays, "ramp_V", "barrier_V")
    detector = _one_of(arrays, "escape_V", "photon_time_s", "counts", "detector_V")
    if has_data == bool(detector) or ("escape_V" in arrays and len(arrays) > 1):
        raise TypeError(f"{'there is more than one thing' if detector else 'there is nothing'} to "
                        f"fit; {_KINDS}")
    if not has_data and "photon_time_s" not in arrays:
        times = _one_of(arrays, "time_s")
        if "ramp_time_s" not in arrays:
            return {**times, **ramp, **detector}, {}
        detector, clock = {**times, **detector}, _one_of(arrays, "ramp_time_s")
    else:
        clock = _one_of(arrays, "time_s", "ramp_time_s")
    if bool(clock) != bool(ramp):
        raise TypeError("a ramp on a clock of its own needs both ramp_time_s and ramp_V")
    return detector, {**{"time_s": times for times in clock.values()}, **ramp}


def _arrays_of(raw: RawRun) -> dict[str, Any]:
    mode = raw.acquisition.get("mode")
    if mode in ("escapes", "bins"):
        return {"escape_V": raw.ramp_V} if raw.counts is None else {"ramp_V": raw.ramp_V,
                                                                    "counts": raw.counts}
    return {name: getattr(raw, name) for name in ARRAYS if getattr(raw, name, None) is not None}


def _is_as_stored(raw: RawRun) -> bool:
    if raw.log_path is None or raw.run is None:
        return False
    try:
        with Log(raw.log_path) as log:
            stored = _arrays_of(log.raw(raw.run))
    except LogError:
        return False
    ours = _arrays_of(raw)
    return ours.keys() == stored.keys() and all(
        np.array_equal(ours[name], stored[name]) and not np.ma.is_masked(ours[name])  # type: ignore
        for name in ours)


def _ramp_columns(ramp: Any) -> dict[str, Any]:
    if not is_table(ramp):
        raise TypeError("ramp is a file or a table; give arrays as ramp_time_s= and ramp_V=")
    return columns_of(ramp)


def _file(path: Any) -> str:
    """Raises the OSError that open() would."""
    os.stat(path)
    return os.fsdecode(path)


def _named_arrays(arrays: Mapping[str, Any], has_data: bool, tables: Tables,
                  values: Values, is_bare: bool) -> tuple[dict[str, Any], list[str]]:
    """Also gives the settings that do not apply, whatever a settings file says of a lab's files."""
    detector, ramp = _split(arrays, has_data)
    source, cleared = {}, []
    if detector:
        if units := [key for key, _ in values if key.endswith("_unit")]:
            raise TypeError(f"arrays by name are in volts and seconds, so {units[0]} does not "
                            "apply; scale them, or give them as a dict of columns")
        if is_bare:  # The name "escape" would say that gain and offset do not apply.
            detector = {"voltage_V": floats("escape_V", detector["escape_V"])}
            values.insert(0, ("file.escape_column", "voltage_V"))
        source["table"] = tables.describe("arrays", detector)
        cleared += [*_COLUMN_KEYS, "file.channel"]
    if ramp:
        source["ramp_table"] = tables.describe("ramp", ramp)
        cleared += ["file.ramp_column", "file.ramp_time_column"]
    if is_bare or {"ramp_V", "barrier_V", "escape_V"} & detector.keys():
        cleared += [*_RAMP_KEYS, "file.ramp_start"]
    return source, cleared


def _stored_run(raw: RawRun, values: Values) -> tuple[dict[str, Any], dict[str, Any]]:
    """Also gives its arrays, if the log cannot stand in for them."""
    source: dict[str, Any] = {"recorded": {key: text for key, text in (raw.settings or {}).items()
                                           if not key.startswith("file.")}}
    if _is_as_stored(raw):
        return {**source, "log": str(raw.log_path), "run": raw.run}, {}
    values.insert(0, ("file.ramp_is", "monitor"))  # As every voltage in a log is.
    return source, _arrays_of(raw)


def _data(data: Any, tables: Tables, values: Values) -> tuple[dict[str, Any], dict[str, Any]]:
    """The beginnings of its source, and what it holds as arrays by name."""
    if data is None:
        return {}, {}
    if isinstance(data, RawRun):
        return _stored_run(data, values)
    if options.is_path(data):
        return {"file": _file(data)}, {}
    if isinstance(data, dict) and "photon_time_s" in data and data.keys() <= set(ARRAYS):
        return {}, data  # Photons and their ramp make no one table.
    if is_table(data):
        return {"table": tables.describe("table", columns_of(data))}, {}
    return {}, {"escape_V": data}


def describe(data: Any, keywords: Mapping[str, Any], tables: Tables) -> dict[str, Any]:
    """`keywords` are those of `fit`."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if np.ndim(given.get("counts", [])) == 0:  # The flag --counts.
        given["fit.counts"] = given.pop("counts")
    arrays = {name: given.pop(name) for name in ARRAYS if name in given}
    configs = given.pop("config", [])
    ramp = None if options.is_path(given.get("ramp", "")) else _ramp_columns(given.pop("ramp"))
    values = options.assignments({**given.pop("settings", {}), **given})
    if isinstance(data, RawRun) and (arrays or ramp):
        raise TypeError("a stored run has its own arrays; change them with dataclasses.replace")

    source, held = _data(data, tables, values)
    if twice := held.keys() & arrays.keys():
        raise TypeError(f"{min(twice)} is given twice")
    if ramp:
        source["ramp_table"] = tables.describe("ramp", ramp)
    cleared: list[str] = []
    if arrays or held or data is None:
        is_bare = "escape_V" in held and held["escape_V"] is data
        named, cleared = _named_arrays({**held, **arrays}, "file" in source or "table" in source,
                                       tables, values, is_bare)
        source.update(named)
    if "ramp_table" in source:
        cleared += _RAMP_KEYS
        values.append(("file.ramp", "<ramp>"))
    files = [_file(path) for path in ([configs] if options.is_path(configs) else configs)]
    return {**source,
            "settings": {"files": files, "values": [(key, "none") for key in cleared] + values}}
