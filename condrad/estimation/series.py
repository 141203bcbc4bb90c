"""Conduction and radiation, told apart by how measurements change with temperature. T is in kelvin.

    from conductivities (Penazzi 2022):   k(T) = a + b T + 16 n^2 sigma T^3/(3 beta)
    from diffusivities (Gheribi 2017):    a(T) = (psi/T + chi T^3)/C(T),   chi = 16 n^2 sigma/(3 beta)

Both are linear in their coefficients, so they need no starting values.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import InputError
from condrad.estimation import fixed
from condrad.estimation.criteria import validity_scales, validity_warnings
from condrad.estimation.estimate import FORMAT, Parameter, aligned, unit_of
from condrad.estimation.measurements import Measurements
from condrad.estimation.statistics.budget import nudged_cases
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

_CONDUCTION_POWERS = {
    "conductivity": {"conduction_intercept": 0, "conduction_slope": 1},
    "diffusivity": {"conduction_coefficient": -1},
}
_EQUATIONS = {
    "conductivity": "k(T) = conduction_intercept + conduction_slope T + radiation_coefficient T^3",
    "diffusivity": "a(T) = (conduction_coefficient/T + radiation_coefficient T^3)/C(T)",
}
_ALBEDOS = {"absorbing": 0.5, "scattering": 0.9999}


@dataclass(frozen=True)
class Point:
    """One measurement, with the fitted law's value and its two parts.

    `within_limits` is None where that cannot be told, or depends on an albedo that is not known.
    """

    temperature_K: float
    measured: float
    fitted: float
    conduction: float
    radiation: float
    stark_number: float | None
    within_limits: bool | None
    verdict: str


@dataclass(frozen=True, eq=False)
class Separation:
    """`covariance` is that of the parameters that have a value, in their order."""

    measurements: Measurements
    parameters: Mapping[str, Parameter]
    covariance: Floats
    points: tuple[Point, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def equation(self) -> str:
        return _EQUATIONS[self.measurements.quantity]

    @property
    def determined(self) -> list[str]:
        return [name for name, parameter in self.parameters.items() if parameter.value is not None]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "quantity": self.measurements.quantity,
            "equation": self.equation,
            "parameters": {name: parameter.to_json() for name, parameter in self.parameters.items()},
            "covariance": {"names": self.determined, "matrix": self.covariance.tolist()},
            "measurements": [vars(point) for point in self.points],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def parameter_table(self) -> list[list[str]]:
        return [[name, str(parameter), unit_of(name)] for name, parameter in self.parameters.items()]

    def covariance_table(self) -> list[list[str]]:
        rows = zip(self.determined, self.covariance, strict=True)
        return [["", *self.determined], *([name, *(f"{value:.3g}" for value in row)] for name, row in rows)]

    def point_table(self) -> list[list[str]]:
        rows = [["T (K)", "measured", "fitted", "conduction", "radiation", "Stark number", "within the limits"]]
        for point in self.points:
            values = (f"{value:.4g}" for value in (point.measured, point.fitted, point.conduction, point.radiation))
            stark = "" if point.stark_number is None else f"{point.stark_number:.3g}"
            rows.append([f"{point.temperature_K:.1f}", *values, stark, point.verdict])
        return rows

    def __str__(self) -> str:
        quantity = self.measurements.quantity
        return "\n".join(
            [
                *(self.equation, aligned(self.parameter_table())),
                *("covariance", aligned(self.covariance_table())),
                *(f"{quantity} in {unit_of(quantity)}", aligned(self.point_table())),
            ]
        )


def _design(measurements: Measurements, case: Case) -> Floats:
    at = measurements.temperatures
    design = at[:, None] ** np.array([*_CONDUCTION_POWERS[measurements.quantity].values(), 3.0])
    if measurements.quantity == "conductivity":
        return design
    return design / np.array([[fixed.required(case, "sample.volumetric_heat_capacity", one)] for one in at])


def _regress(design: Floats, measurements: Measurements) -> tuple[Floats, Floats, float]:
    """The coefficients, their covariance, and the residuals' size in units of the stated uncertainties.

    The covariance is never less than the scatter of the points implies, whether that is even or grows along the
    series (the estimate HC3 of MacKinnon and White).
    """
    stated = measurements.stds is not None
    weights = np.ones(len(design)) if measurements.stds is None else 1 / measurements.stds
    weighted = design * weights[:, None]
    sizes = np.linalg.norm(weighted, axis=0)
    influence = np.linalg.pinv(weighted / sizes) / sizes[:, None]
    coefficients = influence @ (measurements.values * weights)
    residuals = measurements.values * weights - weighted @ coefficients
    freedom = len(design) - design.shape[1]
    variance = residuals @ residuals / freedom if freedom else 0.0
    covariance = influence @ influence.T * max(variance, 1.0 if stated else (1e-12 * measurements.values.max()) ** 2)
    leverage = np.einsum("ij,ji->i", weighted, influence)
    if leverage.max() < 0.6:
        uneven = (influence * (residuals / (1 - leverage)) ** 2) @ influence.T
        covariance = uneven if uneven[-1, -1] > covariance[-1, -1] else covariance
    return coefficients, covariance, math.sqrt(variance) if stated else 1.0


def _emission(case: Case) -> float:
    return 16 / 3 * (fixed.stated(case, "sample.refractive_index") or 1.0) ** 2 * STEFAN_BOLTZMANN


def separate(measurements: Measurements, case: Case) -> Separation:
    """From the case come the sample's refractive index, heat capacity and albedo, and the rig for the limits."""
    names = [*_CONDUCTION_POWERS[measurements.quantity], "radiation_coefficient"]
    levels = 1 + int(np.sum(np.diff(np.sort(measurements.temperatures)) > 1.0))
    fewest = len(names) + (measurements.stds is None)
    if levels < len(names) or measurements.values.size < fewest:
        raise InputError(
            f"the series is too short: it needs {fewest} measurements at {len(names)} different temperatures, "
            f"and has {measurements.values.size} at {levels}."
        )
    design = _design(measurements, case)
    coefficients, covariance, excess = _regress(design, measurements)
    warnings = []
    if excess > 2:
        warnings.append(f"The points scatter {excess:.2g} times their uncertainties; the result's is widened to match.")
    radiative, doubt = coefficients[-1], math.sqrt(covariance[-1, -1])
    values, extinction = coefficients, None
    if radiative > 2 * doubt:
        extinction = _emission(case) / radiative
        gradient = np.vstack([np.eye(len(names)), -extinction / radiative * np.eye(len(names))[-1]])
        names, values = [*names, "extinction"], np.append(coefficients, extinction)
        covariance = gradient @ covariance @ gradient.T
    for _, nudged, moves in nudged_cases(case):
        moved = _regress(_design(measurements, nudged), measurements)[0]
        shift = (np.append(moved, [_emission(nudged) / moved[-1]] if extinction else []) - values) * moves
        covariance = covariance + np.outer(shift, shift)
    stds = np.sqrt(np.diag(covariance))
    parameters = {
        name: Parameter(float(value), float(std)) for name, value, std in zip(names, values, stds, strict=True)
    }
    if extinction is None:
        parameters["extinction"] = Parameter(None, None, lower=_emission(case) / (max(radiative, 0.0) + 2 * doubt))
        warnings.append("The series shows no radiation beyond its scatter, so it only bounds the extinction.")

    conduction, radiation = design[:, :-1] @ coefficients[:-1], design[:, -1] * radiative
    if conduction.min() <= 0:
        warnings.append(
            "The conductive part comes out negative, which is unphysical: the law does not suit the series."
        )
    points = []
    for index, temperature in enumerate(map(float, measurements.temperatures)):
        stark = None
        judged: tuple[bool | None, str] = None, "unknown"
        if extinction and conduction[index] > 0:
            stark = float(4 / 3 * conduction[index] / radiation[index])
            conductivity = 3 / 4 * stark * radiative * temperature**3
            judged = _judge(case, measurements, index, float(conductivity), float(extinction))
        parts = measurements.values[index], conduction[index] + radiation[index], conduction[index], radiation[index]
        measured, fitted, conducted, radiated = map(float, parts)
        points.append(Point(temperature, measured, fitted, conducted, radiated, stark, *judged))
    if outside := sum(point.within_limits is False for point in points):
        warnings.append(f"{outside} of the measurements lie outside their method's limits, and bias the result too.")
    index_of_refraction = fixed.stated(case, "sample.refractive_index") or 1.0
    notes = (f"The extinction is for a refractive index of {index_of_refraction:g}, and grows with its square.",)
    return Separation(measurements, parameters, covariance, tuple(points), tuple(warnings), notes)


def _judge(
    case: Case, measurements: Measurements, index: int, conductivity: float, extinction: float
) -> tuple[bool | None, str]:
    """Whether a sample with the fitted properties lies within the limits of the method that measured it."""
    temperature, method = float(measurements.temperatures[index]), measurements.methods[index]
    sensor = measurements.sensors[index]
    sensor = sensor if sensor and fixed.sensor_distance(case, sensor) is not None else None
    albedo = fixed.stated(case, "sample.albedo")
    if albedo is None and case.sample and (case.sample.absorption or case.sample.scattering):
        (band,) = case.sample.spectrum
        albedo = value_at(band.scattering, temperature) / (value_at(band.extinction, temperature) or 1.0)
    within = {}
    for kind, value in (_ALBEDOS if albedo is None else {"": albedo}).items():
        sample = {
            "conductivity": conductivity,
            "extinction": extinction,
            "albedo": value,
            "refractive_index": fixed.stated(case, "sample.refractive_index") or 1.0,
        }
        trial = Case.from_table({"rig": case.rig, "sample": sample})
        if method in ("lag", "transmittance") and not validity_scales(trial, sensor, temperature):
            return None, "unknown without the rig"
        within[kind] = not validity_warnings(trial, method, sensor, temperature)
    if len(set(within.values())) == 1:
        return (True, "yes") if all(within.values()) else (False, "no")
    return None, f"only if {max(within, key=within.__getitem__)}"
