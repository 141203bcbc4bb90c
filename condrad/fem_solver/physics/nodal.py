"""Functions of the rise u = T - T0 that are applied at the nodes: enthalpy, Kirchhoff's transform, emission."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradError
from condrad.materials.laws import Constant, Law, Table

HOTTEST = 50_000.0
_SPACING = 2e-3
_COLDEST = 1e-6


class OutOfRangeError(CondradError):
    """A trial temperature at which a law has no value. A shorter step may avoid it."""


@dataclass(frozen=True)
class Linear:
    factor: float

    def __call__(self, rise: Floats) -> Floats:
        return self.factor * rise

    def slope(self, rise: Floats) -> Any:
        return self.factor


class Integral:
    """The integral of a law from T0 to T0 + u, as cubic pieces a five-hundredth of the temperature long.

    Pieces are added as the temperature reaches them, so a law is called seldom, and only where it is needed.
    `scale` is a typical temperature, `kinks` are those at which the law bends, and `name` is for complaints.
    """

    def __init__(self, law: Law, initial: float, scale: float, name: str, kinks: Iterable[float] = ()) -> None:
        self._law, self._initial, self._scale, self._name = law, initial, scale, name
        self._kinks = np.array(list(kinks)) - initial
        self._low, self._high = math.inf, -math.inf
        self._edges, self._pieces, self._piece_before = np.zeros(0), np.zeros((5, 0)), np.zeros(1, dtype=int)

    def __call__(self, rise: Floats) -> Floats:
        x, (constant, linear, square, cube) = self._pieces_at(rise)
        return constant + x * (linear + x * (square + x * cube))

    def slope(self, rise: Floats) -> Floats:
        """The law itself."""
        x, (_, linear, square, cube) = self._pieces_at(rise)
        return linear + x * (2 * square + 3 * x * cube)

    def _pieces_at(self, rise: Floats) -> tuple[Floats, Floats]:
        try:
            pieces = self._pieces.take(self._piece_before.take(self._edges.searchsorted(rise)), axis=1)
        except IndexError:  # Cheaper than a look at the extremes on every call.
            self._cover(rise.min(initial=0.0), rise.max(initial=0.0))
            pieces = self._pieces.take(self._edges[1:-1].searchsorted(rise), axis=1)
        return rise - pieces[0], pieces[1:]

    def _cover(self, low: float, high: float) -> None:
        if not (-self._initial - self._scale < low and high < HOTTEST):
            raise OutOfRangeError(f"the temperature left the range of 0 to {HOTTEST:g} K")
        for reach in (1.0, 0.2, 0.03):
            ahead = [reach * (0.03 * self._scale + 0.7 * abs(end)) for end in (low, high)]
            with suppress(OutOfRangeError):
                return self._tabulate(
                    low - ahead[0] if low < self._low else self._low * (1 - 1e-9),
                    high + ahead[1] if high > self._high else self._high * (1 - 1e-9),
                )
        return self._tabulate(min(low, self._low), max(high, self._high), exactly=True)

    def _tabulate(self, low: float, high: float, exactly: bool = False) -> None:
        first, last = (math.asinh(end / self._scale) / _SPACING for end in (low, high))
        edges = self._scale * np.sinh(_SPACING * np.arange(math.floor(first), math.ceil(last) + 1))
        edges = np.union1d(edges, self._kinks[(edges[0] < self._kinks) & (self._kinks < edges[-1])])
        if exactly:
            edges = np.union1d(edges.clip(low, high), [0.0, 1e-9 * self._scale])
        start, end = np.split(values := self._values(np.r_[edges, (edges[1:] + edges[:-1]) / 2]), [len(edges)])
        start, middle, end = values[: len(edges) - 1], end, start[1:]
        width = np.diff(edges)
        areas = width * (start + 4 * middle + end) / 6
        # Each piece is measured from its end nearer to T0, so a tiny rise keeps all its digits.
        below = edges[1:] <= 0
        origin, near, far = (np.where(below, a, b) for a, b in ((edges[1:], edges[:-1]), (end, start), (start, end)))
        width = np.where(below, -width, width)
        totals = np.r_[-np.cumsum(areas[below][::-1])[::-1] + areas[below], np.cumsum(areas[~below]) - areas[~below]]
        square, cube = (4 * middle - 3 * near - far) / (2 * width), 2 * (near - 2 * middle + far) / (3 * width**2)
        self._pieces = np.array([origin, totals, near, square, cube])
        self._edges = np.append(np.nextafter(edges[0], -math.inf), edges[1:])
        self._piece_before = np.append(len(width), np.arange(len(edges)))  # Past the last piece, if outside the edges.
        self._low, self._high = edges[0], edges[-1]

    def _values(self, rises: Floats) -> Floats:
        temperatures = np.maximum(self._initial + rises, _COLDEST)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They are collected at the end, over the range that was reached.
                values = np.broadcast_to(self._law(temperatures), rises.shape)
        except Exception as error:
            raise OutOfRangeError(f"{self._name}: {error}") from None
        if (bad := ~(values >= 0) | np.isinf(values)).any():
            at = np.flatnonzero(bad)[np.abs(rises[bad]).argmin()]
            raise OutOfRangeError(f"{self._name} is {values[at]:g} at {temperatures[at]:.6g} K")
        return values


type Nodal = Linear | Integral


@dataclass(frozen=True)
class Tabulator:
    """Integrates laws from an `initial` temperature, for a problem whose temperatures are near `scale`."""

    initial: float
    scale: float

    def __call__(self, name: str, law: Law, *made_of: Law) -> Nodal:
        if isinstance(law, Constant):
            return Linear(law.value)
        kinks = [at for part in (law, *made_of) if isinstance(part, Table) for at in part.temperatures]
        return Integral(law, self.initial, self.scale, name, kinks)
