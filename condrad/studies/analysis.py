"""A trial's record, treated as an experiment: each fit becomes a row of results."""

import math
from dataclasses import replace

import numpy as np

from condrad.cases.case import Case
from condrad.cases.record import Recording
from condrad.cases.rig import known_names
from condrad.errors import InputError, KeyedError, within
from condrad.estimation.comparison import comparison
from condrad.estimation.coupled.freedom import choose
from condrad.estimation.criteria import validity_scales
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.preparation import pair_sensors, suited_case
from condrad.estimation.rigs import analysis_of
from condrad.fitting import fit as estimate_from
from condrad.materials.laws import value_at
from condrad.studies.manifest import true_properties
from condrad.studies.maps import Row
from condrad.studies.study import Fit
from condrad.studies.trials import Trial
from condrad.thermograms.thermogram import Thermogram

FEWEST_READINGS = 5


def believed_case(trial: Trial, fit: Fit) -> Case:
    """The record is ideal unless the study gives it a drift or a lag, or the case says otherwise."""
    flawed = trial.noise is not None and not trial.noise.is_ideal
    case = trial.case if trial.case.record or flawed else replace(trial.case, record=Recording(ideal=True))
    with within("assume"):
        case = case.with_values(fit.assume) if fit.assume else case
        case.validate()
    return suited_case(case, fit.method)


def check_fit(trial: Trial, fit: Fit) -> None:
    """Refuse a fit that could not be made of the trial's record, whatever its temperatures."""
    if trial.case.steady:
        raise KeyedError("method", 'a "steady" case has no record to fit; remove this fit, or give a duration')
    case, recorded = believed_case(trial, fit), trial.case.rig.sensor_names
    known_names("sensor", fit.sensor, recorded, "the case has no such sensor")
    with within("sensor"):
        try:
            pair_sensors(fit.method, recorded, case, fit.sensor)
        except InputError:
            if fit.sensor:
                raise
            raise InputError(f"this key is missing; choose from: {', '.join(recorded)}") from None
    if fit.method == "coupled" and not analysis_of(case.rig.kind).own_coupled_fit:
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
    case = trial.case
    diffusivity = true_properties(case, np.array([case.initial_temperature]))["diffusivity"][0]
    felt = min(analysis_of(case.rig.kind).wall_time(case, fit.sensor, diffusivity), case.duration)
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


def fitted(trial: Trial, fit: Fit, record: Thermogram) -> Row:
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
    )
    truth = comparison(estimate, trial.case)
    row = described(trial.case, estimate.sensors, truth.temperature if truth else estimate.mean_temperature)
    if truth:
        row["conductivity_bias_percent"] = truth.conductivity_bias_percent
        row["heat_capacity_bias_percent"] = truth.heat_capacity_bias_percent
        conductive = fit.method == "coupled" and analysis_of(trial.case.rig.kind).aims_at_conduction
        row["diffusivity_bias_percent"] = truth.bias_percent.get("conductive_" * conductive + "diffusivity")
    return row | _estimated(estimate)


def _estimated(estimate: Estimate) -> Row:
    row: Row = {"sensor": " ".join(estimate.sensors), "warnings": list(estimate.warnings)}
    for name, parameter in estimate.parameters.items():
        row |= {name: parameter.value, f"{name}_std": parameter.std}
        if parameter.value is None:
            row |= {f"{name}_lower": parameter.lower, f"{name}_upper": parameter.upper}
    start, end = estimate.window_s
    return row | {"window_start_s": start, "window_end_s": end, "residual_rms_K": estimate.residual_rms_K}
