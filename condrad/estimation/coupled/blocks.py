"""A record as a hundred or so means for each sensor, which hold all that it says of a smooth model."""

from collections.abc import Iterable

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.records.curves import SmoothCurve
from condrad.estimation.statistics.noise import scatter

_EVEN_BLOCKS, _BLOCKS_AFTER_A_JUMP, _BASELINE_BLOCKS, _MOST_JUMPS = 40, 40, 8, 4


class Blocks:
    """`readings` has a row for each sensor and a column for each of `clock`, with NaN where one is missing.

    Blocks are short after the start and after each of the drive's `jumps`; those up to time zero are the baseline.
    Each has its sensor in `rows`, its mean time in `times`, and its number of readings in `counts`.
    """

    def __init__(self, clock: Floats, readings: Floats, jumps: Iterable[float]) -> None:
        self.clock, self.readings, self.present = clock, readings, np.isfinite(readings)
        heated = clock[clock > 0]
        edges = [np.linspace(heated[0], clock[-1], _EVEN_BLOCKS, endpoint=False)]
        edges.append(np.linspace(min(clock[0], 0.0), 0.0, _BASELINE_BLOCKS, endpoint=False))
        for jump in sorted({0.0, *jumps})[:_MOST_JUMPS]:
            if (since := clock[clock > jump] - jump).size:
                edges.append(jump + np.geomspace(since[0], since[-1], _BLOCKS_AFTER_A_JUMP, endpoint=False))
        sensors, columns = np.nonzero(self.present)
        numbers = np.sort(np.concatenate(edges)).searchsorted(clock[columns], side="right")
        self._starts = np.flatnonzero(np.append(True, (np.diff(sensors) != 0) | (np.diff(numbers) != 0)))
        self.counts = np.diff(self._starts, append=sensors.size)
        self.rows, self.times = sensors[self._starts], self.means(np.broadcast_to(clock, readings.shape))
        self.measured = self.means(readings)
        self.signal = float(np.sqrt(self.counts @ self.measured**2))
        self.peak = float(np.abs(self.measured).max())
        self.noise = float(np.sqrt(np.mean([scatter(row) ** 2 for row in readings])))

    @property
    def size(self) -> int:
        return len(self._starts)

    def means(self, rises: Floats) -> Floats:
        return np.add.reduceat(rises[self.present], self._starts) / self.counts

    def of_sensor(self, row: int) -> Floats:
        return 1.0 * (self.rows == row)

    def curves(self, means: Floats) -> list[SmoothCurve]:
        """Through each sensor's means of a model."""
        heated = ((self.rows == row) & (self.times > 0) for row in range(len(self.readings)))
        return [SmoothCurve(self.times[own], means[own]) for own in heated]

    def joined(self, means: Floats) -> Floats:
        """Means, as straight lines through them at every reading."""
        own = (self.rows == row for row in range(len(self.readings)))
        return np.array([np.interp(self.clock, self.times[blocks], means[blocks]) for blocks in own])
