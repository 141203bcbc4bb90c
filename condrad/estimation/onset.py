"""Finding in a record where the heater was switched on, and off."""

import math
from collections.abc import Iterable

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.noise import scatter
from condrad.estimation.record import Start, block_means


def clock_start(times: Floats) -> Start:
    """Zero, if the clock may count from the heating; the first reading if it is a time of day or a date."""
    return Start(0.0 if times[0] < times[-1] - times[0] else float(times[0]))


def sharp_start(times: Floats, columns: Iterable[Floats]) -> Start | None:
    """The earliest kink from a quiet line into a rise that is steepest at once, in sensors on the heater."""
    found = [_kink(times[known], column[known]) for column in columns if (known := np.isfinite(column)).sum() > 8]
    return min(filter(None, found), key=lambda start: start.time, default=None)


def _kink(times: Floats, values: Floats) -> Start | None:
    noise = scatter(values)
    height = values.max() - values[0]
    if height <= 30 * noise:
        return None
    # The knee lies furthest below the chord from the first reading to the one a third of the way up.
    top = int(np.argmax(values > values[0] + height / 3))
    chord = np.interp(times[:top], times[[0, top]], values[[0, top]])
    knee = int(np.argmax(chord - values[:top]))
    line = np.polyfit(times[: knee + 1] - times[0], values[: knee + 1], 1) if knee > 4 else np.array([0.0, values[0]])
    rise = values - np.polyval(line, times - times[0])
    if np.abs(rise[: knee + 1]).max() > 6 * noise + 0.002 * height:
        return None
    # From the knee on, a sensor on the heater does not get far ahead of its first slope.
    first = knee + max(1, int(np.argmax(rise[knee:] > max(10 * noise, 0.002 * height))))
    slope = (rise[first] - rise[knee]) / (times[first] - times[knee])
    further = max(top, min(first + 1, times.size - 1))
    if slope < 0.5 * (rise[further] - rise[knee]) / (times[further] - times[knee]):
        return None
    if knee == 0 or times[knee] - times[0] < 4 * noise / slope:
        return Start(float(times[0]))
    spacing = float(times[knee + 1] - times[knee])
    return Start(float(times[knee]), math.hypot(spacing / math.sqrt(3), 2 * noise / slope), "found at")


def last_rising(times: Floats, rise: Floats) -> float | None:
    """The time of the peak, if the record falls clearly after it."""
    known = np.isfinite(rise)
    times, rise = times[known], rise[known]
    _, (means,) = block_means(times, rise[None], 50)
    if means.size < 5 or means.max() - means[-1] < 0.05 * np.ptp(means) + 5 * scatter(rise):
        return None
    return float(times[np.argmax(rise)])
