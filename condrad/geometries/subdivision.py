"""Halving some or all cells of a mesh. A child follows its parent's map, so curved faces keep their shape."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.geometries.cell_maps import corners, row_numbers
from condrad.geometries.mesh import SIMPLICES, Mesh, coordinate_element


def refines_locally(mesh: Mesh) -> bool:
    """Quadrilaterals and hexahedra cannot be halved without their neighbours."""
    return mesh.shape in SIMPLICES


def subdivided(mesh: Mesh, marked: Booleans | None = None) -> tuple[Mesh, Integers]:
    """The mesh with every edge of the `marked` cells halved, or of all; and the parent of each new cell.

    Neighbours are cut as far as needed for the cells to meet face to face.
    """
    if refines_locally(mesh):
        parents, vertices = _bisected(mesh, np.ones(len(mesh.cells), dtype=bool) if marked is None else marked)
    else:
        halves = (corners(mesh.shape)[:, None] + corners(mesh.shape)) / 2
        parents = np.repeat(np.arange(len(mesh.cells)), len(halves))
        vertices = np.tile(halves, (len(mesh.cells), 1, 1))
    points, cells = _nodes(mesh, parents, vertices)
    on_facets = _linear(mesh, vertices)[:, :, mesh.facet_vertices].sum(axis=3) > 1 - 1e-9
    within = on_facets[:, mesh.facet_vertices].all(axis=2)  # By child, its facet, and its parent's facet.
    child, facet, outer = np.nonzero(within)
    count = len(mesh.facet_vertices)
    walls = {
        name: np.column_stack([child, facet])[np.isin(parents[child] * count + outer, np.asarray(wall) @ [count, 1])]
        for name, wall in mesh.walls.items()
    }
    regions = {name: tuple(parents.searchsorted(ends).tolist()) for name, ends in mesh.regions.items()}
    subsets = {name: np.flatnonzero(np.isin(parents, own)) for name, own in mesh.subsets.items()}
    return replace(mesh, points=points, cells=cells, regions=regions, walls=walls, subsets=subsets), parents


def _linear(mesh: Mesh, reference: Floats) -> Floats:
    """The weight of each vertex of the reference cell in its points."""
    flat = np.ascontiguousarray(reference.reshape(-1, mesh.dimension))
    return coordinate_element(mesh.shape, 1).tabulate(0, flat)[0, :, :, 0].reshape(*reference.shape[:-1], -1)


def _nodes(mesh: Mesh, parents: Integers, vertices: Floats) -> tuple[Floats, Integers]:
    """Nodes are the same if they have the same weights of the same old vertices, which are whole multiples."""
    element = coordinate_element(mesh.shape, mesh.order)
    flat, kinds = np.unique(vertices.reshape(len(vertices), -1), axis=0, return_inverse=True)
    reference = _linear(mesh, element.points) @ flat.reshape(-1, *vertices.shape[1:])
    whole = (2 * mesh.order) ** mesh.dimension
    weights = np.rint(whole * _linear(mesh, reference)).astype(np.int64)[kinds]
    old = np.asarray(mesh.cells)[parents]
    keys = np.where(weights > 0, old[:, None, : weights.shape[2]] * np.int64(whole + 1) + weights, -1)
    cells = row_numbers(keys.reshape(-1, keys.shape[2])).reshape(old.shape)
    points = np.empty((cells.max() + 1, mesh.dimension))
    for kind, places in enumerate(reference):
        nodes = mesh.points[old[kinds == kind]]
        basis = element.tabulate(0, np.ascontiguousarray(places))[0, :, :, 0]
        points[cells[kinds == kind]] = nodes[:, :1] + basis @ (nodes - nodes[:, :1])
    return points, cells


def _bisected(mesh: Mesh, marked: Booleans) -> tuple[Integers, Floats]:
    """Each child's parent, in order, and its vertices in the parent's reference cell.

    All cells cut their edges in one order, the longest first, so two cells cut the face between them alike.
    """
    ends = np.array(list(combinations(range(mesh.dimension + 1), 2)))
    ranks = _ranks_of_cut_edges(mesh, marked, ends)
    parents = np.arange(len(mesh.cells))
    vertices = np.tile(corners(mesh.shape), (len(parents), 1, 1))
    while (cut := ranks.max(axis=1) >= 0).any():
        edge, rows = ends[ranks[cut].argmax(axis=1)], np.arange(cut.sum())
        middle = (vertices[cut][rows, edge[:, 0]] + vertices[cut][rows, edge[:, 1]]) / 2
        parts = [(parents[~cut], vertices[~cut], ranks[~cut])]
        for moved in edge.T:
            half = vertices[cut]
            half[rows, moved] = middle
            parts.append((parents[cut], half, np.where((ends == moved[:, None, None]).any(axis=2), -1, ranks[cut])))
        parents, vertices, ranks = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = parents.argsort(kind="stable")
    return parents[order], vertices[order]


def _ranks_of_cut_edges(mesh: Mesh, marked: Booleans, ends: Integers) -> Integers:
    """For each edge of each cell, its rank by length if it is cut, and otherwise -1.

    A triangle that has any edge cut has its longest cut too, which keeps the angles from closing (Plaza's rule).
    """
    pairs = np.asarray(mesh.cells)[:, ends].reshape(-1, 2)
    numbers = row_numbers(pairs)
    lengths = np.zeros(numbers.max() + 1)
    lengths[numbers] = np.linalg.norm(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]], axis=1)
    ranks = lengths.argsort(kind="stable").argsort()[numbers].reshape(len(mesh.cells), -1)
    cut = np.zeros(len(lengths), dtype=bool)
    cut[ranks[marked]] = True
    faces = [np.flatnonzero(np.isin(ends, face).all(axis=1)) for face in combinations(range(mesh.dimension + 1), 3)]
    triangles = ranks[:, np.array(faces, dtype=int).reshape(-1, 3)].reshape(-1, 3)
    longest = triangles.max(axis=1)
    while (lacking := cut[triangles].any(axis=1) & ~cut[longest]).any():
        cut[longest[lacking]] = True
    return np.where(cut[ranks], ranks, -1)
