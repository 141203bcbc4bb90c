"""The conductivity of an ideal gas, free or confined in small pores, in W/(m K).

The models of confined gas leave out its coupling with the solid, so they can be too low.
The default molecule diameter and transfer coefficient are customary values for air, and assumed here.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from condrad.arrays import Floats
from condrad.materials.model import ROUNDING, model, require
from condrad.materials.quadrature import integral
from condrad.materials.quantities import AVOGADRO, BOLTZMANN, GAS_CONSTANT, Values

AIR_DIAMETER = 3.53e-10
AIR_TRANSFER = 1.5
_IDEAL = (0, 2e5)


@model("conductivity", temperature=(100, 2000))
def air(temperature: Values) -> Values:
    """Dilute dry air, up to about 1 bar.

    k = 1e-3 (1.308 * 0.0266958 sqrt(28.9586 T)/(0.36^2 W) + 1.405 t^1.1 - 1.036 t^0.3),  t = T/132.6312
    ln W = 0.431 - 0.4623 y + 0.08406 y^2 + 0.005341 y^3 - 0.00331 y^4,  y = ln(T/103.3)

    Source: the dilute-gas term of Lemmon and Jacobsen 2004.
    """
    collisions = np.exp(np.polyval([-0.00331, 0.005341, 0.08406, -0.4623, 0.431], np.log(temperature / 103.3)))
    viscosity = 0.0266958 * np.sqrt(28.9586 * temperature) / (0.36**2 * collisions)
    reduced = temperature / 132.6312
    return 1e-3 * (1.308 * viscosity + 1.405 * reduced**1.1 - 1.036 * reduced**0.3)


@model("conductivity", temperature=(273, 673.15))
def air_linear(temperature: Values) -> Values:
    """The straight line for air that xue-barlow was fitted with. It is 7.6 % high at 673 K.

    k = 418.4 (5.86e-5 + 1.7639e-7 (T - 273.15))

    Source: Xue and Barlow 1991, eq. 7.
    """
    return 418.4 * (5.86e-5 + 1.7639e-7 * (temperature - 273.15))


def _path_times_pressure(temperature: Values, molecule_diameter: Values) -> Values:
    return BOLTZMANN * temperature / (math.sqrt(2) * math.pi * molecule_diameter**2)


@model("free_path", pressure=_IDEAL)
def gas_free_path(pressure: Values, temperature: Values, molecule_diameter: Values = AIR_DIAMETER) -> Values:
    """The mean free path of molecules of diameter d in a free gas.

    l = kB T/(sqrt(2) pi d^2 p)

    Source: kinetic theory. Bi, Tang and Tao 2012, eq. 2, lacks the pi and the square.
    """
    return _path_times_pressure(temperature, molecule_diameter) / pressure


@model("transfer_coefficient")
def gas_transfer_coefficient(accommodation: Values = 1.0, heat_capacity_ratio: Values = 1.4) -> Values:
    """Kaganer's b, from the accommodation coefficient a of the walls and g = cp/cv.

    b = (5 pi/32) ((2 - a)/a) (9 g - 5)/(g + 1)

    Source: the customary result of kinetic theory.
    """
    gas = (9 * heat_capacity_ratio - 5) / (heat_capacity_ratio + 1)
    return 5 * math.pi / 32 * (2 - accommodation) / accommodation * gas


def _confinement(
    pressure: Values, temperature: Values, free_gas: Values | None, molecule_diameter: Values, transfer: Values
) -> tuple[Values, Values]:
    """k0, and 1/(2 b l): one over the pore size that halves it, which is 0 in a vacuum."""
    free = air(temperature) if free_gas is None else free_gas
    return free, pressure / (2 * transfer * _path_times_pressure(temperature, molecule_diameter))


def _share_left(reduced_size: Values) -> Values:
    return reduced_size / (1 + reduced_size)


@model("conductivity", pressure=_IDEAL)
def kaganer(
    pore_size: Values,
    pressure: Values,
    temperature: Values,
    free_gas: Values | None = None,
    molecule_diameter: Values = AIR_DIAMETER,
    transfer_coefficient: Values = AIR_TRANSFER,
) -> Values:
    """The gas in pores of one diameter D. Its share of the sample's conductivity is this times the porosity.

    k = k0/(1 + 2 b l/D),  l = kB T/(sqrt(2) pi d^2 p)

    Source: Kaganer 1969, in Bi, Tang and Tao 2012, eq. 1-2.
    """
    free, scale = _confinement(pressure, temperature, free_gas, molecule_diameter, transfer_coefficient)
    return free * _share_left(scale * pore_size)


@model("conductivity", pressure=_IDEAL)
def zeng(
    specific_surface: Values,
    bulk_density: Values,
    porosity: Values,
    pressure: Values,
    temperature: Values,
    molecule_diameter: Values = AIR_DIAMETER,
    molar_mass: Values = 0.0280134,
    heat_capacity_ratio: Values = 1.4,
) -> Values:
    """The gas in the pores of an aerogel of specific surface S, from kinetic theory. The defaults are nitrogen's.

    k = 0.461 (2.25 g - 1.25) N sqrt(8 R T/(pi M)) (Cv/NA)/(S rho/(4 e) + sqrt(2) pi d^2 N)
    N = p/(kB T),  Cv = R/(g - 1)

    Source: Zeng, Hunt and Greif 1995, in Bi, Tang and Tao 2012, eq. 3, which has Cv once too often.
    """
    require(porosity > 0, "zeng: porosity must be above 0, or there is no gas")
    molecules = pressure / (BOLTZMANN * temperature)
    speed = np.sqrt(8 * GAS_CONSTANT * temperature / (math.pi * molar_mass))
    capacity = GAS_CONSTANT / (heat_capacity_ratio - 1) / AVOGADRO
    walls = specific_surface * bulk_density / (4 * porosity)
    collisions = walls + pressure / _path_times_pressure(temperature, molecule_diameter)
    return 0.461 * (2.25 * heat_capacity_ratio - 1.25) * molecules * speed * capacity / collisions


@model("conductivity", pressure=_IDEAL)
def two_pore_sizes(
    small_pore_size: Values,
    small_porosity: Values,
    large_pore_size: Values,
    large_porosity: Values,
    pressure: Values,
    temperature: Values,
    skeleton: Values = 0.0,
    free_gas: Values | None = None,
    molecule_diameter: Values = AIR_DIAMETER,
    transfer_coefficient: Values = AIR_TRANSFER,
) -> Values:
    """A whole sample with two sizes of pore. The porosity is included, so this is not the `gas` of another model.

    k = skeleton + e1 kaganer(D1) + e2 kaganer(D2)

    Source: Reichenauer et al. 2007, in Bi, Tang and Tao 2012, eq. 4.
    """
    require(small_porosity + large_porosity <= 1 + ROUNDING, "two-pore-sizes: the two porosities add up to over 1")
    free, scale = _confinement(pressure, temperature, free_gas, molecule_diameter, transfer_coefficient)
    small, large = _share_left(scale * small_pore_size), _share_left(scale * large_pore_size)
    return skeleton + free * (small_porosity * small + large_porosity * large)


def _normal(score: Floats) -> Floats:
    return np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)


def _over_normal(mean: Values, width: Values, pieces: Sequence[tuple[Values, float, float]], weights: str) -> Values:
    """The share of k0 that is left, over `pieces` (from z, to z, factor) of a normal distribution of reduced size."""

    def weighted(score: Floats, mean: Floats, width: Floats) -> Floats:
        return _normal(score) * _share_left(np.maximum(mean + width * score, 0))

    raw = sum(factor * integral(weighted, start, end, mean, width) for start, end, factor in pieces)
    return (
        raw if weights == "raw" else raw / sum(factor * integral(_normal, start, end) for start, end, factor in pieces)
    )


@model("conductivity", pressure=_IDEAL)
def gauss(
    pore_size: Values,
    width: Values,
    pressure: Values,
    temperature: Values,
    weights: Literal["normalised", "raw"] = "normalised",
    free_gas: Values | None = None,
    molecule_diameter: Values = AIR_DIAMETER,
    transfer_coefficient: Values = AIR_TRANSFER,
) -> Values:
    """The gas in pores whose diameters are normally distributed, with mean D and `width` s.

    k = the mean of kaganer(D + s z), weighted by the normal density from z = max(-3, -D/s) to 3

    The paper's "raw" weights add up to less than 1, so that k does not reach k0 at high pressure.
    Source: Bi, Tang and Tao 2012, eq. 6-9.
    """
    free, scale = _confinement(pressure, temperature, free_gas, molecule_diameter, transfer_coefficient)
    return free * _over_normal(scale * pore_size, scale * width, [(np.maximum(-3, -pore_size / width), 3, 1)], weights)


@model("conductivity", pressure=_IDEAL)
def modified_gauss(
    pore_size: Values,
    width: Values,
    pressure: Values,
    temperature: Values,
    weights: Literal["normalised", "raw"] = "normalised",
    free_gas: Values | None = None,
    molecule_diameter: Values = AIR_DIAMETER,
    transfer_coefficient: Values = AIR_TRANSFER,
) -> Values:
    """As gauss, with the weight of the smallest pores moved to the largest: an empirical correction.

    k = the mean of kaganer(D + s z), weighted by the normal density from z = -1 to 1, and by twice it from 1 to 3

    Source: Bi, Tang and Tao 2012, eq. 6 and 10.
    """
    require(width < pore_size, "modified-gauss: width must be below pore_size. For a wider distribution use gauss.")
    free, scale = _confinement(pressure, temperature, free_gas, molecule_diameter, transfer_coefficient)
    return free * _over_normal(scale * pore_size, scale * width, [(-1, 1, 1), (1, 3, 2)], weights)


@model("conductivity", pressure=_IDEAL)
def bjh(
    pore_sizes: Sequence[float],
    distribution: Sequence[float],
    pressure: Values,
    temperature: Values,
    basis: Literal["dV/dD", "dV/dlogD"] = "dV/dD",
    free_gas: Values | None = None,
    molecule_diameter: Values = AIR_DIAMETER,
    transfer_coefficient: Values = AIR_TRANSFER,
) -> Values:
    """The gas in pores of a measured distribution f = dV/dD, whose diameters may come in any order.

    k = the integral of f kaganer(D) over that of f, both by the trapezoidal rule

    A `file` may stand for the two lists; `size_column` and `distribution_column` choose among its columns.
    Source: Bi, Tang and Tao 2012, eq. 15, which lacks the widths of the bins. They did not test it.
    """
    require(len(pore_sizes) == len(distribution) > 1, "bjh: pore_sizes and distribution need the same length, from 2")
    order = np.argsort(pore_sizes)
    sizes, volumes = np.take(pore_sizes, order), np.take(distribution, order)
    require(np.diff(sizes) > 0, "bjh: a pore size is repeated; give each once, from one branch of the isotherm")
    require(volumes.any(), "bjh: the distribution is zero everywhere")
    volumes = volumes / sizes if basis == "dV/dlogD" else volumes
    free, scale = _confinement(pressure, temperature, free_gas, molecule_diameter, transfer_coefficient)
    left = _share_left(np.multiply.outer(scale, sizes))
    return free * np.trapezoid(volumes * left, sizes) / np.trapezoid(volumes, sizes)


@model("conductivity")
def aerogel(skeleton: Values, gas: Values, porosity: Values) -> Values:
    """A whole aerogel without radiation: its skeleton beside the gas in its pores.

    k = skeleton + e kg

    Source: the sum in Bi, Tang and Tao 2012, section 3, without its coupling term.
    """
    return skeleton + porosity * gas
