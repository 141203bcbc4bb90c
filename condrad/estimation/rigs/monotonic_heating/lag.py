"""lag: diffusivity against temperature under monotonic heating (Gheribi 2017).

    a = (r2^2 - r1^2)/(4 dt),    dt being the time that an isotherm takes from r2 to r1

This is exact while a and the heating rate are constant. Where they vary, the next term in r^2 lengthens dt by the
share (r2^2 + r1^2)/(16 a) times d ln(dT)/dt, dT being the difference between the sensors; it is included.
"""

import math
from typing import NamedTuple

import numpy as np

from condrad.arrays import Booleans, Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError, InputError
from condrad.estimation import fixed
from condrad.estimation.doubts import UNLIKE_LAGS
from condrad.estimation.estimate import Curve, Estimate, Parameter, Signal
from condrad.estimation.records.record import Record, Window
from condrad.estimation.statistics.budget import nudged_cases
from condrad.estimation.statistics.noise import estimate_noise, white_noise

REGULAR_FOURIER_NUMBER = 1.2
"""a t/R^2 by which the start, which dies as exp(-5.78 a t/R^2), has fallen to a thousandth."""

_MOST_LEVELS, _FEWEST_READINGS = 50, 6
_FEWEST_TO_ZERO = 5  # Readings of a baseline. With fewer, an ideal record is better left as it is.
_STEADY = 0.02  # How far the ramp may stray from a straight line during one lag, over its rise.


class _Crossings(NamedTuple):
    """When a sensor passes each level, with the variance of that time, its rate there and the scatter about it."""

    times: Floats
    variances: Floats
    rates: Floats
    scatters: Floats


def _crossings(times: Floats, temperatures: Floats, levels: Floats) -> _Crossings:
    """Each from a parabola through the readings that lie nearer to that level than to the next."""
    highest, reach = np.maximum.accumulate(temperatures), (levels[1] - levels[0]) / 2
    rows = []
    for level in levels:
        low, middle, high = np.searchsorted(highest, [level - reach, level, level + reach])
        low = max(0, min(low, middle - _FEWEST_READINGS // 2, times.size - _FEWEST_READINGS))
        near = slice(low, max(high, low + _FEWEST_READINGS))
        centre, width = float(np.interp(level, highest, times)), float(np.ptp(times[near]))
        design = np.vander((times[near] - centre) / width, 3, increasing=True)
        weights = np.linalg.pinv(design)
        parabola = weights @ (temperatures[near] - level)
        residuals = temperatures[near] - level - design @ parabola
        rate = max(parabola[1] / width, 1e-100)
        variance = estimate_noise(residuals, design).covariance(weights[:1])[0, 0] / rate**2
        rows.append((centre - parabola[0] / rate, variance, rate, np.sqrt(np.mean(residuals**2))))
    return _Crossings(*np.array(rows).T)


def _longest_run(valid: Booleans) -> Booleans:
    runs = np.cumsum(~valid)
    return valid & (runs == np.argmax(np.bincount(runs, valid)))


def _squares(case: Case, sensors: tuple[str, ...]) -> list[float]:
    return [fixed.required_distance(case, sensor) ** 2 for sensor in sensors]


def fit_lag(record: Record, case: Case, window: Window | None) -> Estimate:
    """The record's sensors are the inner and the outer one. Only the regular regime is used, unless a window is."""
    inner_square, outer_square = _squares(case, record.sensors)
    if outer_square <= inner_square:
        raise InputError("lag needs two sensors at different distances from the axis. Check rig.sensors.")
    temperatures = record.rises + [line.level + line.drift * record.times for line in record.baselines]
    notes = []
    measured = all(line.times is not None and line.times[0] <= 0 for line in record.baselines)
    if zeroed := int(np.sum(record.times < 0)) >= _FEWEST_TO_ZERO or (measured and record.doubts.offset > 0):
        offset = record.baselines[1].level - record.baselines[0].level
        temperatures += np.array([[offset / 2], [-offset / 2]])
        notes.append(f"The sensors differed by {offset:.3g} K before the start, which was taken off.")
    inside = record.within(window or record.span)
    series = [(record.times[inside & np.isfinite(row)], row[inside & np.isfinite(row)]) for row in temperatures]
    count = min(_MOST_LEVELS, min(times.size for times, _ in series) // _FEWEST_READINGS)
    if count < 3:
        raise InputError(f"the record is too short to fit: lag needs {3 * _FEWEST_READINGS} readings in the window.")
    coldest, hottest = max(row[0] for _, row in series), min(row.max() for _, row in series)
    if hottest <= coldest:
        raise ComputationError("no valid window exists: no isotherm passes both sensors in it. Heat for longer.")
    levels = coldest + (hottest - coldest) * (np.arange(count) + 0.5) / count
    inner, outer = (_crossings(times, row, levels) for times, row in series)
    lags = inner.times - outer.times
    if np.median(lags) <= 0:
        raise InputError(f"{record.sensors[0]} warms before {record.sensors[1]}, though further in. Are they swapped?")

    diffusivity = (outer_square - inner_square) / (4 * np.maximum(lags, 1e-100))
    radius = fixed.stated(case, "rig.sample_radius") or math.sqrt(outer_square)
    rate = float(np.median(outer.rates))
    heated = np.minimum(outer.times, (levels - record.baselines[1].level) / rate) if record.anchored else outer.times
    settled = np.logical_and.accumulate((diffusivity * heated / radius**2 >= REGULAR_FOURIER_NUMBER)[::-1])[::-1]
    # The ramp must hold until the isotherm has reached the inner sensor.
    later = np.interp(inner.times, series[1][0], series[1][1]) - levels
    rates = (levels[1] - levels[0]) / np.maximum(np.gradient(outer.times), 1e-100)
    steady = (np.abs(later - rates * lags) < _STEADY * later + 4 * outer.scatters) & (lags > 0)
    regular = settled & steady & (np.abs(rates / rate - 1) < 0.5)
    kept = _longest_run(lags > 0 if window else regular)
    if kept.sum() < 2:
        needed = REGULAR_FOURIER_NUMBER * radius**2 / diffusivity[-1]
        raise ComputationError(
            f"no valid window exists: the record never reaches the regular regime, which takes {needed:.3g} s or more "
            "of steady heating. Heat for longer, or force a window with --window."
        )
    warnings = []
    if not regular[kept].all():
        warnings.append(f"{np.sum(kept & ~regular)} of the curve's {kept.sum()} points lie outside the regular regime.")

    growth = _smoothed_slope(inner.times[kept], np.log(lags * inner.rates, where=kept, out=np.zeros(count))[kept])
    diffusivity = diffusivity[kept] - (outer_square + inner_square) / 16 * growth
    noise = diffusivity * np.sqrt(inner.variances + outer.variances)[kept] / lags[kept]
    shares = {}
    for key, nudged, moves in nudged_cases(case):
        if share := abs((np.diff(_squares(nudged, record.sensors))[0] / (outer_square - inner_square) - 1) * moves):
            shares[key] = float(share)
    shares |= _doubts(record, zeroed, float(np.median(lags[kept])), rate)
    mean = float(diffusivity.mean())
    budget = {"noise": float(np.linalg.norm(noise)) / noise.size} | {key: mean * share for key, share in shares.items()}
    # What the outer sensor read one lag earlier is the method's prediction for the inner one.
    lag_of_time = np.interp(record.times, inner.times[kept], lags[kept], left=np.nan, right=np.nan)
    predicted = np.interp(record.times - lag_of_time, *series[1])
    base, nothing = record.baselines[0].level, np.full(record.times.size, np.nan)
    return Estimate(
        method="lag",
        parameters={"diffusivity": Parameter(mean, math.hypot(*budget.values()))},
        window_s=(float(outer.times[kept][0]), float(inner.times[kept][-1])),
        residual_rms_K=float(np.sqrt(np.mean(np.append(inner.scatters[kept], outer.scatters[kept]) ** 2))),
        warnings=tuple(warnings),
        notes=(record.notes[0], *notes, "The parameter diffusivity is the mean of the curve."),
        sensors=record.sensors,
        start_s=record.start.time,
        mean_temperature=float(levels[kept].mean()),
        budget={source: {"diffusivity": std} for source, std in budget.items()},
        signals=tuple(
            Signal(sensor, record.times, row - base, fitted - base, np.empty(0), {})
            for sensor, row, fitted in zip(record.sensors, temperatures, (predicted, nothing), strict=True)
        ),
        curve=Curve(levels[kept], diffusivity, np.hypot(noise, diffusivity * math.hypot(*shares.values()))),
    )


def _doubts(record: Record, zeroed: bool, lag: float, rate: float) -> dict[str, float]:
    """The share by which each moves the diffusivity. A start, a lag or an offset that both sensors have cancels."""
    doubts, noises = record.doubts, [white_noise(rise) for rise in record.rises]
    levels = [line.level_std(noise) for line, noise in zip(record.baselines, noises, strict=True)]
    own = [line.drift_std(noise) for line, noise in zip(record.baselines, noises, strict=True)]
    apart = math.hypot(*levels, math.hypot(*own) * record.span[1] / 2) if zeroed else math.sqrt(2) * doubts.offset
    shares = {
        "baseline": apart / (lag * rate),
        "record.lag": UNLIKE_LAGS * math.hypot(doubts.lag, doubts.known_lag) / lag,
        "record.drift": math.hypot(record.drift_std(noises[0]), record.baselines[0].drift) / rate,
    }
    return {source: share for source, share in shares.items() if share}


def _smoothed_slope(times: Floats, values: Floats) -> Floats:
    """The slope of a straight line through each point and its two neighbours on either side."""
    nearby = (slice(max(0, index - 2), index + 3) for index in range(times.size))
    return np.array([np.polyfit(times[near] - times[near][0], values[near], 1)[0] for near in nearby])
