"""Numerical inversion of a Laplace transform, at any number of times for the price of a few.

The Bromwich integral is summed along the hyperbola p = mu (1 + sin(i u - alpha)) (Weideman and Trefethen 2007),
one contour for each decade of time. Values and slopes on a grid in ln t are then joined by cubics.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.histories import History

type Complexes = np.ndarray[Any, np.dtype[Any]]  # NumPy's stubs lose the complex type in arithmetic.
type Transform = Callable[[Complexes], Complexes]

_NODES, _STEP, _ANGLE, _REACH = 28, 0.113, 0.957, 2.71
_CELLS = 96
_MOST_CORNERS = 1000  # A longer history is sampled evenly, which keeps sums over its corners small.
_CELL = math.log(10) / _CELLS

_ARGUMENTS = 1j * _STEP * (np.arange(_NODES) + 0.5) - _ANGLE
_CONTOUR = _REACH * (1 + np.sin(_ARGUMENTS))
_EXPONENTS = np.outer(_CONTOUR, np.logspace(0, 1, _CELLS + 1))
_VALUES = (_STEP * _REACH / math.pi * np.cos(_ARGUMENTS))[:, None] * np.exp(_EXPONENTS)
_SLOPES = _VALUES * _EXPONENTS * _CELL


def invert(transform: Transform, times: Floats) -> Floats:
    """f(t), which is zero for t <= 0, from a transform that is analytic off the negative real axis.

    The error is about 1e-9 of the function's size.
    """
    earliest = np.min(times, where=times > 0, initial=math.inf)
    if math.isinf(earliest):
        return np.zeros(np.shape(times))
    position = np.log(np.maximum(times, earliest))
    first, last = (math.floor(logarithm / math.log(10)) for logarithm in (position.min(), position.max()))
    scales = 10.0 ** np.arange(first, last + 1)[:, None]
    samples = transform(_CONTOUR / scales) / scales
    values, slopes = (samples @ _VALUES).real, (samples @ _SLOPES).real
    level, change = values[:, :-1].ravel(), (values[:, 1:] - values[:, :-1]).ravel()
    early, late = slopes[:, :-1].ravel(), slopes[:, 1:].ravel()
    position = position / _CELL - first * _CELLS
    cell = np.minimum(position.astype(np.intp), level.size - 1)
    position -= cell
    result = (early + late - 2 * change).take(cell)
    for coefficient in (3 * change - 2 * early - late, early, level):
        result *= position
        result += coefficient.take(cell)
    result[times <= 0] = 0.0
    return result


def jumps_and_bends(drive: History) -> tuple[Floats, Floats, Floats]:
    """A drive from time zero as a sum of steps and ramps: when each begins, its jump, and its change of slope."""
    corners = np.array([0.0, *(time for time in drive.times if time > 0)])
    earlier = drive.values[len(drive.values) - corners.size] if 0.0 in drive.times else drive.at(0.0)
    values = np.array([earlier, *drive.values[len(drive.values) + 1 - corners.size :]])
    if corners.size > _MOST_CORNERS:
        even = np.linspace(0, corners[-1], _MOST_CORNERS)
        corners, values = even, np.interp(even, corners, values)
    gaps, changes = np.diff(corners), np.diff(values)
    slopes = np.divide(changes, gaps, out=np.zeros(gaps.size), where=gaps > 0)
    return corners, np.append(values[0], np.where(gaps > 0, 0.0, changes)), np.diff(slopes, prepend=0.0, append=0.0)
