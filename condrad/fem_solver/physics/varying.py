"""Diffusion of radiation whose coefficient varies with temperature, from the matrix K of a constant one.

    (D grad g, grad w) = [(grad(D g), grad w) + (grad g, grad(D w)) - (grad D, grad(g w))] / 2

With the products taken at the nodes this is [K(D g) + D K g - g K D]/2, which is symmetric and conserves energy.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats, Integers
from condrad.fem_solver.algebra.matrices import compressed, side_by_side
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.nodal import Nodal
from condrad.fem_solver.physics.terms import Operator, Rows
from condrad.fem_solver.space import Block
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.unknowns import Unknowns


class VaryingDiffusion(Operator):
    """-div(D grad g), with g at the unknowns `incident`, and D the slope of `diffusion` at the unknowns `rise`."""

    def __init__(
        self,
        block: Block,
        rows: Rows,
        incident: Integers,
        rise: Integers,
        diffusion: Nodal,
        unknowns: Unknowns,
        comm: MPI.Comm,
    ) -> None:
        count = len(block.nodes)
        self._incident, self._rise, self._diffusion, self._comm = incident, rise, diffusion, comm
        self._stiffness = compressed(comm, count, block.pointers, block.columns, block.values)
        ones = np.ones(count)
        identity = replace(block.lumped(comm.rank), values=ones)
        self._spread = side_by_side(comm, unknowns.count, [(identity, rows)])
        self._pick = compressed(comm, unknowns.count, identity.pointers, unknowns.start + incident, ones)
        self._argument, self._product = self._stiffness.createVecs()

    def _times_stiffness(self, values: Floats) -> Floats:
        self._argument.array[:] = values
        self._stiffness.mult(self._argument, self._product)
        return self._product.array.copy()

    def nodal(self, state: Floats) -> tuple[Floats, Floats]:
        return state[self._incident], self._diffusion.slope(state[self._rise])

    def add_residual(self, nodal: tuple[Floats, Floats], residual: Any) -> None:
        (incident, diffusion), apply = nodal, self._times_stiffness
        incident = incident - largest(self._comm, incident.max(initial=-np.inf))  # Against round-off where D is huge.
        value = (apply(diffusion * incident) + diffusion * apply(incident) - incident * apply(diffusion)) / 2
        self._argument.array[:] = value
        self._spread.multAdd(self._argument, residual, residual)

    def jacobian(self, state: Floats, time: float, shift: float) -> Any:
        """The derivative by g. That by temperature is small, and left to the iteration."""
        left, right = self._stiffness.copy(), self._stiffness.copy()
        self._times_stiffness(self._diffusion.slope(state[self._rise]) / 2)
        left.diagonalScale(L=self._argument)
        right.diagonalScale(R=self._argument)
        left.axpy(1.0, right, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._product.scale(-1.0)
        left.setDiagonal(self._product, PETSc.InsertMode.ADD_VALUES)
        whole = self._spread.matMatMult(left, self._pick)
        left.destroy()
        right.destroy()
        return whole

    def destroy(self) -> None:
        for held in (self._stiffness, self._spread, self._pick, self._argument, self._product):
            held.destroy()
