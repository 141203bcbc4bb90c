"""Estimating a sample's properties from a thermogram."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import RIGS, Case, load_case
from condrad.cases.schema import choice
from condrad.errors import InputError, KeyedError, within
from condrad.estimation import fixed
from condrad.estimation.criteria import validity_warnings
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.onset import clock_start, kink_start
from condrad.estimation.records.record import BASELINES, Record, Start, Window, prepare, require_rise
from condrad.estimation.records.sensors import case_sensors, pair_sensors
from condrad.estimation.rigs.hot_plane.transmittance import fit_transmittance
from condrad.estimation.rigs.hot_wire.iso import fit_iso
from condrad.estimation.rigs.hot_wire.line_source import fitted_start
from condrad.estimation.rigs.hot_wire.log_slope import fit_log_slope
from condrad.estimation.rigs.hot_wire.quadrupole_fits import fit_hot_wire
from condrad.estimation.rigs.monotonic_heating.lag import fit_lag
from condrad.thermograms.thermogram import Thermogram
from condrad.units import to_si

METHODS: Mapping[str, tuple[str, ...]] = {
    "e1": ("hot-wire",),
    "e2": ("hot-wire",),
    "iso-8894-2": ("hot-wire",),
    "log-slope": ("hot-wire",),
    "distance": ("hot-wire",),
    "transmittance": ("hot-plane",),
    "lag": ("monotonic-heating",),
    "coupled": tuple(RIGS),
}
"""Each method, and the kinds of rig that it suits."""

_ONE_SENSOR = ("iso-8894-2", "log-slope")


def fit(
    thermogram: Thermogram,
    case: Case | Mapping[str, Any] | None = None,
    method: str = "e2",
    *,
    sensor: str | Sequence[str] | None = None,
    window: Sequence[float | str] | None = None,
    start: float | str | None = None,
    baseline: str = "auto",
    mean: bool = False,
    free: Sequence[str] | None = None,
    model: Any = None,
) -> Estimate:
    """As `condrad.fit`, which hands in the `model`: the maker of the finite-element model that "coupled" needs."""
    with within("method"):
        choice(*METHODS)(method)
    with within("baseline"):
        choice(*BASELINES)(baseline)
    if free and method != "coupled":
        raise InputError(f"{method} fits a fixed set of parameters; only coupled lets you choose which are free.")
    case = suited_case(case, method)
    limits = None if window is None else _window(window)
    readings, columns = _readings(thermogram, case, method, [sensor] if isinstance(sensor, str) else sensor or (), mean)
    warnings = _about(thermogram, columns, method)
    absolute = thermogram.unitless.isdisjoint(columns)
    with within("start"):
        given = None if start is None else Start(to_si(start, "s"), origin="given as")
    beginning = given or _find_start(thermogram, readings, case, method)
    if beginning.origin == "fitted at":
        warnings.append(
            f"The heating seems to start at {beginning.time:.6g} s, judged from the shape of the rise. "
            "Give --start if you know it, which is more exact."
        )
    record = prepare(thermogram.times, readings, beginning, baseline, case.initial_temperature, absolute)
    require_rise(record)
    if limits and not record.within(limits).any():
        first, last = record.span
        raise KeyedError(
            "window", f"it holds no readings; the record runs from {first:g} to {last:g} s after the start"
        )
    estimate = _estimate(method, record, case, limits, free, model)
    paired = [f"Read {', '.join(columns)} as {', '.join(readings)}."] if columns != list(readings) else []
    warnings += [*estimate.warnings, *_validity(estimate, case)]
    return replace(estimate, warnings=tuple(warnings), notes=(*paired, *estimate.notes))


def suited_case(case: Case | Mapping[str, Any] | None, method: str) -> Case:
    """A case whose rig suits the method, which supplies its kind where none is stated."""
    kinds = METHODS[method]
    if not isinstance(case, Case):
        case = load_case(None, {"rig.kind": kinds[0], **(case or {})}, partial=True)
    if case.rig is None:
        case = case.with_values({"rig.kind": kinds[0]})
    if case.rig.kind not in kinds:
        others = ", ".join(name for name, suited in METHODS.items() if case.rig.kind in suited)
        raise KeyedError("rig.kind", f"{method} is for a {kinds[0]} rig, not {case.rig.kind}; choose from: {others}")
    case.standard_uncertainties()
    return case


def _window(window: Sequence[float | str]) -> Window:
    with within("window"):
        if isinstance(window, str) or len(window) != 2:
            raise InputError("give two times")
        first, last = (math.inf if time in (math.inf, "inf") else to_si(time, "s") for time in window)
        if not 0 <= first < last:
            raise InputError(f"{first:g} to {last:g} s is no window; give two increasing times after the start")
    return first, last


def _readings(
    thermogram: Thermogram, case: Case, method: str, asked: Sequence[str], mean: bool
) -> tuple[dict[str, Floats], list[str]]:
    """The temperatures to fit, under the names of the case's sensors, and the columns that they come from."""
    if not thermogram.sensors or thermogram.times.size < 4:
        raise InputError(f"the record is too short to fit: it has {thermogram.times.size} rows.")
    if not np.all(np.diff(thermogram.times) > 0) or not np.isfinite(thermogram.times).all():
        raise InputError("the record's times must increase from row to row. Sort them, and drop repeats.")
    if mean:
        if METHODS[method] != ("hot-wire",):
            raise InputError(f"{method} needs its sensors apart, so it cannot take their mean.")
        columns = list(asked or thermogram.sensors)
        average = np.mean([thermogram[column] for column in columns], axis=0)
        known = [name for name in columns if name in case_sensors(case)] or case_sensors(case)
        if len({fixed.sensor_distance(case, name) for name in known}) > 1 and method != "log-slope":
            raise KeyedError("rig.sensors", "a mean needs sensors at one distance; without it they are fitted together")
        return {known[0] if known and method != "log-slope" else "mean": average}, columns
    pairs = pair_sensors(method, thermogram.sensors, case, asked)
    if method in _ONE_SENSOR and len(pairs) > 1:
        raise InputError(f"{method} takes one sensor. Choose one, or fit their average with --mean.")
    return {name: thermogram[column] for name, column in pairs.items()}, list(pairs.values())


def _about(thermogram: Thermogram, columns: list[str], method: str) -> list[str]:
    warnings = ["The record is of a simulation that stopped early."] if thermogram.partial else []
    for column in columns:
        if np.isfinite(thermogram[column]).sum() < 4:
            raise InputError(f"the record is too short to fit: {column} has fewer than 4 readings.")
    if unitless := ", ".join(column for column in columns if column in thermogram.unitless):
        if method in ("lag", "coupled"):
            raise InputError(f"{method} needs absolute temperatures, but {unitless} has no unit. Give --unit.")
        warnings.append(
            f"No unit is given for {unitless}. Only differences are used, assumed to be in K or degC; "
            "give --unit if they are not."
        )
    return warnings


def _find_start(thermogram: Thermogram, readings: Mapping[str, Floats], case: Case, method: str) -> Start:
    """A clock with negative times counts from the start. Otherwise the record itself may show a later one."""
    times = thermogram.times
    default = clock_start(times)
    if times[0] < 0 < times[-1]:
        return Start(0.0)
    if case.rig.kind not in ("hot-wire", "hot-plane"):
        return default
    known = {name: thermogram[name] for name in case_sensors(case) if name in thermogram.sensors} | dict(readings)
    on_heater = [values for name, values in known.items() if _is_on_heater(name, case, method)]
    if (found := kink_start(times, on_heater, sharp=case.rig.kind == "hot-wire")) is not None:
        return found if found.time > times[0] else default
    if case.rig.kind == "hot-plane" or method == "log-slope":
        return default
    nearest = min(readings, key=lambda name: fixed.sensor_distance(case, name) or math.inf)
    heater = fixed.line_heater(case)
    if fixed.stated(case, "rig.wire.volumetric_heat_capacity"):
        heater = fixed.wire_heater(case, float(np.nanmin(readings[nearest])))
    return fitted_start(times, readings[nearest], heater, fixed.sensor_distance(case, nearest)) or default


def _is_on_heater(sensor: str, case: Case, method: str) -> bool:
    if case.rig.kind == "hot-plane":
        return sensor == "front"
    distance = fixed.sensor_distance(case, sensor)
    return method == "log-slope" if distance is None else distance <= 2 * (fixed.stated(case, "rig.wire.radius") or 0)


def _estimate(
    method: str, record: Record, case: Case, window: Window | None, free: Sequence[str] | None, model: Any
) -> Estimate:
    if method == "coupled":
        from condrad.estimation.coupled.method import fit_coupled

        return fit_coupled(record, case, window=window, model=model, free=free)
    own = {"iso-8894-2": fit_iso, "log-slope": fit_log_slope, "transmittance": fit_transmittance, "lag": fit_lag}
    return own[method](record, case, window) if method in own else fit_hot_wire(method, record, case, window)


def _validity(estimate: Estimate, case: Case) -> list[str]:
    """Where the case has optics: whether radiation puts the measurement outside the method's limits."""
    temperature = estimate.mean_temperature or case.initial_temperature
    if temperature is None:
        return []
    sensors = [sensor if sensor in case_sensors(case) else None for sensor in estimate.sensors]
    found = (warning for sensor in sensors for warning in validity_warnings(case, estimate.method, sensor, temperature))
    return list(dict.fromkeys(found))
