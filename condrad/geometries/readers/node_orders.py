"""Where the formats put the nodes of their elements, and how they number the sides.

Vertices are numbered as in VTK: round the base, then round the top. A node is written as the vertices that it is the
mean of, so "01" is the middle of an edge.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from condrad.arrays import Integers
from condrad.geometries.cell_maps import corners
from condrad.geometries.readers.cells import Elements, grouped

type Layouts = Mapping[tuple[str, int], str]
"""By shape and number of nodes."""

_IN_BASIX = {"quadrilateral": (0, 1, 3, 2), "hexahedron": (0, 1, 3, 2, 4, 5, 7, 6), "pyramid": (0, 1, 3, 2, 4)}
_FACE_SHAPES = {1: "point", 2: "interval", 3: "triangle", 4: "quadrilateral"}


def layouts(**shapes: tuple[str, tuple[int, ...]]) -> dict[tuple[str, int], str]:
    """From the fullest element of each shape, and the numbers of its nodes that the lesser ones keep."""
    return {(shape, n): " ".join(places.split()[:n]) for shape, (places, counts) in shapes.items() for n in counts}


VTK = layouts(
    point=("0", (1,)),
    interval=("0 1 01", (2, 3)),
    triangle=("0 1 2 01 12 20", (3, 6)),
    quadrilateral=("0 1 2 3 01 12 23 30 02", (4, 8, 9)),
    tetrahedron=("0 1 2 3 01 12 20 03 13 23", (4, 10)),
    hexahedron=("0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 07 16 05 27 02 46 06", (8, 20, 27)),
    prism=("0 1 2 3 4 5 01 12 20 34 45 53 03 14 25 04 15 23", (6, 15, 18)),
    pyramid=("0 1 2 3 4 01 12 23 30 04 14 24 34 02", (5, 13, 14)),
)


def laid_out(table: Layouts, shape: str, nodes: Integers, sets: Mapping[str, Integers]) -> Iterator[Elements]:
    """Elements whose `nodes` are as in a format's `table`, divided by the `sets` of rows that they are in."""
    if shape == "point":
        return grouped(shape, 1, np.zeros((1, 0)), nodes, sets)
    places = table[shape, nodes.shape[1]].split()
    vertices = corners(shape)[list(_IN_BASIX[shape])] if shape in _IN_BASIX else corners(shape)
    reference = np.array([vertices[list(map(int, place))].mean(axis=0) for place in places])
    return grouped(shape, max(map(len, places)), reference, nodes, sets)


def faces_named(name: str, vertices: Integers) -> Iterator[Elements]:
    """Sides of cells, each a row of the vertices round it."""
    return laid_out(VTK, _FACE_SHAPES[vertices.shape[1]], vertices, {name: np.arange(len(vertices))})


def rows_by_tag(tags: Integers) -> dict[str, Integers]:
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return {str(value): rows for value, rows in zip(values, np.split(order, starts[1:]), strict=False)}
