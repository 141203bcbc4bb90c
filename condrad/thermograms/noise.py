"""What sensors and a logger do to a true temperature."""

import hashlib
import math
from dataclasses import replace
from itertools import accumulate

import numpy as np

from condrad.arrays import Floats
from condrad.thermograms.thermogram import Thermogram


def generator(*labels: object) -> np.random.Generator:
    """A random stream that its labels alone decide, whatever else is drawn, in any order and on any rank."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(labels).encode()).digest()))


def _recurrence(first: float, kept: Floats, added: Floats) -> Floats:
    """y[0] = first, and y[i + 1] = kept[i] y[i] + added[i]."""
    steps = zip(kept.tolist(), added.tolist(), strict=True)
    return np.fromiter(accumulate(steps, lambda last, step: step[0] * last + step[1], initial=first), float)


def lagged(thermogram: Thermogram, time_constant: float) -> Thermogram:
    """Readings y that obey time_constant dy/dt = T - y, exactly for a T that is linear between its rows."""
    steps = np.diff(thermogram.times) / time_constant
    readings = {
        sensor: true + _recurrence(0.0, np.exp(-steps), np.diff(true) * np.expm1(-steps) / steps)
        for sensor, true in thermogram.temperatures.items()
    }
    return replace(thermogram, temperatures=readings)


def sampled(thermogram: Thermogram, every: int, rows_before: int = 0) -> Thermogram:
    """Every so many rows of an evenly spaced record, after `rows_before` more at its first temperatures, unheated."""
    interval = every * (thermogram.times[1] - thermogram.times[0])
    kept = thermogram.at(np.r_[np.zeros(rows_before, int), np.arange(0, len(thermogram.times), every)])
    if not rows_before:
        return kept
    if kept.drive:
        kept.drive.values[:rows_before] = 0.0
    return replace(
        kept, times=kept.times + interval * np.minimum(np.arange(len(kept.times)) - rows_before, 0), lines=None
    )


def correlated_noise(times: Floats, correlation_time: float, random: np.random.Generator) -> Floats:
    """Stationary Gaussian noise of variance 1, whose correlation is exp(-|dt|/correlation_time)."""
    steps = np.diff(times) / correlation_time
    draws = random.standard_normal(len(times))
    return _recurrence(draws[0], np.exp(-steps), np.sqrt(-np.expm1(-2 * steps)) * draws[1:])


def disturbed(
    thermogram: Thermogram,
    seed: object,
    *,
    white: float = 0.0,
    correlated: float = 0.0,
    correlation_time: float = math.inf,
    drift: float = 0.0,
    resolution: float = 0.0,
) -> Thermogram:
    """Adds noise of the given standard deviations (K) and a `drift` (K/s), then rounds to the `resolution` (K).

    The noise of each sensor is independent of the others'.
    """
    times, readings = thermogram.times, {}
    for sensor, true in thermogram.temperatures.items():
        reading = true + drift * times + white * generator(seed, sensor, "white").standard_normal(len(times))
        if correlated:
            reading += correlated * correlated_noise(times, correlation_time, generator(seed, sensor, "correlated"))
        readings[sensor] = resolution * np.round(reading / resolution) if resolution else reading
    return replace(thermogram, temperatures=readings)
