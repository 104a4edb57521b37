"""Electrodes as text, in the form of the setting barrier.electrodes; see docs/hardware.md."""
from __future__ import annotations

import re
from typing import Mapping

_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6}
_VOLTS = {"": 1, "v": 1, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "μv": 1e-6, "nv": 1e-9}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"([+-]?{_NUMBER})\s*(\D*)")
_GAIN = rf"(?:(?P<gain>{_NUMBER})\*?)?ramp"
_RAMPED = (re.compile(rf"(?P<sign>[+-]?){_GAIN}(?P<offset>[+-].+)?"),
           re.compile(rf"(?P<offset>.*[^e])(?P<sign>[+-]){_GAIN}"))


def _quantity(text: str, units: Mapping[str, float], example: str) -> float:
    found = _QUANTITY.fullmatch(text)
    if found and found[2] in units:
        return float(found[1]) * units[found[2]]
    if found and not found[2] and float(found[1]) == 0:
        return 0.0
    raise ValueError(f'"{text}" is not a number with a suitable unit; write it like {example}')


def _offset_and_gain(text: str) -> tuple[float, float]:
    if "ramp" not in text:
        return _quantity(text, _VOLTS, "10V"), 0.0
    for form in _RAMPED:
        found = form.fullmatch("".join(text.split()))
        if found and (gain := float(found["sign"] + (found["gain"] or "1"))):
            return _quantity(found["offset"] or "0", _VOLTS, "10V"), gain
    raise ValueError("write a ramped voltage like ramp, 0.5*ramp or -0.5*ramp+2V")


def _row(text: str) -> tuple[float, ...]:
    words = text.strip().lower().replace("−", "-").split(maxsplit=2)
    if len(words) < 3:
        raise ValueError('give its start, its end and its voltage or "ramp", as in 0mm 20mm 50V')
    start_m, end_m = (_quantity(word, _METRES, "20mm") for word in words[:2])
    return start_m, end_m, *_offset_and_gain(words[2])


def parse_electrodes(text: str) -> list[tuple[float, ...]]:
    """Rows of start_m, end_m, offset_V and gain."""
    rows = []
    for number, part in enumerate(filter(None, re.split("[,;]", text)), 1):
        try:
            rows.append(_row(part))
        except ValueError as error:
            raise ValueError(f"electrode {number}: {error}") from None
    return rows
