"""A user's mesh as its file has it, and its elements turned into cells of one shape and order."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import basix
import numpy as np

from condrad.arrays import Floats, Integers
from condrad.geometries.cell_maps import corners
from condrad.geometries.mesh import SIMPLICES, coordinate_element


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one kind, in the same `groups`. A row of `nodes` is at the `reference` points of Basix's cell."""

    shape: str
    order: int
    reference: Floats
    nodes: Integers
    groups: frozenset[str]

    @property
    def dimension(self) -> int:
        return int(self.reference.shape[1])

    @property
    def vertices(self) -> Integers:
        """In the order of Basix."""
        return self.nodes[:, _distances(corners(self.shape), self.reference).argmin(axis=1)]


@dataclass(frozen=True, eq=False)
class Drawing:
    """`points` are in the file's unit. `node_sets` are named sets of them, which some formats have for walls.

    `automatic` groups were made by the format and not by the user, so their cells count as being in no group.
    `metres` is the unit of the points, if the file has one.
    `axisymmetric` names a type of element that is drawn to be turned about an axis.
    """

    points: Floats
    elements: Sequence[Elements]
    node_sets: Mapping[str, Integers] = field(default_factory=dict)
    automatic: frozenset[str] = frozenset()
    metres: float | None = None
    axisymmetric: str | None = None


def grouped(
    shape: str, order: int, reference: Floats, nodes: Integers, sets: Mapping[str, Integers]
) -> Iterator[Elements]:
    """Divide elements by the `sets` of row numbers that they are in."""
    kinds = np.zeros(len(nodes), dtype=int)
    names: list[frozenset[str]] = [frozenset()]
    for name, rows in sets.items():
        earlier, place = np.unique(kinds[rows], return_inverse=True)
        kinds[rows] = len(names) + place
        names += [names[kind] | {name} for kind in earlier]
    for kind in np.unique(kinds):
        yield Elements(shape, order, reference, nodes[kinds == kind].astype(np.int64), names[kind])


def _distances(wanted: Floats, known: Floats) -> Floats:
    return np.abs(wanted[:, None] - known).sum(axis=2)


def as_cells(points: Floats, blocks: Sequence[Elements]) -> tuple[Floats, str, int, list[Integers]]:
    """Points, shape, order, and the cells of each block in the node order of Basix.

    Quadrilaterals or hexahedra alone stay as they are. Any other mixture is cut into triangles or tetrahedra.
    If no element is curved, the order is 1.
    """
    linear = [replace(block, order=1, reference=corners(block.shape), nodes=block.vertices) for block in blocks]
    if all(_coincide(points, *pair) for pair in zip(blocks, linear, strict=True)):
        blocks = linear
    shapes, order = {block.shape for block in blocks}, max(block.order for block in blocks)
    whole = shapes in ({"quadrilateral"}, {"hexahedron"})
    shape = shapes.pop() if whole else SIMPLICES[blocks[0].dimension - 1]
    wanted = coordinate_element(shape, order).points
    parts, count, cells = [points], len(points), []
    for block in blocks:
        own = []
        for nodes, targets in [(block.nodes, wanted)] if block.shape == shape else _cut(block, wanted):
            distances = _distances(targets, block.reference)
            piece, missing = nodes[:, distances.argmin(axis=1)], distances.min(axis=1) > 1e-9
            if missing.any():
                parts.append((shape_functions(block, targets[missing]) @ points[nodes]).reshape(-1, points.shape[1]))
                piece[:, missing] = count + np.arange(len(parts[-1])).reshape(len(nodes), -1)
                count += len(parts[-1])
            own.append(piece)
        cells.append(np.concatenate(own))
    return np.concatenate(parts), shape, order, cells


def _coincide(points: Floats, block: Elements, linear: Elements) -> bool:
    nodes = points[block.nodes]
    bulges = np.abs(shape_functions(linear, block.reference) @ points[linear.nodes] - nodes).max(axis=(1, 2))
    return bool((bulges <= 1e-9 * np.ptp(nodes, axis=1).max(axis=1)).all())


def shape_functions(block: Elements, targets: Floats) -> Floats:
    """The element's shape functions at `targets`: the monomials of lowest degree that its nodes tell apart."""
    chosen: list[tuple[int, ...]] = []

    def table(at: Floats, powers: list[tuple[int, ...]]) -> Floats:
        return ((2 * at[:, None] - 1) ** np.array(powers)).prod(axis=2)

    for powers in sorted(itertools.product(range(block.order + 1), repeat=block.dimension), key=sum):
        if np.linalg.matrix_rank(table(block.reference, [*chosen, powers])) > len(chosen):
            chosen.append(powers)
    return table(targets, chosen) @ np.linalg.pinv(table(block.reference, chosen))


def _cut(block: Elements, wanted: Floats) -> Iterator[tuple[Integers, Floats]]:
    """Elements, with the place in them of the nodes of one of their simplices.

    Every face and cell is cut from its lowest-numbered vertex, so neighbours cut their common face alike.
    """
    topology, vertices = basix.topology(basix.CellType[block.shape]), block.vertices

    def simplices(entity: list[int], dimension: int, ranking: tuple[int, ...]) -> list[list[int]]:
        if len(entity) == dimension + 1:
            return [entity]
        apex = min(entity, key=ranking.__getitem__)
        sides = [side for side in topology[dimension - 1] if apex not in side and set(side) < set(entity)]
        return [[apex, *base] for side in sides for base in simplices(side, dimension - 1, ranking)]

    deciding = [entity for level in topology[2:] for entity in level if len(entity) > 3]
    apexes = np.column_stack([np.zeros(len(vertices)), *(vertices[:, entity].argmin(axis=1) for entity in deciding)])
    _, examples, kinds = np.unique(apexes, axis=0, return_index=True, return_inverse=True)
    for kind, example in enumerate(examples):
        for simplex in simplices(topology[-1][0], block.dimension, tuple(vertices[example])):
            origin, *others = corners(block.shape)[simplex]
            yield block.nodes[kinds.ravel() == kind], origin + wanted @ (np.array(others) - origin)
