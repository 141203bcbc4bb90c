"""Solving with the Jacobian: directly in 1D and 2D, by a Krylov method in 3D."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from mpi4py import MPI

from condrad.arrays import Floats
from condrad.errors import ComputationError, KeyedError
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System

PREFIX = "condrad_"
_MOST_FOR_PETSC = {1: math.inf, 2: 50_000, 3: 1000}
"""Unknowns, in each dimension. Above them the dense fronts of MUMPS are faster: six times at 6,000 in 3D."""
_MOST_FOR_MINIMUM_DEGREE = 10_000
"""On a wire's graded section that ordering saves a third of the work of nested dissection, but it is slow to find."""
_MUMPS = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100, "mat_mumps_icntl_7": 2}
"""Twice the estimated work space, since pivoting adds to it; and the approximate minimum fill ordering, which is found
several times as fast as a nested dissection, and is as good at these sizes."""


class LinearSolver(Protocol):
    """Every method is collective. `iterations` has the count of each Krylov solve."""

    iterations: list[int]

    def update(self, jacobian: Any) -> None: ...

    def solve(self, residual: Any, update: Any) -> bool:
        """Whether it succeeded."""

    def destroy(self) -> None: ...


@contextmanager
def petsc_options(defaults: Mapping[str, Any], chosen: Mapping[str, Any], comm: MPI.Comm) -> Iterator[None]:
    """Collective. Options under PREFIX for as long as a solver is set up. What PETSc refuses, or never reads, is the
    user's to mend."""
    database = PETSc.Options(PREFIX)
    options = {**defaults, **{key.lstrip("-"): value for key, value in chosen.items()}}
    for key, value in options.items():
        database[key] = None if value is True else value  # A bare flag, which viewers take too.
    try:
        yield
        if unused := [key for key in chosen if not largest(comm, PETSc.Options().used(PREFIX + key.lstrip("-")))]:
            cure = "check the spelling, and that the chosen ksp_type and pc_type take it"
            raise KeyedError("solver.petsc_options", f"PETSc does not use {', '.join(unused)}; {cure}")
    except PETSc.Error as error:
        if not chosen:
            raise
        lines = [line.partition("] ")[2] for line in str(error).splitlines() if "() at " not in line]
        raise KeyedError("solver.petsc_options", f"PETSc refuses them: {' '.join(filter(None, lines))[:300]}") from None
    finally:
        for key in options:
            del database[key]


def solution(linear: LinearSolver, system: System, residual: Floats) -> Floats | None:
    """Collective. A solve for an array, or None if it fails."""
    given, found = system.scratch
    given.array_w[:] = residual
    return found.array_r.copy() if linear.solve(given, found) else None


class Configured:
    """A PETSc solver that takes its `defaults`, and the user's `options` over them, with its first Jacobian."""

    def __init__(self, comm: MPI.Comm, defaults: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        self.iterations: list[int] = []
        self._comm, self._defaults, self._options = comm, dict(defaults), options
        self._ksp = PETSc.KSP().create(comm)
        self._ksp.setOptionsPrefix(PREFIX)
        self._configured = False

    def update(self, jacobian: Any) -> None:
        self._ksp.setOperators(jacobian)
        if not self._configured:
            with petsc_options(self._defaults, self._options, self._comm):
                self._ksp.setFromOptions()
                self._ksp.setUp()
                if self._options:
                    self._apply_once(jacobian)
            self._configured = True

    def _apply_once(self, jacobian: Any) -> None:
        """Nested solvers read their options only when they are first applied."""
        vectors = jacobian.createVecs()
        try:
            self._ksp.getPC().apply(*vectors)
        finally:
            for vector in vectors:
                vector.destroy()

    def solve(self, residual: Any, update: Any) -> bool:
        self._ksp.solve(residual, update)
        return bool(self._ksp.getConvergedReason() > 0)

    def destroy(self) -> None:
        self._ksp.destroy()


class Direct(Configured):
    """PETSc's own LU where it has little to fill in, since its solves are the fastest, and MUMPS otherwise."""

    def __init__(self, system: System, options: Mapping[str, Any]) -> None:
        defaults = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_zeropivot": 1e-300}
        if system.comm.size > 1 or system.unknowns.total > _MOST_FOR_PETSC[system.space.mesh.dimension]:
            if not (options or PETSc.Sys.hasExternalPackage("mumps")):
                raise ComputationError("this solve needs a PETSc with MUMPS; run `condrad doctor`")
            defaults |= _MUMPS | ({"pc_type": "cholesky"} if system.is_symmetric and not options else {})
        elif system.space.mesh.dimension == 2 and system.unknowns.total < _MOST_FOR_MINIMUM_DEGREE:
            defaults["pc_factor_mat_ordering_type"] = "qmd"
        super().__init__(system.comm, defaults, options)
