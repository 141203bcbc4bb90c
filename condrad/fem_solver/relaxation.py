"""Gauss-Seidel that solves for all unknowns of a node at once.

One unknown at a time, it diverges in a thick medium where radiation carries more heat than conduction.
With D the nodes' diagonal blocks, the plain sweep on inverse(D) A is the block sweep on A, for any number of bands.
"""

from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Integers
from condrad.fem_solver.matrices import compressed
from condrad.fem_solver.stack import PETSc


class NodeRelaxation:
    """The context of a PETSc preconditioner of type "python". `node` has that of each of this rank's unknowns.

    It sweeps forwards, and back again if `symmetric`.
    """

    def __init__(self, node: Integers, symmetric: bool) -> None:
        kinds = PETSc.Mat.SORType
        self._sweep = kinds.ZERO_INITIAL_GUESS | (
            kinds.LOCAL_SYMMETRIC_SWEEP if symmetric else kinds.LOCAL_FORWARD_SWEEP
        )
        self._sizes = np.bincount(node)
        self._first = (np.cumsum(self._sizes) - self._sizes)[node]
        self._widths = self._sizes[node]
        self._inverse: Any = None
        self._scaled: Any = None
        self._vectors: tuple[Any, ...] = ()

    def setUp(self, pc: Any) -> None:
        """A sweep sees only this rank's columns, and a product of parallel matrices would keep a copy of them."""
        own = pc.getOperators()[1].getDiagonalBlock()
        values = self._inverse_blocks(own)
        pointers = np.append(0, np.cumsum(self._widths))
        columns = np.repeat(self._first - pointers[:-1], self._widths) + np.arange(pointers[-1])
        if self._inverse is None:
            self._inverse = compressed(MPI.COMM_SELF, len(self._first), pointers, columns, values)
            self._vectors = own.createVecs()
        else:
            self._inverse.setValuesCSR(pointers.astype(PETSc.IntType), columns.astype(PETSc.IntType), values)
            self._inverse.assemble()
        self._scaled = self._inverse.matMult(own, result=self._scaled)
        self._scaled.setOption(PETSc.Mat.Option.USE_INODES, False)  # The plain sweep is the faster one.
        own.destroy()

    def _inverse_blocks(self, own: Any) -> Any:
        """Row by row. PETSc inverts the blocks, and shows a column of each for every vector that it is applied to."""
        places = np.arange(len(self._first)) - self._first
        columns = np.empty((self._sizes.max(initial=0), len(places)))
        own.setVariableBlockSizes(self._sizes.astype(PETSc.IntType))
        jacobi = PETSc.PC().create(own.comm)
        jacobi.setType("vpbjacobi")
        jacobi.setOperators(own)
        unit, image = own.createVecs()
        for place, column in enumerate(columns):
            unit.array[:] = places == place
            jacobi.apply(unit, image)
            column[:] = image.array_r
        for held in (jacobi, unit, image):
            held.destroy()
        return columns.T[np.arange(len(columns)) < self._widths[:, None]]

    def apply(self, pc: Any, residual: Any, correction: Any) -> None:
        own, scaled = self._vectors
        own.array[:] = residual.array_r
        self._inverse.mult(own, scaled)
        self._scaled.SOR(scaled, own, sortype=self._sweep)
        correction.array[:] = own.array_r

    def destroy(self, pc: Any) -> None:
        for held in (self._inverse, self._scaled, *self._vectors):
            if held is not None:
                held.destroy()
