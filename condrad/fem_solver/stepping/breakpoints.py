"""The times that steps must not pass over."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from condrad.cases.histories import History

_STEEP = 0.2
"""A piece that spans this share of its history's range is all but a jump, and no polynomial through it is of use."""
_CORNER = 0.3
"""Of the accuracy, as the steps' tolerance is: a history may stray so far from a straight line between two stops."""


class Breakpoints:
    """The formula `restarts` where a history `jumps` or turns sharply. `stops` add lesser corners and the end."""

    def __init__(self, histories: Iterable[History], duration: float, accuracy: float) -> None:
        histories = list(histories)
        self.duration = duration
        self.jumps = {time for history in histories for time in history.jumps if 0 < time < duration}
        sharp = {time for history in histories for time in _sharp_turns(history) if 0 < time < duration}
        corners = {time for history in histories for time in _corners(history, accuracy) if 0 < time < duration}
        self.restarts = self.jumps | sharp
        self.stops = sorted({0.0, duration} | self.restarts | corners)

    def around(self, time: float) -> tuple[float, float]:
        """The last stop up to `time`, and the first one after it."""
        after = bisect_right(self.stops, time)
        return self.stops[after - 1], self.stops[after]


def _sharp_turns(history: History) -> list[float]:
    """The ends of each straight piece that spans a good part of the history's range."""
    steep = np.flatnonzero(np.abs(np.diff(history.values)) > _STEEP * np.ptp(history.values))
    return [history.times[end] for piece in steep for end in (piece, piece + 1)]


def _corners(history: History, accuracy: float) -> list[float]:
    """The fewest points, by Douglas and Peucker's rule, that keep the history within a share of its range."""
    times, values = np.array(history.times), np.array(history.values)
    allowed = _CORNER * accuracy * np.ptp(values)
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
