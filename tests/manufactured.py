"""A manufactured solution of the coupled system on a square, with conductivity and heat capacity that vary.

G = E0 + A(t) cos(w x) cos(w y) solves the P1 equation when E = G + (2 D w^2/ka)(G - E0), which gives T. With
tan(w L) = -2 m w/ka it also meets Marshak's condition at x = L and y = L. Only the heat equation needs a source.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy.optimize import brentq

from condrad.cases.histories import History
from condrad.cases.material import Material
from condrad.cases.problem import Probe, Problem, Source, Wall
from condrad.cases.settings import Solver
from condrad.fem_solver.solve import solve
from condrad.fem_solver.space import Space
from condrad.geometries.layout import Layout, Side
from condrad.geometries.shapes.grading import Span

SIZE, START, END, ABSORPTION, SCATTERING, INDEX, EMISSIVITY = 0.02, 1100.0, 60.0, 130.0, 210.0, 1.3, 0.7
DIFFUSION, MARSHAK = 1 / (3 * (ABSORPTION + SCATTERING)), EMISSIVITY / (2 * (2 - EMISSIVITY))
BLACK = 4 * INDEX**2 * 5.670374419e-8
WAVE = brentq(lambda w: np.tan(w * SIZE) + 2 * MARSHAK * w / ABSORPTION, 1.6 / SIZE, 3.14 / SIZE, xtol=1e-13)
EXCESS = 2 * DIFFUSION * WAVE**2 / ABSORPTION
POINTS = np.random.default_rng(3).uniform(0, SIZE, (150, 2))


def conductivity(temperature):
    return 0.4 + 7e-4 * (temperature - START)


def capacity(temperature):
    return 6e5 * (temperature / START) ** 0.6


def exact(time, points):
    """T, the source, and the conductive plus radiative flux vector, negated."""
    cosines, sines = np.cos(WAVE * points.T), np.sin(WAVE * points.T)
    shape, slope = cosines[0] * cosines[1], -WAVE * sines * cosines[::-1]
    size = 0.3 * BLACK * START**4
    amplitude, rate = size * np.sin(time / 25), size * np.cos(time / 25) / 25
    emission = BLACK * START**4 + (1 + EXCESS) * amplitude * shape
    temperature = (emission / BLACK) ** 0.25
    first, second = temperature / (4 * emission), -3 * temperature / (16 * emission**2)
    gradient = (1 + EXCESS) * amplitude * slope
    square = (gradient**2).sum(axis=0)
    laplacian = second * square - first * 2 * WAVE**2 * (1 + EXCESS) * amplitude * shape
    conduction = conductivity(temperature) * laplacian + 7e-4 * first**2 * square
    source = (
        capacity(temperature) * first * (1 + EXCESS) * rate * shape
        - conduction
        + ABSORPTION * EXCESS * amplitude * shape
    )
    return temperature, source, conductivity(temperature) * first * gradient + DIFFUSION * amplitude * slope


@dataclass(frozen=True)
class Field(History):
    function: object = None

    def at(self, time, points=None):
        return self.function(time, points)


def error(cells, degree, **settings):
    """The root mean square error at the end, over scattered points, in kelvin."""
    spans = (Span("body", tuple(np.linspace(0, SIZE, cells + 1))),)
    mesh = Layout(spans, (Side("right", 0, SIZE), Side("top", 1, SIZE)), sweep=spans).mesh()

    def field(function):
        return Field((0.0,), (0.0,), function)

    optics = {"absorption": ABSORPTION, "scattering": SCATTERING, "refractive_index": INDEX}
    problem = Problem(
        initial_temperature=START,
        regions={"body": Material(conductivity=conductivity, volumetric_heat_capacity=capacity, **optics)},
        probes={str(n): Probe(position=tuple(point)) for n, point in enumerate(POINTS)},
        axes=(0, 1),
        radiation="p1",
        walls={
            "right": Wall(flux=field(lambda t, x: exact(t, x)[2][0]), emissivity=EMISSIVITY),
            "top": Wall(flux=field(lambda t, x: exact(t, x)[2][1]), emissivity=EMISSIVITY),
        },
        sources={"body": Source(density=field(lambda t, x: exact(t, x)[1]))},
    )
    solution = solve(Space(mesh, degree, False, MPI.COMM_SELF), problem, Solver(**settings), np.array([0, END]))
    assert solution.failure is None
    assert solution.energy_balance_error < 1e-6
    return float(np.sqrt(np.mean((START + solution.rises[-1] - exact(END, POINTS)[0]) ** 2)))
