"""A thermogram made ready for a fit: the clock set to the start of heating, and the baseline taken off."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Booleans, Floats
from condrad.errors import InputError, KeyedError
from condrad.estimation.statistics.noise import estimate_noise, scatter

BASELINES = ("auto", "constant", "linear", "case")
_FEWEST_FOR_DRIFT = 10

type Window = tuple[float, float]


@dataclass(frozen=True)
class Start:
    """When the heating began on the record's clock, how well that is known, and how it was come by."""

    time: float
    std: float = 0.0
    origin: str = "taken to be"


@dataclass(frozen=True, eq=False)
class Baseline:
    """`level` + `drift` t. The rows of `weights` give the level, and any drift, from the readings before the start."""

    level: float
    drift: float = 0.0
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """`rises` has a row for each of `sensors`, in K, with NaN for a missing reading; `times` count from the start.

    The baselines' levels are in kelvin if `absolute`. If not `anchored`, they are merely the first readings.
    """

    sensors: tuple[str, ...]
    times: Floats
    rises: Floats
    baselines: tuple[Baseline, ...]
    start: Start
    absolute: bool
    anchored: bool
    notes: tuple[str, ...]

    def within(self, window: Window) -> Booleans:
        return (self.times > 0) & (self.times >= window[0] * (1 - 1e-12)) & (self.times <= window[1] * (1 + 1e-12))

    def cut(self, window: Window) -> tuple[Floats, Floats]:
        """The times and rises of a window."""
        inside = self.within(window)
        return self.times[inside], self.rises[:, inside]

    @property
    def span(self) -> Window:
        """From the first reading after the start to the last one."""
        times = self.times[(self.times > 0) & np.isfinite(self.rises).any(axis=0)]
        return float(times[0]), float(times[-1])

    def require_baseline(self) -> None:
        if not self.anchored:
            raise KeyedError(
                "initial_temperature",
                f"the record begins {self.span[0]:g} s after the start of heating, so its baseline is unknown; "
                "give this key and the record's --unit, or the start on the record's clock with --start",
            )


def prepare(
    times: Floats, readings: Mapping[str, Floats], start: Start, baseline: str, initial: float | None, absolute: bool
) -> Record:
    """Take off each sensor's baseline: that of its readings up to the start, or else the `initial` temperature."""
    times = times - start.time
    if baseline == "case" and (initial is None or not absolute):
        raise KeyedError("initial_temperature", "--baseline case needs this key, and a record with a unit")
    notes = [f"The start of heating was {start.origin} {start.time:.10g} s on the record's clock."]
    baselines, anchored = [], True
    for name, values in readings.items():
        known = np.isfinite(values)
        before, after = known & (times <= 0), known & (times > 0)
        if after.sum() < 3:
            raise InputError(
                f"the record is too short to fit: {name} has {after.sum()} readings after the start of heating "
                f"at {start.time:.10g} s. Check the column and --start."
            )
        if baseline != "case" and (before.any() or baseline == "linear"):
            line = _measured(times[before], values[before], baseline, scatter(values))
            source = f"from {before.sum()} readings up to the start" if before.sum() > 1 else "its reading at the start"
        elif initial is not None and absolute:
            line, source = Baseline(initial), "the case's initial temperature"
        else:
            first, second = times[after][:2]
            anchored &= bool(first <= 1.5 * (second - first))
            line, source = Baseline(float(values[after][0]), 0.0, np.ones((1, 1))), "its first reading"
        drift = f", with a drift of {line.drift:.3g} K/s" if line.drift else ""
        notes.append(f"The baseline of {name} is {line.level:.4f}{' K' * absolute}{drift}: {source}.")
        baselines.append(line)
    rises = [
        values - line.level - line.drift * times for values, line in zip(readings.values(), baselines, strict=True)
    ]
    return Record(tuple(readings), times, np.array(rises), tuple(baselines), start, absolute, anchored, tuple(notes))


def _measured(times: Floats, values: Floats, baseline: str, noise: float) -> Baseline:
    """A constant, or a line if asked for or if the drift stands four standard errors clear of the noise."""
    if baseline == "linear" and times.size < 3:
        raise InputError(f"a drift needs 3 readings before the start of heating, not {times.size}. Check --start.")
    if baseline == "linear" or (baseline == "auto" and times.size >= _FEWEST_FOR_DRIFT):
        design = np.column_stack([np.ones(times.size), times])
        weights = np.linalg.pinv(design)
        line = weights @ (values - values[0])
        variance = estimate_noise(values - values[0] - design @ line, design).covariance(weights)[1, 1]
        if baseline == "linear" or abs(line[1]) > 4 * max(math.sqrt(variance), noise * np.linalg.norm(weights[1])):
            return Baseline(float(line[0] + values[0]), float(line[1]), weights)
    return Baseline(float(values.mean()), 0.0, np.full((1, times.size), 1 / times.size))


def block_means(times: Floats, rises: Floats, most: int = 100) -> tuple[Floats, Floats]:
    """At most so many means of consecutive readings, for searches that need not see every one."""
    if times.size <= most:
        return times, rises
    whole = np.isfinite(rises).all(axis=0)
    if whole.sum() < most:  # The sensors were not read together, so they cannot share the blocks' times.
        return times, rises
    times, rises = times[whole], rises[:, whole]
    edges = np.linspace(0, times.size, most + 1).astype(int)
    counts = np.diff(edges)
    return np.add.reduceat(times, edges[:-1]) / counts, np.add.reduceat(rises, edges[:-1], axis=1) / counts


def require_rise(record: Record) -> None:
    """Refuse a sensor that shows no heating."""
    for name, rise in zip(record.sensors, record.rises, strict=True):
        heated = np.isfinite(rise) & (record.times > 0)
        _, means = block_means(record.times[heated], rise[None, heated], max(3, min(20, heated.sum() // 3)))
        if means.max() - min(means[0, 0], 0.0) <= 3 * scatter(rise) + 1e-9:
            raise InputError(
                f"{name} does not rise above its noise after the start of heating. Check the column; "
                "the record may also be too short to fit."
            )
