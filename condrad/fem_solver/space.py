"""A mesh divided among the ranks, its Lagrange nodes, and the matrices of its regions and faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Booleans, Floats, Integers
from condrad.cases.problem import Contact
from condrad.errors import KeyedError
from condrad.fem_solver.forms import Quadrature, lagrange
from condrad.fem_solver.stack import PETSc, dolfinx
from condrad.geometries.mesh import Mesh, coordinate_element

OUTSIDE = -1
_ENTRIES_AT_ONCE = 30_000
"""Of the cells' own matrices: so many stay in the processor's cache."""
_quadrature = cache(Quadrature)


@dataclass(frozen=True, eq=False)
class Block:
    """This rank's rows of a square matrix over some of the `nodes`, in compressed form.

    Its `columns` number those nodes rank after rank; each rank's begin at its entry of `starts`.
    """

    nodes: Integers
    pointers: Integers
    columns: Integers
    values: Floats
    starts: Integers

    @cached_property
    def row_sums(self) -> Floats:
        return np.add.reduceat(self.values, self.pointers[:-1]) if len(self.nodes) else np.zeros(0)

    def lumped(self, rank: int) -> "Block":
        """With each row summed onto its diagonal."""
        pointers = np.arange(len(self.nodes) + 1)
        return Block(self.nodes, pointers, self.starts[rank] + pointers[:-1], self.row_sums, self.starts)


class Space:
    """Making one, and each of its methods, is collective. Nodes are those that this rank owns, unless said otherwise.

    Faces are rows of (cell, local facet), so each is seen from one side, and a rank may have none.
    """

    def __init__(self, mesh: Mesh, degree: int, cylindrical: bool, comm: MPI.Comm) -> None:
        self.mesh, self.degree, self.cylindrical, self.comm = mesh, degree, cylindrical, comm
        cells, points = (self._share(array) for array in (mesh.cells, mesh.points))
        self.domain = dolfinx.mesh.create_mesh(comm, cells, coordinate_element(mesh.shape, mesh.order), points)
        self.functions = dolfinx.fem.functionspace(self.domain, lagrange(mesh.shape, degree))
        self.cell_nodes: Integers = self.functions.dofmap.list
        """With the nodes of other ranks, which are numbered after this rank's own."""
        self.node_map = self.functions.dofmap.index_map
        self.node_count: int = self.node_map.size_local
        self.original_cells: Integers = np.asarray(self.domain.topology.original_cell_index)
        self.region_names = list(mesh.regions)
        self.cell_regions = np.searchsorted([end for _, end in mesh.regions.values()], self.original_cells, "right")
        self._blocks: dict[Any, Block] = {}

    def _share(self, array: Any) -> Any:
        first, last = (len(array) * rank // self.comm.size for rank in (self.comm.rank, self.comm.rank + 1))
        return np.array(array[first:last])

    @cached_property
    def points(self) -> Floats:
        return self.functions.tabulate_dof_coordinates()[: self.node_count, : self.mesh.dimension]

    def cells_in(self, region: str) -> Integers:
        """Not collective."""
        return np.flatnonzero(self.cell_regions == self.region_names.index(region))

    def with_ghosts(self, owned: Any, index_map: Any = None) -> Any:
        """Values at the own nodes, followed by those at the nodes that this rank's cells share with others."""
        if self.comm.size == 1:
            return owned
        vector = dolfinx.la.vector(index_map or self.node_map, dtype=owned.dtype)
        vector.array[: len(owned)] = owned
        vector.scatter_forward()
        return vector.array.copy()

    def _summed(self, index_map: Any, entities: Integers, weights: Any = None) -> Floats:
        """The ranks' weights added up on each entity, shared ones included."""
        sums = np.bincount(entities.ravel(), weights, index_map.size_local + index_map.num_ghosts).astype(float)
        if self.comm.size == 1:
            return sums
        vector = dolfinx.la.vector(index_map)
        vector.array[:] = sums
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        vector.scatter_forward()
        return vector.array.copy()

    def _touched(self, nodes: Integers) -> Booleans:
        return self._summed(self.node_map, nodes)[: self.node_count] > 0

    @cached_property
    def in_region(self) -> Booleans:
        """For each region, which nodes it has."""
        return np.array([self._touched(self.cell_nodes[self.cells_in(name)]) for name in self.region_names])

    @cached_property
    def neighbours(self) -> Integers:
        """The region across each facet of each cell, or OUTSIDE."""
        topology, dimension = self.domain.topology, self.mesh.dimension
        topology.create_connectivity(dimension, dimension - 1)
        facets = topology.connectivity(dimension, dimension - 1).array.reshape(-1, len(self.mesh.facet_vertices))
        own = np.broadcast_to(self.cell_regions[:, None] + 1, facets.shape)
        return self._summed(topology.index_map(dimension - 1), facets, own.ravel()).astype(int)[facets] - own - 1

    def interface(self, region: str, other: str) -> Integers:
        """The faces of `region` that lie on `other`."""
        own, across = self.region_names.index(region), self.region_names.index(other)
        return np.argwhere((self.neighbours == across) & (self.cell_regions == own)[:, None])

    def require_contacts(self, contacts: Sequence[Contact]) -> None:
        for first, second in (contact.between for contact in contacts):
            if not self.comm.allreduce(len(self.interface(first, second))):
                raise KeyedError("rig.contacts", f"{first} and {second} share no face; name two regions that touch")

    def wall(self, name: str, region: str) -> Integers:
        """The faces of `region` on a wall."""
        cells, facets = np.asarray(self.mesh.walls[name]).T
        count = len(self.mesh.facet_vertices)
        own = self.cells_in(region)
        found = np.argwhere(np.isin(self.original_cells[own, None] * count + np.arange(count), cells * count + facets))
        return np.column_stack([own[found[:, 0]], found[:, 1]])

    def mass(self, region: str) -> Block:
        return self._region_block(region, None)

    def subset_mass(self, region: str, subset: str) -> Block | None:
        """Over the cells of `region` that are in a subset of the mesh. None if there are none."""
        cells = self.cells_in(region)
        cells = cells[np.isin(self.original_cells[cells], self.mesh.subsets[subset])]
        return self._assembled({None: cells}) if self.comm.allreduce(len(cells)) else None

    def stiffness(self, region: str, axis: int | None = None) -> Block:
        """Along one axis of the mesh, or along all."""
        return self._region_block(region, tuple(range(self.mesh.dimension)) if axis is None else (axis,))

    def _region_block(self, region: str, axes: tuple[int, ...] | None) -> Block:
        if (region, axes) not in self._blocks:
            self._blocks[region, axes] = self._assembled({None: self.cells_in(region)}, axes)
        return self._blocks[region, axes]

    def face_mass(
        self, region: str, *, wall: str | None = None, across: str | None = None, within: float | None = None
    ) -> Block | None:
        """Over the faces of `region` on a `wall`, or with another region `across` them. None if there are none.

        `within` keeps those inside a circle about the last axis, along which the mesh has edges.
        """
        key = region, wall, across, within
        if key not in self._blocks:
            faces = self.interface(region, across) if across is not None else self.wall(str(wall), region)
            if within is not None:
                geometry = self.domain.geometry
                vertices = geometry.dofmaps[0][faces[:, :1], self.mesh.facet_vertices[faces[:, 1]]]
                radii = np.linalg.norm(geometry.x[vertices, : self.mesh.dimension - 1], axis=2)
                faces = faces[radii.mean(axis=1) < within]
            if not self.comm.allreduce(len(faces)):
                return None
            facets = range(len(self.mesh.facet_vertices))
            self._blocks[key] = self._assembled({facet: faces[faces[:, 1] == facet, 0] for facet in facets})
        return self._blocks[key]

    def forget_matrices(self) -> None:
        self._blocks.clear()

    def _assembled(self, cells: Mapping[int | None, Integers], axes: tuple[int, ...] | None = None) -> Block:
        """A mass, or a stiffness along `axes`. The `cells` are listed under a local facet, or under None if whole."""
        mesh, geometry = self.mesh, self.domain.geometry
        rules = {facet: _quadrature(mesh.shape, mesh.order, self.degree, self.cylindrical, facet) for facet in cells}
        nodes = {facet: self.cell_nodes[cells[facet][:, None], rule.local_nodes] for facet, rule in rules.items()}
        every = np.concatenate(list(nodes.values()))
        sharing = self._summed(self.node_map, every)[: self.node_count]
        support = np.flatnonzero(sharing)
        starts = np.cumsum([0, *self.comm.allgather(len(support))])
        numbers = self.with_ghosts(starts[self.comm.rank] + np.cumsum(sharing > 0) - 1).astype(PETSc.IntType)

        most, size = sharing[support] * every.shape[1], (len(support), starts[-1])
        room = [np.minimum(most, width).astype(PETSc.IntType) for width in (size[0], size[1] - size[0])]
        matrix = PETSc.Mat().createAIJ((size, size), nnz=room if len(support) else (0, 0), comm=self.comm)
        try:
            chunk = _ENTRIES_AT_ONCE // every.shape[1] ** 2 + 1
            for facet, rule in rules.items():
                for first in range(0, len(cells[facet]), chunk):
                    places = geometry.x[geometry.dofmaps[0][cells[facet][first : first + chunk]], : mesh.dimension]
                    values = rule.mass(places) if axes is None else rule.stiffness(places, axes)
                    rows = numbers[nodes[facet][first : first + chunk]]
                    matrix.setValuesRCV(rows, rows, values.reshape(len(rows), -1), PETSc.InsertMode.ADD_VALUES)
            matrix.assemble()
            pointers, columns, values = matrix.getValuesCSR()
        finally:
            matrix.destroy()
        return Block(support, pointers.astype(np.int64), columns, values, starts)
