"""What the hot-wire methods share: a first look at a record through the line source, and where it stops being valid."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError, InputError
from condrad.estimation import fixed
from condrad.estimation.records.onset import last_rising
from condrad.estimation.records.record import Record, Start, block_means
from condrad.estimation.rigs.hot_wire.quadrupole import Heater, line_source
from condrad.estimation.statistics.least_squares import Unknown, Values, solve
from condrad.estimation.statistics.noise import estimate_noise
from condrad.estimation.statistics.windows import FEWEST_READINGS

EARLIEST_END = 0.5  # Of the delay. By then the rise is only 0.05 q/(4 pi k).
_SPOILT = 1e-3
_LARGEST_CONTACT_RESISTANCE = 10.0  # K m/W. It delays the heat as a late start does, by Cw R.


class LineSource(NamedTuple):
    """rise = q/(4 pi k) E1(delay/t) + offset, which leaves a share of the rise's sum of squares `unexplained`."""

    conductivity: float
    delay: float
    offset: float
    unexplained: float


def scan(times: Floats, rise: Floats, heater: Heater, with_offset: bool) -> LineSource:
    """The best line source on a grid of delays; at each, the rest is a linear fit."""
    known = np.isfinite(rise)
    times, (rise,) = block_means(times[known], rise[None, known], 30)
    if times.size < 3:
        raise InputError(f"the record is too short to fit: {times.size} readings lie in the window. Widen it.")
    coarse = _best_line(times, rise, heater, with_offset, times[-1] * np.geomspace(1e-4, 5, 22))
    return _best_line(times, rise, heater, with_offset, coarse.delay * np.geomspace(0.65, 1 / 0.65, 22))


def _best_line(times: Floats, rise: Floats, heater: Heater, with_offset: bool, delays: Floats) -> LineSource:
    shapes = line_source(times, delays[:, None])
    if heater.heating_time is not None:
        shapes -= line_source(times - heater.heating_time, delays[:, None])
    centres, centre = (shapes.mean(axis=1), rise.mean()) if with_offset else (np.zeros(delays.size), 0.0)
    shapes -= centres[:, None]
    products = shapes @ (rise - centre)
    amplitudes = products / np.maximum((shapes**2).sum(axis=1), 1e-300)
    best = int(np.argmax(np.where(amplitudes > 0, amplitudes * products, -1.0)))
    if amplitudes[best] <= 0:
        raise ComputationError("the temperature does not rise in the window. Check the window and rig.heating_time.")
    offset = centre - amplitudes[best] * centres[best]
    unexplained = 1 - amplitudes[best] * products[best] / np.sum((rise - centre) ** 2)
    conductivity = heater.power / (4 * math.pi * amplitudes[best])
    return LineSource(float(conductivity), float(delays[best]), float(offset), float(unexplained))


def heating_end(record: Record, case: Case) -> tuple[float, list[str]]:
    """The last time at which the heater is on, and a warning if the record shows one that the case does not."""
    last = record.span[1]
    if (heating_time := fixed.line_heater(case).heating_time) is not None:
        return min(last, heating_time), []
    peaks = [peak for rise in record.rises if (peak := last_rising(record.times, rise)) and peak > 0]
    if not peaks:
        return last, []
    # A sensor away from the wire peaks some time after the heater goes off.
    return 0.9 * min(peaks), [
        f"The temperature falls after {min(peaks):.4g} s, as if the heater went off. Give rig.heating_time to say when."
    ]


def delay_and_wall(record: Record, case: Case, last: float, distance: float | None) -> tuple[float, float]:
    """For a record of one sensor: its delay d^2/(4 a), and the time (2 L - d)^2/(36 a) until it feels a wall at L.

    The diffusivity is that of the record up to that very time, and comes from a line source without an offset:
    with one, a fit can follow the wall's effect so well that it takes a spoilt window for a sound one.
    """
    wall, heater = fixed.stated(case, "rig.wall_distance"), fixed.line_heater(case)
    shortest = record.times[record.times > 0][:FEWEST_READINGS][-1]

    def up_to(end: float) -> tuple[LineSource, float]:
        times, rises = record.cut((0.0, max(end, shortest)))
        line = scan(times, rises[0], heater, with_offset=not record.anchored)
        if not wall:
            return line, math.inf
        if (at := distance) is None:
            capacity = fixed.required(case, "sample.volumetric_heat_capacity", fixed.starting_temperature(record, case))
            at = math.sqrt(4 * line.delay * line.conductivity / capacity)
        return line, max(2 * wall / at - 1, 1.0) ** 2 * line.delay / 9

    end, (line, felt) = last, up_to(last)
    # A record that the wall has ruled for most of its length looks like a slow sample; its beginning does not.
    for earlier in (last / 4, last / 16, last / 64) if wall and line.unexplained > _SPOILT else ():
        with contextlib.suppress(ComputationError, InputError):
            if (trial := up_to(earlier))[0].unexplained < line.unexplained and trial[1] < earlier:
                end, (line, felt) = earlier, trial
    for _ in range(12):
        if max(felt, shortest) > 0.97 * end or felt < EARLIEST_END * line.delay:
            break
        end, (line, felt) = felt, up_to(felt)
    return line.delay, felt


def wall_warnings(end: float, felt: float) -> list[str]:
    if end <= 1.1 * felt:
        return []
    return [
        f"The window ends at {end:.4g} s, but the sample's wall is felt from {felt:.4g} s. "
        "Flat residuals do not rule out a bias; end it earlier."
    ]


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

    The model is fitted to the first half of the rise with its start and a drifting baseline free. None unless that
    start is later than the first reading by more than noise, the wire or an imperfect model could account for.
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
    influence = solution.influence(np.ones(times.size, dtype=bool))
    assert influence is not None
    noise = estimate_noise(solution.residuals[0], solution.jacobian[0])
    start, std = solution.values["start"], span * math.sqrt(noise.covariance(influence[:1, 0])[0, 0])
    if start < max(8 * std, 0.1 * solution.values["delay"], _LARGEST_CONTACT_RESISTANCE * heater.capacity):
        return None
    return Start(origin + start, std, "fitted at")
