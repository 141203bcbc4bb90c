"""A trust-region descent for the many small searches on the surrogate.

`least_squares.solve` converges to a tolerance or fails. These searches run along valleys that may be flat, stop as
soon as the gain is small beside the noise, and take a point and its derivatives from one call of the model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats

type Residuals = Callable[[Floats], Floats]
"""From rows of coordinates to rows of residuals."""

_DIFFERENCE = 1e-5
_DAMPINGS = np.append(0.0, np.geomspace(1e-14, 1e4, 120))[:, None]


@dataclass(frozen=True, eq=False)
class Place:
    """A point, its residuals, and their derivatives: a column for each coordinate."""

    point: Floats
    residuals: Floats
    slopes: Floats

    @classmethod
    def at(cls, function: Residuals, point: Floats, upper: Floats) -> "Place":
        steps = np.where(point + _DIFFERENCE > upper, -_DIFFERENCE, _DIFFERENCE)
        rows = function(np.vstack([point, point + np.diag(steps)]))
        return cls(point, rows[0], (rows[1:] - rows[0]).T / steps)

    @property
    def squares(self) -> float:
        total = float(self.residuals @ self.residuals)
        return total if np.isfinite(total + self.slopes.sum()) else np.inf


def descend(
    function: Residuals,
    start: Floats,
    limits: tuple[Floats, Floats],
    small_gain: Callable[[float], float],
    most_steps: int,
) -> Place:
    """Downhill within `limits`, until a step promises less than `small_gain` of the present sum of squares."""
    (lower, upper), radius = limits, 1.5
    here = Place.at(function, np.clip(start, lower, upper), upper)
    for _ in range(most_steps if here.squares < np.inf else 0):
        room = lower - here.point, upper - here.point
        step = _step(here.slopes, here.residuals, radius, *room)
        expected = here.residuals + here.slopes @ step
        promise, length = here.squares - expected @ expected, float(np.linalg.norm(step))
        if promise < small_gain(here.squares):
            break
        there = Place.at(function, here.point + step, upper)
        if promise / 2 > here.squares - there.squares > -np.inf:  # The valley bends: go back down its side.
            back = _step(there.slopes, there.residuals, length / 2, room[0] - step, room[1] - step)
            there = min(there, Place.at(function, there.point + back, upper), key=lambda place: place.squares)
        gain = here.squares - there.squares
        radius = length / 3 if gain < promise / 4 else min(max(radius, 2 * length), 4.0)
        here = there if gain > 0 else here
    return here


def _step(slopes: Floats, residuals: Floats, radius: float, lower: Floats, upper: Floats) -> Floats:
    """Levenberg and Marquardt's step of at most `radius`. A coordinate that would pass its limit stops there."""
    step, free = np.zeros(len(lower)), np.ones(len(lower), dtype=bool)
    while free.any():
        left, sizes, right = np.linalg.svd(slopes[:, free], full_matrices=False)
        along = left.T @ (residuals + slopes[:, ~free] @ step[~free])
        moves = -sizes * along / (sizes**2 + _DAMPINGS * sizes[0] ** 2 + 1e-200)
        step[free] = moves[np.argmax(np.append(np.linalg.norm(moves[:-1], axis=1) <= radius, True))] @ right
        allowed = np.clip(step, lower, upper)
        if not (past := allowed != step).any():
            break
        first = np.flatnonzero(past)[np.argmin(allowed[past] / step[past])]
        step[first], free[first] = allowed[first], False
    return step
