"""A mesh divided among the ranks, its Lagrange nodes, and the matrices of its regions and faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Booleans, Floats, Integers
from condrad.cases.problem import Contact
from condrad.errors import KeyedError
from condrad.fem_solver.forms import FACE, MASS, STIFFNESS, forms_for, lagrange
from condrad.fem_solver.stack import dolfinx
from condrad.geometries.mesh import Mesh, coordinate_element

OUTSIDE = -1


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
        return self._region_block(region, MASS, (1.0,) * self.mesh.dimension)

    def subset_mass(self, region: str, subset: str) -> Block | None:
        """Over the cells of `region` that are in a subset of the mesh. None if there are none."""
        cells = self.cells_in(region)
        cells = cells[np.isin(self.original_cells[cells], self.mesh.subsets[subset])]
        if not self.comm.allreduce(len(cells)):
            return None
        return self._assembled(MASS, cells, self._touched(self.cell_nodes[cells]), (1.0,) * self.mesh.dimension)

    def stiffness(self, region: str, axis: int | None = None) -> Block:
        """Along one axis of the mesh, or along all."""
        return self._region_block(region, STIFFNESS, [float(axis in (None, n)) for n in range(self.mesh.dimension)])

    def _region_block(self, region: str, integral: int, weights: Sequence[float]) -> Block:
        key = region, integral, tuple(weights)
        if key not in self._blocks:
            support = self.in_region[self.region_names.index(region)]
            self._blocks[key] = self._assembled(integral, self.cells_in(region), support, weights)
        return self._blocks[key]

    def face_mass(self, region: str, *, wall: str | None = None, across: str | None = None) -> Block | None:
        """Over the faces of `region` on a `wall`, or with another region `across` them. None if there are none."""
        key = region, wall, across
        if key not in self._blocks:
            faces = self.interface(region, across) if across is not None else self.wall(str(wall), region)
            if not self.comm.allreduce(len(faces)):
                return None
            closure = np.array(self.functions.element.basix_element.entity_closure_dofs[self.mesh.dimension - 1])
            support = self._touched(self.cell_nodes[faces[:, :1], closure[faces[:, 1]]])
            self._blocks[key] = self._assembled(FACE, faces, support, (1.0,) * self.mesh.dimension)
        return self._blocks[key]

    def forget_matrices(self) -> None:
        self._blocks.clear()

    def _assembled(self, integral: int, entities: Integers, support: Booleans, weights: Sequence[float]) -> Block:
        forms = forms_for(self.domain.ufl_domain(), self.degree, self.cylindrical, self.comm)
        cell, facet = dolfinx.fem.IntegralType.cell, dolfinx.fem.IntegralType.exterior_facet
        parts = {n: np.ravel(entities if n == integral else []).astype(np.int32) for n in (MASS, STIFFNESS, FACE)}
        domains = {cell: [(n, parts[n]) for n in (MASS, STIFFNESS)], facet: [(FACE, parts[FACE])]}
        constants = {forms.weights: dolfinx.fem.Constant(self.domain, np.array(weights, dtype=float))}
        form = dolfinx.fem.create_form(forms.compiled, [self.functions] * 2, self.domain, domains, {}, constants)
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()

        starts = np.cumsum([0, *self.comm.allgather(int(support.sum()))])
        numbers = np.where(support, starts[self.comm.rank] + np.cumsum(support) - 1, -1).astype(np.int64)
        pointers = matrix.indptr[: self.node_count + 1]
        columns = self.with_ghosts(numbers, matrix.index_map(1))[matrix.indices[: pointers[-1]]]
        kept = np.repeat(support, np.diff(pointers)) & (columns >= 0)
        nodes = np.flatnonzero(support)
        kept_pointers = np.append(0, np.cumsum(kept))[np.append(pointers[nodes], pointers[-1])]
        return Block(nodes, kept_pointers, columns[kept].astype(np.int32), matrix.data[: len(kept)][kept], starts)
