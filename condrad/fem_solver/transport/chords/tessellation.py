"""Cut cells of any shape and curvature into straight simplices, through which a ray is easy to follow."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product

import basix
import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.geometries.cell_maps import corners, jacobians, positions
from condrad.geometries.mesh import SIMPLICES, Mesh, coordinate_element

_MOST_BOXES, _MOST_SIMPLICES = 144, 600_000
"""In a cell, and in all. Past these, straighter pieces cost more time and memory than their error is worth."""
_INSIDE = 0.3
"""How much a turn counts away from the walls, where it changes no area that radiates."""
_ROUND_OFF = 1e-7
_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Tessellation:
    """Facet f of a simplex lies opposite its vertex f.

    `vertices` number the `points`. `cells` index the cells that were cut, and `reference` gives each vertex in its
    cell. `beyond` is the simplex across each facet and `facing` that one's facet, or -1. `on_facet` is the facet of
    the cell that a facet lies on, or -1.
    """

    points: Floats
    vertices: Integers
    cells: Integers
    reference: Floats
    beyond: Integers
    facing: Integers
    on_facet: Integers
    affine: bool
    cylindrical: bool

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def is_plane(self) -> bool:
        return self.dimension == 2 and not self.cylindrical

    @property
    def lift(self) -> Floats:
        """Takes the mesh's coordinates into space. An axisymmetric mesh lies in the plane of x and z."""
        return np.eye(3)[[0, 2] if self.cylindrical else np.arange(self.dimension)]

    @cached_property
    def _frames(self) -> tuple[Floats, Floats]:
        return _barycentric(self.points[self.vertices])

    @property
    def planes(self) -> Floats:
        """[simplex, facet]: the gradient of the barycentric coordinate, then its value at the origin."""
        return self._frames[0]

    @cached_property
    def measures(self) -> tuple[Floats, Floats]:
        """The volume of each simplex, and the area of each of its facets."""
        volumes, gradients = self._frames[1], self.planes[..., :-1]
        areas = self.dimension * volumes[:, None] * np.sqrt(np.einsum("sfx,sfx->sf", gradients, gradients))
        if not self.cylindrical:
            return volumes, areas
        radii = self.points[self.vertices, 0].clip(0)
        return 2 * np.pi * radii.mean(axis=1) * volumes, np.pi * radii[:, others(2)].sum(axis=2) * areas

    def locate(self, cells: Integers, reference: Floats) -> tuple[Integers, Floats]:
        """The simplex that holds a point in each of the `cells`, and the point's barycentric coordinates there."""
        planes = _barycentric(self.reference)[0].reshape(self.cells[-1] + 1, -1, *self.planes.shape[1:])
        points, found = np.column_stack([reference, np.ones(len(cells))]), np.zeros(len(cells), dtype=int)
        for part in np.array_split(np.arange(len(cells)), 1 + len(cells) * planes.shape[1] // _AT_ONCE):
            found[part] = np.einsum("psfx,px->psf", planes[cells[part]], points[part]).min(axis=2).argmax(axis=1)
        return cells * planes.shape[1] + found, np.einsum("pfx,px->pf", planes[cells, found], points)


def _barycentric(places: Floats) -> tuple[Floats, Floats]:
    """The planes and the volumes of simplices, by cofactors, which is many times faster than a solver for each."""
    dimension = places.shape[2]
    vertices = np.ascontiguousarray(places.transpose(1, 2, 0))
    edges = vertices[1:] - vertices[0]
    if dimension == 2:
        cofactors = np.array([[edges[1, 1], -edges[1, 0]], [-edges[0, 1], edges[0, 0]]])
    else:
        cofactors = np.array([np.cross(edges[n - 2], edges[n - 1], axis=0) for n in range(3)])
    determinants = (cofactors[0] * edges[0]).sum(axis=0)
    planes = np.empty((dimension + 1, dimension + 1, len(places)))
    planes[1:, :-1] = cofactors / determinants
    planes[0, :-1] = -planes[1:, :-1].sum(axis=0)
    for facet, plane in enumerate(planes):
        plane[-1] = -(plane[:-1] * vertices[facet - 1]).sum(axis=0)
    return planes.transpose(2, 0, 1), np.abs(determinants) / math.factorial(dimension)


def others(dimension: int) -> Integers:
    """The vertices of each facet of a simplex."""
    return np.array(
        [[(facet + n) % (dimension + 1) for n in range(1, dimension + 1)] for facet in range(dimension + 1)]
    )


def nearby_order(points: Floats) -> Integers:
    """An order that keeps near points together: they are halved again and again, across their widest spread."""
    order = np.arange(len(points))
    for level in range(len(points).bit_length()):
        parts = np.arange(len(points)) * 2**level // len(points)
        starts, ordered = np.flatnonzero(np.diff(parts, prepend=-1)), points[order]
        spreads = np.maximum.reduceat(ordered, starts) - np.minimum.reduceat(ordered, starts)
        order = order[np.lexsort((ordered[np.arange(len(points)), spreads.argmax(axis=1)[parts]], parts))]
    return order


def tessellate(mesh: Mesh, cells: Integers, opaque: Booleans, bend: float, cylindrical: bool) -> Tessellation:
    """The `cells`, all cut alike, so finely that their `opaque` facets turn by `bend` radians along a simplex."""
    dimension, nodes, ends = mesh.dimension, mesh.points[mesh.cells[cells]], corners(mesh.shape)
    maps = jacobians(mesh.shape, mesh.order, nodes - nodes[:, :1], np.vstack([ends, ends.mean(axis=0)]))
    turn, swept = _largest_turn(mesh, maps, opaque), _is_swept(mesh, cells, maps)
    pieces = len(cells) * (1 if mesh.shape in SIMPLICES else math.factorial(dimension))
    most = min(_MOST_BOXES, _MOST_SIMPLICES / pieces) ** (1 / (dimension - swept))
    across = max(1, min(math.ceil(turn / bend), int(most)))
    divisions = (across,) * (dimension - swept) + (1,) * swept
    lattice, boxes = _lattice(mesh.shape, divisions)
    reference = lattice / divisions

    # A point is known by its weights on the mesh's vertices, which are the same from every cell that has it.
    linear = coordinate_element(mesh.shape, 1).tabulate(0, reference)[0, :, :, 0]
    weights = np.rint(linear * math.prod(divisions)).astype(np.uint64)
    keys = _labels(len(mesh.points))[np.asarray(mesh.cells)[cells, : weights.shape[1]]] @ weights.T
    _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    numbers = numbers.reshape(keys.shape)
    points = positions(mesh, cells, reference).reshape(-1, dimension)[first]

    if mesh.shape in SIMPLICES:
        local = np.broadcast_to(boxes, (len(cells), *boxes.shape))
    else:
        chosen = _pulled(numbers[:, boxes].reshape(-1, boxes.shape[1]), dimension)
        local = boxes[np.arange(len(boxes))[:, None], chosen.reshape(len(cells), len(boxes), -1)]
    local = local.reshape(len(cells), -1, dimension + 1)
    owners = np.repeat(np.arange(len(cells)), local.shape[1])
    local = local.reshape(-1, dimension + 1)
    vertices = numbers[owners[:, None], local]

    labels = _labels(len(points))[vertices]
    facets = (labels.sum(axis=1, keepdims=True) - labels).ravel()
    order, partner = facets.argsort(), np.full(len(facets), -1)
    pairs = np.flatnonzero(np.diff(facets[order]) == 0)
    partner[order[pairs]], partner[order[pairs + 1]] = order[pairs + 1], order[pairs]
    partners = partner.reshape(vertices.shape)
    beyond, facing = (np.where(partners >= 0, part, -1) for part in np.divmod(partners, dimension + 1))

    bits = sum((linear[:, facet].sum(axis=1) > 1 - _ROUND_OFF) << n for n, facet in enumerate(mesh.facet_vertices))
    common = np.bitwise_and.reduce(np.asarray(bits)[local][:, others(dimension)], axis=2)
    on_facet = np.frexp(common)[1] - 1
    return Tessellation(points, vertices, owners, reference[local], beyond, facing, on_facet, turn == 0, cylindrical)


def _labels(count: int) -> np.ndarray:
    """Random numbers of 64 bits, whose sums tell sets apart."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def _change(first: Floats, second: Floats) -> Floats:
    return 2 * np.linalg.norm(first - second, axis=-1) / np.linalg.norm(first + second, axis=-1)


def _is_swept(mesh: Mesh, cells: Integers, maps: Floats) -> bool:
    """Whether the cells are prisms along their last axis, which then needs no cuts. Neighbours must agree on it."""
    if mesh.shape != "hexahedron" or _change(maps, maps[:, -1:])[..., -1].max() > _ROUND_OFF:
        return False
    edges = np.array(basix.topology(basix.CellType.hexahedron)[1])
    labels = _labels(len(mesh.points))[np.asarray(mesh.cells)[cells][:, edges]].sum(axis=2)
    along = np.ptp(corners(mesh.shape)[edges, -1], axis=1) > 0
    return not np.isin(labels[:, along], labels[:, ~along]).any()


def _largest_turn(mesh: Mesh, maps: Floats, opaque: Booleans) -> float:
    """How far cells are from affine: the most that an edge turns, or that a box tapers. Zero if they all are affine.

    `maps` are the Jacobians at the corners of each cell, and then at its centre.
    """
    if (distortion := _change(maps, maps[:, -1:]).max()) < _ROUND_OFF:
        return 0.0
    ends = corners(mesh.shape)
    turns = [_ROUND_OFF if mesh.shape in SIMPLICES else _INSIDE * distortion]
    for a, b in basix.topology(basix.CellType[mesh.shape])[1]:
        on_wall = opaque[:, np.isin(mesh.facet_vertices, (a, b)).sum(axis=1) == 2].any(axis=1)
        along = ends[b] - ends[a]
        turns.append((_change(along @ maps[:, a], along @ maps[:, b]) * np.where(on_wall, 1, _INSIDE)).max())
    return float(max(turns))


@cache
def _lattice(shape: str, divisions: tuple[int, ...]) -> tuple[Integers, Integers]:
    """Points of the reference cell times `divisions`, and the small cells of the same shape that they make."""
    dimension = corners(shape).shape[1]
    origins = np.array(list(product(*map(range, divisions))))
    if shape in SIMPLICES:  # Freudenthal's: the paths across each box that stay within x >= y >= z, sheared.
        steps = np.array([np.eye(dimension, dtype=int)[list(order)] for order in permutations(range(dimension))])
        paths = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        pieces = -np.diff((origins[:, None, None] + paths).reshape(-1, dimension + 1, dimension), append=0)
        pieces = pieces[(pieces >= 0).all(axis=(1, 2))]
    else:
        pieces = origins[:, None] + corners(shape).astype(int)
    lattice, numbers = np.unique(pieces.reshape(-1, dimension), axis=0, return_inverse=True)
    return lattice, numbers.reshape(pieces.shape[:2])


def _pulled(boxes: Integers, dimension: int) -> Integers:
    """[box, simplex, corner]: join each box's lowest vertex to the faces that lack it, which are cut the same way.

    The cut of a face depends on that face alone, so two boxes agree on it. Bit n of a corner is its coordinate n.
    """
    lowest = boxes.argmin(axis=1)
    if dimension == 2:
        return lowest[:, None, None] ^ np.array([[0, 1, 3], [0, 2, 3]])
    simplices = []
    for normal, (first, second) in ((1, (2, 4)), (2, (1, 4)), (4, (1, 2))):
        face = lowest[:, None] ^ normal ^ np.array([0, first, second, first ^ second])
        apex = face[np.arange(len(face)), np.take_along_axis(boxes, face, axis=1).argmin(axis=1)]
        simplices += [[lowest, apex, apex ^ side, apex ^ first ^ second] for side in (first, second)]
    return np.transpose(simplices, (2, 0, 1))
