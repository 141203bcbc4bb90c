"""The percolation model of powders, and fits of its two constants."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from condrad.arrays import Floats
from condrad.errors import ComputationError
from condrad.materials.beds import warn_outside_bounds
from condrad.materials.model import check, model, quietly, require, warn_outside
from condrad.materials.quadrature import integral
from condrad.materials.quantities import Choice, Values, number

FITTED = Choice("the constant to fit", ("critical_porosity", "critical_exponent"))
_TINY = 1e-300


def _below_threshold(gap: Floats) -> Floats:
    """w at p = pc (1 - gap), written so that it keeps its digits beside the singularity at gap = 0."""
    share = 1 - gap
    return np.log1p(share**3) - np.log(np.maximum(gap, _TINY) * (1 + share + share**2))


def _above_threshold(logarithm: Floats, threshold: Floats, exponent: Floats) -> Floats:
    """w dp/ds at p = pc exp(s), since 2 atanh(exp(-x)) = ln(1 + 2/(exp(x) - 1))."""
    here, at_one = (np.log1p(2 / np.expm1(np.maximum(exponent * s, _TINY))) for s in (logarithm, -np.log(threshold)))
    return np.maximum(here - at_one, 0) * threshold * np.exp(logarithm)


def _weight_beyond(porosity: Values, threshold: Values, exponent: Values) -> Floats:
    """W, split at the threshold."""
    below = threshold * integral(_below_threshold, 0.0, np.maximum(1 - porosity / threshold, 0))
    start = np.log(np.maximum(porosity, threshold)) - np.log(threshold)
    return below + integral(_above_threshold, start, -np.log(threshold), threshold, exponent)


@model("conductivity", temperature=(0, 500))
def percolation(
    solid: Values,
    gas: Values,
    porosity: Values,
    interparticle_porosity: Values | None = None,
    critical_porosity: Values = 0.168,
    critical_exponent: Values = 5.02,
    temperature: Values | None = None,
) -> Values:
    """A powder whose particles lose contact as the porosity between them, eb, passes a threshold pc.

    k = ks (1 - e) W(eb)/W(0) + e kg,  W(p) = the integral of w from p to 1
    w(p) = 2 atanh((p/pc)^3)                      for p < pc
    w(p) = 2 atanh((pc/p)^nc) - 2 atanh(pc^nc)    for p > pc

    Without `interparticle_porosity` the particles are dense, and eb = e. Its range is 0.25 to 0.5.
    The default constants are alumina's. It has no radiation; the temperature serves only to warn of that.
    Source: Letessier et al. 2023, eq. 9 and 12-15, normalised so that the solid's path vanishes at eb = 1.
    """
    between = porosity if interparticle_porosity is None else interparticle_porosity
    require(between <= porosity, "percolation: interparticle_porosity is a part of porosity, and cannot exceed it")
    constants = critical_porosity, critical_exponent
    connected = _weight_beyond(between, *constants) / _weight_beyond(0.0, *constants)
    conductivity = solid * (1 - porosity) * connected + porosity * gas
    warn_outside("percolation", "interparticle_porosity", between, (0.25, 0.5))
    warn_outside_bounds("percolation", conductivity, solid, gas, porosity)
    return conductivity


@dataclass(frozen=True)
class PercolationFit:
    """`std` comes from the scatter, so one measurement has none. `residual_rms` is that of ln(model/measured)."""

    value: float
    std: float | None
    residual_rms: float


def fit_percolation(
    constant: Literal["critical_porosity", "critical_exponent"], measured: Values, **arguments: Values | None
) -> PercolationFit:
    """The `constant` that best gives the `measured` conductivities, by least squares on their logarithms.

    `arguments` are the other ones of `percolation`, each a number or an array as long as `measured`.
    """
    from scipy.optimize import least_squares

    limits = number(FITTED.check(constant))
    require(constant not in arguments, f"{constant} is being fitted; do not give it")
    targets = np.log(np.atleast_1d(check("solid", measured, "a measured conductivity")))
    shapes = {np.shape(values) for values in arguments.values() if values is not None}
    require(targets.ndim == 1 and targets.size, "give one measured conductivity, or a list of them")
    require(shapes <= {(), (1,), targets.shape}, "each argument needs one value, or one for each measurement")

    def residuals(logarithm: Floats) -> Floats:
        value = np.clip(np.exp(logarithm[0]), limits.least, limits.most)
        with quietly():
            return np.log(np.maximum(percolation(**arguments, **{constant: value}), _TINY)) - targets  # type: ignore[arg-type]

    trials = np.linspace(np.log(limits.least), np.log(limits.most), 60)[:, None]
    misfits = [np.sum(residuals(trial) ** 2) for trial in trials]
    start = trials[1 + int(np.argmin(misfits[1:-1]))]
    best = least_squares(residuals, start, bounds=(trials[0], trials[-1]), xtol=1e-12, ftol=1e-14, gtol=1e-14)
    sensitivity, misfit = float(np.linalg.norm(best.jac)), 2 * best.cost
    if not best.success or sensitivity < 1e-5 or misfit >= min(misfits[0], misfits[-1]) * (1 - 1e-6):
        raise ComputationError(
            f"no {constant} from {limits.least:g} to {limits.most:g} fits these measurements. "
            "Check solid, gas and the porosities, or fit the other constant."
        )
    value = float(np.exp(best.x[0]))
    percolation(**arguments, **{constant: value})  # type: ignore[arg-type]
    std = value * float(np.sqrt(misfit / (targets.size - 1))) / sensitivity if targets.size > 1 else None
    return PercolationFit(value, std, float(np.sqrt(misfit / targets.size)))
