"""The compiled kernel, with the tables that it reads."""

import ctypes
import math
from collections.abc import Iterable
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import ComputationError
from condrad.fem_solver.transport.chords.compiler import kernel
from condrad.fem_solver.transport.chords.room import LANES, padded
from condrad.fem_solver.transport.chords.tessellation import Tessellation
from condrad.fem_solver.transport.directions import polar_rule
from condrad.fem_solver.transport.polynomials import differentiation, gauss_legendre, lagrange, lobatto_nodes

MIRROR = -1
_MOST_LOST = 1e-4
"""The share of chords that may be lost. They take their weight with them, and no energy."""


class Tracer:
    """An element is a cell of the tessellation, or one of the wall faces, which are numbered after the cells.

    `walls` gives the element on each facet of each simplex, or -1. `places` gives each element's row of the exchange
    matrix at each node of the Basix element `basis`, or -1. A plane mesh takes `polars` angles to its plane.
    `areas` are the true ones of the elements, to which the flat pieces of the wall faces are scaled.
    """

    def __init__(
        self,
        cut: Tessellation,
        cylindrical: bool,
        basis: Any,
        polars: int,
        walls: Integers,
        density: Floats,
        areas: Floats,
    ) -> None:
        dimension, facets = cut.dimension, cut.dimension + 1
        simplex = len(basis.entity_dofs[0]) == facets
        self._dimension, self._nodes = dimension, basis.dim
        self._samples = basis.degree + (1 if simplex and cut.affine and not cylindrical else 2)
        sines, weights = polar_rule(polars) if dimension == 2 and not cylindrical else (np.ones(1), np.ones(1))
        self._polar = sines, weights * sines / (weights @ sines)
        self._kernel = kernel(
            DIM=dimension, CYLINDRICAL=cylindrical, NODES=basis.dim, SAMPLES=self._samples, POLARS=len(sines)
        )
        powers = np.array(list(product(range(basis.degree + 1), repeat=dimension)), dtype=np.int32)
        powers = powers[powers.sum(axis=1) <= basis.degree] if simplex else powers
        self._basis = powers, np.linalg.inv(((basis.points[:, None] - 0.5) ** powers).prod(axis=2))
        flat = np.bincount(walls[walls >= 0], cut.measures(cylindrical)[1][walls >= 0], len(areas))
        self._stretches = np.divide(areas, flat, out=np.ones(len(areas)), where=flat > 0)
        parts: dict[str, np.ndarray] = {
            "planes": cut.planes,
            "corners": cut.reference,
            "density": density,
            "beyond": np.where(walls >= 0, MIRROR - 1 - walls, cut.beyond).astype(np.int32),
            "element": cut.cells.astype(np.int32),
        }
        layout = np.dtype([(name, part.dtype, part.shape[1:]) for name, part in parts.items()], align=True)
        self._simplices = np.zeros(len(cut.cells), layout)
        for name, part in parts.items():
            self._simplices[name] = part

    def _run(self, name: str, medium: tuple[Any, ...], batches: Iterable[np.ndarray], *arguments: Any) -> None:
        places, extinction, fractions, keeps_clear = medium
        arrays = self._simplices, places.astype(np.int32), extinction, *self._basis, *self._polar, self._stretches
        kept = [np.ascontiguousarray(array) for array in (*arrays, fractions)]
        packed = np.array([*(array.ctypes.data for array in kept), len(fractions), keeps_clear], dtype=np.uint64)
        function = self._kernel[name]
        function.restype = ctypes.c_int64
        lost = total = 0
        for batch in batches:
            outcome = function(*map(_passed, (packed, batch, len(batch), *arguments)))
            if outcome < 0:
                raise MemoryError
            lost, total = lost + outcome, total + len(batch)
        if lost > _MOST_LOST * total + 1:
            cure = "refine the mesh where it is curved"
            raise ComputationError(f"{lost} of {total} rays were lost in cells that are nearly folded; {cure}")

    def exchange(
        self, places: Integers, extinction: Floats, opaque: Floats, batches: Iterable[np.ndarray], blocks: Floats
    ) -> Floats:
        """What passes between unlike segments, on either side of the diagonal. The rest is added to the `blocks`."""
        size = padded(int(places.max()) + 1)
        memory = np.zeros(size * size + LANES)
        matrix = memory[-memory.ctypes.data // memory.itemsize % LANES :][: size * size].reshape(size, size)
        medium = places, extinction, lobatto_nodes(self._samples - 1), False
        self._run("add_chords", medium, batches, _tables(self._samples), opaque, blocks, matrix, size)
        return matrix

    def add_transpose(self, matrix: Floats) -> None:
        self._kernel.add_transpose(_passed(matrix), _passed(len(matrix)))

    def tallies(
        self, places: Integers, extinction: Floats, sources: Floats, batches: Iterable[np.ndarray]
    ) -> np.ndarray:
        """For each element, the sums over chords of `mass`, of the `loads` of G and the flux, and of the `spread` of
        directions."""
        points, weights = gauss_legendre(self._samples)
        ends = np.concatenate([[0], points, [1]])
        fractions = np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)
        nodes, dimension = self._nodes, self._dimension
        shapes = {"mass": (nodes, nodes), "loads": (nodes, 1 + dimension), "spread": (dimension, dimension)}
        tallies = np.zeros(len(places), [(name, float, shape) for name, shape in shapes.items()])
        self._run("tally_chords", (places, extinction, fractions, True), batches, weights, sources, tallies)
        return tallies


def _passed(value: Any) -> Any:
    if isinstance(value, int):
        return ctypes.c_int64(value)
    assert value.flags.c_contiguous
    return ctypes.c_void_p(value.ctypes.data)


@cache
def _tables(samples: int) -> Floats:
    """The kernel's `Tables`. Coefficients of monomials cancel heavily, so they are formed in extended precision."""
    nodes, one = lobatto_nodes(samples - 1), np.ones(1, np.longdouble)
    factors = (
        [np.array([-other, one[0]]) / (one[0] * node - other) for other in nodes if other != node] for node in nodes
    )
    monomials = np.transpose([reduce(np.convolve, row, one) for row in factors])
    overlap = np.zeros((2 * samples, samples, samples), np.longdouble)
    for a, b in product(range(samples), repeat=2):  # The integral of x^a (x + z)^b from 0 to 1 - z.
        for k in range(b + 1):
            for n in range((power := a + k + 1) + 1):
                overlap[b - k + n, a, b] += one[0] * (-1) ** n * math.comb(b, k) * math.comb(power, n) / power
    overlap = monomials.T @ (overlap + overlap.transpose(0, 2, 1)) @ monomials
    points, weights = gauss_legendre(samples)
    values, slopes = lagrange(nodes, points), differentiation(nodes)
    mass = values.T * weights @ values
    return np.concatenate([np.ravel(table) for table in (monomials, mass, slopes.T @ mass @ slopes, overlap)]).astype(
        float
    )
