"""Fits arrays through libtpar. Results have the keys of docs/results.md."""
from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import itertools
import warnings
from typing import Any, Iterable, Iterator, Literal, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import binding
from .electrodes import parse_electrodes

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
    model: Literal["auto", "trap", "beck", "line", "feedback"] = "auto"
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

    # With electrodes, particles and a radius or density, the model "auto" is "trap". The voltages
    # to fit are then those of the ramp, and not the barrier.
    electrodes: str | ArrayLike | None = None  # Text, or rows of start_m, end_m, offset_V and gain.
    rms_radius_m: float | None = None  # Takes the place of plasma_radius_m.
    radial_profile: ArrayLike | None = None  # (radius_m, brightness); takes the place of both.
    initial_voltage_V: float | None = None
    charge_sign: Literal[1, -1] | None = None
    radius_uncertainty: float | None = None
    gain_uncertainty: float | None = None

    # The detector; see docs/detector.md. Times need ramp_speed_V_per_s.
    dark_rate_per_s: float | None = None  # Takes the place of background.
    paralysable: bool | None = None
    response_time_s: float | None = None
    response_time_uncertainty: float | None = None
    bounce_time_s: float | None = None  # Takes the place of that from mass_kg.
    halving_particles: float | None = None
    counts_per_particle: float | None = None
    fano_factor: float | None = None


def _model(setup: Setup) -> str:
    if setup.model != "auto":
        return setup.model
    has_width = setup.radial_profile is not None or any(
        (setup.rms_radius_m, setup.plasma_radius_m, setup.density_per_m3))
    is_described = setup.electrodes is not None and setup.particles and has_width
    is_ruled_out = setup.four_parameter or setup.ideal or setup.method != "fast"
    return "trap" if is_described and not is_ruled_out else "beck"


def _electrode_rows(electrodes: str | ArrayLike) -> NDArray[np.float64]:
    rows = np.asarray(parse_electrodes(electrodes) if isinstance(electrodes, str) else electrodes,
                      np.float64)
    if rows.shape[1:] != (4,):
        raise ValueError("electrodes must be text, or rows of start_m, end_m, offset_V and gain")
    return rows


def _profile_rows(profile: ArrayLike) -> NDArray[np.float64]:
    """Two arrays or two columns. A profile has at least three points, so the shape tells."""
    rows = np.asarray(profile, np.float64)
    if rows.ndim != 2 or 2 not in rows.shape:
        raise ValueError("radial_profile must be two equally long arrays, radius_m and brightness")
    rows = rows.T if len(rows) == 2 else rows
    return rows[np.argsort(rows[:, 0])]


def _rms_radius_m(profile: NDArray[np.float64]) -> float:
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
        values["radial_profile"] = _profile_rows(setup.radial_profile)
    if values["model"] == "trap":
        if setup.electrodes is not None:
            values["electrodes"] = _electrode_rows(setup.electrodes)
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
            library.tpar_setup_use_curves(made, binding.curves())
        yield made, (library.tpar_setup_polarity(made) if is_trap
                     else _POLARITIES.index(setup.polarity))
    finally:
        library.tpar_setup_free(made)


@contextlib.contextmanager
def _record(maker: str, columns: Sequence[ArrayLike], polarity: int) -> Iterator[int]:
    arrays = [np.asarray(column, np.float64, order="C") for column in columns]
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
    with _setup(setup) as (made, polarity), _record(maker, columns, polarity) as record:
        return _read(binding.load().tpar_fit(record, made))


def fit(escape_V: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits the barrier, or for the trap model the ramp, at each count. Impossible input raises
    ValueError."""
    return _measure("tpar_record_from_voltages", [escape_V], setup)


def fit_bins(centre_V: ArrayLike, counts: ArrayLike, setup: Setup = Setup()) -> dict[str, Any]:
    """Fits a histogram, given by the centres of its bins."""
    return _measure("tpar_record_from_bins", [centre_V, counts], setup)


def fit_jointly(runs_V: Iterable[ArrayLike], setup: Setup = Setup()) -> dict[str, Any]:
    """One temperature from the escape voltages of several runs of like plasmas."""
    with contextlib.ExitStack() as stack:
        made, polarity = stack.enter_context(_setup(setup))
        records = [stack.enter_context(_record("tpar_record_from_voltages", [run], polarity))
                   for run in runs_V]
        pointers = (ctypes.c_void_p * len(records))(*records)
        report = binding.load().tpar_fit_jointly(pointers, len(records), made)
    return _read(report)
