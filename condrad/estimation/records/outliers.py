"""Spikes and dropouts: readings that no temperature could have given."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from condrad.arrays import Booleans, Floats
from condrad.estimation.statistics.noise import resolution, scatter

_NEIGHBOURS = 9  # A median over so many is not moved by a spike of up to four readings.
_BEYOND_NOISE = 6.0  # Standard deviations: chance gives one such reading in 500 million.
_SMALLEST = 2e-3  # Of the rise. Less does no harm, and a record without noise has corners of that size.
_ISOLATED = (
    0.03  # A dropout's edge is one step. A sensor on a heater follows its first step with a tenth of it or more.
)
_MATCHING = 0.2  # How nearly the two edges of a dropout cancel.
_ABSURD = 5.0  # Times the range of the other readings.


def outliers(times: Floats, readings: Floats, stretches: bool = True) -> Booleans:
    """Readings that stand off the curve of their neighbours, alone or as a stretch between two opposite jumps."""
    found = np.zeros(readings.size, dtype=bool)
    for find in (_dropouts, _spikes) if stretches else (_spikes,):
        if (known := np.flatnonzero(np.isfinite(readings) & ~found)).size >= 2 * _NEIGHBOURS:
            found[known] = find(times[known], readings[known])
    return found


def _steps(times: Floats, values: Floats) -> tuple[Floats, Floats, float, Floats]:
    """Each change from one reading to the next beyond the local trend; that trend; and how much of such a change the
    noise, and the bending of the curve, can explain."""
    gaps = np.diff(times)
    trend = median_filter(np.diff(values) / gaps, _NEIGHBOURS, mode="mirror") * gaps
    span = float(np.ptp(np.quantile(values, [0.25, 0.75])))
    # In a short record the outliers inflate `scatter` itself. A median of third differences is 3 times the noise.
    noise = min(scatter(values), float(np.median(np.abs(np.diff(values, 3)))) / 2)
    chance = _BEYOND_NOISE * noise + 1.5 * resolution(values) + _SMALLEST * span
    bends = maximum_filter1d(np.abs(np.diff(trend / gaps, prepend=trend[0] / gaps[0])), _NEIGHBOURS) * gaps
    return np.diff(values) - trend, trend, chance, bends


def _spikes(times: Floats, values: Floats) -> Booleans:
    steps, _, chance, bends = _steps(times, values)
    least = chance + bends
    level = np.append(0.0, np.cumsum(steps))
    off = level - median_filter(level, _NEIGHBOURS, mode="mirror")
    found = np.abs(off) > np.append(least[0], least)
    # A steep start or end is one-sided, so there only a reading against the run of its neighbours counts.
    for end, inwards in ((0, 1), (-1, -1)):
        edge = values[end::inwards][:_NEIGHBOURS]
        run = np.sign(edge[-1] - edge[_NEIGHBOURS // 2]) * np.diff(edge)
        if run.min() > -least[end] and run[1] > _ISOLATED * run[0]:
            found[end::inwards][: _NEIGHBOURS // 2] = False
    if -np.ptp(values[_NEIGHBOURS:]) < off[0] < 0:  # Radiation can lift a sensor at once from its only baseline.
        found[: int(np.argmin(found))] = False
    return found


def _dropouts(times: Floats, values: Floats) -> Booleans:
    steps, trend, chance, bends = _steps(times, values)
    sizes = np.abs(steps)
    beside = np.maximum(np.append(0.0, sizes[:-1]), np.append(sizes[1:], 0.0))
    quiet = np.minimum(_ISOLATED * sizes, maximum_filter1d(np.abs(trend), 3 * _NEIGHBOURS)) + chance
    edges = np.flatnonzero((sizes > 3 * (chance + bends)) & (beside < quiet)).tolist()
    found = np.zeros(values.size, dtype=bool)
    while edges:
        first = edges.pop(0)
        if edges and abs(steps[first] + steps[edges[0]]) < _MATCHING * sizes[first]:
            found[first + 1 : edges.pop(0) + 1] = True
            continue
        sides = slice(first + 1), slice(first + 1, None)
        (stuck, rest) = sorted(sides, key=lambda side: float(np.ptp(values[side][~found[side]])))
        if np.ptp(values[stuck][~found[stuck]]) == 0 < _ABSURD * np.ptp(values[rest][~found[rest]]) < sizes[first]:
            found[stuck] = True
    return found
