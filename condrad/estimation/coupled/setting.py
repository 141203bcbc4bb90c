"""A partial case, completed from the record into one that can be simulated."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import splrep

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.material import Material
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.own_geometry import OwnGeometry
from condrad.cases.settings import Output, Radiation
from condrad.errors import InputError, KeyedError, suggest
from condrad.estimation import fixed
from condrad.estimation.coupled.freedom import CONTACT, Freedom
from condrad.estimation.records.record import Record
from condrad.estimation.records.sensors import case_sensors
from condrad.estimation.statistics.noise import scatter
from condrad.materials.laws import Constant
from condrad.units import Kelvin

# They stand in for values that are absent. The search does not depend on them.
_THERMAL: dict[str, Any] = {"conductivity": 0.3, "volumetric_heat_capacity": 5e5}
_OPTICAL: dict[str, Any] = {"absorption": 500.0, "scattering": 500.0}
_CONTACT_RESISTANCE = 0.1
_FEWEST_TO_SMOOTH = 60
_SAME_TEMPERATURE, _FAR_TEMPERATURE = 1.0, 0.02  # In K, and as a share.


def with_sample_apart(case: Case) -> Case:
    """A mesh's region named "sample" is the case's sample."""
    if not isinstance(case.rig, OwnGeometry) or case.sample is not None or "sample" not in case.rig.regions:
        return case
    regions = dict(case.rig.regions)
    sample = regions.pop("sample")
    stated = {key.replace("rig.regions.sample.", "sample."): value for key, value in case.uncertainty.items()}
    return replace(case, sample=sample, rig=replace(case.rig, regions=regions), uncertainty=stated)


def completed(case: Case, record: Record, times: Floats, freedom: Freedom) -> tuple[Case, list[str], list[str]]:
    """The case that made the record at `times`, with notes and warnings."""
    known = case_sensors(case)
    for name in record.sensors:
        if name not in known:
            key = "rig.probes" if isinstance(case.rig, OwnGeometry) else "rig.sensors"
            cure = f"{suggest(name, known)} Pair columns and sensors with --column and --sensor."
            raise KeyedError(key, f"the record's {name} is not a sensor of the case. {cure}")
    initial, notes, warnings = _initial_temperature(case, record)
    sample = _sample(case, freedom)
    if case.radiation is None or case.radiation.model is None:
        regions = [sample, *(fixed.stated(case, "rig.regions") or {}).values()]
        radiates = any(material and material.spectrum for material in regions)
        case = replace(case, radiation=Radiation(model="p1" if radiates else "none"))
        notes.append(f"The case has no [radiation], so the model {'uses P1' if radiates else 'only conducts'}.")
    if isinstance(case.rig, HotPlane) and case.rig.flux is None and case.rig.front_temperature is None:
        case = replace(case, rig=replace(case.rig, front_temperature=_front(record, initial), heating_time=None))
        notes.append("The case gives no flux, so the recorded front temperature drives the model.")
    if CONTACT in freedom.constants.values() and not fixed.stated(case, CONTACT):
        case = case.with_values({CONTACT: _CONTACT_RESISTANCE})
    free = {*freedom.constants.values(), *(f"sample.{name}" for name in freedom.properties)}
    case = replace(
        case,
        initial_temperature=Kelvin(initial),
        duration=float(times[-1]),
        output_interval=float(max(np.median(np.diff(times)), 1e-4 * times[-1])),
        sample=sample,
        output=Output(),
        uncertainty={
            key: value for key, value in case.uncertainty.items() if key.removesuffix(".distance") not in free
        },
    )
    case.problem()
    return case, notes, warnings


def _initial_temperature(case: Case, record: Record) -> tuple[float, list[str], list[str]]:
    stated, measured = case.initial_temperature, float(np.mean([line.level for line in record.baselines]))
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
    if case.sample is None and not freedom.properties and isinstance(case.rig, OwnGeometry):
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


def _front(record: Record, initial: float) -> History:
    if "front" not in record.sensors:
        raise KeyedError("rig.flux", "this key is missing; give it, or fit a record that has the front temperature")
    rise = record.rises[record.sensors.index("front")]
    known = np.isfinite(rise) & (record.times > 0)
    return History((0.0, *record.times[known].tolist()), tuple(map(Kelvin, initial + np.append(0.0, rise[known]))))


def smoothed_front(case: Case) -> History | None:
    """A hot plane's recorded front as few straight lines as its noise allows, since each corner costs a step."""
    front: History | None = fixed.stated(case, "rig.front_temperature")
    if front is None or len(front.times) < _FEWEST_TO_SMOOTH or front.jumps:
        return front
    times, values = np.array(front.times), np.array(front.values)
    allowed = max(1.2 * scatter(values), 3e-4 * np.ptp(values))
    (knots, heights, _), *_ = splrep(times, values, k=1, s=times.size * allowed**2, full_output=True)
    heights = np.append(values[0], heights[1 : knots.size - 2])
    return History(tuple(knots[1:-1].tolist()), tuple(map(Kelvin, heights)))
