"""The equations in weak form: the terms that are yielded add up to zero, for all test functions v and w.

T is the temperature, with a value on each side of a contact, and G is the incident radiation of one band, which emits
E(T). A property that varies enters through its integral over temperature, as the enthalpy H(T) = ∫ C dT and
Kirchhoff's potential θ(T) = ∫ k dT do. docs/equations.md has the strong form.
"""

from collections.abc import Iterator

from condrad.fem_solver.physics import integrals as integral
from condrad.fem_solver.physics.coefficients import Coefficients
from condrad.fem_solver.physics.spectrum import SharedBand
from condrad.fem_solver.physics.terms import Part
from condrad.fem_solver.physics.variables import Field, Variables
from condrad.fem_solver.space import Space


def weak_form(space: Space, variables: Variables, coefficients: Coefficients) -> Iterator[Part]:
    """Collective."""
    yield from conduction(space, variables, coefficients)
    yield from contacts(space, variables)
    yield from walls(space, variables)
    for band, G in zip(coefficients.bands, variables.incident_radiation, strict=False):
        yield from p1(space, variables, coefficients, band, G)


def conduction(space: Space, variables: Variables, coefficients: Coefficients) -> Iterator[Part]:
    for region in variables.problem.regions:
        T, v = variables.temperature(region)

        # ∫ ∂H(T)/∂t v dx
        yield integral.storage(coefficients.enthalpy(region), T, v, space.mass(region))

        # ∫ ∇θ(T)·∇v dx, axis by axis if k differs. Rosseland's model adds kr = 16 n²σT³/(3β) to k.
        for axis, potential in coefficients.kirchhoff_potentials(region):
            yield integral.diffusion(potential, T, v, space.stiffness(region, axis))

    for source, parts in variables.heated_parts():
        # - ∫ s(t) v dx
        yield from integral.source(source, [(variables.temperature(region)[1], dx) for region, dx in parts], space)


def contacts(space: Space, variables: Variables) -> Iterator[Part]:
    for contact in variables.problem.contacts:
        first, second = contact.between
        if contact.resistance > 0 and (ds := space.face_mass(first, across=second)):
            (T1, v1), (T2, v2) = variables.temperature(first), variables.temperature(second)

            # ∫ (T1 - T2)/R (v1 - v2) ds
            yield integral.contact(contact.resistance, T1, T2, v1 - v2, ds)


def walls(space: Space, variables: Variables) -> Iterator[Part]:
    for name, wall, region, ds in variables.driven_walls():
        T, v = variables.temperature(region)

        # T = Tw(t)
        if wall.temperature:
            yield integral.dirichlet(wall.temperature, T, ds, space, name)

        # - ∫ q(t) v ds, over the wall or its spot
        if wall.flux and (lit := space.face_mass(region, wall=name, within=variables.problem.spots.get(name))):
            yield integral.flux(wall.flux, v, lit, space, name)

        # ∫ [h (T - Ta) + εσ (T⁴ - Ts⁴)] v ds
        if wall.heat_transfer_coefficient or wall.surroundings:
            yield integral.surface_loss(wall, variables.problem.initial_temperature, T, v, ds, name)


def p1(space: Space, variables: Variables, coefficients: Coefficients, band: SharedBand, G: Field) -> Iterator[Part]:
    """What radiation loses (w), matter gains (-v)."""
    # In a thick medium ka (G - E) is a huge number times a tiny one. Testing the G equation with v as well cancels it
    # from the heat equation exactly. In a nearly clear medium D is the huge number, and the equations stay apart.
    clear = coefficients.nearly_clear(band)
    w = G.test + variables.temperature_test(within=band.optics, outside=clear)
    for region in band.optics:
        T, v = variables.temperature(region)

        # ∫ D(T) ∇G·∇w dx, with D = 1/(3β)
        D = coefficients.radiative_diffusion(band, region)
        yield integral.radiative_diffusion(D, T, G, w, space.stiffness(region), variables, region in clear)

        # ∫ ka(T) (G - E(T)) (w - v) dx
        ka, shift = coefficients.absorption(band, region), coefficients.regularisation(band, region)
        yield integral.exchange(ka, G, band.emission, T, w - v, space.mass(region), shift)

        # ∫ ε/(2 (2 - ε)) (G - E(T)) (w - v) ds: Marshak's condition, with T and v of the opaque side
        for opaque, emissivity, ds in variables.opaque_faces(region):
            T, v = variables.temperature(opaque)
            marshak = coefficients.radiative_constant(emissivity / (2 * (2 - emissivity)), region)
            yield integral.exchange(marshak, G, band.emission, T, w - v, ds)
