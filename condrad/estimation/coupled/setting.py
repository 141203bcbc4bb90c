"""A partial case, completed from the record into one that can be simulated."""

from dataclasses import replace
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.material import Material
from condrad.cases.settings import Output, Radiation
from condrad.errors import InputError, KeyedError, suggest
from condrad.estimation import fixed
from condrad.estimation.coupled.freedom import Freedom
from condrad.estimation.records.drive import straight_lines
from condrad.estimation.records.record import Record
from condrad.estimation.rigs import analysis_of
from condrad.materials.laws import Constant
from condrad.units import Kelvin

# They stand in for values that are absent. The search does not depend on them.
_THERMAL: dict[str, Any] = {"conductivity": 0.3, "volumetric_heat_capacity": 5e5}
_OPTICAL: dict[str, Any] = {"absorption": 500.0, "scattering": 500.0}
_SAME_TEMPERATURE, _FAR_TEMPERATURE = 1.0, 0.02  # In K, and as a share.


def completed(case: Case, record: Record, times: Floats, freedom: Freedom) -> tuple[Case, list[str], list[str]]:
    """The case that made the record at `times`, with notes and warnings."""
    analysis, known = analysis_of(case.rig.kind), case.rig.sensor_names
    for name in record.sensors:
        if name not in known:
            cure = f"{suggest(name, known)} Pair columns and sensors with --column and --sensor."
            raise KeyedError(analysis.sensors_key, f"the record's {name} is not a sensor of the case. {cure}")
    initial, notes, warnings = _initial_temperature(case, record)
    sample = _sample(case, freedom)
    if case.radiation is None or case.radiation.model is None:
        regions = [sample, *(fixed.stated(case, "rig.regions") or {}).values()]
        radiates = any(material and material.spectrum for material in regions)
        case = replace(case, radiation=Radiation(model="p1" if radiates else "none"))
        notes.append(f"The case has no [radiation], so the model {'uses P1' if radiates else 'only conducts'}.")
    if driving := analysis.driving_sensor(case):
        case = analysis.driven(case, *_recorded(record, driving, f"rig.{case.rig.drive_key}", initial))
        notes.append(f"The case gives no {case.rig.drive_key}, so the recorded {driving} temperature drives the model.")
    for key, start in analysis.short_names.values():
        if key in freedom.constants.values() and not fixed.stated(case, key):
            case = case.with_values({key: start})
    case = replace(
        case,
        initial_temperature=Kelvin(initial),
        duration=float(times[-1]),
        output_interval=float(max(np.median(np.diff(times)), 1e-4 * times[-1])),
        sample=sample,
        output=Output(),
    )
    case.problem()
    return case, notes, warnings


def _initial_temperature(case: Case, record: Record) -> tuple[float, list[str], list[str]]:
    stated, measured = case.initial_temperature, float(np.mean([line.level for line in record.baselines]))
    if not record.absolute:
        if stated is None:
            raise KeyedError("initial_temperature", "this key is missing; a signal without a unit does not show it")
        return stated, [], []
    if measured <= 0:
        raise InputError(f"the record starts at {measured:.4g} K, below absolute zero. Check its unit, with --unit.")
    if stated is not None and abs(stated - measured) <= _SAME_TEMPERATURE:
        return stated, [], []
    said = f"The initial temperature is the record's, {measured:.2f} K"
    if stated is None:
        return measured, [f"{said}."], []
    said = f"{said}, not the case's {stated:.2f} K."
    far = abs(measured / stated - 1) > _FAR_TEMPERATURE
    return (measured, [], [f"{said} Check the record's unit."]) if far else (measured, [said], [])


def _sample(case: Case, freedom: Freedom) -> Material | None:
    if case.sample is None and not freedom.properties and not case.rig.needs_sample:
        return None
    sample = case.sample or Material()
    for name, value in _THERMAL.items():
        if getattr(sample, name) is None:
            if name not in freedom.properties:
                raise KeyedError(f"sample.{name}", f"this key is missing; give it, or fit it with --free {name}")
            sample = replace(sample, **{name: value})
    if sample.albedo is not None and sample.extinction is None and "extinction" in freedom.optics:
        return replace(sample, extinction=Constant(sum(_OPTICAL.values())))
    if sample.spectrum or not freedom.optics:
        return sample
    if len(freedom.optics) == 1 and case.radiation_model != "rosseland":
        cure = "give the sample's optics, or free both absorption and extinction"
        raise KeyedError("sample", f"{freedom.optics[0]} alone is free, so the rest must be known; {cure}")
    return replace(sample, albedo=None, **_OPTICAL)


def _recorded(record: Record, sensor: str, key: str, initial: float) -> tuple[Floats, Floats]:
    """The corners of a driving sensor's temperature."""
    if sensor not in record.sensors:
        problem = f"this key is missing; give it, or fit a record that has the {sensor} temperature"
        raise KeyedError(key, problem)
    rise = record.rises[record.sensors.index(sensor)]
    known = np.isfinite(rise) & (record.times > 0)
    times, rises = straight_lines(np.append(0.0, record.times[known]), np.append(0.0, rise[known]), 0.0, record.span[1])
    return times, initial + np.append(0.0, rises[1:])
