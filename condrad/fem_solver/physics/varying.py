"""Diffusion of radiation whose coefficient varies with temperature, from the matrix K of a constant one.

    (D grad g, grad w) = [(grad(D g), grad w) + (grad g, grad(D w)) - (grad D, grad(g w))] / 2

With the products taken at the nodes this is [K(D g) + D K g - g K D]/2, which is symmetric and conserves energy.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.fem_solver.algebra.matrices import compressed, side_by_side
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.p1 import VaryingDiffusion
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.unknowns import Unknowns


class VaryingOperator:
    """Every method is collective."""

    def __init__(self, term: VaryingDiffusion, unknowns: Unknowns, comm: MPI.Comm) -> None:
        block, count = term.block, len(term.block.nodes)
        self.term, self._comm = term, comm
        self._stiffness = compressed(comm, count, block.pointers, block.columns, block.values)
        ones = np.ones(count)
        identity = replace(block.lumped(comm.rank), values=ones)
        self._spread = side_by_side(comm, unknowns.count, [(identity, term.rows)])
        self._pick = compressed(comm, unknowns.count, identity.pointers, unknowns.start + term.inputs[0], ones)
        self._argument, self._product = self._stiffness.createVecs()

    def _times_stiffness(self, values: Floats) -> Floats:
        self._argument.array[:] = values
        self._stiffness.mult(self._argument, self._product)
        return self._product.array.copy()

    def add_residual(self, state: Floats, diffusion: Floats, residual: Any) -> None:
        incident, apply = state[self.term.inputs[0]], self._times_stiffness
        incident = incident - largest(self._comm, incident.max(initial=-np.inf))  # Against round-off where D is huge.
        value = (apply(diffusion * incident) + diffusion * apply(incident) - incident * apply(diffusion)) / 2
        self._argument.array[:] = value
        self._spread.multAdd(self._argument, residual, residual)

    def add_jacobian(self, diffusion: Floats, jacobian: Any) -> None:
        """The derivative by g. That by temperature is small, and left to the iteration."""
        left, right = self._stiffness.copy(), self._stiffness.copy()
        self._times_stiffness(diffusion)
        left.diagonalScale(L=self._argument)
        right.diagonalScale(R=self._argument)
        left.axpy(1.0, right, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._product.scale(-1.0)
        left.setDiagonal(self._product, PETSc.InsertMode.ADD_VALUES)
        whole = self._spread.matMatMult(left, self._pick)
        jacobian.axpy(0.5, whole, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        for matrix in (left, right, whole):
            matrix.destroy()

    def destroy(self) -> None:
        for held in (self._stiffness, self._spread, self._pick, self._argument, self._product):
            held.destroy()
