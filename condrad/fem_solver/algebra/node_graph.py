"""How strongly the unknowns are tied to their neighbours, as a graph from which coarse levels can be chosen.

The Jacobian is a poor guide: on long or flat cells of degree 2 and more, its large entries of both signs cancel.
Here each cell joins only the neighbours of its lattice of nodes, by coefficient * volume / distance^2.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import basix.ufl
import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.fem_solver.algebra.matrices import scattered
from condrad.fem_solver.space import Space
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System
from condrad.materials.laws import value_at


@dataclass(frozen=True, eq=False)
class Graph:
    """`weights` is a PETSc matrix that joins unknowns of one field. Each of this rank's unknowns has a `node` and a
    `kind`, negative for radiation; only those of one kind may merge, and only those that are `free` are corrected."""

    weights: Any
    node: Integers
    kind: Integers
    free: Booleans


def finest_graph(system: System) -> Graph:
    """Collective."""
    space, unknowns, problem = system.space, system.unknowns, system.problem
    points = space.functions.tabulate_dof_coordinates()[:, : space.mesh.dimension]
    conductivities = {
        name: np.array([value_at(material.conductivity_along(n), problem.initial_temperature) for n in problem.axes])
        for name, material in problem.regions.items()
    }
    in_contact = sorted({name for contact in problem.contacts for name in contact.between})
    kind = np.zeros(unknowns.count, dtype=int)
    rows, columns, values = [], [], []
    for name in sorted(conductivities, key=lambda name: conductivities[name].max()):
        own = unknowns.temperature[name]
        kind[own[own >= 0]] = in_contact.index(name) + 1 if name in in_contact else 0
        ends, weights = _edges(space, name, points / np.sqrt(conductivities[name] / conductivities[name].max()))
        for numbers, coefficient in [(own, conductivities[name].max()), *_radiation(system, name)]:
            first, second = space.with_ghosts((unknowns.start + numbers).astype(np.int64)).astype(PETSc.IntType)[ends]
            rows += [first, second]
            columns += [second, first]
            values += [coefficient * weights] * 2
    for band, numbers in enumerate(unknowns.radiation):
        kind[numbers[numbers >= 0]] = -1 - band
    matrix = scattered(system.comm, unknowns.count, unknowns.count, np.concatenate(rows), np.concatenate(columns))
    matrix.setValuesCOO(np.concatenate(values))
    free = np.ones(unknowns.count, dtype=bool)
    free[system.held] = False
    return Graph(matrix, unknowns.node, kind, free)


def _radiation(system: System, region: str) -> Iterator[tuple[Integers, float]]:
    """Each band's unknowns, and its diffusion coefficient in a region."""
    for band, numbers in zip(system.bands, system.unknowns.radiation, strict=False):
        if region in band.optics:
            yield numbers, system.coefficients.initial_diffusion(band, region)


def _edges(space: Space, region: str, points: Floats) -> tuple[Integers, Floats]:
    """The two ends of each edge in this rank's cells of a region, and the sum of its volume / distance^2."""
    element = basix.ufl.element("Lagrange", space.mesh.shape, space.degree, basix.LagrangeVariant.equispaced)
    lattice = np.rint(space.degree * element.basix_element.points).astype(int)
    dimension = lattice.shape[1]
    corners = [np.flatnonzero((lattice == space.degree * axis).all(axis=1))[0] for axis in np.eye(dimension)]
    steps = lattice[:, None] - lattice
    distance = np.abs(steps).sum(axis=2)
    is_simplex = lattice.sum(axis=1).max() == space.degree
    pairs = np.argwhere(np.triu(distance + np.abs(steps.sum(axis=2)) == 2 if is_simplex else distance == 1))

    cells = space.cell_nodes[space.cells_in(region)]
    volumes = np.abs(np.linalg.det(points[cells[:, corners]] - points[cells[:, :1]]))
    first, second = cells[:, pairs[:, 0]], cells[:, pairs[:, 1]]
    keys = np.minimum(first, second).astype(np.int64) * len(points) + np.maximum(first, second)
    keys, edge_of = np.unique(keys.ravel(), return_inverse=True)
    ends = np.array(np.divmod(keys, len(points)))
    squares = np.square(points[ends[0]] - points[ends[1]]).sum(axis=1)
    return ends, np.bincount(edge_of, np.repeat(volumes, len(pairs)), len(keys)) / squares
