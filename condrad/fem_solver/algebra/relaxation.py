"""Gauss-Seidel that solves for all unknowns of a node at once.

One unknown at a time, it diverges in a thick medium where radiation carries more heat than conduction.
A sweep solves with the nodes' diagonal blocks and the entries below them. The LU factors of that triangle fill in
next to nothing, and are read from end to end: several times as fast as picking half of each row of the whole matrix.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Booleans, Integers
from condrad.fem_solver.algebra.matrices import compressed
from condrad.fem_solver.stack import PETSc


class NodeRelaxation:
    """The context of a PETSc preconditioner of type "python". `node` has that of each of this rank's unknowns.

    It sweeps forwards, and back again if `symmetric`. A sweep sees only this rank's columns.
    """

    def __init__(self, node: Integers, symmetric: bool) -> None:
        self._node = node.astype(PETSc.IntType)
        self._rules = (np.greater_equal, np.equal, np.less_equal) if symmetric else (np.greater_equal,)
        self._parts: list[Any] = []
        self._sweeps: list[Any] = []
        self._vectors: tuple[Any, ...] = ()

    def setUp(self, pc: Any) -> None:
        matrix = pc.getOperators()[1]
        matrix.setOption(PETSc.Mat.Option.USE_INODES, False)  # The plain product is the faster one.
        own = matrix.getDiagonalBlock()
        if not self._parts:
            self._parts = [_pattern(own, self._node, rule) for rule in self._rules]
            self._sweeps = [_factors(triangle) for triangle in self._parts[::2]]
            self._vectors = own.createVecs()
        for part in self._parts:
            part.zeroEntries()
            part.axpy(1.0, own, PETSc.Mat.Structure.SUBSET)
        for sweep in self._sweeps:
            sweep.setUp()
        own.destroy()

    def apply(self, pc: Any, residual: Any, correction: Any) -> None:
        given, found = self._vectors
        given.array[:] = residual.array_r
        self._sweeps[0].apply(given, found)
        if len(self._sweeps) > 1:
            self._parts[1].mult(found, given)
            self._sweeps[1].apply(given, found)
        correction.array[:] = found.array_r

    def destroy(self, pc: Any) -> None:
        for held in (*self._parts, *self._sweeps, *self._vectors):
            held.destroy()


def _pattern(matrix: Any, node: Integers, rule: Callable[[Integers, Integers], Booleans]) -> Any:
    """A matrix that takes only those entries of `matrix` whose nodes of row and column pass the `rule`."""
    pointers, columns = matrix.getRowIJ()
    kept = rule(np.repeat(node, np.diff(pointers)), node[columns])
    pointers, columns = np.flatnonzero(kept).searchsorted(pointers), columns[kept]
    part = compressed(MPI.COMM_SELF, len(node), pointers, columns, np.zeros(len(columns)))
    part.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
    part.setOption(PETSc.Mat.Option.USE_INODES, False)
    return part


def _factors(triangle: Any) -> Any:
    factors = PETSc.PC().create(MPI.COMM_SELF)
    factors.setType("lu")
    factors.setFactorOrdering("natural")
    factors.setFactorPivot(zeropivot=1e-300)
    factors.setOperators(triangle)
    return factors
