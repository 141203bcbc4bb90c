"""What each sensor read before the heating: a level of its own, and a drift that the sensors share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError, KeyedError
from condrad.estimation.doubts import Doubts
from condrad.estimation.statistics.noise import NoiseSpectrum, estimate_noise, scatter, stickiness

BASELINES = ("auto", "constant", "linear", "case")

_FEWEST_FOR_DRIFT = 10
_PLAIN, _LIKELY = 4.0, 2.0  # Standard errors, by which a drift stands clear of the noise.


@dataclass(frozen=True, eq=False)
class Baseline:
    """`level` + `drift` t, from readings at `times` if there were any.

    `drift_weights` give its drift from those readings, if that is its own. `doubt` is that of the level beyond noise.
    """

    level: float
    drift: float = 0.0
    times: Floats | None = None
    drift_weights: Floats | None = None
    doubt: float = 0.0

    @property
    def pivot(self) -> float:
        """The time at which an error of the drift does not move the line."""
        return 0.0 if self.times is None else float(self.times.mean())

    def level_std(self, noise: NoiseSpectrum) -> float:
        count = 0 if self.times is None else self.times.size
        return math.hypot(self.doubt, _std(np.full(count, 1 / count), noise) if count else 0.0)

    def drift_std(self, noise: NoiseSpectrum) -> float:
        return 0.0 if self.drift_weights is None else _std(self.drift_weights, noise)


@dataclass(frozen=True, eq=False)
class SharedDrift:
    """`weights` gave it from each sensor's baseline. `prior` is its doubt before those, and `unseen` after."""

    weights: tuple[Floats, ...] = ()
    prior: float = 0.0
    unseen: float = 0.0

    def std(self, noise: NoiseSpectrum) -> float:
        return math.hypot(self.unseen, *(_std(weights, noise) for weights in self.weights))


@dataclass(frozen=True, eq=False)
class _Slope:
    value: float
    variance: float
    weights: Floats
    rounding: float


def _std(weights: Floats, noise: NoiseSpectrum) -> float:
    return math.sqrt(max(noise.covariance(weights[None])[0, 0], 0.0))


def find_baselines(
    times: Floats, readings: Mapping[str, Floats], kind: str, initial: float | None, doubts: Doubts
) -> tuple[dict[str, Baseline], SharedDrift]:
    """From the readings up to time zero, or else from the `initial` temperature, or else from the first reading."""
    if kind == "case" and initial is None:
        raise KeyedError("initial_temperature", "--baseline case needs this key, and a record with a unit")
    lines, slopes = {}, {}
    for name, values in readings.items():
        before = np.isfinite(values) & (times <= 0)
        step, sticking = (0.0, 0.0) if doubts.ideal else stickiness(values)
        rounding = sticking * step / math.sqrt(12)
        if kind == "linear" and before.sum() < 3:
            raise InputError(
                f"a drift needs 3 readings before the start of heating, not {before.sum()}. Check --start."
            )
        if kind != "case" and before.any():
            lines[name] = Baseline(float(values[before].mean()), times=times[before], doubt=rounding)
        elif initial is not None:
            lines[name] = Baseline(initial, doubt=doubts.offset)
        else:
            first = int(np.isfinite(values).argmax())
            lines[name] = Baseline(float(values[first]), times=times[first : first + 1], doubt=rounding)
        if kind == "linear" or (kind == "auto" and before.sum() >= _FEWEST_FOR_DRIFT):
            hidden = sticking * min(math.sqrt(2) * doubts.drift, step / float(np.ptp(times[before])))
            slopes[name] = _slope(times[before], values[before], scatter(values), hidden)
    prior = doubts.drift if kind != "constant" or "record.drift" in doubts.stated else 0.0
    if kind == "linear" or _disagree(list(slopes.values())):
        own = {name: _drifting(lines[name], one.value, one.weights) for name, one in slopes.items()}
        return lines | own, SharedDrift()
    drift, shared = _shared(list(slopes.values()), prior, "record.drift" in doubts.stated)
    return {name: _drifting(line, drift, None) for name, line in lines.items()}, shared


def _drifting(line: Baseline, drift: float, weights: Floats | None) -> Baseline:
    return replace(line, level=line.level - drift * line.pivot, drift=drift, drift_weights=weights)


def _slope(times: Floats, values: Floats, noise: float, rounding: float) -> _Slope:
    design = np.column_stack([np.ones(times.size), times - times.mean()])
    weights, values = np.linalg.pinv(design), values - values[0]
    variance = estimate_noise(values - design @ (weights @ values), design).covariance(weights)[1, 1]
    least = (max(noise, 1e-9) * float(np.linalg.norm(weights[1]))) ** 2
    return _Slope(float(weights[1] @ values), max(variance, least) + rounding**2, weights[1], rounding)


def _disagree(slopes: list[_Slope]) -> bool:
    pairs = ((one, other) for one in slopes for other in slopes)
    return any((one.value - other.value) ** 2 > _PLAIN**2 * (one.variance + other.variance) for one, other in pairs)


def _shared(slopes: list[_Slope], prior: float, stated: bool) -> tuple[float, SharedDrift]:
    """The slopes' mean, drawn towards zero by the prior. A default prior gives way to a drift that shows."""
    if not slopes:
        return 0.0, SharedDrift((), prior, prior)
    precision = sum(1 / slope.variance for slope in slopes)
    mean = sum(slope.value / slope.variance for slope in slopes) / precision
    if not stated and abs(mean) * math.sqrt(precision) > (_LIKELY if prior else _PLAIN):
        prior = math.hypot(prior, _PLAIN * mean)
    kept = precision * prior**2 / (1 + precision * prior**2)
    shares = [kept / (slope.variance * precision) for slope in slopes]
    unseen = math.hypot((1 - kept) * prior, *(share * one.rounding for share, one in zip(shares, slopes, strict=True)))
    weights = tuple(share * slope.weights for share, slope in zip(shares, slopes, strict=True))
    return kept * mean, SharedDrift(weights, prior, unseen)
