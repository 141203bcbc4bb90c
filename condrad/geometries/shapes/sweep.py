"""Sweeping a mesh along one more axis, in cells as long as the physics allows."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from condrad.geometries.mesh import Mesh, node_steps
from condrad.geometries.shapes.grading import Span, flattened


def swept(base: Mesh, spans: Sequence[Span], region_of: Callable[[str, str], str]) -> Mesh:
    """Fill `base` times the spans: quadrilaterals become hexahedra, and intervals pairs of triangles.

    `region_of` names each pair of a base region and a span. Every node lies above a node of the base, so curved
    walls stay exactly as they were.
    """
    order, width = base.order, len(base.points)
    edges, _ = flattened(spans)
    levels = np.interp(np.arange(order * (len(edges) - 1) + 1) / order, np.arange(len(edges)), edges)
    points = np.column_stack([np.tile(base.points, (len(levels), 1)), np.repeat(levels, width)])
    if base.shape == "interval":
        shape = "triangle"
        first_layer = np.sort(base.cells)[:, [[0, 0, 1], [0, 1, 1]]] + width * np.array([[0, 1, 1], [0, 0, 1]])
    else:
        shape = "hexahedron"
        steps = node_steps(shape, order)
        below = (steps[:, None, :2] == node_steps(base.shape, order)).all(axis=2).argmax(axis=1)
        first_layer = base.cells[:, None, below] + width * steps[:, 2]

    blocks = []
    layers = np.cumsum([0, *(len(span.edges) - 1 for span in spans)])
    for span, (first, last) in zip(spans, pairwise(layers), strict=True):
        shifts = np.arange(first, last) * order * width
        for name, (start, end) in base.regions.items():
            cells = first_layer[start:end] + shifts[:, None, None, None]
            blocks.append((region_of(name, span.region), cells.reshape(-1, cells.shape[-1])))
    return Mesh.sorted_by_region(points, shape, order, blocks)
