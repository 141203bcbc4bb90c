"""Gauss-Seidel that solves for all unknowns of a node at once.

One unknown at a time, it diverges in a thick medium where radiation carries more heat than conduction.
A sweep solves with the nodes' diagonal blocks and the entries below them. The LU factors of that triangle fill in
next to nothing, and are read from end to end: several times as fast as picking half of each row of the whole matrix.
"""

from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Integers
from condrad.fem_solver.matrices import compressed
from condrad.fem_solver.stack import PETSc


class NodeRelaxation:
    """The context of a PETSc preconditioner of type "python". `node` has that of each of this rank's unknowns.

    A sweep sees only this rank's columns. It goes forwards only: one back would cost more than it gains.
    """

    def __init__(self, node: Integers) -> None:
        self._node = node.astype(PETSc.IntType)
        self._factors = PETSc.PC().create(MPI.COMM_SELF)
        self._factors.setType("lu")
        self._factors.setFactorOrdering("natural")
        self._factors.setFactorPivot(zeropivot=1e-300)
        self._triangle: Any = None
        self._vectors: tuple[Any, ...] = ()

    def setUp(self, pc: Any) -> None:
        matrix = pc.getOperators()[1]
        matrix.setOption(PETSc.Mat.Option.USE_INODES, False)  # The plain product is the faster one.
        own = matrix.getDiagonalBlock()
        if self._triangle is None:
            self._triangle, self._vectors = _empty_triangle(own, self._node), own.createVecs()
            self._factors.setOperators(self._triangle)
        self._triangle.zeroEntries()
        self._triangle.axpy(1.0, own, PETSc.Mat.Structure.SUBSET)
        self._factors.setUp()
        own.destroy()

    def apply(self, pc: Any, residual: Any, correction: Any) -> None:
        given, found = self._vectors
        given.array[:] = residual.array_r
        self._factors.apply(given, found)
        correction.array[:] = found.array_r

    def destroy(self, pc: Any) -> None:
        for held in (self._factors, self._triangle, *self._vectors):
            if held is not None:
                held.destroy()


def _empty_triangle(matrix: Any, node: Integers) -> Any:
    """It has room for the entries of `matrix` up to each row's own node, and ignores any others that it is given."""
    pointers, columns = matrix.getRowIJ()
    kept = node[columns] <= np.repeat(node, np.diff(pointers))
    pointers, columns = np.flatnonzero(kept).searchsorted(pointers), columns[kept]
    triangle = compressed(MPI.COMM_SELF, len(node), pointers, columns, np.zeros(len(columns)))
    triangle.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
    triangle.setOption(PETSc.Mat.Option.USE_INODES, False)
    return triangle
