"""Faults of a user's mesh that would give a wrong answer in silence: folded cells, and parts that are not joined."""

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.geometries.cell_maps import boxes, corners, jacobians, pull_back, region_numbers
from condrad.geometries.mesh import Mesh, coordinate_element
from condrad.geometries.readers.request import Request

_CHUNK = 20_000
_MOST_FACES = 4000
_NARROWEST_GAP = 1e-4
"""As a share of a cell's thickness. Parts that are nearer than this are meant to touch."""


def place(points: Floats) -> str:
    """The middle of some points, for a message."""
    return f"({', '.join(f'{x:.4g}' for x in points.mean(axis=0))}) m"


def check_cells(mesh: Mesh, request: Request) -> None:
    """The map of each cell must keep one orientation, whichever that is."""
    lattice = coordinate_element(mesh.shape, mesh.order).points
    inner = 0.9 * lattice + 0.1 * lattice.mean(axis=0)
    for start in range(0, len(mesh.cells), _CHUNK):
        cells = mesh.cells[start : start + _CHUNK]
        nodes = mesh.points[cells]
        volumes = np.linalg.det(jacobians(mesh.shape, mesh.order, nodes - nodes[:, :1], inner))
        least = 1e-13 * np.ptp(nodes, axis=1).max(axis=1, keepdims=True) ** mesh.dimension
        collapsed = (np.diff(np.sort(cells[:, : len(corners(mesh.shape))]), axis=1) == 0).any(axis=1)
        if collapsed.any():
            problem = f"has a cell near {place(nodes[collapsed.argmax()])} that is collapsed: it names a node twice"
            raise request.complaint(
                f"{problem}. Export such cells as the triangles, prisms or tetrahedra that they are"
            )
        if (bad := ~((volumes > least).all(axis=1) | (volumes < -least).all(axis=1))).any():
            where = place(nodes[bad.argmax()])
            raise request.complaint(f"has a cell near {where} that is flat or folded. Make the cells smaller there")


def check_joined(mesh: Mesh, outer: Integers, request: Request) -> None:
    """Just beyond the middle of an `outer` face, numbered cell by cell, there must be no other cell."""
    outer = np.random.default_rng(0).permutation(outer)[:_MOST_FACES]
    owners, facets = np.divmod(outer, len(mesh.facet_vertices))
    middles = corners(mesh.shape)[mesh.facet_vertices].mean(axis=1)
    beyond = middles + _NARROWEST_GAP * (middles - corners(mesh.shape).mean(axis=0))
    basis = coordinate_element(mesh.shape, mesh.order).tabulate(0, beyond)[0, :, :, 0]
    points = np.einsum("fn,fnx->fx", basis[facets], mesh.points[mesh.cells[owners]])
    low, high = boxes(mesh)
    bulge = 0.1 * (high - low) * (mesh.order > 1)
    faces, cells = _within(points, low - bulge, high + bulge)
    for start in range(0, len(faces), _CHUNK):
        face, cell = faces[start : start + _CHUNK], cells[start : start + _CHUNK]
        outside = pull_back(mesh, mesh.points[mesh.cells[cell]] - points[face][:, None], most_steps=7)[1]
        if (hits := (outside < 1e-7) & (cell != owners[face])).any():
            face, cell = face[hits.argmax()], cell[hits.argmax()]
            first, second = (list(mesh.regions)[n] for n in region_numbers(mesh, np.array([owners[face], cell])))
            parts = f"two parts of '{first}'" if first == second else f"'{first}' and '{second}'"
            problem = f"has {parts} touching or overlapping near {place(points[face, None])} without sharing nodes"
            cure = "Join them: in Gmsh with BooleanFragments or Coherence. For a resistance there use rig.contacts"
            raise request.complaint(f"{problem}, so no heat would cross. {cure}")


def _within(points: Floats, low: Floats, high: Floats) -> tuple[Integers, Integers]:
    """The pairs of a point and a box that holds it, found by halving the points."""
    pairs, pending = [], [(np.arange(len(points)), np.arange(len(low)))]
    while pending:
        some, near = pending.pop()
        own = points[some]
        near = near[((low[near] <= own.max(axis=0)) & (high[near] >= own.min(axis=0))).all(axis=1)]
        if len(some) == 1 or len(some) * len(near) < 20_000:
            point, box = np.nonzero(((low[near] <= own[:, None]) & (own[:, None] <= high[near])).all(axis=2))
            pairs.append((some[point], near[box]))
        else:
            ordered = some[own[:, np.ptp(own, axis=0).argmax()].argsort()]
            pending += [(half, near) for half in np.array_split(ordered, 2)]
    return np.concatenate([point for point, _ in pairs]), np.concatenate([box for _, box in pairs])
