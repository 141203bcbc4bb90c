"""From a case to its space: the mesh is made once, on the first rank, and divided among all."""

from functools import lru_cache
from pathlib import Path

from mpi4py import MPI

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.fem_solver.space import Space
from condrad.geometries.mesh import Mesh
from condrad.geometries.meshing import LARGEST_KEPT, build_mesh
from condrad.geometries.resolution import element_degree


def solving_ranks(problem: Problem, comm: MPI.Comm) -> MPI.Comm:
    """Discrete ordinates tie every node of a short line to every other, so one rank solves them."""
    return MPI.COMM_SELF if problem.radiation == "discrete-ordinates" else comm


def discretise(case: Case, problem: Problem, comm: MPI.Comm, store: Path | None = None) -> Space:
    """Collective. A large mesh goes through files in `store`, if given, of which each rank reads its share."""

    def make() -> Mesh | None:
        mesh = build_mesh(case, problem)
        if store is None or comm.size == 1 or len(mesh.cells) < LARGEST_KEPT:
            return mesh
        mesh.save(store)
        return None

    mesh = on_first_rank(comm, make)
    if mesh is None:
        return stored_space(store or Path(), element_degree(case), problem, comm)
    if comm.size == 1 and len(mesh.cells) < LARGEST_KEPT:
        return _kept_space(mesh, element_degree(case), problem.cylindrical)
    return Space(mesh, element_degree(case), problem.cylindrical, comm)


def stored_space(store: Path, degree: int, problem: Problem, comm: MPI.Comm) -> Space:
    """Collective."""
    return Space(on_every_rank(comm, lambda: Mesh.load(store)), degree, problem.cylindrical, comm)


@lru_cache(maxsize=4)
def _kept_space(mesh: Mesh, degree: int, cylindrical: bool) -> Space:
    """With its matrices, for the next case of a sweep."""
    return Space(mesh, degree, cylindrical, MPI.COMM_SELF)
