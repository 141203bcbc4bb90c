"""The solver against the same coupled problem written in plain UFL.

An opaque heater lies on a slab that takes part in radiation, behind a contact resistance. The heater's outer face is
lit and cools, and the slab's is held. UFL sees both bodies on one unit interval, whose zero is the contact.
"""

import numpy as np
import pytest
from mpi4py import MPI

from condrad.cases.material import Material
from condrad.cases.problem import Contact, Probe, Problem, Source, Wall
from condrad.cases.settings import Solver
from condrad.fem_solver.solve import solve
from condrad.fem_solver.space import Space
from condrad.fem_solver.stack import dolfinx
from condrad.geometries.mesh import Mesh, at_level

SIGMA, START, STEP, STEPS, CELLS, DEGREE = 5.670374419e-8, 900.0, 6.0, 5, 24, 4
HEATER, SLAB, HEATER_K, HEATER_C, HEATER_EMISSIVITY = 0.002, 0.01, 7.0, 2.1e6, 0.6
RESISTANCE, SOURCE, FLUX, FILM, AMBIENT, SURROUNDINGS, OUTER_EMISSIVITY = 4e-3, 2e7, 9e3, 35.0, 820.0, 1010.0, 0.45
HELD, WALL_EMISSIVITY, INDEX, SCATTERING = 940.0, 0.8, 1.3, 170.0
PLACES = {"heater": (0.0, 1.0), "slab": (0.0, 0.25, 0.5)}


def conductivity(T):
    return 0.4 + 7e-4 * (T - START)


def capacity(T):
    return 6e5 * (T / START) ** 0.6


def enthalpy(T):
    return 6e5 * START / 1.6 * (T / START) ** 1.6


def absorption(T):
    return 230.0 * T / START


def ours(model):
    x = np.r_[np.linspace(-HEATER, 0, CELLS + 1), np.linspace(0, SLAB, CELLS + 1)[1:]]
    cells = np.arange(2 * CELLS)[:, None] + [0, 1]
    mesh = Mesh.sorted_by_region(x[:, None], "interval", 1, [("heater", cells[:CELLS]), ("slab", cells[CELLS:])])
    mesh = mesh.with_walls([("front", at_level(0, -HEATER, SLAB)), ("back", at_level(0, SLAB, SLAB))])
    optics = {"absorption": absorption, "scattering": SCATTERING, "refractive_index": INDEX}
    outside = {"ambient": f"{AMBIENT} K", "surroundings": f"{SURROUNDINGS} K"}
    problem = Problem(
        initial_temperature=START,
        regions={
            "heater": Material(conductivity=HEATER_K, volumetric_heat_capacity=HEATER_C, emissivity=HEATER_EMISSIVITY),
            "slab": Material(conductivity=conductivity, volumetric_heat_capacity=capacity, **optics),
        },
        probes={
            f"{region}{place}": Probe(position=(place * length,), region=region)
            for region, length in (("heater", -HEATER), ("slab", SLAB))
            for place in PLACES[region]
        },
        axes=(0,),
        radiation=model,
        walls={
            "front": Wall(flux=FLUX, heat_transfer_coefficient=FILM, emissivity=OUTER_EMISSIVITY, **outside),
            "back": Wall(temperature=f"{HELD} K", emissivity=WALL_EMISSIVITY),
        },
        contacts=(Contact(between=("heater", "slab"), resistance=RESISTANCE),),
        sources={"heater": Source(density=SOURCE)},
    )
    settings = Solver(time_stepping="bdf1", time_step=STEP)
    return solve(Space(mesh, DEGREE, False, MPI.COMM_SELF), problem, settings, np.array([0, STEPS * STEP])).rises[-1]


def plain_ufl(model):
    import basix.ufl
    import ufl

    fem = dolfinx.fem
    mesh = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, CELLS)
    space = fem.functionspace(mesh, basix.ufl.element("Lagrange", "interval", DEGREE, shape=(3,)))
    now, before = fem.Function(space), fem.Function(space)
    (Th, T, G), (Th0, T0, _), (vh, v, w) = now, before, ufl.TestFunction(space)
    x, dx, ds = ufl.SpatialCoordinate(mesh)[0], ufl.dx(degree=10), ufl.ds(degree=0)
    inner, outer = 1 - x, x
    E, D = 4 * INDEX**2 * SIGMA * T**4, 1 / (3 * (absorption(T) + SCATTERING))
    p1 = fem.Constant(mesh, float(model == "p1"))
    k = conductivity(T) + (1 - p1) * 16 * INDEX**2 * SIGMA * T**3 * D

    F = (HEATER_C * (Th - Th0) / STEP * vh + HEATER_K * Th.dx(0) * vh.dx(0) / HEATER**2 - SOURCE * vh) * HEATER * dx
    F += ((enthalpy(T) - enthalpy(T0)) / STEP * v + k * T.dx(0) * v.dx(0) / SLAB**2) * SLAB * dx
    F += inner * (Th - T) / RESISTANCE * (vh - v) * ds
    F += outer * (FILM * (Th - AMBIENT) + OUTER_EMISSIVITY * SIGMA * (Th**4 - SURROUNDINGS**4) - FLUX) * vh * ds
    F += (D * G.dx(0) * w.dx(0) / SLAB**2 + absorption(T) * (G - E) * (w - p1 * v)) * SLAB * dx
    for side, emissivity, wall, test in ((inner, HEATER_EMISSIVITY, Th, vh), (outer, WALL_EMISSIVITY, T, v)):
        marshak = emissivity / (2 * (2 - emissivity))
        F += side * marshak * (G - 4 * INDEX**2 * SIGMA * wall**4) * (w - p1 * test) * ds

    quickly = {"cffi_extra_compile_args": ["-O0"]}
    residual, jacobian = fem.form([F, ufl.derivative(F, now)], jit_options=quickly)
    nodes, values = space.tabulate_dof_coordinates()[:, 0], now.x.array.reshape(-1, 3)
    values[:] = START, START, 4 * INDEX**2 * SIGMA * START**4
    free = np.arange(values.size) != 3 * nodes.argmax() + 1
    for _ in range(STEPS):
        before.x.array[:] = now.x.array
        now.x.array[~free] = HELD
        for _ in range(6):
            matrix = fem.assemble_matrix(jacobian).to_dense()[free][:, free]
            now.x.array[free] -= np.linalg.solve(matrix, fem.assemble_vector(residual).array[free])
    places = [(field, place) for field, region in enumerate(PLACES) for place in PLACES[region]]
    return np.array([values[np.abs(nodes - place).argmin(), field] - START for field, place in places])


@pytest.mark.parametrize("model", ["p1", "rosseland"])
def test_the_solver_agrees_with_plain_ufl(model):
    expected = plain_ufl(model)
    assert expected.min() > 20
    assert ours(model) == pytest.approx(expected, rel=1e-7)
