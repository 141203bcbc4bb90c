"""Sweeping a mesh along one more axis, in cells as long as the physics allows."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from condrad.geometries.mesh import SIMPLICES, Mesh, coordinate_element
from condrad.geometries.shapes.grading import Span, flattened


def swept(base: Mesh, spans: Sequence[Span], region_of: Callable[[str, str], str]) -> Mesh:
    """Simplices that fill `base` times the spans. `region_of` names each pair of a base region and a span.

    Each prism is cut along the order of its vertices' numbers, so neighbours agree on their common face.
    Every node then lies above a node of the base, and curved walls stay exactly as they were.
    """
    order, dimension = base.order, base.dimension
    edges, _ = flattened(spans)
    levels = np.interp(np.arange(order * (len(edges) - 1) + 1) / order, np.arange(len(edges)), edges)
    points = np.column_stack([np.tile(base.points, (len(levels), 1)), np.repeat(levels, len(base.points))])

    base_lattice, lattice = (_lattice(SIMPLICES[d - 1], order) for d in (dimension, dimension + 1))
    node_at = np.zeros((order + 1,) * (dimension + 1), dtype=int)
    node_at[tuple(base_lattice.T)] = np.arange(len(base_lattice))
    rank = base.cells[:, : dimension + 1].argsort(axis=1).argsort(axis=1)
    first_layer = []
    for cut in range(dimension + 1):
        # Its vertices: the sorted ones up to `cut` below, and those from `cut` on above.
        shadow = np.zeros((len(lattice), dimension + 1), dtype=int)
        shadow[:, : cut + 1] += lattice[:, : cut + 1]
        shadow[:, cut:] += lattice[:, cut + 1 :]
        local = node_at[tuple(shadow[:, rank].T)]
        first_layer.append(np.take_along_axis(base.cells, local, 1) + lattice[:, cut + 1 :].sum(1) * len(base.points))
    prisms = np.stack(first_layer, axis=1)

    blocks = []
    layers = np.cumsum([0, *(len(span.edges) - 1 for span in spans)])
    for span, (first, last) in zip(spans, pairwise(layers), strict=True):
        shifts = np.arange(first, last) * order * len(base.points)
        for name, (start, end) in base.regions.items():
            cells = prisms[start:end] + shifts[:, None, None, None]
            blocks.append((region_of(name, span.region), cells.reshape(-1, len(lattice))))
    return Mesh.sorted_by_region(points, SIMPLICES[dimension], order, blocks)


def _lattice(shape: str, order: int) -> np.ndarray:
    """The barycentric coordinates of a simplex's nodes, times the order."""
    steps = np.rint(order * coordinate_element(shape, order).points).astype(int)
    return np.column_stack([order - steps.sum(axis=1), steps])
