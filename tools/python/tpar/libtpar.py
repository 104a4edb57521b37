"""Fits escape voltages and bins with a Setup. This needs only libtpar, of any version from 0.2."""
from __future__ import annotations

import contextlib
import ctypes
import itertools
import warnings
from typing import Any, Iterator, Sequence

import numpy as np

from . import binding
from .chunk import Floats
from .result import Result
from .setups import Setup, electrode_rows, profile_rows

_POLARITIES = ("auto", "positive", "negative")


def _model(setup: Setup) -> str:
    if setup.model != "auto":
        return setup.model
    has_width = setup.radial_profile is not None or any(
        (setup.rms_radius_m, setup.plasma_radius_m, setup.density_per_m3))
    is_described = setup.electrodes is not None and setup.particles and has_width
    is_ruled_out = setup.four_parameter or setup.ideal or setup.method != "fast"
    return "trap" if is_described and not is_ruled_out else "beck"


def _rms_radius_m(profile: Floats) -> float:
    radius_m, brightness = profile.T
    edges_m = np.concatenate([radius_m[:1], radius_m, radius_m[-1:]])
    weights = np.maximum(brightness, 0) * radius_m * (edges_m[2:] - edges_m[:-2])
    if not weights.sum() > 0:
        raise ValueError("the radial profile is nowhere above zero")
    return float(np.sqrt(np.average(radius_m ** 2, weights=weights)))


def _values(setup: Setup) -> dict[str, Any]:
    """By libtpar's keys."""
    values: dict[str, Any] = {**vars(setup), "model": _model(setup), "polarity": None}
    if setup.radial_profile is not None:
        values["radial_profile"] = profile_rows(setup.radial_profile)
    if values["model"] == "trap":
        if setup.electrodes is not None:
            values["electrodes"] = electrode_rows(setup.electrodes)
        return values

    # Other models take a uniform disc of the same rms radius, and know no electrodes.
    if setup.electrodes is not None:
        warnings.warn(f"the model is {values['model']}, so the electrodes are not used and the "
                      "voltages are taken as the barrier itself")
    profile = values["radial_profile"]
    if rms_radius_m := setup.rms_radius_m if profile is None else _rms_radius_m(profile):
        values["plasma_radius_m"] = np.sqrt(2) * rms_radius_m
    return {**values, "electrodes": None, "radial_profile": None, "rms_radius_m": None}


def _set(made: int, key: str, value: Any) -> None:
    library = binding.load()
    if key in ("free_amplitude", "four_parameter", "ideal", "paralysable"):
        value = "yes" if value else "no"
    if key in ("electrodes", "radial_profile"):
        rows = np.ascontiguousarray(value)
        if why := library.tpar_setup_set_table(made, key.encode(), rows.ctypes.data, rows.size):
            raise ValueError(why.decode())
    elif isinstance(value, str):
        why = library.tpar_setup_set_word(made, key.encode(), value.encode())
    else:
        name = "background_per_V" if key == "background" else key
        why = library.tpar_setup_set_number(made, name.encode(), ctypes.c_double(value))
    if why:
        raise ValueError(f"{key} is {value!r}: {why.decode()}")


@contextlib.contextmanager
def _setup(setup: Setup) -> Iterator[tuple[int, int]]:
    """Also gives the polarity that records must have."""
    library = binding.load()
    values = _values(setup)
    is_trap = values["model"] == "trap"
    if is_trap and not binding.has_trap_model(library):
        raise OSError("this libtpar is too old for the trap model")
    if setup.polarity not in _POLARITIES:
        raise ValueError(f"polarity is {setup.polarity!r}; choose one of: {', '.join(_POLARITIES)}")
    if not (made := library.tpar_setup_new()):
        raise MemoryError
    try:
        for key, value in values.items():
            if value is not None:
                _set(made, key, value)
        if why := library.tpar_setup_check(made):
            raise ValueError(why.decode())
        if is_trap:
            library.tpar_setup_use_curves(made, binding.curves(library))
        yield made, (library.tpar_setup_polarity(made) if is_trap
                     else _POLARITIES.index(setup.polarity))
    finally:
        library.tpar_setup_free(made)


@contextlib.contextmanager
def _record(maker: str, arrays: Sequence[Floats], polarity: int) -> Iterator[int]:
    if any(array.shape != (arrays[0].size,) for array in arrays):
        raise ValueError("the arrays must be one-dimensional, and equally long")
    why = ctypes.c_char_p()
    record = getattr(binding.load(), maker)(
        *(array.ctypes.data for array in arrays), arrays[0].size, polarity, why)
    if not record:
        raise ValueError((why.value or b"").decode())
    try:
        yield record
    finally:
        binding.load().tpar_record_free(record)


def _value(report: int, key: bytes) -> Any:
    library = binding.load()
    numbers = ctypes.POINTER(ctypes.c_double)()
    if count := library.tpar_report_numbers(report, key, numbers):
        return numbers[0] if count == 1 else numbers[:count]
    asked = (library.tpar_report_word(report, key, index) for index in itertools.count())
    words = [word.decode() for word in itertools.takewhile(bool, asked)]
    if key == b"warnings":
        return words
    return words[0] if words else None


def _curve(report: int, result: dict[str, Any], polarity: int) -> dict[str, Any] | None:
    curve = {key: _value(report, key.encode()) for key in ("edges_V", "counts", "fitted")}
    if result["model"] == "trap":
        curve["ramp_sign"] = -1 if _POLARITIES[polarity] == "negative" else 1
    return {**curve, "window_V": result.get("window_V")} if curve["edges_V"] else None


def _read(report: int | None, polarity: int) -> Result:
    """Frees the report."""
    if not report:
        raise MemoryError
    library = binding.load()
    result = dict.fromkeys(("status", "temperature_K", "interval_K", "p_value", "shot_noise_floor"))
    for key in itertools.takewhile(bool, map(library.tpar_report_key, itertools.count())):
        if (value := _value(report, key)) is not None:
            result[key.decode()] = value
    curve = _curve(report, result, polarity)
    library.tpar_report_free(report)
    return Result({**result, "counts_used": round(result["counts_used"] or 0),
                   "doubtful": bool(result["doubtful"])}, curve)


def fit(arrays: Sequence[Floats], setup: Setup) -> Result:
    """Of escape voltages, or of centres and counts."""
    maker = "tpar_record_from_voltages" if len(arrays) == 1 else "tpar_record_from_bins"
    with _setup(setup) as (made, polarity), _record(maker, arrays, polarity) as record:
        return _read(binding.load().tpar_fit(record, made), polarity)


def fit_jointly(runs_V: Sequence[Floats], setup: Setup) -> Result:
    library = binding.load()
    with contextlib.ExitStack() as stack:
        made, polarity = stack.enter_context(_setup(setup))
        records = [stack.enter_context(_record("tpar_record_from_voltages", [run], polarity))
                   for run in runs_V]
        pointers = (ctypes.c_void_p * len(records))(*records)
        joint = _read(library.tpar_fit_jointly(pointers, len(records), made), polarity)
        joint.fits = [_read(library.tpar_fit(record, made), polarity) for record in records]
    return joint
