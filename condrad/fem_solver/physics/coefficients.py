"""The material functions of the weak form.

Radiation is scaled to kelvin, as g = (G - E0)/(16 n^2 sigma scale^3), so its coefficients carry that factor.
A coefficient that may vary is the slope of the function given for it.
"""

from collections.abc import Iterator

import numpy as np

from condrad.arrays import Floats
from condrad.cases.material import Material
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Linear, Nodal, Tabulator
from condrad.fem_solver.physics.spectrum import SharedBand, emission_scale, shared_bands
from condrad.materials.laws import Constant, Law, scaled, value_at

CLEAREST = 3e-6
"""The least optical thickness of the whole mesh: clearer than this changes nothing but the round-off."""
_CLEAR_RATIO = 1e4
"""The kr/kc above which round-off in the diffusion of radiation would swamp conduction, if they shared an equation."""
_REGULARISATION = 1e-11
"""Of D/size^2: far above round-off in the Jacobian, and far too small to slow Newton's method."""


class Coefficients:
    """Of a problem on a mesh whose largest extent is `size`."""

    def __init__(self, problem: Problem, size: float) -> None:
        self._problem, self._size = problem, size
        self.integral = Tabulator(problem.initial_temperature, max(problem.imposed_temperatures))
        self.bands = shared_bands(problem, self.integral)

    def enthalpy(self, region: str) -> Nodal:
        return self.integral(f"the heat capacity of {region}", self._problem.regions[region].volumetric_heat_capacity)

    def kirchhoff_potentials(self, region: str) -> Iterator[tuple[int | None, Nodal]]:
        """One for each axis of the mesh, or one for all, whose axis is None."""
        material = self._problem.regions[region]
        laws = [material.conductivity_along(axis) for axis in self._problem.axes]
        for axis, law in [(None, laws[0])] if laws.count(laws[0]) == len(laws) else enumerate(laws):
            yield axis, self._kirchhoff_potential(f"the conductivity of {region}", material, law)

    def _kirchhoff_potential(self, name: str, material: Material, law: Law) -> Nodal:
        if self._problem.radiation == "rosseland" and material.spectrum:
            optics = [part for band in material.spectrum for part in (band.absorption, band.scattering)]
            return self.integral(name, lambda at: law(at) + material.radiative_conductivity(at), law, *optics)
        return self.integral(name, law)

    def _scale(self, region: str) -> float:
        return emission_scale(self._problem.regions[region], self.integral.scale)

    def radiative_constant(self, value: float, region: str) -> Linear:
        return Linear(self._scale(region) * value)

    def absorption(self, band: SharedBand, region: str) -> Nodal:
        law = band.optics[region].absorption
        return self.integral(f"the absorption of {region}", scaled(law, self._scale(region)), law)

    def _diffusion_law(self, band: SharedBand, region: str) -> Law:
        scale, optics = self._scale(region), band.optics[region]

        def law(temperature: Floats) -> Floats:
            return scale / (3 * np.maximum(optics.transport_extinction(temperature), CLEAREST / self._size))

        return law

    def initial_diffusion(self, band: SharedBand, region: str) -> float:
        return value_at(self._diffusion_law(band, region), self.integral.initial)

    def radiative_diffusion(self, band: SharedBand, region: str) -> Nodal:
        laws = band.optics[region].absorption, band.optics[region].scattering
        if all(isinstance(law, Constant) for law in laws):
            return Linear(self.initial_diffusion(band, region))
        return self.integral(f"the extinction of {region}", self._diffusion_law(band, region), *laws)

    def regularisation(self, band: SharedBand, region: str) -> float:
        """Added to the absorption in the Jacobian alone: with no absorption and mirror walls, G is undetermined."""
        return _REGULARISATION * self.initial_diffusion(band, region) / self._size**2

    def nearly_clear(self, band: SharedBand) -> list[str]:
        """The regions in which radiation diffuses vastly better than heat."""

        def conductivity(region: str) -> float:
            return value_at(self._problem.regions[region].conductivity_along(0), self.integral.initial)

        return [name for name in band.optics if self.initial_diffusion(band, name) > _CLEAR_RATIO * conductivity(name)]
