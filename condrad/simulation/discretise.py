"""From a case to its space: the mesh is made once, on the first rank, and divided among all."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.steady import CURE, sets_the_level
from condrad.errors import KeyedError
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.fem_solver.space import Space
from condrad.geometries.cell_maps import region_numbers
from condrad.geometries.mesh import Mesh
from condrad.geometries.meshing import LARGEST_KEPT, build_mesh
from condrad.geometries.pieces import piece_numbers
from condrad.geometries.resolution import element_degree


def solving_ranks(problem: Problem, comm: MPI.Comm) -> MPI.Comm:
    """Discrete ordinates tie every node of a short line to every other, so one rank solves them."""
    return MPI.COMM_SELF if problem.radiation == "discrete-ordinates" and len(problem.axes) == 1 else comm


def discretise(case: Case, problem: Problem, comm: MPI.Comm, store: Path | None = None) -> Space:
    """Collective. A large mesh goes through files in `store`, if given, of which each rank reads its share."""

    def make() -> Mesh | None:
        mesh = build_mesh(case, problem)
        if case.steady:
            _require_a_level(mesh, problem)
        if store is None or comm.size == 1 or len(mesh.cells) < LARGEST_KEPT:
            return mesh
        mesh.save(store)
        return None

    mesh = on_first_rank(comm, make)
    if mesh is None:
        return stored_space(store or Path(), element_degree(case), problem, comm)
    return space_on(mesh, element_degree(case), problem, comm)


def space_on(mesh: Mesh, degree: int, problem: Problem, comm: MPI.Comm, *, recurs: bool = True) -> Space:
    """Collective. A small space that `recurs` in the next case of a sweep is kept for it."""
    if recurs and comm.size == 1 and len(mesh.cells) < LARGEST_KEPT:
        return _kept_space(mesh, degree, problem.cylindrical)
    return Space(mesh, degree, problem.cylindrical, comm)


def _require_a_level(mesh: Mesh, problem: Problem) -> None:
    """Each separate piece of a mesh needs a wall of its own that ties it to a temperature."""
    pieces = piece_numbers(mesh)
    tied = [mesh.walls[name][:, 0] for name, wall in problem.walls.items() if sets_the_level(wall)]
    if len(loose := np.flatnonzero(~np.isin(pieces, pieces[np.concatenate(tied)]))):
        region = list(mesh.regions)[region_numbers(mesh, loose[:1])[0]]
        cause = f"a piece of {region} touches no wall that is held or cooled"
        raise KeyedError("duration", f'there is no "steady" state, since {cause}; give one of its walls {CURE}')


def stored_space(store: Path, degree: int, problem: Problem, comm: MPI.Comm) -> Space:
    """Collective."""
    return Space(on_every_rank(comm, lambda: Mesh.load(store)), degree, problem.cylindrical, comm)


@lru_cache(maxsize=4)
def _kept_space(mesh: Mesh, degree: int, cylindrical: bool) -> Space:
    """With its matrices, for the next case of a sweep."""
    return Space(mesh, degree, cylindrical, MPI.COMM_SELF)
