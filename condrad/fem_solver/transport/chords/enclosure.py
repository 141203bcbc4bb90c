"""The participating cells of a mesh, the opaque faces that bound them, and the places that radiation leaves from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import basix
import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.cases.problem import Problem
from condrad.errors import KeyedError
from condrad.fem_solver.transport.chords.tessellation import Tessellation, nearby_order, tessellate
from condrad.geometries.cell_maps import corners, face_vertices, jacobians, positions, region_numbers, row_numbers
from condrad.geometries.mesh import Mesh

_SHARP = 0.7
"""The cosine between two faces below which they meet at an edge, across which their radiosity may jump."""


@dataclass(frozen=True, eq=False)
class Faces:
    """Opaque faces, each seen from the participating cell that `cells` indexes.

    `walls` numbers the problem's walls, or is -1 on an opaque region. `owners` is the region whose temperature a face
    has.
    """

    cells: Integers
    facets: Integers
    walls: Integers
    owners: Integers
    emissivities: Floats


@dataclass(frozen=True, eq=False)
class Places:
    """`table` gives each element's place at each of its cell's nodes, or -1.

    Each place has a node, the region whose temperature it has, and the participating region that it shines into.
    """

    table: Integers
    nodes: Integers
    owners: Integers
    regions: Integers


class Enclosure:
    """Elements are the participating `cells` of the whole mesh, and then the `faces`.

    `cell_nodes` numbers the nodes of the Basix element `basis` in every cell of the mesh.
    """

    def __init__(self, mesh: Mesh, problem: Problem, basis: Any, cell_nodes: Integers) -> None:
        self.mesh, self.problem, self.basis = mesh, problem, basis
        self.materials = [problem.regions[name] for name in mesh.regions]
        regions = region_numbers(mesh, np.arange(len(mesh.cells)))
        participates = np.array([bool(material.spectrum) for material in self.materials])
        self.cells = np.flatnonzero(participates[regions])
        self.faces = self._faces(regions, participates)
        self.element_cells = np.concatenate([self.cells, self.cells[self.faces.cells]])
        self.regions, self.nodes = regions[self.element_cells], cell_nodes[self.element_cells]

    def _faces(self, regions: Integers, participates: Booleans) -> Faces:
        mesh, problem = self.mesh, self.problem
        numbers = row_numbers(face_vertices(mesh)).reshape(len(regions), -1)
        sums = np.bincount(numbers.ravel(), np.repeat(regions + 1, numbers.shape[1])).astype(int)
        walls = np.full(len(sums), -1)
        for number, name in enumerate(problem.walls):
            walls[numbers[tuple(np.asarray(mesh.walls[name]).T)]] = number
        own, numbers = regions[self.cells, None], numbers[self.cells]
        across, walls = sums[numbers] - own - 2, walls[numbers]
        medium = (across >= 0) & participates[across]
        self._require_one_index(np.unique((own * len(participates) + across)[medium]))
        body = (across >= 0) & ~medium
        chosen = np.nonzero(body | (walls >= 0))
        walls, owners = np.where(body, -1, walls)[chosen], np.where(body, across, own)[chosen]
        of_walls = np.array([*(wall.inward_emissivity for wall in problem.walls.values()), 0.0])
        of_bodies = np.array([material.emissivity for material in self.materials])
        emissivities = np.where(walls >= 0, of_walls[walls], of_bodies[owners])
        return Faces(chosen[0], chosen[1], walls, owners, emissivities)

    def _require_one_index(self, pairs: Integers) -> None:
        names = list(self.mesh.regions)
        for first, second in zip(*np.divmod(pairs, len(names)), strict=True):
            require_one_index(self.problem, names[first], names[second])

    def cut(self, bend: float) -> tuple[Tessellation, Integers]:
        """The cells' tessellation, and the element on each facet of each simplex, or -1."""
        faces = self.faces
        elements = np.full((len(self.cells), len(self.mesh.facet_vertices) + 1), -1)
        elements[faces.cells, faces.facets] = len(self.cells) + np.arange(len(faces.cells))
        cut = tessellate(self.mesh, self.cells, elements[:, :-1] >= 0, bend, self.problem.cylindrical)
        walls = elements[cut.cells[:, None], cut.on_facet]
        return cut, walls

    @cached_property
    def on_face(self) -> Booleans:
        """[face, node]: which nodes of its cell lie on each face."""
        closure = np.array(self.basis.entity_closure_dofs[self.mesh.dimension - 1])
        return (closure[..., None] == np.arange(self.basis.dim)).any(axis=1)[self.faces.facets]

    @cached_property
    def held(self) -> Booleans:
        """Which faces are of a wall with a given temperature."""
        return np.array([*(bool(wall.temperature) for wall in self.problem.walls.values()), False])[self.faces.walls]

    @cached_property
    def _ranks(self) -> Integers:
        centres = self.mesh.points[self.mesh.cells[self.element_cells]].mean(axis=1)
        return nearby_order(centres).argsort()

    def places(self, clear: Booleans, scatters: Booleans) -> Places:
        """For a band in which these regions are `clear`. Their cells have none, since nothing leaves from them.

        The places of each element that `scatters` come first.
        """
        faces, count = self.faces, len(self.cells)
        owners = np.concatenate([self.regions[:count], faces.owners])
        kinds = np.column_stack([np.concatenate([np.full(count, -2), faces.walls]), owners, self.regions])
        kinds = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        present = np.vstack(
            [np.broadcast_to(~clear[self.regions[:count], None], (count, self.basis.dim)), self.on_face]
        )
        elements = np.nonzero(present)[0]
        keys = self.nodes[present].astype(np.int64) * len(kinds) + kinds[elements]

        normals = np.vstack([np.ones((count, self.mesh.dimension)), self._normals()])[elements]
        numbers, left = np.zeros(len(keys), dtype=int), np.arange(len(keys))
        while len(left):
            _, first, like = np.unique(keys[left], return_index=True, return_inverse=True)
            numbers[left] = numbers.max() + 1 + like
            left = left[(normals[left] * normals[left[first[like]]]).sum(axis=1) < _SHARP]
        # Near places get near numbers, so that a chord touches little of the matrix's memory.
        ranks = self._ranks + len(scatters) * ~scatters
        earliest = np.full(numbers.max(initial=0) + 1, 2 * len(ranks) * len(numbers))
        np.minimum.at(earliest, numbers, ranks[elements] * len(numbers) + np.arange(len(numbers)))
        _, first, numbers = np.unique(earliest[numbers], return_index=True, return_inverse=True)
        table = np.full(present.shape, -1)
        table[present] = numbers
        nodes = self._emitting_nodes()[present][first]
        return Places(table, nodes, owners[elements[first]], self.regions[elements[first]])

    def count(self, clear: Booleans) -> int:
        """Of the places."""
        return len(self.places(clear, np.zeros(len(self.regions), dtype=bool)).nodes)

    def _emitting_nodes(self) -> Integers:
        """Where the temperature of the walls jumps, a node has one side's. A wall radiates from its next node instead.

        It jumps where held walls meet. In a cavity, which conducts next to nothing, it also jumps between a wall that
        is not held and one that is, or a body.
        """
        nodes, faces, problem, held = self.nodes.copy(), self.faces, self.problem, self.held
        on_faces, rows = nodes[len(self.cells) :], np.nonzero(self.on_face)[0]
        cavities = np.array([material.is_cavity(problem.initial_temperature) for material in self.materials])
        free = ~held & (faces.walls >= 0) & cavities[faces.owners]
        pairs = np.unique(np.array([on_faces[self.on_face], faces.walls[rows]])[:, held[rows]], axis=1)
        shared = held[:, None] & np.isin(on_faces, pairs[0, 1:][np.diff(pairs[0]) == 0])
        shared |= free[:, None] & np.isin(on_faces, on_faces[self.on_face & (held | (faces.walls < 0))[:, None]])
        spare, points = self.on_face & ~shared, self.basis.points
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        for face in np.flatnonzero(shared.any(axis=1) & spare.any(axis=1)):
            nearest = distances[np.ix_(shared[face], spare[face])].argmin(axis=1)
            on_faces[face, shared[face]] = on_faces[face, spare[face]][nearest]
        return nodes

    def _normals(self) -> Floats:
        """Of the faces, away from their cells."""
        normals = np.zeros((len(self.faces.cells), self.mesh.dimension))
        outward = basix.cell.facet_outward_normals(self.basis.cell_type)
        for facet, vertices in enumerate(self.mesh.facet_vertices):
            own = self.faces.facets == facet
            maps = self._maps(self.cells[self.faces.cells[own]], corners(self.mesh.shape)[vertices].mean(axis=0)[None])
            normals[own] = np.linalg.inv(maps[:, 0]) @ outward[facet]
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def _maps(self, cells: Integers, reference: Floats) -> Floats:
        nodes = self.mesh.points[self.mesh.cells[cells]]
        return jacobians(self.mesh.shape, self.mesh.order, nodes - nodes[:, :1], reference)

    def _measure(self, cells: Integers, reference: Floats, tangents: Floats, weights: Floats) -> Floats:
        squares = np.linalg.det(tangents @ tangents.swapaxes(-1, -2))
        turn = 2 * np.pi * positions(self.mesh, cells, reference)[..., 0] if self.problem.cylindrical else 1.0
        return np.sqrt(np.abs(squares)) * weights * turn

    def _rule(self, shape: Any) -> tuple[Floats, Floats]:
        return basix.make_quadrature(shape, 2 * self.basis.degree + self.problem.cylindrical + (self.mesh.order > 1))

    def masses(self) -> Floats:
        """[element, i, j]: the integral of two basis functions over each cell and face."""
        mesh, faces, count = self.mesh, self.faces, len(self.cells)
        masses = np.zeros((len(self.element_cells), self.basis.dim, self.basis.dim))
        parts = [(np.arange(count), np.eye(mesh.dimension + 1, mesh.dimension, -1), self.basis.cell_type)]
        for facet, shape in enumerate(basix.cell.subentity_types(self.basis.cell_type)[mesh.dimension - 1]):
            frame = corners(mesh.shape)[mesh.facet_vertices[facet, : mesh.dimension]]
            parts.append((count + np.flatnonzero(faces.facets == facet), frame, shape))
        for elements, frame, shape in parts:
            (points, weights), axes, cells = self._rule(shape), frame[1:] - frame[0], self.element_cells[elements]
            reference = frame[0] + points @ axes
            measure = self._measure(cells, reference, axes @ self._maps(cells, reference), weights)
            values = self.basis.tabulate(0, reference)[0, :, :, 0]
            masses[elements] = values.T * measure[:, None] @ values
        return masses

    def stiffnesses(self, chosen: Integers) -> Floats:
        """[cell, i, j]: the integral of two basis functions' gradients over the `chosen` cells."""
        (reference, weights), cells = self._rule(self.basis.cell_type), self.cells[chosen]
        maps = self._maps(cells, reference)
        slopes = np.linalg.inv(maps) @ self.basis.tabulate(1, reference)[1:, :, :, 0].transpose(1, 0, 2)
        slopes *= np.sqrt(self._measure(cells, reference, maps, np.abs(weights)))[..., None, None]
        signed = (slopes * np.sign(weights)[:, None, None]).reshape(len(cells), -1, self.basis.dim)
        return signed.swapaxes(1, 2) @ slopes.reshape(signed.shape)


def require_one_index(problem: Problem, first: str, second: str) -> None:
    """Rays go straight: they are neither refracted nor reflected between two participating regions that touch."""
    if problem.regions[first].refractive_index != problem.regions[second].refractive_index:
        cause = f"discrete ordinates do not refract, and {first} and {second} touch but differ in refractive_index"
        raise KeyedError("radiation.model", f'{cause}; give both the same, or choose "p1"')
