"""libtpar's functions, as tpar.h declares them."""
from __future__ import annotations

import atexit
import ctypes
import functools
import importlib.resources
import os
from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

OLDEST_LIBRARY = (0, 2)  # Later ones only add to it.
OWN_LIBRARY = "libtpar-python.so"  # It has libtpar's functions, and more.
_REMEDY = ("Fitting needs the package's library, which pip builds on Linux. On Debian that "
           "needs: apt-get install libgsl27 libinih1 libjansson4 liblapack3 libsqlite3-0 zlib1g. "
           f"In a built checkout, set TPAR_LIBRARY to build/tools/python/engine/{OWN_LIBRARY}.")

_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "tpar_record_from_voltages": (c_void_p, [c_void_p, c_size_t, c_int, POINTER(c_char_p)]),
    "tpar_record_from_bins": (c_void_p, [c_void_p, c_void_p, c_size_t, c_int, POINTER(c_char_p)]),
    "tpar_record_free": (None, [c_void_p]),
    "tpar_setup_new": (c_void_p, []),
    "tpar_setup_free": (None, [c_void_p]),
    "tpar_setup_set_number": (c_char_p, [c_void_p, c_char_p, c_double]),
    "tpar_setup_set_word": (c_char_p, [c_void_p, c_char_p, c_char_p]),
    "tpar_setup_check": (c_char_p, [c_void_p]),
    "tpar_fit": (c_void_p, [c_void_p, c_void_p]),
    "tpar_fit_jointly": (c_void_p, [c_void_p, c_size_t, c_void_p]),
    "tpar_report_free": (None, [c_void_p]),
    "tpar_report_key": (c_char_p, [c_size_t]),
    "tpar_report_numbers": (c_size_t, [c_void_p, c_char_p, POINTER(POINTER(c_double))]),
    "tpar_report_word": (c_char_p, [c_void_p, c_char_p, c_size_t]),
}

# A library from before the trap model lacks these, and serves for all else.
_TRAP_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "tpar_setup_set_table": (c_char_p, [c_void_p, c_char_p, c_void_p, c_size_t]),
    "tpar_setup_polarity": (c_int, [c_void_p]),
    "tpar_setup_use_curves": (None, [c_void_p, c_void_p]),
}


def _check_version(library: ctypes.CDLL, path: str) -> None:
    if not hasattr(library, "tpar_version"):
        raise OSError(f"{path} is not libtpar")
    library.tpar_version.restype = c_char_p
    version = library.tpar_version().decode()
    if tuple(int(part) for part in version.split(".")[:2]) < OLDEST_LIBRARY:
        raise OSError(f"{path} is version {version}, and this package needs "
                      f"{OLDEST_LIBRARY[0]}.{OLDEST_LIBRARY[1]} or later")


def has_trap_model(library: ctypes.CDLL) -> bool:
    return all(hasattr(library, name) for name in _TRAP_SIGNATURES)


def package_file(name: str) -> Path:
    """An editable install keeps what was built apart from the sources."""
    return Path(str(importlib.resources.files(__package__).joinpath(name)))


def open_library(path: str) -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(path)
        _check_version(library, path)
    except OSError as error:
        raise OSError(f"{error}. {_REMEDY}") from error
    return library


@functools.cache
def load() -> ctypes.CDLL:
    """The file that TPAR_LIBRARY names, or else the package's own library or an installed one."""
    own = package_file(OWN_LIBRARY)
    library = open_library(os.environ.get("TPAR_LIBRARY") or
                           str(own if own.exists() else "libtpar.so.0"))
    signatures = {**_SIGNATURES, **(_TRAP_SIGNATURES if has_trap_model(library) else {})}
    for name, (returned, arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = returned, arguments
    return library


@functools.cache
def _curves_of(library: ctypes.CDLL, process: int) -> int:
    def free() -> None:
        if os.getpid() == process:
            library.tpar_curves_free(c_void_p(made))

    library.tpar_curves_new.restype = c_void_p
    made: int = library.tpar_curves_new(None)
    if not made:
        raise MemoryError
    atexit.register(free)
    return made


def curves(library: ctypes.CDLL) -> int:
    """The trap model's solved curves, in tpar's usual cache. A forked process gets its own, since
    it has none of its parent's solver threads."""
    return _curves_of(library, os.getpid())
