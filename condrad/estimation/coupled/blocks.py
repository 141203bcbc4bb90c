"""A record as a hundred or so means for each sensor, which hold all that it says of a smooth model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.statistics.noise import scatter

_EVEN_BLOCKS, _BLOCKS_AFTER_A_JUMP, _MOST_JUMPS = 40, 40, 4


@dataclass(frozen=True, eq=False)
class Offset:
    """An error of a baseline, which adds a multiple of `shape` to the rises. So many `readings` say that it is zero."""

    name: str
    shape: Floats
    readings: int


class Blocks:
    """`readings` has a row for each sensor and a column for each of `clock`, with NaN where one is missing.

    Blocks are short after the start and after each of the drive's `jumps`. Each has its sensor in `rows`, and its
    mean time in `times`. The `offsets` enter linearly, so they are fitted here and the search never sees them.
    """

    def __init__(self, clock: Floats, readings: Floats, jumps: Iterable[float], offsets: Sequence[Offset]) -> None:
        self.clock, self.readings, self.offsets = clock, readings, offsets
        self._present = np.isfinite(readings)
        edges = [np.linspace(clock[0], clock[-1], _EVEN_BLOCKS, endpoint=False)]
        for jump in sorted({0.0, *jumps})[:_MOST_JUMPS]:
            if (since := clock[clock > jump] - jump).size:
                edges.append(jump + np.geomspace(since[0], since[-1], _BLOCKS_AFTER_A_JUMP, endpoint=False))
        sensors, columns = np.nonzero(self._present)
        numbers = np.sort(np.concatenate(edges)).searchsorted(clock[columns], side="right")
        self._starts = np.flatnonzero(np.append(True, (np.diff(sensors) != 0) | (np.diff(numbers) != 0)))
        self._counts = np.diff(self._starts, append=sensors.size)
        self.rows, self.times = sensors[self._starts], self.means(np.broadcast_to(clock, readings.shape))
        self._weights, self._measured = np.sqrt(self._counts), self.means(readings)
        shapes = np.reshape([self.means(offset.shape) for offset in offsets], (len(offsets), self.size))
        self._shapes = np.hstack([shapes * self._weights, np.diag([offset.readings**0.5 for offset in offsets])])
        self._inverse = np.linalg.pinv(self._shapes)
        self.signal = float(np.linalg.norm(self._weights * self._measured))
        self.count = int(sensors.size)
        self.peak = float(np.abs(self._measured).max())
        self.noise = float(np.sqrt(np.mean([scatter(row) ** 2 for row in readings])))

    @property
    def size(self) -> int:
        return len(self._starts)

    def means(self, rises: Floats) -> Floats:
        return np.add.reduceat(rises[self._present], self._starts) / self._counts

    def joined(self, means: Floats) -> Floats:
        """Means, as straight lines through them at every reading."""
        own = (self.rows == row for row in range(len(self.readings)))
        return np.array([np.interp(self.clock, self.times[blocks], means[blocks]) for blocks in own])

    def _misses(self, means: Floats) -> Floats:
        misses = (self._measured - means) * self._weights
        return np.concatenate([misses, np.zeros((*misses.shape[:-1], len(self.offsets)))], axis=-1)

    def best_offsets(self, means: Floats) -> Floats:
        return self._misses(means) @ self._inverse

    def residuals(self, means: Floats) -> Floats:
        """Of a model's means, or of rows of them, with the best offsets. Each has the noise of one reading."""
        misses = self._misses(means)
        return misses - misses @ self._inverse @ self._shapes
