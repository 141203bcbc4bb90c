"""Finding the start of heating in a hot wire's record."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError, InputError
from condrad.estimation import fixed
from condrad.estimation.records.onset import kink_start
from condrad.estimation.records.record import Start, block_means
from condrad.estimation.rigs.hot_wire.heater import line_heater, wire_heater
from condrad.estimation.rigs.hot_wire.line_source import scan
from condrad.estimation.rigs.hot_wire.quadrupole import Heater, line_source
from condrad.estimation.statistics.least_squares import Unknown, Values, solve
from condrad.estimation.statistics.noise import estimate_noise

_FAR_BETTER = 0.5  # The share of the squared residuals that a prompt rise may leave.
_LARGEST_CONTACT_RESISTANCE = 10.0  # K m/W. It delays the heat as a late start does, by Cw R.


def find_start(times: Floats, readings: Mapping[str, Floats], case: Case, method: str) -> Start | None:
    """From the kink of a sensor on the wire, or else from the shape of the nearest sensor's rise."""
    on_wire = [values for name, values in readings.items() if _is_on_wire(name, case, method)]
    if (found := kink_start(times, on_wire, sharp=True)) is not None or method == "log-slope":
        return found
    nearest = min(readings, key=lambda name: fixed.sensor_distance(case, name) or math.inf)
    heater = line_heater(case)
    if fixed.stated(case, "rig.wire.volumetric_heat_capacity"):
        heater = wire_heater(case, float(np.nanmin(readings[nearest])))
    return fitted_start(times, readings[nearest], heater, fixed.sensor_distance(case, nearest))


def _is_on_wire(sensor: str, case: Case, method: str) -> bool:
    distance = fixed.sensor_distance(case, sensor)
    return method == "log-slope" if distance is None else distance <= 2 * (fixed.stated(case, "rig.wire.radius") or 0)


def _starts_at_once(times: Floats, rise: Floats, heater: Heater) -> bool:
    """Whether a line source that starts with the record fits it, and a later start would fit it no better."""
    try:
        delay = scan(times, rise, heater, with_offset=True).delay
    except ComputationError:
        return False
    after = np.maximum(times, 1e-9 * delay)
    pulse = np.exp(-delay / after)
    design = np.column_stack([line_source(times, delay), -pulse * delay / after, pulse, np.ones(times.size)])
    (amplitude, shift, change, _), squares, *_ = np.linalg.lstsq(design, rise)
    fits = math.sqrt(squares.sum() / times.size) < 0.01 * np.ptp(rise)
    return bool(fits and abs(change) < 0.3 * amplitude and shift < 0.03 * amplitude)


def fitted_start(times: Floats, temperatures: Floats, heater: Heater, distance: float | None) -> Start | None:
    """The start of heating from a sensor away from the wire, which shows it only through the shape of its rise.

    The model is fitted to the first half of the rise with its start and a drifting baseline free; and with a prompt
    rise too, as radiation gives, if that fits far better. None unless that start is later than the first reading by
    more than noise, the wire or an imperfect model could account for.
    """
    known = np.isfinite(temperatures)
    origin = float(times[known][0])
    times, rise = times[known] - origin, temperatures[known] - temperatures[known][0]
    half = int(np.argmax(rise >= rise.max() / 2))
    if half < 15:
        return None
    times, rises = block_means(times[: half + 1], rise[None, : half + 1], 80)
    span, height = float(times[-1]), float(rise[half])
    distance = distance if distance and distance > 2 * heater.radius else None

    def model(values: Values, times: Floats) -> Floats:
        source, at = (heater, distance) if distance else (Heater(heater.power, heater.heating_time), 1.0)
        capacity = 4 * values["conductivity"] * values["delay"] / at**2
        heating = source.rise(times - values["start"], at, values["conductivity"], capacity)
        if "prompt" in values:
            heating = heating - values["prompt"] * np.expm1(-np.maximum(times - values["start"], 0) / values["warming"])
        return (heating + values["level"] + values["drift"] * times)[None]

    if _starts_at_once(times, rises[0], heater):
        return None
    knee = float(times[np.argmax(height * times / span - rises[0])])
    if knee >= span:
        return None
    guess = max(knee - 0.3 * (span - knee), 0.0)
    try:
        line = scan(times - guess, rises[0], heater, with_offset=True)
        unknowns = [
            Unknown("start", guess, span, -span, span),
            Unknown("conductivity", line.conductivity),
            Unknown("delay", line.delay),
            Unknown("level", 0.0, height),
            Unknown("drift", 0.0, height / span),
        ]
        solution = solve(model, unknowns, times, rises, tolerance=1e-5, most_iterations=40)
    except ComputationError:
        return None
    with suppress(ComputationError, InputError):
        shows = float(times[np.flatnonzero(rises[0] < 0.02 * height).max(initial=0)])
        line = scan(times[times > shows] - shows, rises[0, times > shows], heater, with_offset=True)
        guesses = {"start": shows, "conductivity": line.conductivity, "delay": line.delay}
        unknowns = [replace(one, guess=guesses.get(one.name, one.guess)) for one in unknowns]
        unknowns += [Unknown("prompt", 0.05 * height), Unknown("warming", 0.1 * line.delay, upper=line.delay)]
        prompt = solve(model, unknowns, times, rises, tolerance=1e-4, most_iterations=60)
        if (
            np.sum(prompt.residuals**2)
            < _FAR_BETTER * np.sum(solution.residuals**2) - (1e-4 * height) ** 2 * times.size
        ):
            solution = prompt
    influence = solution.influence(np.ones(times.size, dtype=bool))
    assert influence is not None
    noise = estimate_noise(solution.residuals[0], solution.jacobian[0])
    start, std = solution.values["start"], span * math.sqrt(noise.covariance(influence[:1, 0])[0, 0])
    if start < max(8 * std, 0.1 * solution.values["delay"], _LARGEST_CONTACT_RESISTANCE * heater.capacity):
        return None
    return Start(origin + start, std, "fitted at")
