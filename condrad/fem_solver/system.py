"""The discrete equations of a problem: F(y, t) = A z(y, t).

y holds the unknowns, z the terms' nodal functions one after the other, and A their matrices side by side. A residual
is then one product, and the Jacobian is A times the slopes of z.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.problem import Problem
from condrad.fem_solver.algebra.matrices import scattered, side_by_side
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.conduction import contact_terms, region_terms, wall_terms
from condrad.fem_solver.physics.nodal import OutOfRangeError, Tabulator
from condrad.fem_solver.physics.p1 import ClearDiffusion, VaryingDiffusion, p1_terms
from condrad.fem_solver.physics.spectrum import shared_bands
from condrad.fem_solver.physics.terms import Held, Loss, Storage, Term
from condrad.fem_solver.physics.varying import VaryingOperator
from condrad.fem_solver.space import Space
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.unknowns import Unknowns


class System:
    """Every method is collective, and an OutOfRangeError is raised on all ranks or on none."""

    def __init__(self, space: Space, problem: Problem, accuracy: float) -> None:
        self.space, self.problem, self.comm = space, problem, space.comm
        self.integral = Tabulator(problem.initial_temperature, max(problem.imposed_temperatures))
        self.bands = shared_bands(problem, self.integral)
        space.require_contacts(problem.contacts)
        self.unknowns = Unknowns(space, problem)
        parts = self._parts(accuracy)
        self._held = [part for part in parts if isinstance(part, Held)]
        self.held: Integers = np.unique(np.concatenate([np.zeros(0, dtype=int), *(w.unknowns for w in self._held)]))
        self.terms = sorted(
            (part for part in parts if isinstance(part, Term)), key=lambda t: not isinstance(t, Storage)
        )
        ends = np.cumsum([0, *(len(term.block.nodes) for term in self.terms)]).tolist()
        self._slots = [(term, slice(*span)) for term, span in zip(self.terms, pairwise(ends), strict=True)]
        self._storage = [(term, slot) for term, slot in self._slots if isinstance(term, Storage)]
        self._volumes = np.concatenate([term.block.row_sums for term, _ in self._storage])
        self._losses = [term for term in self.terms if isinstance(term, Loss)]
        self._clear = [term for term in self.terms if isinstance(term, ClearDiffusion)]
        self._varying = [
            VaryingOperator(term, self.unknowns, self.comm) for term in self.terms if isinstance(term, VaryingDiffusion)
        ]

        self._matrix = side_by_side(self.comm, self.unknowns.count, [(term.block, term.rows) for term in self.terms])
        self._values = np.zeros(ends[-1])
        self._value_vector = PETSc.Vec().createWithArray(self._values, comm=self.comm)
        self._residual = self._matrix.createVecLeft()
        places = np.arange(*self._value_vector.getOwnershipRange())
        rows = np.concatenate([places[slot] for term, slot in self._slots for _ in term.inputs])
        columns = self.unknowns.start + np.concatenate([numbers for term in self.terms for numbers in term.inputs])
        self._slopes = scattered(self.comm, len(places), self.unknowns.count, rows, columns)
        self._slope_values = np.empty(len(rows))
        self._jacobian: Any = None

    def _parts(self, accuracy: float) -> list[Term | Held]:
        common = self.space, self.unknowns, self.problem
        parts = [*region_terms(*common, self.integral), *contact_terms(*common), *wall_terms(*common)]
        if self.problem.radiation == "p1":
            parts += p1_terms(*common, self.bands, self.integral)
        elif self.problem.radiation == "discrete-ordinates":
            from condrad.fem_solver.physics.ordinates import ordinate_terms

            parts += ordinate_terms(*common, self.bands, self.integral, accuracy)
        return parts

    def forget_blocks(self) -> None:
        """Free the terms' own matrices, of which a run needs only the nodes and the row sums."""
        self.space.forget_matrices()
        for term in self.terms:
            term.block = term.block.lumped(self.comm.rank)

    def _locally[T](self, work: Callable[[], T]) -> T:
        """Nodal work, which may leave a law's range on one rank alone."""
        if self.comm.size == 1:
            return work()
        result: Any = None
        try:
            result, complaint = work(), ""
        except OutOfRangeError as error:
            complaint = str(error)
        if largest(self.comm, bool(complaint)):
            raise OutOfRangeError(max(self.comm.allgather(complaint)))
        return result

    def hold(self, state: Floats, time: float) -> None:
        """Give held walls their temperature."""
        for wall in self._held:
            state[wall.unknowns] = wall.temperature.at(time, wall.points) - self.problem.initial_temperature

    def enthalpy(self, state: Floats) -> Floats:
        """At the nodes of each region in turn, in J/m^3 above the start."""
        return self._locally(lambda: np.concatenate([term.value(state, 0.0) for term, _ in self._storage]))

    def energy(self, enthalpy: Floats) -> float:
        return float(self.comm.allreduce(self._volumes @ enthalpy))

    def residual(self, state: Floats, time: float, lead: float, memory: Floats) -> Any:
        """With the rate of the enthalpy H taken as lead H + memory. The vector is reused by the next call."""
        values = self._values
        for clear in self._clear:
            clear.level = largest(self.comm, state[clear.inputs[0]].max(initial=-math.inf))

        def evaluate() -> list[Floats]:
            for term, slot in self._slots:
                values[slot] = term.value(state, time)
            return [operator.term.coefficient(state) for operator in self._varying]

        coefficients = self._locally(evaluate)
        rates = values[: len(memory)]
        rates *= lead
        rates += memory
        self._matrix.mult(self._value_vector, self._residual)
        for operator, coefficient in zip(self._varying, coefficients, strict=True):
            operator.add_residual(state, coefficient, self._residual)
        return self._residual

    def jacobian(self, state: Floats, time: float, lead: float) -> Any:
        """At a state whose residual could be taken. Held unknowns get rows and columns of the identity."""
        end = 0
        for term in self.terms:
            for slope in term.slopes(state, time):
                start, end = end, end + len(term.block.nodes)
                self._slope_values[start:end] = lead * slope if isinstance(term, Storage) else slope
        self._slopes.setValuesCOO(self._slope_values, PETSc.InsertMode.INSERT_VALUES)
        self._jacobian = self._matrix.matMult(self._slopes, result=self._jacobian)
        for operator in self._varying:
            operator.add_jacobian(operator.term.coefficient(state), self._jacobian)
        if self._held:
            self._jacobian.zeroRowsColumns((self.unknowns.start + self.held).astype(PETSc.IntType), 1.0)
        return self._jacobian

    def heat_flows(self, state: Floats, time: float, lead: float, memory: Floats) -> tuple[float, float]:
        """This rank's part of the power that enters the body, and of all that crosses its walls or is released."""
        flows = [-term.block.row_sums * term.value(state, time) for term in self._losses]
        if self._held:
            flows.append(self.residual(state, time, lead, memory).array_r[self.held])
        return math.fsum(flow.sum() for flow in flows), math.fsum(np.abs(flow).sum() for flow in flows)

    def destroy(self) -> None:
        for held in (self._matrix, self._value_vector, self._residual, self._slopes, self._jacobian, *self._varying):
            if held is not None:
                held.destroy()
