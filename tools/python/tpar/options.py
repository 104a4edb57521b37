"""From the keywords of a fit to the settings that the tpar command would have."""
from __future__ import annotations

import difflib
import functools
import numbers
import os
from typing import Any, Mapping

import numpy as np

from . import engine
from .setups import electrode_rows, profile_rows

# The units of settings that are text, and may be given as numbers here.
_UNIT_SETTINGS = {"file.time_unit": "s", "file.ramp_time_unit": "s", "file.voltage_unit": "V",
                  "file.detector_unit": "V", "fit.window_volts": "V"}
_ELSEWHERE = {"joint": "tpar.fit_jointly", "describe": "tpar.describe", "svg": "the result's plot",
              "window_scan": "tpar.window_scan", "json": "json.dumps", "set": "settings={...}",
              "jobs": "a ThreadPoolExecutor, as threads fit in parallel"}


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


@functools.cache
def _meanings() -> dict[str, dict[str, Any]]:
    """Flags with underscores, and settings both as SECTION.KEY and as SECTION_KEY."""
    known = engine.vocabulary()
    return {**{spelt: {"setting": key}
               for key in known["settings"] for spelt in (key, key.replace(".", "_"))},
            **{name.replace("-", "_"): flag for name, flag in known["flags"].items()}}


def _meaning(keyword: str) -> dict[str, Any]:
    if meaning := _meanings().get(keyword.lower()):
        return meaning
    if keyword in _ELSEWHERE:
        raise TypeError(f"there is no keyword {keyword!r}; use {_ELSEWHERE[keyword]}")
    ending = [known for known in _meanings() if known.endswith(f"_{keyword}") and "." not in known]
    near = ending or difflib.get_close_matches(keyword, _meanings(), 1)
    raise TypeError(f"there is no keyword or setting {keyword!r}; " +
                    (f"did you mean {' or '.join(near)}?" if near else
                     "print(tpar.keywords()) lists them"))


def _rows_text(key: str, value: Any) -> str:
    if key == "barrier.electrodes":
        return ", ".join(f"{start!r}m {end!r}m " + (f"{gain!r}*ramp{offset:+}V" if gain else
                                                    f"{offset!r}V")
                         for start, end, offset, gain in electrode_rows(value).tolist())
    if key == "fit.window_volts" and len(value) == 2:
        return ":".join("" if end is None else _text(key, end) for end in value)
    if key == "plasma.radial_profile":
        return ", ".join(f"{x!r} {y!r}" for x, y in profile_rows(value).tolist())
    rows = np.asarray(value, np.float64)
    if key == "barrier.table" and rows.shape[1:] == (2,):
        return ", ".join(f"{x!r} {y!r}" for x, y in rows.tolist())
    raise TypeError(f"{key} takes " + ("rows of two numbers" if key == "barrier.table" else
                                       "one number or text") + f", not the shape {rows.shape}")


def _text(key: str, value: Any) -> str:
    if is_path(value):
        return os.fsdecode(value)
    if np.ndim(value) > 0:
        return _rows_text(key, value)
    value = value.item() if type(value) is np.ndarray else value
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real):
        return str(value)
    unit = _UNIT_SETTINGS.get(key) or engine.vocabulary()["settings"][key]["unit"]
    return f"{int(value) if isinstance(value, numbers.Integral) else float(value)!r}{unit}"


def assignments(keywords: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Keys and texts, in order. A keyword that is None is as if not given."""
    pairs = []
    for keyword, value in keywords.items():
        meaning = _meaning(keyword)
        key = meaning["setting"]
        if value is None:
            continue
        if key == "plasma.radial_profile_file" and not is_path(value):
            pairs.append((key, "none"))
            key = "plasma.radial_profile"
        if meaning.get("implied"):
            implied_key, _, implied_text = meaning["implied"].partition("=")
            pairs.append((implied_key, implied_text))
        pairs.append((key, _text(key, value)))
    return pairs


def keywords() -> str:
    """A line on each keyword of `fit`: the flags of tpar fit, and then the other settings."""
    known = engine.vocabulary()
    helps = {name.replace("-", "_"): flag["help"] for name, flag in known["flags"].items()}
    helps["fit_counts"] = helps.pop("counts")  # That keyword is an array's.
    has_flag = {flag["setting"] for flag in known["flags"].values()}
    helps.update((key.replace(".", "_"), setting["help"])
                 for key, setting in known["settings"].items()
                 if key not in has_flag and key.split(".")[0] not in ("run", "file"))
    return "\n".join(f"{name:36}{engine.in_python_terms(text)}" for name, text in helps.items())
