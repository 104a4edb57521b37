"""Fits arrays through libtpar. Results have the keys of docs/results.md."""
from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import math
from typing import Any, Iterable, Iterator, Literal, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import binding
from .warning_kinds import shot_warnings

Polarity = Literal["auto", "positive", "negative"]
_BACKGROUND_PER_VOLT = 3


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


def _choice(name: str, word: str, *words: str) -> int:
    if word not in words:
        raise ValueError(f"{name} is {word!r}; choose one of: {', '.join(words)}")
    return words.index(word)


def _options(setup: Setup) -> binding.Options:
    options = binding.Options()
    binding.load().tpar_options_init(options)
    for name, value in dataclasses.asdict(setup).items():
        if value is not None and name not in ("background", "polarity", "model", "method"):
            setattr(options, name, value)
    options.model = _choice("model", setup.model, "beck", "line", "feedback")
    options.method = _choice("method", setup.method, "fast", "reference")
    if isinstance(setup.background, str):
        options.background_mode = _choice("background", setup.background, "auto", "fit", "before")
    else:
        options.background_mode, options.background = _BACKGROUND_PER_VOLT, setup.background
    if why := binding.load().tpar_options_check(options):
        raise ValueError(why.decode())
    return options


@contextlib.contextmanager
def _record(maker: str, columns: Sequence[ArrayLike], polarity: Polarity) -> Iterator[int]:
    arrays = [np.asarray(column, np.float64, order="C") for column in columns]
    if any(array.shape != (arrays[0].size,) for array in arrays):
        raise ValueError("the arrays must be one-dimensional, and equally long")
    why = ctypes.c_char_p()
    record = getattr(binding.load(), maker)(
        *(array.ctypes.data for array in arrays), arrays[0].size,
        _choice("polarity", polarity, "auto", "positive", "negative"), why)
    if not record:
        raise ValueError((why.value or b"").decode())
    try:
        yield record
    finally:
        binding.load().tpar_record_free(record)


def _report(result: binding.Result, setup: Setup) -> dict[str, Any]:
    library = binding.load()
    report = {
        "status": library.tpar_status_name(result.status).decode(),
        "temperature_K": None, "interval_K": None, "p_value": None, "shot_noise_floor": None,
        "counts_used": round(result.counts_used), "model": setup.model, "method": setup.method,
        "warnings": [library.tpar_warning_name(bit).decode()
                     for bit in range(32) if result.warnings >> bit & 1],
    }
    report["doubtful"] = bool(shot_warnings(report))
    for prefix, temperature in (("", result.temperature), ("beck_", result.beck),
                                ("line_", result.line), ("free_amplitude_", result.free_amplitude)):
        if math.isfinite(temperature.value_K):
            report[f"{prefix}temperature_K"] = temperature.value_K
            report[f"{prefix}interval_K"] = [temperature.low_K, temperature.high_K]
    for name in ("p_value", "shot_noise_floor", "centre_V", "cylinder_counts", "background_per_V",
                 "density_per_m3", "plasma_radius_m", "length_m"):
        if math.isfinite(value := getattr(result, name)):
            report[name] = value
    if math.isfinite(result.window_high_V):
        report["window_V"] = [result.window_high_V, result.window_low_V]
    if math.isfinite(result.density_low_per_m3):
        report["density_interval_per_m3"] = [result.density_low_per_m3, result.density_high_per_m3]
    return report


def _measure(maker: str, columns: Sequence[ArrayLike], setup: Setup) -> dict[str, Any]:
    result = binding.Result()
    with _record(maker, columns, setup.polarity) as record:
        binding.load().tpar_measure(record, _options(setup), result, None)
    return _report(result, setup)


def fit(escape_V: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits the barrier voltage at each count. Impossible input raises ValueError."""
    return _measure("tpar_record_from_voltages", [escape_V], setup)


def fit_bins(centre_V: ArrayLike, counts: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits a histogram, given by the centres of its bins."""
    return _measure("tpar_record_from_bins", [centre_V, counts], setup)


def fit_jointly(runs_V: Iterable[ArrayLike], setup: Setup = Setup()) -> dict[str, Any]:
    """One temperature from the escape voltages of several runs of like plasmas."""
    result = binding.Result()
    with contextlib.ExitStack() as stack:
        records = [stack.enter_context(_record("tpar_record_from_voltages", [run], setup.polarity))
                   for run in runs_V]
        binding.load().tpar_measure_jointly((ctypes.c_void_p * len(records))(*records),
                                            len(records), _options(setup), result)
    return _report(result, setup)
