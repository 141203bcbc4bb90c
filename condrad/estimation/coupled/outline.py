"""A rig in 1D, with its materials taken at one temperature: what the guide solves. Each rig has a subclass."""

from collections.abc import Sequence

import numpy as np

from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.problem import Wall
from condrad.estimation.coupled.linearised import Body, Face
from condrad.estimation.laplace import Complexes
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at


class Outline:
    def __init__(self, case: Case, sensors: Sequence[str], temperature: float) -> None:
        assert case.sample is not None
        self.case, self.sensors, self.temperature = case, sensors, temperature
        self.problem = case.rig.problem(case.sample, case.initial_temperature, case.duration)

    @property
    def drive(self) -> History:
        """The power, the flux or the rise that the body's transfer functions multiply."""
        raise NotImplementedError

    def body(self, p: Complexes) -> Body:
        """At the Laplace variables `p`, for a unit drive."""
        raise NotImplementedError

    def drive_of(self, wall_name: str) -> History:
        wall = self.problem.walls[wall_name]
        if wall.temperature is None:
            assert wall.flux is not None
            return wall.flux
        rises = np.array(wall.temperature.values) - self.case.initial_temperature
        return History(wall.temperature.times, tuple(rises))

    def material(self, p: Complexes, region: str) -> tuple[float, Complexes]:
        """Its conductivity, and s = sqrt(p/a)."""
        material = self.problem.regions[region]
        conductivity = value_at(material.conductivity_along(self.case.rig.heat_axis), self.temperature)
        capacity = value_at(material.volumetric_heat_capacity, self.temperature)
        return conductivity, np.sqrt(p * capacity / conductivity)

    def contact(self, *regions: str) -> float:
        return sum(contact.resistance for contact in self.problem.contacts if set(contact.between) == set(regions))

    def face(
        self, p: Complexes, position: float, wall_name: str, layers: dict[str, float], driven: bool = False
    ) -> Face:
        """A wall, seen through flat `layers` of given thicknesses, which are listed from the wall to the sample."""
        wall, one = self.problem.walls.get(wall_name, Wall()), np.ones_like(p)
        loss = max(wall.heat_transfer_coefficient.values) if wall.heat_transfer_coefficient else 0.0
        if wall.surroundings:
            loss += 4 * wall.outward_emissivity * STEFAN_BOLTZMANN * self.temperature**3
        of_temperature, of_flux = (one, 0 * one) if wall.temperature else (loss * one, one)
        drive, emissivity, last = driven * one, wall.inward_emissivity, ""
        for region, thickness in layers.items():
            conductivity, s = self.material(p, region)
            of_flux = of_flux + self.contact(last, region) * of_temperature
            decay = np.exp(-s * thickness)
            tanh = -np.expm1(-2 * s * thickness) / (1 + decay**2)
            of_temperature, of_flux = (
                of_temperature + of_flux * conductivity * s * tanh,
                of_flux + of_temperature * tanh / (conductivity * s),
            )
            drive, emissivity, last = (
                drive * 2 * decay / (1 + decay**2),
                self.problem.regions[region].emissivity,
                region,
            )
        return Face(position, of_temperature, of_flux, drive, emissivity, self.contact(last, "sample"))
