"""The times that steps must not pass over."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from condrad.cases.histories import History


class Timetable:
    """`jumps` are where a history jumps and the formula restarts. `stops` add its corners and the end."""

    def __init__(self, histories: Iterable[History], duration: float, accuracy: float) -> None:
        histories = list(histories)
        self.duration = duration
        self.jumps = {time for history in histories for time in history.jumps if 0 < time < duration}
        corners = {time for history in histories for time in _corners(history, accuracy) if 0 < time < duration}
        self.stops = sorted({0.0, duration} | self.jumps | corners)

    def around(self, time: float) -> tuple[float, float]:
        """The last stop up to `time`, and the first one after it."""
        after = bisect_right(self.stops, time)
        return self.stops[after - 1], self.stops[after]


def _corners(history: History, accuracy: float) -> list[float]:
    """The fewest points, by Douglas and Peucker's rule, that keep the history within a share of its range."""
    times, values = np.array(history.times), np.array(history.values)
    allowed = 0.3 * accuracy * np.ptp(values)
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
