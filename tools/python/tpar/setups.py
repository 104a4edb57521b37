"""A plasma, detector and estimator as libtpar takes them, and the same as settings."""
from __future__ import annotations

import dataclasses
import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .electrodes import parse_electrodes

Polarity = Literal["auto", "positive", "negative"]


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


def electrode_rows(electrodes: str | ArrayLike) -> NDArray[np.float64]:
    rows = np.asarray(parse_electrodes(electrodes) if isinstance(electrodes, str) else electrodes,
                      np.float64)
    if rows.shape[1:] != (4,):
        raise ValueError("electrodes must be text, or rows of start_m, end_m, offset_V and gain")
    return rows


def profile_rows(profile: ArrayLike) -> NDArray[np.float64]:
    """Two arrays or two columns. A profile has at least three points, so the shape tells."""
    rows = np.asarray(profile, np.float64)
    if rows.ndim != 2 or 2 not in rows.shape:
        raise ValueError("radial_profile must be two equally long arrays, radius_m and brightness")
    rows = rows.T if len(rows) == 2 else rows
    return rows[np.argsort(rows[:, 0])]


_KEYWORDS = {
    "length_m": "length", "wall_radius_m": "wall_radius", "plasma_radius_m": "plasma_radius",
    "density_per_m3": "density", "dead_time_s": "dead_time", "ramp_speed_V_per_s": "ramp_speed",
    "window_share": "window", "window_counts": "fit.counts", "rms_radius_m": "rms_radius",
    "collision_rate_per_s": "plasma.collision_rate", "initial_voltage_V": "initial_voltage",
    "dark_rate_per_s": "dark_rate", "response_time_s": "response_time",
    "response_time_uncertainty": "detector.response_time_uncertainty",
    "bounce_time_s": "plasma.bounce_time", "halving_particles": "detector.saturation",
    "counts_per_particle": "detector.counts_per_particle", "fano_factor": "detector.fano_factor"}
_SPECIES = {(9.109e-31, -1): "electron", (9.109e-31, 1): "positron",
            (1.673e-27, -1): "antiproton", (1.673e-27, 1): "proton"}


def _species(mass_kg: float | None, charge_sign: int | None) -> str:
    for (known_kg, sign), name in _SPECIES.items():
        if mass_kg and math.isclose(mass_kg, known_kg, rel_tol=0.01) and charge_sign == sign:
            return name
    raise ValueError("here a Setup's mass_kg and charge_sign must together be those of one of: "
                     f"{', '.join(_SPECIES.values())}; or leave both out, and give species=")


def as_keywords(setup: Setup) -> dict[str, Any]:
    """What the set-up states beyond its defaults, as keywords of `fit`."""
    defaults = vars(Setup())
    stated = {name: value for name, value in vars(setup).items()
              if value is not None and (defaults[name] is None or value != defaults[name])}
    if stated.pop("free_amplitude", False):
        stated["amplitude"] = "free"
    if "mass_kg" in stated or "charge_sign" in stated:
        stated["species"] = _species(stated.pop("mass_kg", None), stated.pop("charge_sign", None))
    return {_KEYWORDS.get(name, name): value for name, value in stated.items()}
