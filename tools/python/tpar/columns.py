"""Whatever holds numbers, as arrays of doubles and as the tables that the engine reads."""
from __future__ import annotations

import re
import warnings
from typing import Any, Mapping

import numpy as np

from .chunk import Floats

_MOST_COLUMNS = 256
_PREFIXED_UNIT = re.compile(r"[\W_]([kmuµμnp](e?V|s))\W*$")


def _doubt_unit(name: str, values: Any) -> None:
    """A pandas Series keeps its name when it is scaled, so the name cannot be trusted either."""
    own = getattr(values, "name", None)
    if isinstance(own, str) and re.search(r"_[Vs](\[|$)", name) and _PREFIXED_UNIT.search(own):
        warnings.warn(f'{name} is taken in volts or seconds, although its Series is named "{own}"; '
                      "give a DataFrame to have the unit read from the name")


def doubles(name: str, values: Any, are_events: bool = False) -> Floats:
    """Contiguous. Masked events are left out, and any other masked value becomes NaN."""
    _doubt_unit(name, values)
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, and has the shape {array.shape}; "
                         "name each array, as in fit(time_s=..., ramp_V=..., counts=...)")
    if array.dtype.kind == "m" and name.endswith(("_s", " (s)")):
        array = array / np.timedelta64(1, "s")
    try:
        if array.dtype.kind in "cmMV":
            raise TypeError(f"its type is {array.dtype}")
        array = np.ascontiguousarray(array, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        array = array[~values.mask] if are_events else np.where(values.mask, np.nan, array)
    return array


def _damage(name: str, array: Floats) -> str | None:
    if (is_finite := np.isfinite(array)).all():
        return None
    index = np.argmin(is_finite)
    return f"{name}[{index}] is {'NaN or masked' if np.isnan(array[index]) else 'infinite'}"


def floats(name: str, values: Any, are_events: bool = False) -> Floats:
    """Doubles that must be finite."""
    array = doubles(name, values, are_events)
    if damage := _damage(name, array):
        raise ValueError(damage)
    return array


def _kind(values: Any) -> str:
    return str(getattr(getattr(values, "dtype", None), "kind", ""))


def _fields(data: Any) -> tuple[str, ...]:
    return getattr(getattr(data, "dtype", None), "names", None) or ()


def is_table(data: Any) -> bool:
    """A dict, DataFrame, structured array or anything else that has columns by name."""
    return isinstance(data, Mapping) or hasattr(data, "columns") or bool(_fields(data))


def columns_of(table: Any) -> dict[str, Any]:
    """A DataFrame's index is a column too, if it has a name."""
    columns = {str(name): table[name]
               for name in _fields(table) or getattr(table, "columns", table)}
    if index_name := getattr(getattr(table, "index", None), "name", None):
        columns = {str(index_name): table.index, **columns}
    return {f"{name} (s)" if _kind(values) == "m" else name: values
            for name, values in columns.items()}


class Tables:
    """Describes tables for the engine, and holds the arrays that the descriptions point to."""

    def __init__(self) -> None:
        self.arrays: list[Floats] = []

    def _column(self, name: str, values: Any) -> dict[str, Any]:
        """Damage matters only if the column is used, and a trace can bear some."""
        try:
            self.arrays.append(doubles(name, values))
        except ValueError as damage:
            return {"name": name, "damage": str(damage),
                    "is_text": np.asarray(values).dtype.kind not in "fiu"}
        return {"name": name, "array": len(self.arrays) - 1,
                "damage": _damage(name, self.arrays[-1])}

    def describe(self, title: str, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Single values beside the columns, as an HDF5 group or an npz file has, are left out."""
        columns = {name: values for name, values in columns.items() if np.ndim(values) > 0}
        lengths = {name: len(values) for name, values in columns.items()}
        if len(set(lengths.values())) > 1:
            raise ValueError("the arrays must be equally long, but " +
                             ", ".join(f"{name} has {rows}" for name, rows in lengths.items()))
        if not any(lengths.values()):
            raise ValueError(f"there are no numbers in {', '.join(lengths) or 'the table'}")
        if len(columns) > _MOST_COLUMNS:
            raise ValueError(f"the table has more columns than the limit of {_MOST_COLUMNS}")
        return {"name": f"<{title}>", "rows": max(lengths.values()),
                "columns": [self._column(*column) for column in columns.items()]}
