"""An estimate beside the sample that the case describes, which is the truth only of a record simulated from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.cases.case import Case
from condrad.estimation.estimate import Estimate, aligned, unit_of
from condrad.estimation.fixed import sensor_distance
from condrad.estimation.rigs import analysis_of


@dataclass(frozen=True)
class Comparison:
    """The case's sample at `temperature`, and each estimate's bias against it, by parameter.

    The true conductivity is kc + kr, with Rosseland's kr. `stark_number` is None where nothing radiates.
    """

    temperature: float
    truth: Mapping[str, float]
    bias_percent: Mapping[str, float]
    stark_number: float | None

    @property
    def conductivity_bias_percent(self) -> float | None:
        return self.bias_percent.get("effective_conductivity", self.bias_percent.get("conductivity"))

    @property
    def heat_capacity_bias_percent(self) -> float | None:
        return self.bias_percent.get("volumetric_heat_capacity")

    def to_json(self) -> dict[str, Any]:
        return {
            "temperature_K": self.temperature,
            "stark_number": self.stark_number,
            "truth": dict(self.truth),
            "bias_percent": dict(self.bias_percent),
        }

    @property
    def heading(self) -> str:
        radiation = "" if self.stark_number is None else f", with Rosseland's kr; Stark number {self.stark_number:.3g}"
        return f"comparison with the case: its sample at {self.temperature:.1f} K{radiation}"

    def table(self, estimate: Estimate) -> list[tuple[str, ...]]:
        """A heading, and a row for each parameter that the case gives."""
        heading: tuple[str, ...] = ("", "estimate", "case", "unit", "difference")
        return [heading] + [
            (name, f"{estimate.parameters[name].value:.5g}", f"{self.truth[name]:.5g}", unit_of(name), f"{bias:+.2f} %")
            for name, bias in self.bias_percent.items()
        ]

    def text(self, estimate: Estimate) -> str:
        return f"{self.heading}\n{aligned(self.table(estimate))}"


def comparison(estimate: Estimate, case: Case | None) -> Comparison | None:
    """None unless the case gives the sample's conductivity.

    The truth is taken at the sensor's mean temperature in the window; for `lag`, as the mean along its curve; and
    for `coupled`, whose conductivity is kc alone, at the initial temperature.
    """
    if case is None or (sample := case.sample) is None or sample.conductivity is None:
        return None
    temperature = case.initial_temperature if estimate.method == "coupled" else None
    if (temperature := temperature or estimate.mean_temperature) is None:
        return None
    at = estimate.curve.temperature_K if estimate.curve else np.array([float(temperature)])
    conduction = sample.conductivity_along(case.rig.heat_axis if case.rig else 0)(at)
    radiates = bool(sample.spectrum) and (case.radiation is None or case.radiation_model != "none")
    alone = estimate.method != "coupled" and case.rig is not None and analysis_of(case.rig.kind).aims_at_conduction
    effective = conduction + (sample.radiative_conductivity(at) if radiates and not alone else 0.0)
    laws = {"conductivity": effective}
    if estimate.method == "coupled":
        laws = {"conductivity": conduction, "effective_conductivity": effective}
        if radiates and len(sample.spectrum) == 1:
            band = sample.spectrum[0]
            laws |= {name: getattr(band, name)(at) for name in ("absorption", "scattering", "extinction")}
    if sample.volumetric_heat_capacity is not None:
        capacity = sample.volumetric_heat_capacity(at)
        laws |= {"volumetric_heat_capacity": capacity, "diffusivity": effective / capacity}
        laws |= {"conductive_diffusivity": conduction / capacity} if estimate.method == "coupled" else {}
    truth = {name: float(np.mean(values)) for name, values in laws.items()}
    for sensor in estimate.sensors if estimate.method == "distance" else ():
        truth["distance" if len(estimate.sensors) == 1 else f"distance_{sensor}"] = sensor_distance(case, sensor) or 0.0
    truth = {name: value for name, value in truth.items() if 0 < value < math.inf}
    bias = {
        name: 100 * (parameter.value / truth[name] - 1)
        for name, parameter in estimate.parameters.items()
        if name in truth and parameter.value is not None
    }
    stark_number = sample.stark_number(temperature) if radiates and not alone else math.inf
    return Comparison(float(temperature), truth, bias, stark_number if math.isfinite(stark_number) else None)
