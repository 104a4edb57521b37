"""A result's histogram and fitted curve, as arrays."""
from __future__ import annotations

from typing import Any, Mapping

import numpy as np

from .chunk import Floats


def _residuals(counts: Floats, fitted: Floats) -> Floats:
    """The signed root of the Poisson deviance, which is close to normal even for a few counts."""
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = 2 * (fitted - counts + np.where(counts > 0, counts * np.log(counts / fitted), 0))
    residuals: Floats = np.copysign(np.sqrt(np.maximum(deviance, 0)), counts - fitted)
    return residuals


def as_arrays(curve: Mapping[str, Any]) -> dict[str, Floats]:
    """From the form of docs/protocol.md, to that of Result.curve."""
    edges_V, counts, fitted = (np.array(curve[key], float)
                               for key in ("edges_V", "counts", "fitted"))
    noise = np.fmax(np.array(curve.get("noise") or np.zeros_like(counts), float), 0)
    arrays = {"edges_V": edges_V, "counts": counts, "fitted": fitted, "noise": noise,
              "centres_V": (edges_V[1:] + edges_V[:-1]) / 2,
              "residuals": _residuals(counts + noise, fitted + noise),
              "window_V": np.array(curve.get("window_V") or [np.nan] * 2, float)}
    if "ramp_sign" in curve:
        arrays["ramp_V"] = curve["ramp_sign"] * arrays["centres_V"]
    return arrays
