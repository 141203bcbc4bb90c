"""How well a model's means fit a record, given its noise and the flaws that act on a finished curve.

The start, the drift and the offsets enter linearly, so they are fitted here within their priors, and the search never
sees them. The lag and the creep may be shared by several shots, so the search passes them in. Each residual has unit
variance: one for each block, then one for each flaw's prior.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from condrad.arrays import Floats
from condrad.estimation.coupled.blocks import Blocks
from condrad.estimation.doubts import UNLIKE_LAGS
from condrad.estimation.records.curves import SmoothCurve
from condrad.estimation.records.record import Record
from condrad.estimation.statistics.budget import START
from condrad.estimation.statistics.noise import estimate_noise, white_noise

MISFIT = "misfit"

_WAVE_SPACING, _WAVE_WIDTH = 0.6, 0.6  # In ln t. What a wrong rig adds to a rise is about so smooth.
_EARLY_MISFIT = 0.15  # A misfit is taken to grow as the root of the rise, from this share of its last size.
_READINGS_PER_WAVE = 6  # With fewer, too little would be left to judge the noise by.


@dataclass(frozen=True, eq=False)
class Flaw:
    """It adds a multiple of `shape` to the means. That multiple is zero within `std`, which may be infinite."""

    source: str
    shape: Floats
    std: float


class Likelihood:
    """Of the `record`'s sensors in `blocks`. If the signal is `scaled`, the model's means take the best factor.

    `floor` is the least variance that is granted to a reading: that of the model's own error. `slack` is the size of
    a misfit that is allowed for, in K. `pinned` holds the baselines at these levels, and `further` are other flaws.
    """

    def __init__(self, blocks: Blocks, record: Record, sensors: list[int], scaled: bool) -> None:
        self.blocks, self._record, self._scaled = blocks, record, scaled
        self._lines = [record.baselines[row] for row in sensors]
        self.driven = len(sensors) < len(record.sensors)
        self.floor, self.slack, self.start, self.gain = (1e-5 * blocks.signal) ** 2, 0.0, 0.0, 1.0
        self.start_doubt = record.doubts.start
        self.pinned: Floats | None = None
        self.further: list[Flaw] = []
        self.noises = [white_noise(row) for row in blocks.readings]
        self._passed = 1.0
        if self.driven:  # The driving sensor's noise reaches the others, weakened as its rise is.
            self._passed += (blocks.peak / float(np.nanmax(np.abs(record.rises)))) ** 2
        self._linearise([SmoothCurve.through(blocks.clock, row) for row in blocks.readings], 0.0, 0.0)
        self.reweigh()

    def _each(self, curves: list[SmoothCurve], values: Callable[[SmoothCurve, Floats], Floats]) -> Floats:
        blocks = self.blocks
        return np.concatenate([values(one, blocks.times[blocks.rows == row]) for row, one in enumerate(curves)])

    def _linearise(self, curves: list[SmoothCurve], lag: float, creep: float) -> None:
        """The flaws' exact effect at the present start and this lag and creep, and its derivatives by the three."""
        doubts, start, duration = self._record.doubts, self.start, float(self.blocks.clock[-1])
        lag += 0.0 if self.driven else doubts.known_lag
        lagged = [curve.lagged(lag) for curve in curves] if lag else curves
        self.rises = self._each(curves, lambda curve, times: curve(times))
        self.by_start = self._each(lagged, lambda curve, times: -curve.slope(times - start))
        self.by_lag = self._each(lagged, lambda curve, times: -curve.lagged(max(lag, 0.0)).slope(times - start))
        self.by_creep = self._each(lagged, lambda curve, times: curve.crept(duration)(times - start))
        effect = self._each(lagged, lambda curve, times: curve(times - start)) - self.rises
        self._constant = effect - self.by_start * start - self.by_lag * (lag - doubts.known_lag * (not self.driven))
        # Where a curve bends within the doubt of its timing, no line describes that doubt, so it counts as noise.
        spread = 0.0 if self.driven else math.hypot(doubts.start, doubts.lag)
        sides = (self._each(lagged, lambda one, times, by=by: one(times - start + by)) for by in (-spread, spread))  # type: ignore[misc]
        self._bent = sum(sides, -2 * (effect + self.rises)) / 2

    def follow(self, means: Floats, signal: Floats) -> None:
        """Take the flaws' shapes from a model that fits, with its lag and creep, and from the start that suits it."""
        self.start = sum(amount for flaw, amount in self.amounts(means, signal) if flaw.source == START)
        self.gain = float(self._gains(means[None], signal[None])[0, 0])
        self._linearise(self.blocks.curves(self.gain * means), *signal)
        self.reweigh()

    def waves(self) -> Floats:
        """Columns whose sum, with random weights of unit size, is a smooth misfit of about 1 K."""
        blocks, columns = self.blocks, []
        for row in range(len(self._lines)):
            own = (blocks.rows == row) & (blocks.times > 0)
            logarithms, rises = np.log(blocks.times[own]), np.abs(self.rises[own])
            count = math.ceil(np.ptp(logarithms) / _WAVE_SPACING) + 1
            for centre in logarithms[-1] - _WAVE_SPACING * np.arange(-1, count):
                columns.append(column := np.zeros(blocks.size))
                column[own] = np.exp(-(((logarithms - centre) / _WAVE_WIDTH) ** 2) / 2)
                column[own] *= (_EARLY_MISFIT + np.sqrt(rises / (rises.max() or 1.0))) / 1.5
        return np.column_stack(columns)

    def judge_noise(self, fitted: Floats, slopes: Floats) -> None:
        """From the residuals of every reading. What the parameters, the flaws or a misfit could be is no noise."""
        blocks = self.blocks
        shapes = [*slopes.T, *(flaw.shape for flaw in self._flaws if flaw.source != MISFIT)]
        waves, self.noises = self.waves().T, []
        for row, present in enumerate(blocks.present):
            own, clock = blocks.rows == row, blocks.clock[present]
            room = max(clock.size // _READINGS_PER_WAVE, 1)
            columns = [shape[own] for shape in (*shapes, *waves) if shape[own].any()]
            explained = np.column_stack([np.interp(clock, blocks.times[own], column) for column in columns])
            if explained.shape[1] > room:
                explained = np.linalg.svd(explained / np.linalg.norm(explained, axis=0), False)[0][:, :room]
            self.noises.append(
                estimate_noise((blocks.readings - fitted)[row, present], explained, self._record.doubts.ideal)
            )
        self.reweigh()

    def _own_flaws(self) -> Iterator[Flaw]:
        blocks, record, doubts = self.blocks, self._record, self._record.doubts
        for row, line in enumerate(self._lines):
            own = blocks.of_sensor(row)
            if self.pinned is None:
                free = line.times is not None or (doubts.offset and "record.offset" not in doubts.stated)
                yield Flaw("baseline", own, math.inf if free else line.doubt)
            if line.drift_weights is not None:
                yield Flaw("baseline", own * blocks.times, math.inf)
            if line.times is not None and line.doubt:  # The rounding of a flat stretch does not average out.
                flat = own * (np.abs(self.rises) < math.sqrt(3) * line.doubt)
                yield Flaw("baseline", flat, line.doubt)
                span = float(np.ptp(line.times)) or 1.0
                yield Flaw("baseline", flat * (blocks.times - line.pivot) / span, 2 * line.doubt)
        if self.driven:
            yield Flaw("record.lag", self.by_start, UNLIKE_LAGS * math.hypot(doubts.lag, doubts.known_lag))
        else:
            yield Flaw(START, self.by_start, self.start_doubt)
            yield Flaw("record.drift", blocks.times, record.drift.prior)
        if self.slack:
            yield from (Flaw(MISFIT, wave, self.slack) for wave in self.waves().T)

    def allow(self, slack: float) -> None:
        if slack != self.slack:
            self.slack = slack
            self.reweigh()

    def reweigh(self) -> None:
        """After any change of the attributes."""
        blocks = self.blocks
        self._flaws = flaws = [flaw for flaw in (*self._own_flaws(), *self.further) if flaw.std and flaw.shape.any()]
        whitenings = []
        for row, noise in enumerate(self.noises):
            own = blocks.rows == row
            covariance = self._passed * noise.of_means(blocks.counts[own])
            covariance += np.diag(self.floor / blocks.counts[own] + self._bent[own] ** 2 + 1e-9 * np.diag(covariance))
            whitenings.append(solve_triangular(np.linalg.cholesky(covariance), np.eye(own.sum()), lower=True))
        whitening = np.vstack([block_diag(*whitenings), np.zeros((len(flaws), blocks.size))])
        columns = whitening @ np.reshape([flaw.shape for flaw in flaws], (len(flaws), blocks.size)).T
        columns[blocks.size :] = np.diag([1 / flaw.std for flaw in flaws])
        sizes = np.linalg.norm(columns, axis=0)
        inverse = np.linalg.pinv(columns / sizes, 1e-10) / sizes[:, None]
        self._to_amounts = inverse @ whitening
        self._own_stds = np.linalg.norm(inverse, axis=1)
        self._projection = (whitening - columns @ self._to_amounts).T
        self._measured = blocks.measured - self._constant
        if self.pinned is not None:
            self._measured = self._measured - self.pinned[blocks.rows]

    @property
    def sources(self) -> list[str]:
        """Of each residual's randomness."""
        of_blocks = ["noise" if time > 0 else "baseline" for time in self.blocks.times]
        return of_blocks + [flaw.source for flaw in self._flaws]

    def _unexplained(self, signal: Floats) -> Floats:
        return self._measured - signal[:, :1] * self.by_lag - signal[:, 1:] * self.by_creep

    def _gains(self, means: Floats, signal: Floats) -> Floats:
        if not self._scaled:
            return np.ones((len(means), 1))
        wanted, given = self._unexplained(signal) @ self._projection, means @ self._projection
        return np.sum(wanted * given, axis=1, keepdims=True) / (np.sum(given**2, axis=1, keepdims=True) + 1e-300)

    def residuals(self, means: Floats, signal: Floats) -> Floats:
        """For rows of means, each with its row of lag and creep."""
        return (self._unexplained(signal) - self._gains(means, signal) * means) @ self._projection

    def weighed(self, shapes: Floats) -> Floats:
        """What rows of additions to the readings add to the residuals."""
        return shapes @ self._projection

    def amounts(self, means: Floats, signal: Floats) -> list[tuple[Flaw, float]]:
        misses = self._unexplained(signal[None]) - self._gains(means[None], signal[None]) * means
        return list(zip(self._flaws, (self._to_amounts @ misses[0]).tolist(), strict=True))

    def own_std(self, number: int) -> float:
        """Of a flaw's amount, with the model held."""
        return float(self._own_stds[number])

    def as_read(self, rises: Floats, signal: Floats) -> Floats:
        """A model's rises at every reading, with the flaws that suit them, but no misfit."""
        blocks = self.blocks
        means = blocks.means(rises)
        gain, amounts = self._gains(means[None], signal[None])[0, 0], self.amounts(means, signal)
        added = blocks.measured - self._unexplained(signal[None])[0]
        added = added + sum(amount * flaw.shape for flaw, amount in amounts if flaw.source != MISFIT)
        return gain * rises + blocks.joined(added)
