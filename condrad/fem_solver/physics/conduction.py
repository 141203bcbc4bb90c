"""The terms of C dT/dt = div(k grad T) + source, with its walls and contacts, in u = T - T0."""

from collections.abc import Iterator

from condrad.cases.material import Material
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Linear, Nodal, Tabulator
from condrad.fem_solver.physics.terms import Cooling, Exchange, Held, Potential, Release, Storage, Term
from condrad.fem_solver.space import Space
from condrad.fem_solver.unknowns import Unknowns
from condrad.materials.laws import Law


def region_terms(space: Space, unknowns: Unknowns, problem: Problem, integral: Tabulator) -> Iterator[Term]:
    """Collective. Enthalpy, conduction through Kirchhoff's transform, and sources."""
    for name, material in problem.regions.items():
        mass = space.mass(name)
        rise = unknowns.temperature[name][mass.nodes]
        enthalpy = integral(f"the heat capacity of {name}", material.volumetric_heat_capacity)
        yield Storage(mass, [(rise, 1)], [rise], enthalpy)
        laws = [material.conductivity_along(axis) for axis in problem.axes]
        for axis, law in [(None, laws[0])] if laws.count(laws[0]) == len(laws) else enumerate(laws):
            transform = _kirchhoff(name, material, law, problem.radiation == "rosseland", integral)
            yield Potential(space.stiffness(name, axis), [(rise, 1)], [rise], transform)
        if source := problem.sources.get(name):
            volume = space.comm.allreduce(mass.row_sums.sum()) / space.mesh.fraction
            history, factor = (source.power, 1 / volume) if source.power else (source.density, 1.0)
            assert history is not None
            yield Release(mass, [(rise, 1)], [], history, factor, space.points[mass.nodes])


def _kirchhoff(name: str, material: Material, law: Law, rosseland: bool, integral: Tabulator) -> Nodal:
    label = f"the conductivity of {name}"
    if rosseland and material.spectrum:
        optics = [part for band in material.spectrum for part in (band.absorption, band.scattering)]
        return integral(label, lambda at: law(at) + material.radiative_conductivity(at), law, *optics)
    return integral(label, law)


def contact_terms(space: Space, unknowns: Unknowns, problem: Problem) -> Iterator[Term]:
    """Collective."""
    for contact in problem.contacts:
        first, second = contact.between
        if contact.resistance > 0 and (block := space.face_mass(first, across=second)):
            here, there = (unknowns.temperature[name][block.nodes] for name in contact.between)
            yield Exchange(block, [(here, 1), (there, -1)], [here, there], Linear(1 / contact.resistance), Linear(1))


def wall_terms(space: Space, unknowns: Unknowns, problem: Problem) -> Iterator[Term | Held]:
    """Collective."""
    for name, wall in problem.walls.items():
        cools = wall.heat_transfer_coefficient or wall.surroundings
        for region in problem.regions if wall.temperature or wall.flux or cools else ():
            if block := space.face_mass(region, wall=name):
                rise, points = unknowns.temperature[region][block.nodes], space.points[block.nodes]
                if wall.temperature:
                    yield Held(rise, wall.temperature, points)
                if wall.flux:
                    yield Release(block, [(rise, 1)], [], wall.flux, 1.0, points)
                if cools:
                    yield Cooling(block, [(rise, 1)], [rise], wall, problem.initial_temperature)
