"""Whether radiation lets a method that assumes conduction alone be trusted. Each rig has its own criterion."""

from typing import TYPE_CHECKING

from condrad.cases.case import Case
from condrad.estimation.estimate import Estimate
from condrad.estimation.radiative_layer import CURE
from condrad.estimation.rigs import analysis_of, methods

if TYPE_CHECKING:
    from condrad.estimation.records.record import Record

_HOT = 400.0  # K. Below it the same signs more likely come from a wrong start or a poor contact.
SCALES = ("layer_over_distance", "layer_number", "jump_number", "exchange_number", "biot_number")


def validity_scales(case: Case, sensor: str | None = None, temperature: float | None = None) -> dict[str, float]:
    """The numbers of the rig's criterion that the case defines, at `temperature` (K) and for its nearest sensor."""
    if case.rig is None:
        return {}
    analysis = analysis_of(case.rig.kind)
    temperature = temperature or analysis.hottest(case)
    return analysis.scales(case, sensor, temperature) if temperature else {}


def validity_warnings(
    case: Case, method: str | None = None, sensor: str | None = None, temperature: float | None = None
) -> list[str]:
    """Why radiation biases `method` at `temperature` (K). The case may be partial.

    By default it judges the rig's usual method, at all sensors, and at the initial temperature or the end of a ramp.
    """
    if case.rig is None:
        if method is None or method not in methods():
            return []
        case = case.with_values({"rig.kind": methods()[method][0]})
    analysis = analysis_of(case.rig.kind)
    method, temperature = method or next(iter(analysis.methods), ""), temperature or analysis.hottest(case)
    return analysis.validity(case, method, sensor, temperature) if temperature and method in analysis.methods else []


def radiation_warnings(estimate: Estimate, record: "Record", case: Case) -> list[str]:
    """By the criterion; and since the case's optics may be wrong or absent, by the `record` of all sensors."""
    if (temperature := estimate.mean_temperature or case.initial_temperature) is None:
        return []
    sensors = [sensor if sensor in case.rig.sensor_names else None for sensor in estimate.sensors]
    found = [one for sensor in sensors for one in validity_warnings(case, estimate.method, sensor, temperature)]
    settled = (case.radiation and case.radiation.model == "none") or (
        record.doubts.ideal and case.sample and case.sample.spectrum
    )
    if found or settled:
        return list(dict.fromkeys(found))
    if temperature < _HOT or not (signs := list(analysis_of(case.rig.kind).signs_of_radiation(estimate, record, case))):
        return []
    effect = "That can bias the results far beyond their uncertainties"
    return [f"The record shows radiation in this hot sample: {', and '.join(signs)}. {effect}. {CURE}"]
