"""The three integrals from which every equation is built. They hold no material, so they are compiled once."""

import math
from dataclasses import dataclass
from typing import Any

import basix.ufl
import ufl
from mpi4py import MPI

from condrad.fem_solver.form_cache import compiled

MASS, STIFFNESS, FACE = 0, 1, 2


@dataclass(frozen=True)
class Forms:
    """`weights` multiplies the stiffness along each axis."""

    compiled: Any
    weights: Any


_loaded: dict[Any, Forms] = {}


def lagrange(shape: str, degree: int) -> Any:
    """Evenly spaced nodes of a swept tetrahedron lie in planes and on lines, which multigrid merges exactly."""
    variant = basix.LagrangeVariant.equispaced if shape == "tetrahedron" else basix.LagrangeVariant.gll_warped
    return basix.ufl.element("Lagrange", shape, degree, variant)


def forms_for(domain: Any, degree: int, cylindrical: bool, comm: MPI.Comm) -> Forms:
    """Collective."""
    geometry = domain.ufl_coordinate_element()
    key = geometry, degree, cylindrical
    if not all(comm.allgather(key in _loaded)):
        mesh = ufl.Mesh(geometry)
        space = ufl.FunctionSpace(mesh, lagrange(geometry.cell_type.name, degree))
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        weights = ufl.Constant(mesh, shape=(mesh.geometric_dimension,))
        measure = 2 * math.pi * ufl.SpatialCoordinate(mesh)[0] if cylindrical else 1
        exactness = 2 * degree + cylindrical + (geometry.degree > 1)
        dx, ds = (kind(mesh, degree=exactness) for kind in (ufl.dx, ufl.ds))
        conduction = sum(weights[axis] * u.dx(axis) * v.dx(axis) for axis in range(mesh.geometric_dimension))
        form = measure * u * v * dx(MASS) + measure * conduction * dx(STIFFNESS) + measure * u * v * ds(FACE)
        _loaded[key] = Forms(compiled(form, comm), weights)
    return _loaded[key]
