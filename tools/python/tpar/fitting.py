"""Fits files, arrays and stored runs, as tpar fit and tpar refit do."""
from __future__ import annotations

import os
from typing import Any, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from . import engine, libtpar, options, sources, units
from .binding import package_file
from .chunk import Floats
from .columns import Tables, floats, is_table
from .raw_run import RawRun
from .result import Result
from .scans import WindowScan
from .setups import Setup as Setup, as_keywords
from .units import Unit


def _is_list(data: Any) -> bool:
    return not (data is None or options.is_path(data) or isinstance(data, RawRun) or is_table(data))


def _is_run(item: Any) -> bool:
    """Text that names no file may be a number."""
    return os.path.exists(item) if isinstance(item, str) else not _is_list(item)


def _joined(setup: Setup, keywords: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(setup, Setup):
        raise TypeError("the second argument must be a Setup; name each array, as in "
                        "fit(time_s=..., ramp_V=..., counts=...)")
    stated = {name: value for name, value in as_keywords(setup).items() if name not in keywords}
    return {**stated, **keywords}


def _needs_only_libtpar(setup: Setup, keywords: Mapping[str, Any]) -> bool:
    return isinstance(setup, Setup) and not keywords


def _shown_in(unit: Unit, result: Result) -> Result:
    for each in result, *result.fits:
        units.add_fields(each, unit)
        each.unit = unit
    return result


def _result(answer: Mapping[str, Any], source: Mapping[str, Any]) -> Result:
    named = {"file": source["file"]} if "file" in source else {}
    return Result({**answer["result"], **named}, answer["curve"])


def fit(data: Any = None, setup: Setup = Setup(), *, unit: Unit = "K", **keywords: Any) -> Result:
    """The temperature in a file, a table, a stored run or arrays.

        fit("shot.csv", length="1cm")       a file, as tpar fit reads it
        fit(frame, ramp_column="CH1")       a DataFrame, dict or structured array, read like a file
        fit(log.raw(12), window=0.5)        a stored run, with its recorded settings
        fit(escape_V)                       the barrier at each escape
        fit(barrier_V=, counts=)            bins, by their centres
        fit(time_s=, ramp_V=, counts=)      a trace; or detector_V=, or photon_time_s=

    `ramp_time_s` gives the ramp a clock of its own. `barrier_V` in place of `ramp_V` says that the
    barrier settings do not apply.

    Other keywords are the flags of tpar fit, and any setting, as in barrier_gain=10; `keywords()`
    lists them. A value is text such as "1cm", or a number in SI units. `config` names a settings
    file, and `settings` is a dict of dotted keys. Keywords outrank `setup`, and that the file.
    A `unit` of eV or meV adds keys such as temperature_eV, and the result shows itself in it.

    Data that cannot be read, or impossible settings, raise ValueError.
    """
    if isinstance(data, (list, tuple)) and data and _is_run(data[0]):
        raise ValueError("fit takes one run; use a loop for several, or fit_jointly")
    if data is None and keywords.keys() == {"escape_V"}:
        data, keywords = keywords["escape_V"], {}
    if _is_list(data) and _needs_only_libtpar(setup, keywords):
        return _shown_in(unit, libtpar.fit([floats("escape_V", data, True)], setup))
    tables = Tables()
    source = sources.describe(data, _joined(setup, keywords), tables)
    return _shown_in(unit, _result(engine.call("fit", source, tables.arrays), source))


def fit_bins(centre_V: ArrayLike, counts: ArrayLike, setup: Setup = Setup(), *, unit: Unit = "K",
             **keywords: Any) -> Result:
    """Fits a histogram, given by the centres of its bins."""
    if not _needs_only_libtpar(setup, keywords):
        return fit(None, setup, unit=unit, barrier_V=centre_V, counts=counts, **keywords)
    arrays = [floats("centre_V", centre_V), floats("counts", counts)]
    return _shown_in(unit, libtpar.fit(arrays, setup))


def fit_jointly(runs_V: Iterable[Any], setup: Setup = Setup(), *, unit: Unit = "K",
                **keywords: Any) -> Result:
    """One temperature from several runs of like plasmas. Each is what `fit` takes as `data`, or a
    dict of the arrays that it takes by name. The result has their own in `fits`."""
    if options.is_path(runs_V) or is_table(runs_V):
        raise TypeError("give a list of runs, as in fit_jointly(sorted(glob.glob('shot*.csv')))")
    runs = list(runs_V)
    if all(map(_is_list, runs)) and _needs_only_libtpar(setup, keywords):
        lists_V = [floats(f"runs_V[{index}]", run, True) for index, run in enumerate(runs)]
        return _shown_in(unit, libtpar.fit_jointly(lists_V, setup))

    tables, keywords = Tables(), _joined(setup, keywords)
    described = [sources.describe(run, keywords, tables) for run in runs]
    # Only within one log does a number tell a run from the others.
    is_one_log = len({source.get("log") for source in described}) == 1
    for place, source in enumerate(described, 1):
        source["number"] = source.get("run", place) if is_one_log else place
    answer = engine.call("fit_jointly", {"sources": described}, tables.arrays)
    result = Result({**answer["result"], "joint": True})
    if not all(is_one_log and "run" in source for source in described):
        result.pop("runs", None)
    result.fits = list(map(_result, answer["fits"], described))
    return _shown_in(unit, result)


def window_scan(data: Any = None, setup: Setup = Setup(), *, unit: Unit = "K",
                **keywords: Any) -> WindowScan:
    """The temperature against the window's size. It takes what `fit` takes."""
    tables = Tables()
    source = sources.describe(data, _joined(setup, keywords), tables)
    scan = WindowScan(engine.call("window_scan", source, tables.arrays))
    units.add_fields(scan, unit)
    scan.unit = unit
    return scan


def describe(path: str | os.PathLike[str], **keywords: Any) -> dict[str, Any]:
    """How `fit` would understand a file. What is in the way is in "message"."""
    tables = Tables()
    source = sources.describe(os.fspath(path), keywords, tables)
    description = dict(engine.call("describe", source, tables.arrays))
    if "message" in description:
        description["message"] = engine.in_python_terms(description["message"])
    return description


def example_trace() -> dict[str, Floats]:
    """time_s, ramp_V and counts of a simulated plasma; examples/first_fit.ipynb describes it."""
    with np.load(package_file("example_trace.npz")) as arrays:
        return {name: np.asarray(array, np.float64) for name, array in arrays.items()}
