"""The ordinates.

A direction is a `cosine` and a `sine`, whose product is its component along x or r. In a slab the sine is 1.
In a cylinder the sine is that of the angle to the axis, and the cosine that of the azimuth from the radius,
which grows along a straight ray. The cosines are grouped in fans. The intensity is a polynomial of the cosine
in each fan, held at the fan's Gauss points, and passes from one fan to the next by upwinding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.transport.polynomials import differentiation, gauss_legendre, gauss_rule, lagrange

SAMPLES = 32  # Integrates a polynomial of a sine or cosine over a right angle to round-off.


@dataclass(frozen=True)
class Fan:
    """Cosines of one sign. The weights of all fans sum to 1.

    `turning @ I - entering * I_before` is (1 - cosine^2) dI/dcosine, where `leaving @ I` of the fan before
    gives I_before. All three are zero in a slab.
    """

    cosines: Floats
    weights: Floats
    turning: Floats
    entering: Floats
    leaving: Floats

    @property
    def outward(self) -> bool:
        return bool(self.cosines[0] > 0)


@dataclass(frozen=True)
class Directions:
    """Every cosine of the `fans`, which are in increasing order, with each of the `sines`."""

    fans: tuple[Fan, ...]
    sines: Floats
    sine_weights: Floats


def slab_directions(borders: Sequence[float], per_fan: int) -> Directions:
    """`borders` divide the cosines from 0 to 1 into fans; they are mirrored for the negative ones."""
    zero = np.zeros(per_fan)
    rules = (gauss_legendre(per_fan, start, end) for start, end in pairwise(_mirrored(borders)))
    fans = tuple(Fan(cosines, weights / 2, np.diag(zero), zero, zero) for cosines, weights in rules)
    return Directions(fans, np.ones(1), np.ones(1))


def cylinder_directions(borders: Sequence[float], per_fan: int, sines: int) -> Directions:
    """`borders` divide the angles from the tangent (0) to the radius (1) into fans, in right angles."""
    fans = tuple(_turning_fan(start, end, per_fan) for start, end in pairwise(np.pi / 2 * _mirrored(borders)))
    return Directions(fans, *polar_rule(sines))


def polar_rule(count: int) -> tuple[Floats, Floats]:
    """Sines of the angle to an axis along which nothing varies, and their weights in a mean over all directions."""
    # A rule in the root of the sine puts more rays near the axis's direction, where exp(-depth/sine) is least smooth.
    # From three points on it holds the means of sine and sine^2, which set a wall's emission and the Rosseland limit.
    points, weights = gauss_legendre(SAMPLES)
    polar = np.pi / 2 * points**2
    roots, sine_weights = gauss_rule(count, np.sqrt(np.sin(polar)), np.pi * points * weights * np.sin(polar))
    return roots**2, sine_weights


def _mirrored(borders: Sequence[float]) -> Floats:
    return np.concatenate([-np.array(borders[:0:-1]), borders])


def _turning_fan(start: float, end: float, count: int) -> Fan:
    angles, masses = gauss_legendre(SAMPLES, start, end)
    cosines, weights = gauss_rule(count, np.sin(angles), masses)
    at_start = lagrange(cosines, np.sin(start))
    entering = np.cos(start) * at_start / weights
    turning = (1 - cosines**2)[:, None] * differentiation(cosines) + np.outer(entering, at_start)
    return Fan(cosines, weights / np.pi, turning, entering, lagrange(cosines, np.sin(end)))
