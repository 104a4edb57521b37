"""The results of stored runs as one structured array."""
from __future__ import annotations

import warnings
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from . import engine, units
from .units import Unit
from .warning_kinds import setup_warnings, shot_warnings

Entry = Mapping[str, Any]

# New fields go to the end, since a row can be read by position.
_FIELDS = {"run": "i8", "shot_id": "O", "started_s": "f8", "status": "O", "temperature_K": "f8",
           "low_K": "f8", "high_K": "f8", "counts_used": "f8", "p_value": "f8", "warnings": "O",
           "doubtful": "?", "shot_warnings": "O", "setup_warnings": "O", "file": "O",
           "sweep": "f8", "sweeps": "f8", "message": "O", "note": "O", "model": "O",
           "revision": "f8"}


def parameters_in(settings: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """From their stored text, such as "cooling_time=10 ms, field=1.5 T"."""
    parameters = {}
    for part in settings.get("run.parameters", "").split(","):
        name, _, quantity = part.strip().partition("=")
        value, _, unit = quantity.partition(" ")
        if value:
            parameters[name] = {"value": float(value), "unit": unit}
    return parameters


def parameter_units(entries: Sequence[Entry]) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in entries:
        for name, parameter in entry.get("parameters", {}).items():
            found.setdefault(name, parameter["unit"])
    return found


def _parameter_column(entries: Sequence[Entry], name: str, unit: str) -> list[float | None]:
    """Only a change of unit needs the library."""
    given = [entry.get("parameters", {}).get(name) for entry in entries]
    if all(each["unit"] == unit for each in given if each):
        return [each and each["value"] for each in given]
    values = list(engine.call("parameter_values", {
        "entries": [{"parameters": {name: each}} for each in given], "name": name, "unit": unit}))
    if odd := [(entry["run"], each["unit"]) for entry, each, value in zip(entries, given, values)
               if each and value is None]:
        warnings.warn(f'{name} is NaN in {len(odd)} of the runs: run {odd[0][0]} has it in '
                      f'"{odd[0][1]}", which cannot be converted to "{unit}"', stacklevel=4)
    return values


def table(entries: Sequence[Entry], unit: Unit) -> NDArray[np.void]:
    columns: dict[str, Any] = {name: [entry.get(name) for entry in entries] for name in _FIELDS}
    columns.update(units.columns(entries, "K") | units.columns(entries, unit),
                   shot_warnings=map(shot_warnings, entries),
                   setup_warnings=map(setup_warnings, entries))
    for name, parameter_unit in parameter_units(entries).items():
        heading = name
        while heading in columns:
            heading = f"parameter_{heading}"
        columns[heading] = _parameter_column(entries, name, parameter_unit)
    return np.array(list(zip(*columns.values())),
                    [(name, _FIELDS.get(name, "f8")) for name in columns])
