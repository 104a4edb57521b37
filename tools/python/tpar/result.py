"""A result: the dict of docs/results.md, which can also draw and display itself."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Callable, Mapping, Optional, Sequence

from . import curves, display, plots, units
from .chunk import Floats
from .units import Unit

if TYPE_CHECKING:
    from .plots import Axes

Curve = Optional[Mapping[str, Any]]


class Result(dict[str, Any]):
    """The keys are those of docs/results.md. A joint result has each run's own in `fits`."""

    fits: Sequence[Result] = ()
    unit: Unit = "K"  # In which it is shown.

    def __init__(self, values: Any = (), curve: Curve | Callable[[], Curve] = None) -> None:
        """A curve that is a function is fetched when it is first needed."""
        super().__init__(values)
        self._curve = curve

    def _given_curve(self) -> Curve:
        if callable(self._curve):
            self._curve = self._curve()
        return self._curve if self._curve and self._curve["counts"] else None

    @property
    def curve(self) -> dict[str, Floats] | None:
        """edges_V; for the bins between them centres_V, counts, fitted, noise (the variance beyond
        shot noise) and residuals (in sigma); and window_V. The voltages are those of window_V in
        the result, and the trap model adds the true ramp_V. None if there is no histogram."""
        curve = self._given_curve()
        return curves.as_arrays(curve) if curve else None

    def temperature(self, unit: Unit | None = None) -> float:
        """In K, eV or meV. NaN if there is none."""
        return units.temperatures(self, unit or self.unit)[0]

    def interval(self, unit: Unit | None = None) -> tuple[float, float]:
        """Low and high, at 68.3%."""
        return units.temperatures(self, unit or self.unit)[1:]

    def summary(self, unit: Unit | None = None) -> str:
        """One line, with the warnings and notes."""
        return display.summary(self, unit or self.unit)

    def plot(self, ax: Axes | Sequence[Axes] | None = None, unit: Unit | None = None) -> Axes:
        """Draws the histogram, fit and window, with the residuals below, and gives the upper axes.

        `ax` is a pair of axes for both, or one for the histogram alone. A joint result draws the
        temperature of each run beside its own.
        """
        if self.fits:
            return plots.joint(self, self.fits, ax, unit or self.unit)
        curve = self._given_curve()
        if not curve:
            raise ValueError(f"this result ({self.get('status')}) has no histogram" +
                             ("; Control.wait(run=...) and Log.result give one that has"
                              if "topic_seq" in self else ""))
        return plots.fit(self, curve, ax, unit or self.unit)

    def _repr_html_(self) -> str:
        return display.result_html(self, self.unit)
