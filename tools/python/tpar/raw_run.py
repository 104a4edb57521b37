"""A stored run's raw data, in seconds and volts."""
from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import chunk
from .chunk import Floats


@dataclass(frozen=True)
class RawRun:
    """Times count from the run's first scan. Only the mode's own detector array is not None.

    A list of escapes, or bins, has a row in ramp_V for each escape or centre, and NaN for times.
    `tpar.fit` takes it as it is, with the settings that the run was recorded with.
    """

    time_s: Floats  # Of each ramp sample. It jumps where data was lost.
    ramp_V: Floats  # As monitored: before the settings of the section barrier.
    acquisition: dict[str, Any]
    photon_time_s: Floats | None = None
    counts: chunk.Integers | None = None
    detector_V: Floats | None = None
    settings: dict[str, str] | None = field(default=None, repr=False)
    run: int | None = None
    log_path: Path | None = None


def _volts(channel: dict[str, Any], codes: chunk.Integers) -> Floats:
    return np.asarray(np.polyval(channel["polynomial_V"][::-1], codes - channel["origin_code"]))


def calibrate(whole: chunk.Chunk, acquisition: dict[str, Any]) -> RawRun:
    if acquisition["mode"] in ("escapes", "bins"):
        return RawRun(np.full_like(whole.voltages_V, np.nan), whole.voltages_V, acquisition,
                      counts=whole.detector_codes if acquisition["mode"] == "bins" else None)
    scan_s, ramp = acquisition["scan_period_s"], acquisition["ramp"]
    common = ((whole.scans - whole.scans[0]) * scan_s + ramp["delay_s"],
              _volts(ramp, whole.ramp_codes), acquisition)
    if acquisition["mode"] == "counts":
        return RawRun(*common, counts=whole.detector_codes)
    if acquisition["mode"] == "analog":
        return RawRun(*common, detector_V=_volts(acquisition["detector"], whole.detector_codes))
    # Weeks after the start of acquisition, a double no longer resolves a tick well.
    times_s = (whole.photon_ticks.astype(np.longdouble) * acquisition["tick_period_s"]
               - np.longdouble(whole.scans[0]) * scan_s)
    return RawRun(*common, photon_time_s=times_s.astype(np.float64))
