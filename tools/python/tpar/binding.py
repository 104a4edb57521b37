"""libtpar's structures and functions, as tpar.h declares them."""
from __future__ import annotations

import ctypes
import functools
import os
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint32, c_void_p
from typing import Any


def _doubles(names: str) -> list[tuple[str, Any]]:
    return [(name, c_double) for name in names.split()]


class Options(ctypes.Structure):
    _fields_ = [
        ("model", c_int), ("method", c_int), ("background_mode", c_int),
        ("free_amplitude", c_bool), ("four_parameter", c_bool),
        *_doubles("length_m wall_radius_m plasma_radius_m density_per_m3 particles efficiency "
                  "dead_time_s background ramp_speed_V_per_s window_share window_counts "
                  "line_factor mass_kg collision_rate_per_s length_uncertainty "
                  "efficiency_uncertainty particles_uncertainty"),
        ("ideal", c_bool), ("reserved", c_double * 15)]


class Temperature(ctypes.Structure):
    _fields_ = _doubles("value_K low_K high_K")


class Result(ctypes.Structure):
    _fields_ = [
        ("status", c_int), ("warnings", c_uint32), ("temperature", Temperature),
        *_doubles("counts_used p_value shot_noise_floor centre_V window_high_V window_low_V "
                  "cylinder_counts background_per_V density_per_m3 plasma_radius_m length_m"),
        ("beck", Temperature), ("line", Temperature), ("free_amplitude", Temperature),
        *_doubles("density_low_per_m3 density_high_per_m3"),
        ("doubtful", c_bool), ("reserved", c_double * 15)]


_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "tpar_record_from_voltages": (c_void_p, [c_void_p, c_size_t, c_int, POINTER(c_char_p)]),
    "tpar_record_from_bins": (c_void_p, [c_void_p, c_void_p, c_size_t, c_int, POINTER(c_char_p)]),
    "tpar_record_free": (None, [c_void_p]),
    "tpar_options_init": (None, [POINTER(Options)]),
    "tpar_options_check": (c_char_p, [POINTER(Options)]),
    "tpar_measure": (None, [c_void_p, POINTER(Options), POINTER(Result), c_void_p]),
    "tpar_measure_jointly": (None, [c_void_p, c_size_t, POINTER(Options), POINTER(Result)]),
    "tpar_status_name": (c_char_p, [c_int]),
    "tpar_warning_name": (c_char_p, [c_int]),
}


@functools.cache
def load() -> ctypes.CDLL:
    """The installed library, or the file that TPAR_LIBRARY names."""
    try:
        library = ctypes.CDLL(os.environ.get("TPAR_LIBRARY", "libtpar.so.0"))
    except OSError as error:
        raise OSError(f"{error}. Fitting needs libtpar: install tpar, or set TPAR_LIBRARY to "
                      "build/daemon/fit/libtpar.so in a built checkout.") from error
    for name, (returned, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = returned, arguments
    return library
