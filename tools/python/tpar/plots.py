"""Draws with matplotlib, in the style that the user has set. It is imported only when needed."""
from __future__ import annotations

import math
import textwrap
from typing import Any, Mapping, Sequence

import numpy as np

from . import curves, display, units
from .chunk import Floats
from .units import Unit
from .warning_kinds import setup_warnings, shot_warnings

Axes = Any  # Matplotlib's, which has no types before 3.8.
Values = Mapping[str, Any]

_BAND = {"color": "0.5", "alpha": 0.15, "linewidth": 0}
_FEWEST_DRAWN = 0.05  # Counts in a bin.


def _new_axes(**options: Any) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib, or apt-get install "
                          "python3-matplotlib") from error
    return plt.subplots(constrained_layout=True, **options)[1]


def _dots(size: float) -> dict[str, Any]:
    """`size` is a share of the style's own."""
    from matplotlib import rcParams
    return {"marker": "o", "linestyle": "none", "markersize": size * rcParams["lines.markersize"]}


def _one_axes(ax: Axes | None) -> Axes:
    return _new_axes() if ax is None else np.ravel(ax)[0]


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _temperature_label(result: Values, unit: Unit) -> str:
    """A doubt stays with the number, on whatever axes it is drawn."""
    value, low, high = units.temperatures(result, unit)
    if math.isnan(value):
        return str(result["status"])
    middle, below, above = units.rounded(value, low, high)
    doubts = "".join(f"\n[{name}]" for name in shot_warnings(result))
    errors = rf"\pm {above}" if above == below else f"^{{+{above}}}_{{-{below}}}"
    return f"${middle}{errors}$ {unit}{doubts}"


def _set_title(ax: Axes, result: Values) -> None:
    names = setup_warnings(result)
    lines = [display.origin_text(result), f"set-up: {', '.join(names)}" if names else ""]
    ax.set_title(_literal("\n".join(textwrap.fill(line, 80) for line in lines if line)),
                 fontsize="small", loc="left")


def _histogram(ax: Axes, x_V: Floats, bins: Mapping[str, Floats], label: str) -> Any:
    """Gives its colour. Empty bins have no place on its axis, and show in the residuals."""
    # A trace's bins hold whole samples, and would be jagged without this.
    widths_V = np.abs(np.diff(bins["edges_V"]))
    usual_V = np.median(widths_V)
    scale = usual_V / np.where(widths_V > 0, widths_V, np.nan)
    counts, fitted = scale * bins["counts"], scale * bins["fitted"]
    shown, has_fit, is_first = counts > 0, not np.isnan(fitted).all(), not ax.containers
    errors = scale[shown] * np.sqrt((bins["counts"] + bins["noise"])[shown])
    colour = ax.errorbar(x_V[shown], counts[shown], errors, label=None if has_fit else label,
                         elinewidth=0.8, **_dots(0.6))[0].get_color()
    if has_fit:
        ax.plot(x_V, np.where(fitted > _FEWEST_DRAWN, fitted, np.nan), linewidth=1.2, zorder=3,
                color="black" if is_first else colour, label=f"fit: {label}")
    if shown.any():
        most = 2 * np.nanmax([*counts, *fitted])
        ax.set_yscale("log")
        ax.set_ylim(np.clip(counts[shown].min(), _FEWEST_DRAWN, 0.3),
                    most if is_first else max(most, ax.get_ylim()[1]))
    ax.set_ylabel(f"counts per {1e3 * usual_V:.3g} mV" if is_first else "counts in a bin")
    return colour


def _residuals(ax: Axes, x_V: Floats, residuals: Floats, colour: Any) -> None:
    ax.axhline(0, color="black", linewidth=0.8)
    ax.plot(x_V, residuals, color=colour, **_dots(0.6))
    ax.set_ylabel(r"residual ($\sigma$)")
    reach = 1.15 * np.abs(residuals[np.isfinite(residuals)]).max(initial=3)
    ax.set_ylim(-reach, reach)


def fit(result: Values, curve: Values, ax: Axes | None, unit: Unit) -> Axes:
    panels = list(np.ravel(_new_axes(nrows=2, sharex=True, gridspec_kw={"height_ratios": [3, 1]})
                           if ax is None else ax))
    if len(panels) not in (1, 2):
        raise ValueError("ax must be one axes, or two: for the histogram and the residuals")
    upper, lower = panels[0], panels[-1]
    sign, bins = curve.get("ramp_sign", 1), curves.as_arrays(curve)
    shown_V = [*sign * bins["edges_V"], *(upper.get_xlim() if upper.containers else ())]
    colour = _histogram(upper, sign * bins["centres_V"], bins, _temperature_label(result, unit))
    if lower is not upper:
        _residuals(lower, sign * bins["centres_V"], bins["residuals"], colour)
    for panel in panels:
        if not np.isnan(bins["window_V"]).any():
            is_named = panel is upper and not upper.patches
            panel.axvspan(*sign * bins["window_V"], label="window" if is_named else None, **_BAND)
        panel.set_xlim(*(min(shown_V), max(shown_V))[::-sign])  # Time runs to the right.
        panel.ticklabel_format(axis="x", useOffset=False)
    lower.set_xlabel("ramp (V)" if "ramp_sign" in curve else "barrier (V)")
    upper.legend(loc="upper left", frameon=False)
    if ax is None:
        _set_title(upper, result)
    return upper


def _temperatures(ax: Axes, x: Sequence[float], results: Sequence[Values], unit: Unit,
                  **style: Any) -> None:
    """A doubtful one is hollow."""
    value, low, high = units.columns(results, unit).values()
    bars = ax.errorbar(x, value, [np.fmax(value - low, 0), np.fmax(high - value, 0)],
                       **{"elinewidth": 0.8, **_dots(0.8), **style})
    doubtful = np.array([each.get("doubtful") for each in results], bool) & np.isfinite(value)
    if doubtful.any():
        is_named = "doubtful" in ax.get_legend_handles_labels()[1]
        ax.plot(np.asarray(x)[doubtful], value[doubtful], zorder=3, linestyle="none",
                marker=bars[0].get_marker(), markersize=bars[0].get_markersize(),
                color=bars[0].get_color(), markerfacecolor="white",
                label=None if is_named else "doubtful")
    ax.set_ylabel(units.axis_label(unit))


def _level(ax: Axes, result: Values, unit: Unit, name: str) -> None:
    value, low, high = units.temperatures(result, unit)
    if not math.isnan(value):
        ax.axhspan(low, high, **_BAND)
        ax.axhline(value, color="black", linewidth=0.8, label=name)


def _legend(ax: Axes, place: str = "best") -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=place, frameon=False)


def joint(result: Values, fits: Sequence[Values], ax: Axes | None, unit: Unit) -> Axes:
    axes = _one_axes(ax)
    runs = [each.get("run") for each in fits]
    are_numbered = None not in runs and len(set(runs)) == len(runs)
    _temperatures(axes, [each["run"] for each in fits] if are_numbered else range(len(fits)), fits,
                  unit)
    _level(axes, result, unit, f"jointly: {_temperature_label(result, unit)}")
    axes.set_xlabel("run" if are_numbered else "index")
    axes.locator_params(axis="x", integer=True)
    axes.margins(y=0.2)
    _legend(axes)
    if ax is None:
        _set_title(axes, result)
    return axes


def window_scan(scan: Values, verdict: str, against: str, ax: Axes | None, unit: Unit) -> Axes:
    labels = {"window_share": "window (share of a Debye cylinder)", "width_V": "window (V)",
              "counts_used": "counts in the window"}
    if against not in labels:
        raise ValueError(f"against is {against!r}; choose one of: {', '.join(labels)}")
    axes = _one_axes(ax)
    points = [point for point in scan["points"] if point["temperature_K"] and point[against]]
    _temperatures(axes, [point[against] for point in points], points, unit)
    for point in points:
        if point["chosen"]:
            _level(axes, point, unit, "chosen")
            axes.axvline(point[against], color="black", linewidth=0.8, linestyle=":")
    if points:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel(labels[against])
    _legend(axes, "upper right")  # The widest windows have the shortest bars.
    if ax is None:
        axes.set_title(verdict, fontsize="small", loc="left")
    return axes


def scan(scan: Values, ax: Axes | None, unit: Unit, has_runs: bool, **style: Any) -> Axes:
    axes, points = _one_axes(ax), scan["points"]
    if has_runs and any(len(point["runs"]) > 1 for point in points):
        runs = [(point["value"], units.temperatures(run, unit)[0])
                for point in points for run in point["runs"]]
        is_named = "single runs" in axes.get_legend_handles_labels()[1]
        axes.plot(*zip(*runs), ".", color="0.7", zorder=1,
                  label=None if is_named else "single runs")
    _temperatures(axes, [point["value"] for point in points], points, unit, **style)
    name = scan["parameter"].replace("_", " ")
    axes.set_xlabel(_literal(f"{name} ({scan['unit']})" if scan["unit"] else name))
    _legend(axes)
    return axes
