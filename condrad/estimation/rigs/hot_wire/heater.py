"""The heater that a case describes, as the conduction-only methods need it."""

import math
from dataclasses import replace

import numpy as np

from condrad.cases.case import Case
from condrad.cases.rigs.hot_wire import HotWire
from condrad.errors import InputError, within
from condrad.estimation import fixed
from condrad.estimation.records.curves import SmoothCurve
from condrad.estimation.records.drive import heated_span, values_at
from condrad.estimation.records.record import Record
from condrad.estimation.rigs.hot_wire.quadrupole import Heater

_SAMPLES = 400
_STEADY = 0.2  # Of the mean power. Up to this departure, three corrections leave under 0.2 % of the rise.
_CORRECTIONS = 3


def line_heater(case: Case) -> Heater:
    """The wire as a line source."""
    assert isinstance(case.rig, HotWire)
    with within("rig"):
        power, drive = case.rig.line_power, case.rig.drive
    assert drive is not None
    end, last = heated_span(drive)
    if not last:
        return Heater(power)
    powers = values_at(drive, last * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    varies = np.ptp(powers) > 0 or (end is None and drive.values[-1] != powers[0])
    return Heater(float(powers.mean()), end, history=drive if varies else None)


def wire_heater(case: Case, temperature: float) -> Heater:
    """The wire with its radius and heat capacity; a line source if the case describes none."""
    line = line_heater(case)
    if fixed.stated(case, "rig.wire") is None:
        return line
    radius = fixed.required(case, "rig.wire.radius")
    capacity = math.pi * radius**2 * fixed.required(case, "rig.wire.volumetric_heat_capacity", temperature)
    return replace(line, radius=radius, capacity=capacity)


def at_steady_power(record: Record, case: Case, method: str) -> Record:
    """The record as it would be at the mean power, for a method whose formula needs a constant one."""
    heater = line_heater(case)
    if (drive := heater.history) is None:
        return record
    times = (heater.heating_time or record.span[1]) * np.linspace(0, 1, _SAMPLES + 1)[:-1] ** 2
    excess = values_at(drive, times + 1e-9 * times[-1]) / heater.power - 1
    if np.abs(excess).max() > _STEADY:
        raise InputError(f"the power varies by {np.abs(excess).max():.0%}, which {method} cannot allow for. Use e2.")
    rises = record.rises.copy()
    for row, rise in enumerate(record.rises):
        for _ in range(_CORRECTIONS):
            rises[row] = rise - SmoothCurve.through(record.times, rises[row]).driven(times, excess)(record.times)
    return replace(record, rises=rises)
