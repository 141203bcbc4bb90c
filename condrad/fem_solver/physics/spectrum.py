"""The bands that all participating regions share, and their emission."""

from dataclasses import dataclass
from itertools import pairwise

from condrad.cases.material import Material, SpectralBand
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Nodal, Tabulator
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN


@dataclass(frozen=True)
class SharedBand:
    """`emission` gives e = (E - E0)/(16 n^2 sigma scale^3) from the rise: in kelvin, and the same for every n."""

    optics: dict[str, SpectralBand]
    emission: Nodal


def emission_scale(material: Material, scale: float) -> float:
    """16 n^2 sigma scale^3, in W/(m^2 K): turns e and g into E and G."""
    return 16 * material.refractive_index**2 * STEFAN_BOLTZMANN * scale**3


def shared_bands(problem: Problem, integral: Tabulator) -> list[SharedBand]:
    spectra = {name: material.spectrum for name, material in problem.regions.items() if material.spectrum}

    def band(shortest: float, longest: float) -> SharedBand:
        optics = {name: next(own for own in spectrum if own.longest >= longest) for name, spectrum in spectra.items()}
        emission = integral(
            "emission", lambda at: abs(rosseland_share(shortest, longest, at)) * (at / integral.scale) ** 3
        )
        return SharedBand(optics, emission)

    return [band(*ends) for ends in pairwise(problem.band_edges)]
