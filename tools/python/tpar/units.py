"""Temperatures in kelvin, or as the energy kT."""
from __future__ import annotations

import math
from typing import Any, Literal, Mapping, Sequence

import numpy as np

from .chunk import Floats

Unit = Literal["K", "eV", "meV"]

_EV_PER_KELVIN = 1.380649e-23 / 1.602176634e-19
_PER_KELVIN = {"K": 1.0, "eV": _EV_PER_KELVIN, "meV": 1e3 * _EV_PER_KELVIN}


def per_kelvin(unit: str) -> float:
    if unit not in _PER_KELVIN:
        raise ValueError(f"the unit is {unit!r}; choose one of: {', '.join(_PER_KELVIN)}")
    return _PER_KELVIN[unit]


def temperatures(result: Mapping[str, Any], unit: Unit, of: str = "") -> tuple[float, float, float]:
    """Value, low and high; NaN where there is none. `of` begins the keys, as "beck_" does."""
    values_K = result.get(f"{of}temperature_K"), *(result.get(f"{of}interval_K") or (None, None))
    value, low, high = (math.nan if each is None else each * per_kelvin(unit) for each in values_K)
    return value, low, high


def add_fields(values: Any, unit: Unit) -> None:
    """Gives each key that ends in _K a twin in the unit, at any depth, as --unit does."""
    def converted(value_K: Any) -> Any:
        if isinstance(value_K, list):
            return list(map(converted, value_K))
        return value_K and value_K * per_kelvin(unit)

    if per_kelvin(unit) == 1:
        return
    if isinstance(values, list):
        for each in values:
            add_fields(each, unit)
    elif isinstance(values, dict):
        for key, value in list(values.items()):
            if key.endswith("_K"):
                values[key[:-1] + unit] = converted(value)
            elif key != "parameters":  # Their names are the user's.
                add_fields(value, unit)


def columns(results: Sequence[Mapping[str, Any]], unit: Unit) -> dict[str, Floats]:
    """temperature_UNIT, low_UNIT and high_UNIT."""
    per_kelvin(unit)
    numbers = np.reshape([temperatures(result, unit) for result in results], (-1, 3)).T
    return {f"{name}_{unit}": each for name, each in zip(("temperature", "low", "high"), numbers)}


def rounded(value: float, low: float, high: float) -> tuple[str, str, str]:
    """The value and its distances to both ends, to two digits of the interval's half width."""
    half = (high - low) / 2
    places = max(1 - math.floor(math.log10(half)), 0) if 0 < half < math.inf else 3
    return f"{value:.{places}f}", f"{value - low:.{places}f}", f"{high - value:.{places}f}"


def axis_label(unit: Unit) -> str:
    return "$T$ (K)" if unit == "K" else f"$k_\\mathrm{{B}}T$ ({unit})"
