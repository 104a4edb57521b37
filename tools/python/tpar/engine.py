"""Calls the analysis of the tpar command, as tools/python/engine declares it."""
from __future__ import annotations

import ctypes
import functools
import json
import os
import re
from ctypes import c_char_p, c_void_p
from pathlib import Path
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from . import binding


def _path() -> str:
    """TPAR_LIBRARY may name libtpar, which has only the fit. In a build folder ours is near it."""
    named = os.environ.get("TPAR_LIBRARY")
    if named and hasattr(binding.load(), "tpar_python_call"):
        return named
    own = binding.package_file(binding.OWN_LIBRARY)
    built = Path(named or "", "../../../tools/python/engine", own.name).resolve()
    return str(built if named and built.exists() and not own.exists() else own)


@functools.cache
def _load() -> ctypes.CDLL:
    library = binding.open_library(_path())
    library.tpar_python_call.restype = c_void_p
    library.tpar_python_call.argtypes = [c_char_p, c_char_p, c_void_p, c_void_p]
    library.tpar_python_free.restype, library.tpar_python_free.argtypes = None, [c_void_p]
    return library


def call(command: str, request: Mapping[str, Any],
         arrays: Sequence[NDArray[np.float64]] = ()) -> Any:
    """The arrays must be contiguous. A refusal raises ValueError."""
    library = _load()
    pointers = (c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
    text = library.tpar_python_call(command.encode(), json.dumps(request).encode(), pointers,
                                    binding.curves(library))
    if not text:
        raise MemoryError
    try:
        reply = json.loads(ctypes.string_at(text))
    finally:
        library.tpar_python_free(text)
    if "error" in reply:
        raise ValueError(in_python_terms(reply["error"]))
    return reply["answer"]


@functools.cache
def vocabulary() -> dict[str, dict[str, Any]]:
    """The "flags" of tpar fit, the "settings", and the "advice" for each status and warning."""
    return dict(call("vocabulary", {}))


def advice(name: str) -> str:
    """Empty for an unknown name, and where the package has no library."""
    try:
        return in_python_terms(vocabulary()["advice"].get(name, ""))
    except OSError:
        return ""


def in_python_terms(message: str) -> str:
    """Keywords in place of the command's flags, and indices in place of the lines of arrays."""
    message = re.sub(r"--set (\w+)\.(\w+)=", r"\1_\2=", message)
    message = re.sub(r"(?<![\w-])--([a-z][a-z-]*)( (?=monitor|barrier|comma|point|charge|integr))?",
                     lambda flag: flag[1].replace("-", "_") + "=", message)
    if message.startswith("<arrays>"):
        message = message.replace("time_column=", "time_s=").replace("ramp= FILE", "ramp_V=")
    return re.sub(r"(<[\w ]+>):(\d+)", lambda place: f"{place[1]}[{int(place[2]) - 1}]", message)
