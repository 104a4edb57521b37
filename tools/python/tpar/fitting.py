"""Fits arrays through libtpar. Results have the keys of docs/results.md."""
from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import itertools
from typing import Any, Iterable, Iterator, Literal, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import binding

Polarity = Literal["auto", "positive", "negative"]
_POLARITIES = ("auto", "positive", "negative")


@dataclasses.dataclass(frozen=True)
class Setup:
    """The plasma, the detector and the estimator, in SI units. None is unknown, or the default."""

    length_m: float | None = None
    wall_radius_m: float | None = None
    plasma_radius_m: float | None = None
    density_per_m3: float | None = None
    particles: float | None = None
    efficiency: float | None = None
    dead_time_s: float | None = None
    ramp_speed_V_per_s: float | None = None
    background: float | Literal["auto", "fit", "before"] = "auto"  # Counts per volt.
    polarity: Polarity = "auto"
    model: Literal["beck", "line", "feedback"] = "beck"
    method: Literal["fast", "reference"] = "fast"
    free_amplitude: bool = False
    four_parameter: bool = False
    window_share: float | None = None
    window_counts: float | None = None
    line_factor: float | None = None
    mass_kg: float | None = None
    collision_rate_per_s: float | None = None
    length_uncertainty: float | None = None
    efficiency_uncertainty: float | None = None
    particles_uncertainty: float | None = None
    ideal: bool = False  # The plasma keeps its length, as only a simulated one does.


def _set(made: int, key: str, value: Any) -> None:
    library = binding.load()
    if key in ("free_amplitude", "four_parameter", "ideal"):
        value = "yes" if value else "no"
    if isinstance(value, str):
        why = library.tpar_setup_set_word(made, key.encode(), value.encode())
    else:
        name = "background_per_V" if key == "background" else key
        why = library.tpar_setup_set_number(made, name.encode(), ctypes.c_double(value))
    if why:
        raise ValueError(f"{key} is {value!r}: {why.decode()}")


@contextlib.contextmanager
def _setup(setup: Setup) -> Iterator[int]:
    library = binding.load()
    if not (made := library.tpar_setup_new()):
        raise MemoryError
    try:
        for key, value in dataclasses.asdict(setup).items():
            if value is not None and key != "polarity":
                _set(made, key, value)
        if why := library.tpar_setup_check(made):
            raise ValueError(why.decode())
        yield made
    finally:
        library.tpar_setup_free(made)


@contextlib.contextmanager
def _record(maker: str, columns: Sequence[ArrayLike], polarity: Polarity) -> Iterator[int]:
    arrays = [np.asarray(column, np.float64, order="C") for column in columns]
    if any(array.shape != (arrays[0].size,) for array in arrays):
        raise ValueError("the arrays must be one-dimensional, and equally long")
    if polarity not in _POLARITIES:
        raise ValueError(f"polarity is {polarity!r}; choose one of: {', '.join(_POLARITIES)}")
    why = ctypes.c_char_p()
    record = getattr(binding.load(), maker)(
        *(array.ctypes.data for array in arrays), arrays[0].size,
        _POLARITIES.index(polarity), why)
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


def _read(report: int | None) -> dict[str, Any]:
    """Frees the report."""
    if not report:
        raise MemoryError
    library = binding.load()
    result = dict.fromkeys(("status", "temperature_K", "interval_K", "p_value", "shot_noise_floor"))
    for key in itertools.takewhile(bool, map(library.tpar_report_key, itertools.count())):
        if (value := _value(report, key)) is not None:
            result[key.decode()] = value
    library.tpar_report_free(report)
    return {**result, "counts_used": round(result["counts_used"] or 0),
            "doubtful": bool(result["doubtful"])}


def _measure(maker: str, columns: Sequence[ArrayLike], setup: Setup) -> dict[str, Any]:
    with _record(maker, columns, setup.polarity) as record, _setup(setup) as made:
        return _read(binding.load().tpar_fit(record, made))


def fit(escape_V: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits the barrier voltage at each count. Impossible input raises ValueError."""
    return _measure("tpar_record_from_voltages", [escape_V], setup)


def fit_bins(centre_V: ArrayLike, counts: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits a histogram, given by the centres of its bins."""
    return _measure("tpar_record_from_bins", [centre_V, counts], setup)


def fit_jointly(runs_V: Iterable[ArrayLike], setup: Setup = Setup()) -> dict[str, Any]:
    """One temperature from the escape voltages of several runs of like plasmas."""
    with contextlib.ExitStack() as stack:
        records = [stack.enter_context(_record("tpar_record_from_voltages", [run], setup.polarity))
                   for run in runs_V]
        made = stack.enter_context(_setup(setup))
        pointers = (ctypes.c_void_p * len(records))(*records)
        report = binding.load().tpar_fit_jointly(pointers, len(records), made)
    return _read(report)
