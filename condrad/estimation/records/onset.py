"""Finding in a record where the heater was switched on, and off."""

import math
from collections.abc import Iterable

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.records.record import Start, block_means
from condrad.estimation.statistics.noise import scatter

_FEWEST_FOR_LINE = 10
_STEEPEST, _USUAL = 9.0, 2.0
"""Of d ln(rise)/d ln(t). Diffused heat grows as exp(-delay/t), so by the time it shows, this is below the first."""


def clock_start(times: Floats) -> Start:
    """Zero, if the clock may count from the heating; the first reading if it is a time of day or a date."""
    return Start(0.0 if times[0] < times[-1] - times[0] else float(times[0]))


def late_start(times: Floats, columns: Iterable[Floats], clock: float) -> Start | None:
    """A rough start, if the first sensor to rise does so too suddenly for heat that set out at `clock`."""
    passages = []
    for column in columns:
        known = np.isfinite(column)
        at, values = times[known] - clock, column[known]
        if at.size < 2 * _FEWEST_FOR_LINE or at[0] > at[-1] / 10:
            return None
        peak = int(values.argmax())
        at, rise = at[: peak + 1], values[: peak + 1] - np.median(values[:_FEWEST_FOR_LINE])
        low = max(6 * scatter(values), 0.025 * rise[-1])
        if rise[-1] > 8 * low:
            passages.append([float(at[np.flatnonzero(rise < level).max(initial=0)]) for level in (low, 4 * low)])
    if not passages:
        return None
    first, second = min(passages)
    spacing = float(np.median(np.diff(times)))
    if first < _FEWEST_FOR_LINE * spacing or (second + spacing) / first > 4 ** (1 / _STEEPEST):
        return None
    before = (second - first) / (4 ** (1 / _USUAL) - 1)
    return Start(clock + first - before, before + spacing, "fitted at")


def kink_start(times: Floats, columns: Iterable[Floats], sharp: bool) -> Start | None:
    """The earliest kink from a quiet line into a rise, in sensors on the heater.

    If it must be `sharp`, a rise that is not at its steepest at once does not count: that sensor may be further off.
    """
    usable = ((times[known], column[known]) for column in columns if (known := np.isfinite(column)).sum() > 8)
    return min(filter(None, (_kink(*pair, sharp) for pair in usable)), key=lambda start: start.time, default=None)


def _kink(times: Floats, values: Floats, sharp: bool) -> Start | None:
    noise = scatter(values)
    height = values.max() - values[0]
    if height <= 30 * noise:
        return None
    # A knee lies furthest below the chord from the first reading. Go back from knee to knee until all before is quiet.
    knee = top = int(np.argmax(values > values[0] + height / 3))
    while knee:
        chord = np.interp(times[:knee], times[[0, knee]], values[[0, knee]])
        knee = int(np.argmax(chord - values[:knee]))
        lead = times[: knee + 1] - times[0]
        line = np.polyfit(lead, values[: knee + 1], 1) if knee >= _FEWEST_FOR_LINE else np.array([0.0, values[0]])
        rise = values - np.polyval(line, times - times[0])
        if (
            np.abs(rise[: knee + 1]).max() <= 6 * noise + (0.002 if sharp else 1e-6) * height
            and line[0] * lead[-1] < height / 6
        ):
            break
    first = knee + max(1, int(np.argmax(rise[knee:] > max(10 * noise, 0.002 * height))))
    further = max(top, min(first + 1, times.size - 1))
    slope, later = ((rise[end] - rise[knee]) / (times[end] - times[knee]) for end in (first, further))
    if slope <= max(0.5 * later if sharp else 0.0, 3 * line[0], 0.0):
        return None
    if times[knee] - times[0] <= 4 * noise / slope:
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
