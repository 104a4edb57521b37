"""The temperature against the window's size, and against a parameter of stored runs."""
from __future__ import annotations

import csv
import math
import os
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import display, plots, units
from .plots import Axes
from .units import Unit
from .warning_kinds import setup_warnings, shot_warnings


def _number_text(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if isinstance(value, float) and math.isnan(value) else value


class _Points(dict[str, Any]):
    unit: Unit = "K"  # In which temperatures are shown.
    _FIELDS: ClassVar[dict[str, str]]  # Keys of a point, and their types in a table.

    def _first_columns(self) -> dict[str, Any]:
        raise NotImplementedError

    def table(self, unit: Unit | None = None) -> NDArray[np.void]:
        """A structured array with a row for each point, as pandas.DataFrame takes it."""
        columns: dict[str, Any] = {
            **self._first_columns(), **units.columns(self["points"], unit or self.unit),
            **{key: [point.get(key) for point in self["points"]] for key in self._FIELDS}}
        return np.array(list(zip(*columns.values())),
                        [(name, self._FIELDS.get(name, "f8")) for name in columns])

    def to_csv(self, path: str | os.PathLike[str], unit: Unit | None = None) -> None:
        """Writes the table."""
        table = self.table(unit)
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [table.dtype.names or (), *(map(_cell, row) for row in table.tolist())])


class WindowScan(_Points):
    """{"stable", "points"}, as docs/checking-a-fit.md describes them."""

    _FIELDS = {"status": "O", "p_value": "f8", "deviation": "f8", "chosen": "?"}

    def _first_columns(self) -> dict[str, Any]:
        return {key: [point[key] for point in self["points"]]
                for key in ("window_share", "width_V", "counts_used")}

    def _verdict(self) -> str:
        return {True: "Stable: the windows agree within their counting errors",
                False: "Not stable: the temperature depends on the window",
                None: "Too few windows to compare"}[self["stable"]]

    def plot(self, ax: Axes | None = None, unit: Unit | None = None,
             against: str = "window_share") -> Axes:
        """`against` may also be "width_V" or "counts_used"."""
        return plots.window_scan(self, self._verdict(), against, ax, unit or self.unit)

    def _repr_html_(self) -> str:
        return display.table_html(
            self._verdict(), self["stable"] is not True,
            ["window", "width (V)", "counts", "temperature", "deviation (σ)", ""],
            ([_number_text(point["window_share"], ".3g"), _number_text(point["width_V"], ".3g"),
              str(point["counts_used"]), display.temperature_text(point, self.unit),
              _number_text(point["deviation"], "+.1f"), "chosen" if point["chosen"] else ""]
             for point in self["points"]))


class Scan(_Points):
    """{"parameter", "unit", "points", "left_out"}, as docs/scans.md describes them."""

    _FIELDS = {"run_count": "i8", "method": "O", "status": "O", "p_value": "f8", "doubtful": "?",
               "warnings": "O", "varied": "O", "reason": "O"}

    def _first_columns(self) -> dict[str, Any]:
        """The unit is in the column's name, so that a file keeps it."""
        name = "_".join(filter(None, [self["parameter"], self["unit"]]))
        is_taken = name in self._FIELDS or name.split("_")[0] in ("temperature", "low", "high")
        return {"parameter_" * is_taken + name: [point["value"] for point in self["points"]]}

    def plot(self, ax: Axes | None = None, unit: Unit | None = None, runs: bool = True,
             **style: Any) -> Axes:
        """`runs` shows each run's own temperature too. `style` goes to matplotlib's errorbar."""
        return plots.scan(self, ax, unit or self.unit, runs, **style)

    def _repr_html_(self) -> str:
        names = dict.fromkeys(name for point in self["points"] for name in setup_warnings(point))
        left_out = len(self["left_out"])
        return display.table_html(
            f"Temperature against {self['parameter']}", False,
            [self["unit"], "temperature", "runs", "method", "p-value", "warnings", "varied"],
            ([f"{point['value']:g}", display.temperature_text(point, self.unit),
              str(point["run_count"]), ": ".join(filter(None, [point["method"], point["reason"]])),
              _number_text(point["p_value"], ".2g"), ", ".join(shot_warnings(point)),
              ", ".join(point["varied"])]
             for point in self["points"]),
            [f"Set-up: {', '.join(names)}." if names else "",
             f'Runs left out: {left_out}; see ["left_out"].' if left_out else ""])
