"""The times that steps must not pass over."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from condrad.arrays import Floats
from condrad.cases.histories import History

_STEEP = 0.2
"""A piece that spans this share of its history's range is all but a jump, and no polynomial through it is of use."""
_CORNER = 0.3
"""Of the accuracy, as the steps' tolerance is: a history may stray so far from a straight line between two stops."""
_STRAIGHT = 1e-9
"""Of the range: a point this near to the line between its neighbours is no corner."""
_FEWEST_NOISY = 50
"""Fewer points do not show their noise, and are cheap to meet one by one."""
_NOISE_BAND = 7
"""In standard deviations. Among thousands of points, noise alone seldom takes one this far from two others' line."""
_MEDIAN_BEND = 0.6745 * 6**0.5
"""The median size of a second difference of white noise, in its standard deviations."""


class Breakpoints:
    """The formula `restarts` where a history `jumps` or turns sharply. `stops` add lesser corners and the end.

    Each history comes with its value at rest, which counts to its range. With no `accuracy`, every corner is a stop.
    Corners that are mere noise in one of the `unfelt` histories are none.
    """

    def __init__(
        self,
        histories: Iterable[tuple[History, float]],
        duration: float,
        accuracy: float | None,
        unfelt: Sequence[History] = (),
    ) -> None:
        pairs, share = list(histories), _STRAIGHT if accuracy is None else _CORNER * accuracy
        self.duration = duration
        self.jumps = {time for history, _ in pairs for time in history.jumps if 0 < time < duration}
        sharp = {time for pair in pairs for time in _sharp_turns(*pair) if 0 < time < duration}
        corners: set[float] = set()
        for history, rest in pairs:
            noise = _NOISE_BAND * noise_of(history) if history in unfelt else 0.0
            allowed = max(share * np.ptp([rest, *history.values]), noise)
            corners.update(time for time in _corners(history, allowed) if 0 < time < duration)
        self.restarts = self.jumps | sharp
        self.stops = sorted({0.0, duration} | self.restarts | corners)

    def shortest_times(self, outputs: Floats) -> tuple[float, float]:
        """The least time from a restart to the next output or stop, and that between two stops."""
        restarts, briefest = np.array([0.0, *self.restarts]), float(np.diff(self.stops).min())
        waits = outputs[outputs.searchsorted(restarts, side="right").clip(max=len(outputs) - 1)] - restarts
        return float(waits[waits > 0].min(initial=briefest)), briefest

    def around(self, time: float) -> tuple[float, float]:
        """The last stop up to `time`, and the first one after it."""
        after = bisect_right(self.stops, time)
        return self.stops[after - 1], self.stops[after]


def noise_of(history: History) -> float:
    """The standard deviation of the white noise on its values, or zero if they bend one way for long, as a curve does.

    Second differences of white noise change their sign at 73 % of the points.
    """
    if len(history.values) < _FEWEST_NOISY:
        return 0.0
    bends = np.diff(history.values, 2)
    bends = bends[bends != 0]  # A logger may write exact zeros while the heater is off.
    is_noise = len(bends) > _FEWEST_NOISY / 2 and np.mean(bends[1:] * bends[:-1] < 0) > 0.5
    return float(np.median(np.abs(bends))) / _MEDIAN_BEND if is_noise else 0.0


def _sharp_turns(history: History, rest: float) -> list[float]:
    """The ends of each straight piece that spans a good part of the history's range."""
    steep = np.flatnonzero(np.abs(np.diff(history.values)) > _STEEP * np.ptp([rest, *history.values]))
    return [history.times[end] for piece in steep for end in (piece, piece + 1)]


def _corners(history: History, allowed: float) -> list[float]:
    """The fewest points, by Douglas and Peucker's rule, that keep the history within what is `allowed`."""
    times, values = np.array(history.times), np.array(history.values)
    corners, pieces = [times[0], times[-1]], [(0, len(times) - 1)]
    while pieces:
        first, last = pieces.pop()
        if last - first > 1 and times[last] > times[first]:
            ends, inner = [first, last], slice(first + 1, last)
            gaps = np.abs(values[inner] - np.interp(times[inner], times[ends], values[ends]))
            if gaps.max() > allowed:
                worst = first + 1 + int(gaps.argmax())
                corners.append(times[worst])
                pieces += [(first, worst), (worst, last)]
    return [float(time) for time in corners]
