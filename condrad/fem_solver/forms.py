"""The three integrals from which every equation is built, on each cell by itself.

    mass (u, v)      stiffness (du/dx, dv/dx) along some axes      face <u, v>

They hold no material, and are products of dense arrays. On cubic hexahedra that is several times as fast as a kernel
from a form compiler, and nothing has to be compiled.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import basix
import basix.ufl
import numpy as np

from condrad.arrays import Floats
from condrad.geometries.cell_maps import corners
from condrad.geometries.mesh import coordinate_element


@cache
def lagrange(shape: str, degree: int) -> Any:
    """Checkpoints hold values at these nodes, so those of tetrahedra stay evenly spaced."""
    variant = basix.LagrangeVariant.equispaced if shape == "tetrahedron" else basix.LagrangeVariant.gll_warped
    return basix.ufl.element("Lagrange", shape, degree, variant)


class Quadrature:
    """Over the reference cell or one of its facets. The methods take the `nodes` of some cells' geometry, as
    (cell, node, coordinate), and give a matrix for each cell."""

    def __init__(self, shape: str, order: int, degree: int, cylindrical: bool, facet: int | None = None) -> None:
        cell, exactness = basix.CellType[shape], 2 * degree + cylindrical + (order > 1)
        element, dimension = lagrange(shape, degree).basix_element, corners(shape).shape[1]
        self._cylindrical, self._tangents = cylindrical, np.eye(dimension)
        self.local_nodes = np.arange(element.dim)
        """Those of a cell that the matrices have rows and columns for."""
        if facet is None:
            points, self._weights = basix.make_quadrature(cell, exactness)
        else:
            origin, *others = corners(shape)[basix.topology(cell)[dimension - 1][facet]]
            self._tangents = np.reshape(others[: dimension - 1], (-1, dimension)) - origin
            self.local_nodes = np.array(element.entity_closure_dofs[dimension - 1][facet])
            side = basix.cell.subentity_types(cell)[dimension - 1][facet]
            points, self._weights = basix.make_quadrature(side, exactness) if others else (np.zeros((1, 0)), np.ones(1))
            points = origin + points @ self._tangents
        self._basis = np.ascontiguousarray(element.tabulate(1, points)[:, :, self.local_nodes, 0])
        self._geometry = coordinate_element(shape, order).tabulate(1, points)[..., 0]

    def mass(self, nodes: Floats) -> Floats:
        values = self._basis[0]
        weights = self._measure(nodes) * _spanned(np.tensordot(self._tangents, self._jacobians(nodes), 1))
        return (values.T * weights[:, None]) @ values

    def stiffness(self, nodes: Floats, axes: Sequence[int]) -> Floats:
        jacobians = self._jacobians(nodes)
        cofactors = _cofactors(jacobians)
        weights = self._measure(nodes) / np.abs((jacobians[0] * cofactors[0]).sum(axis=0))
        cofactors = np.ascontiguousarray(cofactors[:, axes].transpose(3, 2, 1, 0))
        points, cells, _, dimension = cofactors.shape
        slopes = cofactors.reshape(points, -1, dimension) @ self._basis[1:].transpose(1, 0, 2)
        slopes = slopes.reshape(points, cells, -1).transpose(1, 0, 2).reshape(cells, points * len(axes), -1)
        return (slopes.transpose(0, 2, 1) * weights.repeat(len(axes), axis=1)[:, None]) @ slopes

    def _jacobians(self, nodes: Floats) -> Floats:
        """(reference axis, coordinate, cell, point)."""
        return (nodes - nodes[:, :1]).transpose(2, 0, 1) @ self._geometry[1:, None].transpose(0, 1, 3, 2)

    def _measure(self, nodes: Floats) -> Floats:
        return self._weights * (2 * math.pi * nodes[..., 0] @ self._geometry[0].T if self._cylindrical else 1.0)


def _cofactors(matrices: Floats) -> Floats:
    """Of matrices whose rows and columns are the first two axes."""
    if len(matrices) == 3:
        return np.array([np.cross(matrices[n - 2], matrices[n - 1], axis=0) for n in range(3)])
    if len(matrices) == 2:
        return np.array([[matrices[1, 1], -matrices[1, 0]], [-matrices[0, 1], matrices[0, 0]]])
    return np.ones_like(matrices)


def _spanned(edges: Floats) -> Floats:
    """The length, area or volume between some `edges`, which are (edge, coordinate, cell, point)."""
    if len(edges) == 0:
        return np.ones(edges.shape[2:])
    if len(edges) == edges.shape[1]:
        return np.abs((edges[0] * _cofactors(edges)[0]).sum(axis=0))
    return np.linalg.norm(edges[0] if len(edges) == 1 else np.cross(edges[0], edges[1], axis=0), axis=0)
