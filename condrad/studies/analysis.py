"""A trial's record, treated as an experiment: each fit becomes a row of results."""

import math
from typing import Any

import numpy as np

from condrad.cases.case import Case
from condrad.cases.rig import known_names
from condrad.cases.rigs.hot_wire import HotWire
from condrad.errors import InputError, KeyedError, within
from condrad.estimation.comparison import comparison
from condrad.estimation.coupled.freedom import choose
from condrad.estimation.criteria import validity_scales
from condrad.estimation.estimate import Estimate
from condrad.estimation.fit import fit as estimate_from
from condrad.estimation.fit import suited_case
from condrad.estimation.records.sensors import case_sensors, pair_sensors
from condrad.materials.laws import value_at
from condrad.studies.manifest import true_properties
from condrad.studies.maps import Row
from condrad.studies.study import Fit
from condrad.studies.trials import Trial
from condrad.thermograms.thermogram import Thermogram

FEWEST_READINGS = 5


def believed_case(trial: Trial, fit: Fit) -> Case:
    with within("assume"):
        case = trial.case.with_values(fit.assume) if fit.assume else trial.case
        case.validate()
    return suited_case(case, fit.method)


def check_fit(trial: Trial, fit: Fit) -> None:
    """Refuse a fit that could not be made of the trial's record, whatever its temperatures."""
    if trial.case.steady:
        raise KeyedError("method", 'a "steady" case has no record to fit; remove this fit, or give a duration')
    case, recorded = believed_case(trial, fit), case_sensors(trial.case)
    known_names("sensor", fit.sensor, recorded, "the case has no such sensor")
    if not fit.sensor and len(recorded) > 1 and fit.method in ("e1", "e2", "iso-8894-2", "distance"):
        raise KeyedError("sensor", f"this key is missing; choose from: {', '.join(recorded)}")
    with within("sensor"):
        if len(pair_sensors(fit.method, recorded, case, fit.sensor)) > 1 and fit.method in ("iso-8894-2", "log-slope"):
            raise InputError(f"{fit.method} takes one sensor; name one")
    if fit.method == "coupled":
        choose(case, fit.sensor or recorded, fit.free)
    interval = _interval(trial)
    start, end = _window(trial, fit) or (0.0, case.duration)
    count = math.floor(min(end, trial.case.duration) / interval + 1e-9) - max(math.ceil(start / interval - 1e-9), 1) + 1
    if count < FEWEST_READINGS:
        holds = (
            f"{start:g} to {end:g} s holds {max(count, 0)} readings of the record, and a fit needs {FEWEST_READINGS}"
        )
        raise KeyedError("wall_window" if fit.wall_window else "window", f"{holds}; move it, or record more often")


def _interval(trial: Trial) -> float:
    return (trial.noise and trial.noise.interval) or trial.case.output_interval


def _window(trial: Trial, fit: Fit) -> tuple[float, float] | None:
    """The unit of a `wall_window` is the time of the last reading before (2 L - d)^2/(36 a), with the true a."""
    if fit.wall_window is None:
        return fit.window
    case, rig = trial.case, trial.case.rig
    if not isinstance(rig, HotWire):
        raise KeyedError("wall_window", "it is for a hot wire; give a window in seconds")
    diffusivity = true_properties(case, np.array([case.initial_temperature]))["diffusivity"][0]
    distance = max(rig.sensors[name].distance for name in fit.sensor or rig.sensors)
    felt = min((2 * (rig.wall_distance or math.inf) - distance) ** 2 / (36 * diffusivity), case.duration)
    last = _interval(trial) * math.floor(felt / _interval(trial) + 1e-9)
    return fit.wall_window[0] * last, fit.wall_window[1] * last


def described(case: Case, sensors: tuple[str, ...] = (), temperature: float | None = None) -> Row:
    """The numbers that place a case on a map. `temperature` is the initial one unless given."""
    temperature = float(temperature or case.initial_temperature)
    row: Row = {"temperature_K": temperature}
    if case.sample is not None and case.sample.spectrum and case.radiation_model != "none":
        row["stark_number"] = case.sample.stark_number(temperature)
        band, *others = case.sample.spectrum
        if not others and (extinction := value_at(band.extinction, temperature)):
            row["albedo"] = value_at(band.scattering, temperature) / extinction
        row |= validity_scales(case, sensors[0] if len(sensors) == 1 else None, temperature)
    return row


def fitted(trial: Trial, fit: Fit, record: Thermogram, model: Any) -> Row:
    """The estimates, and their biases against the trial's own sample."""
    estimate = estimate_from(
        record,
        believed_case(trial, fit),
        fit.method,
        sensor=fit.sensor,
        window=_window(trial, fit),
        start=0.0,
        baseline=fit.baseline,
        free=fit.free or None,
        model=model,
    )
    truth = comparison(estimate, trial.case)
    row = described(trial.case, estimate.sensors, truth.temperature if truth else estimate.mean_temperature)
    if truth:
        row["conductivity_bias_percent"] = truth.conductivity_bias_percent
        row["heat_capacity_bias_percent"] = truth.heat_capacity_bias_percent
        row["diffusivity_bias_percent"] = truth.bias_percent.get("diffusivity")
    return row | _estimated(estimate)


def _estimated(estimate: Estimate) -> Row:
    row: Row = {"sensor": " ".join(estimate.sensors), "warnings": list(estimate.warnings)}
    for name, parameter in estimate.parameters.items():
        row |= {name: parameter.value, f"{name}_std": parameter.std}
        if parameter.value is None:
            row |= {f"{name}_lower": parameter.lower, f"{name}_upper": parameter.upper}
    start, end = estimate.window_s
    return row | {"window_start_s": start, "window_end_s": end, "residual_rms_K": estimate.residual_rms_K}
