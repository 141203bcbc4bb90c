"""A finished curve, and what a late start, a lagging sensor or a changing power would make of it."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import CubicSpline, LSQUnivariateSpline

from condrad.arrays import Floats

_ROOTS, _WEIGHTS = leggauss(24)
_SHARES, _WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
_MEMORY = 12.0  # Time constants, after which a sensor has forgotten all but 6e-6.
_NODES, _KNOTS, _READINGS_PER_KNOT = 160, 24, 6
_CREEP_ONSET = 1 / 300  # Of the record. The power follows the wire's temperature, as ln(1 + t/onset).


def nodes_up_to(first: float, last: float) -> Floats:
    """Times that resolve any rise: geometric ones from `first`, and even ones."""
    both = np.append(np.geomspace(first, last, _NODES // 2), np.linspace(first, last, _NODES // 2))
    return both[np.unique(np.log(both).round(3), return_index=True)[1]]


class SmoothCurve:
    """A rise that is zero up to time zero, a cubic spline in sqrt(t) through its nodes, and straight beyond them."""

    def __init__(self, nodes: Floats, values: Floats) -> None:
        self.nodes, self.values = nodes, values
        self._spline = CubicSpline(np.sqrt(np.append(0.0, nodes)), np.append(0.0, values))

    @classmethod
    def through(cls, times: Floats, readings: Floats) -> "SmoothCurve":
        """Fitted to noisy readings."""
        known = np.isfinite(readings) & (times > 0)
        times, readings = times[known], readings[known]
        if (count := min(_KNOTS, times.size // _READINGS_PER_KNOT)) < 2:
            return cls(times, readings)
        places = np.unique((times.size * np.linspace(0, 1, count + 1)[1:-1] ** 1.5).astype(int) // 3 * 3 + 1)
        spline = LSQUnivariateSpline(np.sqrt(times), readings, np.sqrt(times[places]))
        nodes = nodes_up_to(times[0], times[-1])
        return cls(nodes, spline(np.sqrt(nodes)))

    def __call__(self, times: Floats) -> Floats:
        last = self.nodes[-1]
        return self._spline(np.sqrt(np.clip(times, 0, last))) + np.maximum(times - last, 0) * self.slope(np.array(last))

    def slope(self, times: Floats) -> Floats:
        roots = np.sqrt(np.clip(times, 1e-3 * self.nodes[0], self.nodes[-1]))
        return np.where(times > 0, self._spline(roots, 1) / (2 * roots), 0.0)

    def _over(self, function: Callable[[Floats], Floats]) -> "SmoothCurve":
        return SmoothCurve(self.nodes, function(self.nodes[:, None]))

    def lagged(self, time_constant: float) -> "SmoothCurve":
        """As a sensor with this lag reads it. A negative lag is continued by its first term."""
        if time_constant <= 0:
            return SmoothCurve(self.nodes, self.values - time_constant * self.slope(self.nodes))

        def reading(times: Floats) -> Floats:
            reach = np.minimum(times / time_constant, _MEMORY)
            weights = _WEIGHTS * reach * np.exp(-reach * _SHARES)
            earlier = self(times - time_constant * reach * _SHARES) - self(times)
            return np.sum(weights * earlier, axis=1) + (self(times) * -np.expm1(-times / time_constant))[:, 0]

        return self._over(reading)

    def crept(self, duration: float) -> "SmoothCurve":
        """What is added if the power doubles over the `duration`, as the logarithm of time."""
        onset = _CREEP_ONSET * duration

        def added(times: Floats) -> Floats:
            growth = np.log1p(times / onset)
            return np.sum(_WEIGHTS * growth * self(times - onset * np.expm1(growth * _SHARES)), axis=1)

        return self._over(lambda times: added(times) / np.log1p(1 / _CREEP_ONSET))

    def driven(self, times: Floats, excess: Floats) -> "SmoothCurve":
        """What is added to the response to a step if the power has this `excess`, as a share, from these `times`."""
        begins = np.append(0.0, (times[1:] + times[:-1]) / 2)
        return self._over(lambda nodes: self(nodes - begins) @ np.diff(excess, prepend=0.0))
