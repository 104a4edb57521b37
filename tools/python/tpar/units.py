"""Temperatures in kelvin, or as the energy kT."""
from __future__ import annotations

import math
from typing import Any, Literal, Mapping, Sequence

import numpy as np

from .chunk import Floats

Unit = Literal["K", "eV", "meV"]

_KELVIN_PER_EV = 11604.518121550082
_KELVINS = {"K": 1.0, "eV": _KELVIN_PER_EV, "meV": 1e-3 * _KELVIN_PER_EV}


def kelvins_in(unit: str) -> float:
    if unit not in _KELVINS:
        raise ValueError(f"the unit is {unit!r}; choose one of: {', '.join(_KELVINS)}")
    return _KELVINS[unit]


def temperatures(result: Mapping[str, Any], unit: Unit, of: str = "") -> tuple[float, float, float]:
    """Value, low and high; NaN where there is none. `of` begins the keys, as "beck_" does."""
    values_K = result.get(f"{of}temperature_K"), *(result.get(f"{of}interval_K") or (None, None))
    value, low, high = (math.nan if each is None else each / kelvins_in(unit) for each in values_K)
    return value, low, high


def columns(results: Sequence[Mapping[str, Any]], unit: Unit) -> dict[str, Floats]:
    """temperature_UNIT, low_UNIT and high_UNIT."""
    kelvins_in(unit)
    numbers = np.reshape([temperatures(result, unit) for result in results], (-1, 3)).T
    return {f"{name}_{unit}": each for name, each in zip(("temperature", "low", "high"), numbers)}


def rounded(value: float, low: float, high: float) -> tuple[str, str, str]:
    """The value and its distances to both ends, to two digits of the interval's half width."""
    half = (high - low) / 2
    places = max(1 - math.floor(math.log10(half)), 0) if 0 < half < math.inf else 3
    return f"{value:.{places}f}", f"{value - low:.{places}f}", f"{high - value:.{places}f}"


def axis_label(unit: Unit) -> str:
    return "$T$ (K)" if unit == "K" else f"$k_\\mathrm{{B}}T$ ({unit})"
