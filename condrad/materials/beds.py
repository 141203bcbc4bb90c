"""The conductivity of a bed of solid and gas, in W/(m K).

In the equations ks is `solid`, kg is `gas`, e is `porosity` and K = ks/kg. None includes radiation.
"""

from typing import Literal

import numpy as np

from condrad.materials.model import ROUNDING, model, require, warn_if
from condrad.materials.quadrature import integral
from condrad.materials.quantities import Values

_LEAST_LARGE_RATIO = 10.0
_LEAST_XUE_BARLOW_SOLID = 0.016 / 0.09


@model("conductivity")
def series(solid: Values, gas: Values, porosity: Values) -> Values:
    """Layers across the flux: the lower bound of any two-phase conduction.

    k = 1/(e/kg + (1 - e)/ks)

    Source: Wiener's bound.
    """
    return np.where(porosity == 0, solid, solid * gas / (porosity * solid + (1 - porosity) * gas))


@model("conductivity")
def parallel(solid: Values, gas: Values, porosity: Values) -> Values:
    """Layers along the flux: the upper bound of any two-phase conduction.

    k = e kg + (1 - e) ks

    Source: Wiener's bound.
    """
    return porosity * gas + (1 - porosity) * solid


def warn_outside_bounds(name: str, conductivity: Values, solid: Values, gas: Values, porosity: Values) -> None:
    """For the correlations that can give what no arrangement of the two phases would."""
    impossible = "which no arrangement of solid and gas can be"
    below = conductivity < series(solid, gas, porosity) * (1 - ROUNDING)
    above = conductivity > parallel(solid, gas, porosity) * (1 + ROUNDING)
    warn_if(below, f"{name}: the result is below the series bound, {impossible}")
    warn_if(above, f"{name}: the result is above the parallel bound, {impossible}")


def _judged(name: str, conductivity: Values, solid: Values, gas: Values, porosity: Values) -> Values:
    """The result of a correlation that is meant for K >> 1, after its warnings."""
    message = f"{name}: solid/gas is outside its range, {_LEAST_LARGE_RATIO:g} and above"
    warn_if(solid < _LEAST_LARGE_RATIO * gas * (1 - ROUNDING), message)
    warn_outside_bounds(name, conductivity, solid, gas, porosity)
    return conductivity


@model("conductivity")
def maxwell_eucken(solid: Values, gas: Values, porosity: Values, host: Literal["solid", "gas"] = "solid") -> Values:
    """Separate spheres ki, of volume fraction f, in a continuous host kh.

    k = kh (ki + 2 kh + 2 f (ki - kh))/(ki + 2 kh - f (ki - kh))

    Exact for small f. At any f the two hosts give the Hashin-Shtrikman bounds of an isotropic mixture.
    Source: Maxwell 1873 and Eucken 1940, in Xue and Barlow 1991, eq. 1-2.
    """
    matrix, spheres, share = (solid, gas, porosity) if host == "solid" else (gas, solid, 1 - porosity)
    rest = porosity if host == "gas" else 1 - porosity
    ratio = ((1 + 2 * share) * spheres + 2 * rest * matrix) / (rest * spheres + (2 + share) * matrix)
    return np.where(rest == 0, spheres, matrix * ratio)


@model("conductivity")
def bruggeman(solid: Values, gas: Values, porosity: Values) -> Values:
    """The symmetric effective medium: both phases are interconnected.

    k = (b + sqrt(b^2 + 8 ks kg))/4,  b = (2 - 3 e) ks + (3 e - 1) kg

    Suits sintered solids; it is far too high for a loose powder.
    Source: Bruggeman 1935, in Letessier et al. 2023, Table 2.
    """
    linear = (2 - 3 * porosity) * solid + (3 * porosity - 1) * gas
    root = np.sqrt(linear**2 + 8 * solid * gas)
    return np.where(linear >= 0, (linear + root) / 4, 2 * solid * gas / (root - linear))


def _gas_film(ratio: Values, contacts: float) -> Values:
    """Kunii and Smith's P + 2/(3K). Their bracket is an integral that, unlike its closed form, is not 0/0 at K = 1."""
    depth = 1 - np.sqrt(1 - 1 / contacts)
    excess = ratio - 1
    closed = (np.log1p(excess * depth) - excess / ratio * depth) * (ratio / excess) ** 2
    near_one = integral(lambda x, ratio: ratio * (1 - x) / (1 + (ratio - 1) * x), 0.0, depth, ratio)
    return 1 / (2 * contacts * np.where(np.abs(excess) < 0.1, near_one, closed))


@model("conductivity", porosity=(0.26, 0.476))
def kunii_smith(solid: Values, gas: Values, porosity: Values) -> Values:
    """Packed spheres, between the closest and the loosest packing.

    k = kg (e + (0.895 + 0.105 x)(1 - e)/(P2 + x (P1 - P2) + 2/(3 K))),  x = (e - 0.26)/0.216
    P(n) = (1 - 1/K)^2/(2 n (ln(K - (K - 1) c) - (1 - 1/K)(1 - c))) - 2/(3 K),  c = sqrt(1 - 1/n)
    P1 = P(1.5),  P2 = P(4 sqrt 3)

    Outside the range x is held at 0 or 1, as its authors prescribe.
    Source: Kunii and Smith 1960, in Letessier et al. 2023, Table 2.
    """
    require(gas > 0, "kunii-smith: gas must be above 0, since all its heat crosses the gas. For a vacuum use hsu.")
    looseness = np.clip((porosity - 0.26) / 0.216, 0, 1)
    film = looseness * _gas_film(solid / gas, 1.5) + (1 - looseness) * _gas_film(solid / gas, 4 * np.sqrt(3))
    conductivity = gas * (porosity + (0.895 + 0.105 * looseness) * (1 - porosity) / film)
    warn_outside_bounds("kunii-smith", conductivity, solid, gas, porosity)
    return conductivity


def _cube_side(porosity: Values, contact: Values) -> Values:
    """The root in [0, 1] of (1 - 3 c^2) a^3 + 3 c^2 a^2 = 1 - e, by bisection."""
    side = np.zeros(np.broadcast(porosity, contact).shape)
    for halving in range(1, 54):
        trial = side + 0.5**halving
        side = np.where(trial**2 * (trial + 3 * contact**2 * (1 - trial)) <= 1 - porosity, trial, side)
    return np.where(porosity == 0, 1.0, side)


@model("conductivity", porosity=(0.2, 1))
def hsu(solid: Values, gas: Values, porosity: Values, contact: Values = 0.13) -> Values:
    """A lattice of cubes of side a, joined by bars of width c a; `contact` is c, and 0 for separate cubes.

    k/kg = 1 - a^2 - 2 c a (1 - a) + c^2 a^2 K + a^2 (1 - c^2)/(1 - a + a/K) + 2 c a (1 - a)/(1 - c a + c a/K)
    (1 - 3 c^2) a^3 + 3 c^2 a^2 = 1 - e

    Source: Hsu, Cheng and Wong 1995, in Letessier et al. 2023, Table 2, whose c^2 - c^2 a^2 must be a^2 (1 - c^2).
    """
    side = _cube_side(porosity, contact)
    bar = contact * side
    beside = 2 * bar * (1 - side)
    return (
        (1 - side) * (1 + side - 2 * bar) * gas
        + bar**2 * solid
        + (side**2 - bar**2) * series(solid, gas, 1 - side)
        + beside * series(solid, gas, 1 - bar)
    )


@model("conductivity", porosity=(0.3, 0.6))
def yagi_kunii(solid: Values, gas: Values, porosity: Values) -> Values:
    """A packed bed at low temperature, for K >> 1.

    k = ks (1 - e)/(1 + 0.02 * 10^(2 (e - 0.3)) K)

    It has no path through the gas alone, so it vanishes as e tends to 1.
    Source: Yagi and Kunii 1957, in Xue and Barlow 1991, eq. 3.
    """
    conductivity = solid * gas * (1 - porosity) / (gas + 0.02 * 10 ** (2 * (porosity - 0.3)) * solid)
    return _judged("yagi-kunii", conductivity, solid, gas, porosity)


@model("conductivity")
def saxena_dispersion(solid: Values, gas: Values, porosity: Values) -> Values:
    """Small cubes of the lesser phase in the greater, for K >> 1. It jumps at e = 0.5.

    k = ks (1 - 1.545 e^(2/3))          for e <= 0.5
    k = kg (1 + 3.844 (1 - e)^(2/3))    for e > 0.5

    Source: Saxena, Chohan and Gustafsson 1986, in Xue and Barlow 1991, eq. 4.
    """
    in_solid = solid * (1 - 1.545 * porosity ** (2 / 3))
    in_gas = gas * (1 + 3.844 * (1 - porosity) ** (2 / 3))
    return _judged("saxena-dispersion", np.where(porosity <= 0.5, in_solid, in_gas), solid, gas, porosity)


@model("conductivity", porosity=(0.2, 0.8))
def saxena_loose(solid: Values, gas: Values, porosity: Values) -> Values:
    """A loose granular bed, for K >> 1.

    k = 0.6132 sqrt(ks kg) (1 + 3.844 (0.5 - e)^(2/3))    for e <= 0.5
    k = 0.6132 sqrt(ks kg) (1 - 1.545 (e - 0.5)^(2/3))    for e > 0.5

    Source: Saxena, Chohan and Gustafsson 1986, in Xue and Barlow 1991, eq. 5.
    """
    departure = np.where(porosity <= 0.5, 3.844, -1.545) * np.abs(porosity - 0.5) ** (2 / 3)
    return _judged("saxena-loose", 0.6132 * np.sqrt(solid * gas) * (1 + departure), solid, gas, porosity)


@model("conductivity", porosity=(0.35, 0.6), particle_size=(40e-6, 150e-6), temperature=(300, 370))
def enomoto(porosity: Values, particle_size: Values, temperature: Values) -> Values:
    """A fit to coal powder in air.

    k = 0.04184 (0.006 T + (5 - 0.006 T)(1 - e) + 2000 d - 1.5),  with d in m and T in K

    Source: Enomoto et al. 1987, in Xue and Barlow 1991, eq. 6.
    """
    return 0.04184 * (0.006 * temperature + (5 - 0.006 * temperature) * (1 - porosity) + 2000 * particle_size - 1.5)


@model("conductivity", porosity=(0.4, 0.7))
def xue_barlow(solid: Values, gas: Values, porosity: Values) -> Values:
    """A fit to polymer and glass powders in air, for K >> 1.

    k = (6.3 + 22 sqrt(0.09 ks - 0.016)) ks (1 - e)/(10^(0.523 - 0.594 e) K - 1),  with ks in W/(m K)

    Undefined for ks below 0.17778 W/(m K), which excludes many polymers.
    Source: Xue and Barlow 1991, eq. 8.
    """
    least = f"xue-barlow: solid must be at least {_LEAST_XUE_BARLOW_SOLID:.5f} W/(m K), or its root is imaginary."
    require(solid >= _LEAST_XUE_BARLOW_SOLID, f"{least} Use another model, such as kunii-smith.")
    denominator = solid * 10 ** (0.523 - 0.594 * porosity) - gas
    require(denominator > 0, "xue-barlow: solid/gas must be above 10^(0.594 porosity - 0.523). Use another model.")
    factor = 6.3 + 22 * np.sqrt(0.09 * (solid - _LEAST_XUE_BARLOW_SOLID))
    return _judged("xue-barlow", factor * solid * gas * (1 - porosity) / denominator, solid, gas, porosity)
