"""What grains, pores and radiation do to a solid, and its porosity and pore size from simple measurements."""

import math
from collections.abc import Sequence

import numpy as np

from condrad.errors import InputError
from condrad.materials.crystals import Crystal, crystal_density
from condrad.materials.laws import STEFAN_BOLTZMANN
from condrad.materials.model import model, require
from condrad.materials.quantities import BOLTZMANN, REDUCED_PLANCK, Values


@model("free_path")
def phonon_free_path(solid: Values, crystal: Crystal, temperature: Values) -> Values:
    """The length that grain-boundaries compares with the grain size; `solid` is the single crystal's conductivity.

    l = n ks/(3 N kB v),  N = rho/m,  v = (kB th/hbar)/(6 pi^2 N)^(1/3)

    Source: derived from Callaway's integral at high temperature, cut off at the acoustic frequency as Slack's is.
    """
    atoms = crystal_density(crystal, temperature) / crystal.mass_of_atom
    speed = BOLTZMANN * crystal.debye_temperature / REDUCED_PLANCK / np.cbrt(6 * math.pi**2 * atoms)
    return crystal.atoms_per_cell * solid / (3 * atoms * BOLTZMANN * speed)


@model("conductivity", grain_size=(20e-9, math.inf))
def grain_boundaries(
    solid: Values,
    grain_size: Values,
    crystal: Crystal | None = None,
    free_path: Values | None = None,
    temperature: Values | None = None,
) -> Values:
    """A dense polycrystal of grain size d, whose single crystal conducts ks.

    k = ks (1 - u atan(1/u)),  u = sqrt(l/d)

    l is `free_path` if that is given, or else the phonon-free-path of the `crystal`.
    Source: Gheribi and Chartrand 2015, in Letessier et al. 2023, eq. 10.
    """
    if free_path is None:
        if crystal is None or temperature is None:
            raise InputError("grain-boundaries: give free_path, or a crystal and a temperature to derive it from")
        free_path = phonon_free_path(solid, crystal, temperature)
    square = grain_size / free_path
    fine = square / 3 - square**2 / 5 + square**3 / 7  # The closed form cancels for small grains.
    return solid * np.where(square < 1e-4, fine, 1 - np.arctan(np.sqrt(square)) / np.sqrt(square))


@model("conductivity", porosity=(0, 0.5))
def pores(solid: Values, porosity: Values, pore_radius: Values, free_path: Values = 1e-9) -> Values:
    """A solid with empty pores of radius r, which also scatter its phonons of free path l.

    k = ks (1 - e)/(1 + (l/r) e^(1/3))

    The default `free_path` is cryolite's.
    Source: Gheribi et al. 2017, eq. 3-5.
    """
    return solid * (1 - porosity) / (1 + free_path / pore_radius * np.cbrt(porosity))


@model("conductivity", porosity=(0, 0.15))
def fine_pores(solid: Values, porosity: Values) -> Values:
    """A nearly dense solid with fine, empty pores.

    k = ks (1 - e)^2

    Source: cited by Gheribi et al. 2017.
    """
    return solid * (1 - porosity) ** 2


@model("conductivity")
def rosseland(
    extinction: Values, temperature: Values, refractive_index: Values = 1.0, conduction: Values = 0.0
) -> Values:
    """The radiative conductivity of an optically thick medium, added to any `conduction` kc.

    k = kc + 16 n^2 sigma T^3/(3 beta)

    In a case use this or the sample's optics: both together count the radiation twice.
    Source: Rosseland's approximation, in Gheribi et al. 2017, eq. 6.
    """
    return conduction + 16 * refractive_index**2 * STEFAN_BOLTZMANN * temperature**3 / (3 * extinction)


@model("diffusivity")
def apparent_diffusivity(
    conduction_coefficient: Values, radiation_coefficient: Values, volumetric_heat_capacity: Values, temperature: Values
) -> Values:
    """What monotonic heating measures in an optically thick crystal.

    a = (A/T + B T^3)/C

    Source: Gheribi et al. 2017, eq. 7.
    """
    return (conduction_coefficient / temperature + radiation_coefficient * temperature**3) / volumetric_heat_capacity


@model("volumetric_heat_capacity")
def heat_capacity(density: Values, specific_heat: Values, porosity: Values = 0.0) -> Values:
    """The heat capacity of a unit volume, without that of the gas. With a bulk density, leave the porosity out.

    C = (1 - e) rho c

    Source: the definition.
    """
    return (1 - porosity) * density * specific_heat


@model("specific_heat", temperature=(293.15, 1473.15))
def silica_specific_heat(temperature: Values) -> Values:
    """Amorphous silica: 760 J/(kg K) at 20 degC and 1205 at 1200 degC. The shape between them is assumed.

    c = 760 + 445 (1 - 293.15/T)/(1 - 293.15/1473.15)

    Source: Penazzi et al. 2022, who measure the first value and adjust the second to a simulation.
    """
    return 760 + 445 * (1 - 293.15 / temperature) / (1 - 293.15 / 1473.15)


@model("density")
def mixture_density(mass_fractions: Sequence[float], densities: Sequence[float]) -> Values:
    """The density of dense phases whose volumes add.

    rho = 1/sum(w/rho)

    Source: as described by Gheribi et al. 2017.
    """
    require(len(mass_fractions) == len(densities), "mixture-density: give one density for each mass fraction")
    total = sum(mass_fractions)
    require(abs(total - 1) < 1e-6, f"mixture-density: mass_fractions must add up to 1, not {total:g}")
    return 1 / np.sum(np.divide(mass_fractions, densities))


@model("porosity")
def porosity_from_density(bulk_density: Values, density: Values) -> Values:
    """The total porosity, from the densities of the sample and of its solid.

    e = 1 - bulk_density/density

    Source: Bi, Tang and Tao 2012, eq. 11.
    """
    require(bulk_density <= density, "bulk_density cannot exceed the density of the solid; are they swapped?")
    return 1 - bulk_density / density


@model("pore_size")
def pore_size_from_surface(bulk_density: Values, density: Values, specific_surface: Values) -> Values:
    """The mean pore diameter, as four times the pores' volume over their surface S.

    D = 4 (1/bulk_density - 1/density)/S

    Source: Bi, Tang and Tao 2012, eq. 12-13.
    """
    return 4 * porosity_from_density(bulk_density, density) / (bulk_density * specific_surface)


@model("pore_size")
def pore_size_from_particles(bulk_density: Values, density: Values, particle_size: Values) -> Values:
    """A rough mean pore diameter of an aerogel: about 2.9 times what the surface of the same spheres gives.

    D = (3 pi^2/16) d density/bulk_density

    Source: Hrubesh and Pekala 1994, in Bi, Tang and Tao 2012, eq. 14.
    """
    return 3 * math.pi**2 / 16 * particle_size / (1 - porosity_from_density(bulk_density, density))
