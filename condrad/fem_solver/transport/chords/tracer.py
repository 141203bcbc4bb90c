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
_VIEWPOINTS = 256
"""In one call of the kernel, which Ctrl-C does not interrupt."""


class Tracer:
    """An element is a cell of the tessellation, or one of the wall faces, which are numbered after the cells.

    `walls` gives the element on each facet of each simplex, or -1. A plane mesh takes `polars` angles to its plane.
    `areas` are the true ones of the elements, to which the flat pieces of the wall faces are scaled. `order` is that
    of the phase function. An element's functions are those of functions.h.
    """

    def __init__(
        self,
        cut: Tessellation,
        basis: Any,
        walls: Integers,
        density: Floats,
        areas: Floats,
        extinction: Floats,
        polars: int,
        order: int,
    ) -> None:
        dimension, cylindrical, vertices = cut.dimension, cut.cylindrical, len(basis.entity_dofs[0])
        simplex = vertices == dimension + 1
        samples = basis.degree + (1 if simplex and cut.affine and not cylindrical and not order else 2)
        sines, weights = polar_rule(polars) if cut.is_plane else (np.ones(1), np.ones(1))
        sizes = {"VERTICES": vertices, "NODES": basis.dim, "SAMPLES": samples, "POLARS": len(sines), "ORDER": order}
        self._kernel, self._dimension = kernel(DIM=dimension, CYLINDRICAL=cylindrical, **sizes), dimension
        self._cells = int(cut.cells[-1]) + 1
        powers = np.array(list(product(range(basis.degree + 1), repeat=dimension)), dtype=np.int32)
        powers = powers[powers.sum(axis=1) <= basis.degree] if simplex else powers
        self._basis = np.linalg.inv(((basis.points[:, None] - 0.5) ** powers).prod(axis=2))
        flat = np.bincount(walls[walls >= 0], cut.measures[1][walls >= 0], len(areas))
        stretches = np.divide(areas, flat, out=np.ones(len(areas)), where=flat > 0)
        parts: dict[str, np.ndarray] = {
            "planes": cut.planes,
            "corners": cut.reference,
            "density": density,
            "beyond": np.where(walls >= 0, MIRROR - 1 - walls, cut.beyond).astype(np.int32),
            "element": cut.cells.astype(np.int32),
        }
        layout = np.dtype([(name, part.dtype, part.shape[1:]) for name, part in parts.items()], align=True)
        simplices = np.zeros(len(cut.cells), layout)
        for name, part in parts.items():
            simplices[name] = part
        polar = sines, weights * sines / (weights @ sines)
        arrays = simplices, _tables(samples), extinction, powers, self._basis, *polar, stretches
        self._kept = [np.ascontiguousarray(array) for array in (*arrays, lobatto_nodes(samples - 1))]
        self._medium = np.array([array.ctypes.data for array in self._kept], dtype=np.uint64)

    def _run(self, name: str, batch: np.ndarray, *arguments: Any) -> int:
        function = self._kernel[name]
        function.restype = ctypes.c_int64
        if (outcome := function(*map(_passed, (self._medium, batch, len(batch), *arguments)))) < 0:
            raise MemoryError
        return int(outcome)

    def exchange(
        self, batches: Iterable[np.ndarray], places: Integers, opaque: Floats, albedos: Floats
    ) -> tuple[Floats, Floats]:
        """The symmetric matrix of these chords, and what they sampled in each element: its diffusion limit if it is
        `opaque`, and on a wall face its mass matrix.

        `places` gives the matrix's row for each function of each element, or -1.
        """
        size, places = padded(int(places.max()) + 1), np.ascontiguousarray(places, dtype=np.int32)
        memory = np.zeros(size * size + LANES)
        matrix = memory[-memory.ctypes.data // memory.itemsize % LANES :][: size * size].reshape(size, size)
        blocks, limits = np.zeros((*places.shape, places.shape[1])), np.zeros((len(places), *self._basis.shape))
        lost = total = 0
        for batch in batches:
            lost += self._run("add_chords", batch, places, opaque, albedos, blocks, limits, matrix, size)
            total += len(batch)
        if lost > _MOST_LOST * total + 1:
            cure = "refine the mesh where it is curved"
            raise ComputationError(f"{lost} of {total} rays were lost in cells that are nearly folded; {cure}")
        self._kernel.add_blocks(*map(_passed, (places, blocks, len(blocks), matrix, size)))
        self._kernel.add_transpose(_passed(matrix), _passed(size))
        limits[self._cells :] = blocks[self._cells :, : len(self._basis), : len(self._basis)]
        return matrix, limits

    def gather(self, viewpoints: np.ndarray, effort: Floats, sources: Floats, widths: Floats) -> Floats:
        """[viewpoint]: G and then the flux along each axis, from the `sources` of each function of each element."""
        sources, nodes = sources.copy(), len(self._basis)
        for start in range(0, min(sources.shape[1], 2 * nodes), nodes):
            sources[:, start : start + nodes] @= self._basis.T
        fields = np.zeros((len(viewpoints), 1 + self._dimension))
        for start in range(0, len(viewpoints), _VIEWPOINTS):
            part = slice(start, start + _VIEWPOINTS)
            self._run("gather", viewpoints[part], effort, sources, widths, fields[part])
        return fields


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
    overlap = 2 * monomials.T @ overlap @ monomials
    points, weights = gauss_legendre(samples)
    values, slopes = lagrange(nodes, points), differentiation(nodes)
    mass = values.T * weights @ values
    tables = monomials, slopes, mass, slopes.T @ mass @ slopes, overlap
    return np.concatenate([np.ravel(table) for table in tables]).astype(float)
