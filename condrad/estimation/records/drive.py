"""The heater's power as a record measured it: when it came on, and its course as a few straight lines."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import splev, splrep

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.drives import peak, times
from condrad.cases.histories import History
from condrad.errors import InputError, KeyedError
from condrad.estimation.records.record import Start
from condrad.estimation.statistics.noise import scatter
from condrad.thermograms.thermogram import Drive

_OFF = 0.02  # Of the peak. Less is the meters' zero.
_BEYOND_NOISE = 8.0  # Standard deviations, for a heater that is on and for a jump.
_SUDDEN = 3.0  # A change is a jump if it is so many times those on either side.
_FAITHFUL = 2e-4  # Of a signal's peak: the least misfit that its straight lines are allowed.
_FEWEST_TO_SMOOTH = 8
_MOST_JUMPS = 200
_CONTRADICTION = 0.1  # Between the stated power and the measured one.
_PARTS = ("rig.voltage", "rig.current", "rig.length")


@dataclass(frozen=True)
class MeasuredDrive:
    """The `history` counts from the `start`, which is None if the heater was on from the first reading.

    `creep` is the share by which its noise leaves its course in doubt.
    """

    start: Start | None
    history: History
    creep: float


def values_at(drive: History, at: Floats) -> Floats:
    return np.interp(at, drive.times, drive.values)


def heated_span(drive: History) -> tuple[float | None, float]:
    """When a drive goes off for good, if it does; and when it last changes."""
    on = np.flatnonzero(drive.values)
    end = drive.times[on[-1] + 1] if on[-1] + 1 < len(drive.times) else None
    return end, end or max(drive.times[-1], 0.0)


def comes_on(drive: History) -> float:
    first = int(np.flatnonzero(drive.values)[0])
    return max(drive.times[first - 1], 0.0) if first else 0.0


def delayed(drive: History, delay: float) -> History:
    return History(tuple(time + delay for time in drive.times), drive.values)


def straight_lines(at: Floats, values: Floats, first: float, last: float) -> tuple[Floats, Floats]:
    """Corners from `first` to `last`: as few as the readings' noise allows, since each costs the solver a step."""
    if at.size < _FEWEST_TO_SMOOTH:
        corners = np.unique([first, *at[(at > first) & (at < last)], last])
        return corners, np.interp(corners, at, values)
    noise = scatter(values) * (1 + 2 / math.sqrt(at.size))
    allowed = max(noise, _FAITHFUL * float(np.abs(values).max()))
    spline, *_ = splrep(at, values, k=1, s=at.size * allowed**2, full_output=True)
    corners = np.array([first, *(knot for knot in spline[0][2:-2] if first < knot < last), last])
    return corners, splev(corners, spline)


def measured_drive(clock: Floats, drive: Drive) -> MeasuredDrive:
    """A jump lies midway between the two readings that show it."""
    known = np.isfinite(drive.values)
    at, values = clock[known], drive.values[known]
    if values.size and -values.min() > values.max():
        values = -values  # The leads of one meter were the other way round.
    top = float(np.median(np.sort(values)[-3:])) if values.size else 0.0
    on = values > _OFF * top
    if top <= _BEYOND_NOISE * scatter(values) or not on.any():
        raise KeyedError("drive", "the heater is never on, for its column stays at zero or within its noise; check it")
    on &= values > min(_BEYOND_NOISE * scatter(values[~on]), top / 2)
    changes = np.abs(np.diff(values))
    beside = np.maximum(np.append(0.0, changes[:-1]), np.append(changes[1:], 0.0))
    noise = scatter(values[on])
    sudden = (changes > max(_BEYOND_NOISE * noise, _OFF * top)) & (changes > _SUDDEN * beside)
    cuts = np.flatnonzero((on[1:] != on[:-1]) | (sudden & on[1:])) + 1
    if cuts.size > _MOST_JUMPS:
        raise InputError(f"the drive jumps {cuts.size} times, past the limit of {_MOST_JUMPS}. Check its column.")
    edges = [at[0], *(at[cuts] + at[cuts - 1]) / 2, at[-1]]
    corners, heights = [], []
    for part, (first, last) in zip(np.split(np.arange(at.size), cuts), pairwise(edges), strict=True):
        own = straight_lines(at[part], values[part], first, last) if on[part[0]] else ([first, last], [0.0, 0.0])
        corners += list(map(float, own[0]))
        heights += np.maximum(own[1], 0.0).tolist()
    first = int(on.argmax())
    start = None
    if first:
        gap = float(at[first] - at[first - 1])
        start = Start(float(at[first]) - gap / 2, gap / math.sqrt(12), "read from the drive at")
    history = History(tuple(corners), tuple(heights))
    return MeasuredDrive(start, history, noise / top * math.sqrt(12 / on.sum()))


def from_start(drive: History, start: float) -> History:
    """The history from its first moment on, with that moment at zero, and the rest counted from `start`."""
    first = int(np.flatnonzero(drive.values)[0])
    later = [(time - start, value) for time, value in zip(drive.times, drive.values, strict=True)][first + 1 :]
    rows = [(0.0, drive.values[first]), *(row for row in later if row[0] > 0)]
    return History(*map(tuple, zip(*rows, strict=True)))


def with_measured_drive(case: Case, history: History, unit: str) -> tuple[Case, list[str], list[str]]:
    """The case driven as the record says, with notes and warnings."""
    rig = case.rig
    if rig.drive_key is None:
        raise InputError(f"a {rig.kind} rig takes no measured power. Leave out the drive's columns.")
    key, stated, notes, warnings = f"rig.{rig.drive_key}", rig.drive, [], []
    if unit not in ("W", "", rig.drive_unit):
        raise InputError(f"the drive's column is in {unit}, but a {rig.kind} rig takes {rig.drive_unit} or W.")
    if not unit:
        warnings.append(
            f"The drive's column has no unit, so it is assumed to be in {rig.drive_unit}. Head it with one."
        )
    elif unit == "W":
        name, extent = rig.heated_extent()
        if extent is None and stated is None:
            raise KeyedError(f"rig.{name}", f"this key is missing; it turns the measured watts into {rig.drive_unit}")
        if extent is None and stated is not None:
            on = values_at(history, np.linspace(0, heated_span(history)[1], 201)[:-1])
            extent = float(on[on > 0].mean()) / peak(stated)
            notes.append(f"The case gives no rig.{name}, so {key} sets the mean of the measured drive.")
        history = times(1 / (extent or 1.0), history)
    if stated and abs(peak(history) / peak(stated) - 1) > _CONTRADICTION:
        warnings.append(
            f"The measured drive peaks at {peak(history):.4g} {rig.drive_unit}, but the case states "
            f"{peak(stated):.4g}. The measured one is used; check its unit and the heater's size."
        )
    notes.append(f"The drive is the measured one, which peaks at {peak(history):.5g} {rig.drive_unit}.")
    doubts = case.standard_uncertainties()
    parts = [part for part in _PARTS if part in doubts and (unit == "W" or part != "rig.length")]
    shares = [doubts[part][1] / doubts[part][0] for part in parts]
    uncertainty = {
        name: amount for name, amount in case.uncertainty.items() if name not in (*parts, "rig.heating_time")
    }
    if any(shares):
        relative = str(uncertainty.get(key, "")).rstrip().endswith("%")
        value, std = doubts.get(key, (1.0, 0.0))
        uncertainty[key] = f"{100 * math.hypot(*shares, std / (value if relative else peak(history)))!r} %"
    return replace(case, rig=rig.with_drive(history), uncertainty=uncertainty), notes, warnings
