"""Insulating crystals: their expansion, heat capacity and phonon conductivity.

In the equations m is the mean mass of an atom, n the number of atoms in the primitive cell, th the Debye temperature
and g the Grueneisen parameter. All hold below any phase transition.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from condrad.errors import InputError
from condrad.materials.model import check, model, require, warn_outside
from condrad.materials.quadrature import gauss_legendre, integral
from condrad.materials.quantities import AVOGADRO, BOLTZMANN, REDUCED_PLANCK, Values

SLACK_CONSTANT = 0.849 * 3 * 4 ** (1 / 3) / (20 * math.pi**3) * (BOLTZMANN / REDUCED_PLANCK) ** 3
_REFERENCE_TEMPERATURE = 298.0


@dataclass(frozen=True, kw_only=True)
class Crystal:
    """The constants of a phase in SI: `atomic_mass` in kg/mol, and `density` at 298 K.

    They hold from `lowest_temperature`, by default a third of the Debye temperature, to `highest_temperature`.
    """

    atomic_mass: float
    atoms_per_cell: float
    density: float
    debye_temperature: float
    grueneisen: float | None = None
    expansion_coefficients: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    lowest_temperature: float | None = None
    highest_temperature: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None:
                check(field.name, value, field.name)
        require(len(self.expansion_coefficients) == 4, "expansion_coefficients must be a list of four: a0 to a3")

    @property
    def mass_of_atom(self) -> float:
        return self.atomic_mass / AVOGADRO

    def density_at(self, temperature: Values) -> Values:
        a0, a1, a2, a3 = self.expansion_coefficients

        def primitive(at: Values) -> Values:
            return a0 * at + a1 * at**2 / 2 + a2 * np.log(at) - a3 / at

        return self.density * np.exp(primitive(_REFERENCE_TEMPERATURE) - primitive(temperature))

    def anharmonicity(self) -> float:
        if self.grueneisen is None:
            raise InputError("this crystal has no grueneisen parameter; give its constants in a table, with one")
        return self.grueneisen

    def warn_outside_range(self, temperature: Values) -> None:
        name = next((name for name, known in CRYSTALS.items() if known == self), "the crystal")
        limits = self.lowest_temperature or self.debye_temperature / 3, self.highest_temperature or math.inf
        warn_outside(name, "temperature", temperature, limits)


# The first two are from Gheribi et al. 2017, Table 1, signs as printed. Alpha-alumina's constants are assumed.
CRYSTALS = {
    "cryolite": Crystal(
        atomic_mass=0.2099413 / 10,
        atoms_per_cell=20,
        density=2885,
        debye_temperature=515,
        grueneisen=1.61,
        expansion_coefficients=(12.80e-5, 34.0e-9, 4.93e-3, 1.64),
        lowest_temperature=300,
        highest_temperature=836,
    ),
    "gamma-alumina": Crystal(
        atomic_mass=0.101961 / 5,
        atoms_per_cell=10,
        density=3651,
        debye_temperature=880,
        grueneisen=0.95,
        expansion_coefficients=(2.02e-5, 2.22e-9, -1.12e-3, -0.31),
    ),
    "alpha-alumina": Crystal(
        atomic_mass=0.101961 / 5,
        atoms_per_cell=10,
        density=3970,
        debye_temperature=1045,
        lowest_temperature=293,
        highest_temperature=500,
    ),
}


@model("expansion")
def expansion(crystal: Crystal, temperature: Values) -> Values:
    """The volumetric thermal expansion of a crystal.

    alpha = a0 + a1 T + a2/T + a3/T^2

    Source: Gheribi et al. 2017, Table 1.
    """
    crystal.warn_outside_range(temperature)
    a0, a1, a2, a3 = crystal.expansion_coefficients
    return a0 + a1 * temperature + a2 / temperature + a3 / temperature**2


@model("density")
def crystal_density(crystal: Crystal, temperature: Values) -> Values:
    """The density of a crystal as it expands.

    rho = rho(298 K) exp(-the integral of alpha from 298 K to T)

    Source: Gheribi et al. 2017, Table 1.
    """
    crystal.warn_outside_range(temperature)
    return crystal.density_at(temperature)


@model("specific_heat")
def debye_isochoric_heat(crystal: Crystal, temperature: Values) -> Values:
    """Debye's specific heat at constant volume, at any temperature.

    cv = 9 (kB/m) (T/th)^3 times the integral of y^4 exp(y)/(exp(y) - 1)^2 from 0 to th/T

    Source: Debye's theory, as in Gheribi et al. 2017, eq. 2.
    """
    cutoff = crystal.debye_temperature / temperature
    end = np.minimum(cutoff, 60)  # 1e-20 of the integral lies past 60.
    rule = gauss_legendre(9 + int(0.7 * np.max(end, initial=0)))  # Exact to rounding; the poles are at 2 pi i.
    modes = integral(lambda y: (y**2 / (2 * np.sinh(y / 2))) ** 2, 0.0, end, rule=rule)
    return 9 * BOLTZMANN / crystal.mass_of_atom * modes / cutoff**3


@model("specific_heat")
def debye_specific_heat(crystal: Crystal, temperature: Values) -> Values:
    """The specific heat of a crystal at constant pressure.

    cp = cv (1 + g alpha T)

    Source: Gheribi et al. 2017, eq. 2.
    """
    work = crystal.anharmonicity() * expansion(crystal, temperature) * temperature
    return debye_isochoric_heat(crystal, temperature) * (1 + work)


@model("volumetric_heat_capacity")
def debye_heat_capacity(crystal: Crystal, temperature: Values, porosity: Values = 0.0) -> Values:
    """The heat capacity of a unit volume of crystal and empty pores.

    C = (1 - e) rho cp

    Source: Gheribi et al. 2017, eq. 2.
    """
    return (1 - porosity) * crystal.density_at(temperature) * debye_specific_heat(crystal, temperature)


@model("conductivity")
def slack(crystal: Crystal, temperature: Values) -> Values:
    """A perfect insulating crystal, in which only phonons scatter phonons; above about th/3.

    k = A m th^3 (m/rho)^(1/3)/(n^(2/3) (g^2 - 0.514 g + 0.228) T),  A = 0.849 * 3 * 4^(1/3) (kB/hbar)^3/(20 pi^3)

    Source: Slack's model, in Gheribi et al. 2017, eq. 1, and Letessier et al. 2023, eq. 11.
    """
    grueneisen, mass = crystal.anharmonicity(), crystal.mass_of_atom
    spacing = np.cbrt(mass / crystal_density(crystal, temperature))
    scattering = crystal.atoms_per_cell ** (2 / 3) * (grueneisen**2 - 0.514 * grueneisen + 0.228) * temperature
    return SLACK_CONSTANT * mass * np.float64(crystal.debye_temperature) ** 3 * spacing / scattering


@model("diffusivity")
def slack_diffusivity(crystal: Crystal, temperature: Values) -> Values:
    """The diffusivity of a perfect crystal. Large pores do not change it.

    a = k/(rho cp), from slack and debye-heat-capacity

    Source: Gheribi et al. 2017, eq. 2.
    """
    return slack(crystal, temperature) / debye_heat_capacity(crystal, temperature)


@model("conductivity", temperature=(300, 836))
def cryolite_conductivity(temperature: Values) -> Values:
    """The recommended fit for fully dense cryolite.

    k = 1000/(3.50 + 0.95 T - 5.39e-5 T^2)

    Source: Gheribi et al. 2017, eq. 9-10.
    """
    return 1000 / (3.50 + 0.95 * temperature - 5.39e-5 * temperature**2)


@model("diffusivity", temperature=(300, 836))
def cryolite_diffusivity(temperature: Values) -> Values:
    """The recommended fit for cryolite's diffusivity without radiation.

    a = 1e-4/(0.38 T - 7.18)

    Do not take a heat capacity from the ratio of the two fits: it would be 17 % above Debye's at 300 K.
    Source: Gheribi et al. 2017, eq. 9-10.
    """
    return 1e-4 / (0.38 * temperature - 7.18)


@model("conductivity", temperature=(293, 500))
def alpha_alumina(temperature: Values) -> Values:
    """A single crystal of alpha-alumina.

    k = 36.6 * 293/T

    Source: Letessier et al. 2023 for the value at 293 K, and Slack's 1/T.
    """
    return 36.6 * 293 / temperature
