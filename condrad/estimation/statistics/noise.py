"""What residuals say of the noise, and whether they hold more than noise.

The noise is taken as white plus a part whose correlation falls exponentially from reading to reading. Both are
nearly diagonal in the cosine transform. Their sizes come from the restricted likelihood, which allows for the slow
part of the noise that the fitted parameters have swallowed, and which the residuals therefore do not show.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, irfft

from condrad.arrays import Floats, Integers

FLAT = 1e-3
"""Residuals are flat while their structure stays below this share of the signal's span."""

_CORRELATED_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.85, 0.97, 1.0])
_EVIDENCE = 3.0  # The gain in log-likelihood that shows correlation; white noise passes it about once in fifty.
_FEWEST_STEPS = 5  # Of distinct readings, to tell a resolution from chance.
_SLOW_MODES, _REFERENCE_MODES, _SIGNIFICANT = 6, 24, 30.0


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """A spectrum: the variance, in K^2, of the cosine at each frequency, in radians per reading."""

    frequencies: Floats
    variances: Floats

    def covariance(self, weights: Floats) -> Floats:
        """Of the sums `weights @ noise`, over consecutive readings."""
        if self.variances.size == 1:
            return self.variances[0] * weights @ weights.T
        count = weights.shape[1]
        modes = dct(weights, norm="ortho")
        return (modes * np.interp(math.pi * np.arange(count) / count, self.frequencies, self.variances)) @ modes.T

    def of_means(self, counts: Integers) -> Floats:
        """The covariance of the means of consecutive runs of so many readings."""
        if self.variances.size == 1:
            return np.diag(self.variances[0] / counts)
        total = int(counts.sum())
        spectrum = np.interp(math.pi * np.arange(total + 1) / total, self.frequencies, self.variances)
        lagged = irfft(spectrum)[:total]
        # The variance of a sum of n readings is 2 halves[n], and covariances follow from its differences.
        halves = np.append(0.0, np.cumsum(np.cumsum(lagged) - lagged[0] / 2))
        edges = np.append(0, np.cumsum(counts))
        sums = -np.diff(np.diff(halves[np.abs(edges[:, None] - edges)], axis=0), axis=1)
        return sums / np.outer(counts, counts)


def estimate_noise(residuals: Floats, jacobian: Floats, presumed_white: bool = True) -> NoiseSpectrum:
    """From one sensor's residuals, and the sensitivities (a column each) of the parameters that were fitted.

    Unless it is `presumed_white`, slow noise that is too weak to show still counts, as far as it may be there.
    """
    count = residuals.size
    basis, sizes, _ = np.linalg.svd(jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300), False)
    basis = basis[:, sizes > 1e-5 * sizes[0]][:, : count - 1]
    residuals = residuals - basis @ (basis.T @ residuals)
    freedom = count - basis.shape[1]
    white = NoiseSpectrum(np.zeros(1), np.array([residuals @ residuals / freedom]))
    if freedom < 5 or white.variances[0] < 1e-200:
        return white

    edges = np.unique(np.append(0, np.geomspace(1, count, 70).round().astype(int)))
    widths, frequencies = np.diff(edges), math.pi * (edges[:-1] + edges[1:] - 1) / (2 * count)
    modes = dct(np.column_stack([basis, residuals]), axis=0, norm="ortho")
    products = np.array([band.T @ band for band in np.split(modes, edges[1:-1])])
    memory = np.exp(-1 / np.geomspace(0.5, count / 2, 20))[:, None]
    coloured = (1 - memory**2) / (1 - 2 * memory * np.cos(frequencies) + memory**2)
    shares = _CORRELATED_SHARES[:, None, None]
    shapes = np.vstack([np.ones(widths.size), *(1 - shares + shares * coloured)])

    weighted = np.tensordot(1 / shapes, products, 1)
    fitted = np.linalg.slogdet(weighted[:, :-1, :-1])[1]
    variances = np.exp(np.maximum(np.linalg.slogdet(weighted)[1] - fitted, -600)) / freedom
    likelihood = -0.5 * (freedom * np.log(variances) + np.log(shapes) @ widths + fitted)
    if presumed_white and likelihood.max() < likelihood[0] + _EVIDENCE:
        return white
    belief = np.exp(likelihood - likelihood.max())
    return NoiseSpectrum(frequencies, np.exp(belief @ np.log(variances[:, None] * shapes) / belief.sum()))


def scatter(readings: Floats) -> float:
    """The noise from one reading to the next, in K, whatever smooth curve they follow."""
    readings = readings[np.isfinite(readings)]
    if readings.size < 5:
        return 0.0
    bends = np.abs(np.diff(readings, 3))
    return float(np.sqrt(np.mean(bends[bends <= np.quantile(bends, 0.9)] ** 2) / 20) / 0.79)


def white_noise(readings: Floats) -> NoiseSpectrum:
    return NoiseSpectrum(np.zeros(1), np.array([scatter(readings) ** 2]))


def resolution(readings: Floats) -> float:
    """The step to which a logger rounded the readings, or zero."""
    gaps = np.diff(np.unique(readings[np.isfinite(readings)].round(9)))
    if gaps.size < _FEWEST_STEPS:
        return 0.0
    steps = gaps / gaps.min()
    return float(gaps.min()) if np.mean(np.abs(steps - steps.round()) < 0.01) > 0.9 else 0.0


def stickiness(readings: Floats) -> tuple[float, float]:
    """The resolution, and how far noise fails to average out its rounding on a flat stretch: from 0 to 1."""
    if not (step := resolution(readings)):
        return 0.0, 0.0
    return step, math.exp(-2 * math.pi**2 * max(scatter(readings) ** 2 / step**2 - 1 / 12, 0.0))


def structure(residuals: Floats, signal: Floats) -> float:
    """The root mean square of the slow waves in residuals, beyond what noise explains, over the signal's span.

    The few slowest cosines are held against the next ones, so that correlated noise does not count as structure.
    """
    power = dct(residuals, norm="ortho") ** 2
    reference = power[_SLOW_MODES:_REFERENCE_MODES]
    excess = power[:_SLOW_MODES].sum() - (_SIGNIFICANT * reference.mean() if reference.size else 0.0)
    return math.sqrt(max(excess, 0.0) / residuals.size) / max(float(np.ptp(signal)), 1e-300)
