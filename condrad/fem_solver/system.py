"""The discrete equations of a problem: F(y, t) = A z(y, t).

y holds the unknowns, z the terms' nodal functions one after the other, and A their matrices side by side. A residual
is then one product, and the Jacobian is A times the slopes of z.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.histories import History
from condrad.cases.problem import Problem
from condrad.fem_solver.algebra.matrices import scattered, side_by_side
from condrad.fem_solver.algebra.slices import sliced_product
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.coefficients import Coefficients
from condrad.fem_solver.physics.nodal import Linear, OutOfRangeError
from condrad.fem_solver.physics.sharing import shared
from condrad.fem_solver.physics.terms import (
    ClearDiffusion,
    Dirichlet,
    External,
    Load,
    Operator,
    Part,
    Potential,
    Storage,
    Term,
)
from condrad.fem_solver.physics.variables import Variables
from condrad.fem_solver.physics.weak_form import weak_form
from condrad.fem_solver.space import Space
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.unknowns import Unknowns

_LEAST_AREA = 1e-9
"""Of a wall's largest nodal area. Those of a quadratic triangle's corners are mere round-off."""
_LARGEST_WHOLE = 500_000
"""Above so many unknowns, memory matters more than the time that a Jacobian takes."""


class System:
    """Every method is collective, and an OutOfRangeError is raised on all ranks or on none."""

    def __init__(self, space: Space, problem: Problem, accuracy: float) -> None:
        self.space, self.problem, self.comm = space, problem, space.comm
        self.coefficients = Coefficients(problem, float(np.ptp(space.mesh.points, axis=0).max()))
        self.integral, self.bands = self.coefficients.integral, self.coefficients.bands
        space.require_contacts(problem.contacts)
        self.unknowns = Unknowns(space, problem)
        parts = self._parts(accuracy)
        self._held = [part for part in parts if isinstance(part, Dirichlet)]
        self.has_held_walls = bool(self._held)
        self.held: Integers = np.unique(np.concatenate([np.zeros(0, dtype=int), *(w.unknowns for w in self._held)]))
        terms = [part for part in parts if isinstance(part, Term)]
        self.terms = shared(sorted(terms, key=lambda term: not isinstance(term, Storage)), self.comm)
        self._with_blocks = {*terms, *self.terms}
        ends = np.cumsum([0, *(len(term.block.nodes) for term in self.terms)]).tolist()
        self._slots = [(term, slice(*span)) for term, span in zip(self.terms, pairwise(ends), strict=True)]
        self._storage = [(term, slot) for term, slot in self._slots if isinstance(term, Storage)]
        self._volumes = np.concatenate([term.block.row_sums for term, _ in self._storage])
        self._external = [term for term in self.terms if isinstance(term, External)]
        self.loads = [term for term in self.terms if isinstance(term, Load) and len(term.history.times) > 1]
        """Those that vary."""
        self._clear = [term for term in self.terms if isinstance(term, ClearDiffusion)]
        self.operators = [part for part in parts if isinstance(part, Operator)]
        self._held_shares = _shares(self._held, self.unknowns.count)
        self._flow_numbers = {name: number for number, name in enumerate([*space.mesh.walls, None])}

        self._matrix = side_by_side(self.comm, self.unknowns.count, [(term.block, term.rows) for term in self.terms])
        self._values = np.zeros(ends[-1])
        self._value_vector = PETSc.Vec().createWithArray(self._values, comm=self.comm)
        self._residual = self._matrix.createVecLeft()
        self.scratch = self._residual.duplicate(), self._residual.duplicate()
        self._capacities: list[Any] = []
        places = np.arange(*self._value_vector.getOwnershipRange())
        rows = np.concatenate([places[slot] for term, slot in self._slots for _ in term.inputs])
        columns = self.unknowns.start + np.concatenate([numbers for term in self.terms for numbers in term.inputs])
        self._slopes = scattered(self.comm, len(places), self.unknowns.count, rows, columns)
        self._slope_values = np.empty(len(rows))
        self._product: Any = None
        self._storage_matrix: Any = None
        self._enthalpies: Any = None
        self._jacobian: Any = None

    def _parts(self, accuracy: float) -> list[Part]:
        common = self.space, self.unknowns, self.problem
        parts = list(weak_form(self.space, Variables(*common), self.coefficients))
        if self.problem.radiation == "discrete-ordinates":
            from condrad.fem_solver.physics.ordinates import ordinate_terms

            parts += ordinate_terms(*common, self.bands, self.integral, accuracy)
        return parts

    def forget_blocks(self) -> None:
        """Free the terms' own matrices, of which a run needs only the nodes and the row sums."""
        self.space.forget_matrices()
        for term in self._with_blocks:
            term.block = term.block.lumped(self.comm.rank)

    def locally[T](self, work: Callable[[], T]) -> T:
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

    def histories(self) -> Iterator[tuple[History, float]]:
        """Not collective. Those that are followed, each with its value at rest."""
        yield from ((load.history, 0.0) for load in self.loads)
        for wall in self.problem.walls.values():
            initial = self.problem.initial_temperature
            yield from ((known, initial) for known in (wall.temperature, wall.ambient, wall.surroundings) if known)
            if wall.heat_transfer_coefficient:
                yield wall.heat_transfer_coefficient, 0.0

    @property
    def is_symmetric(self) -> bool:
        """Whether the Jacobian is, and stays so: there is no radiation inside, and no property varies."""
        functions = [term.function for term in self.terms if isinstance(term, Potential)]
        return not (self.operators or self.bands) and all(isinstance(function, Linear) for function in functions)

    @property
    def has_uniform_loads(self) -> bool:
        """Whether each is a plain history, and not a function of position whose energy is unknown."""
        return all(type(term.history) is History for term in self.terms if isinstance(term, Load))

    def unit_load(self, terms: Sequence[External]) -> Floats:
        """The heat that each equation gains for one unit of the level of these terms."""
        for term, slot in self._slots:
            self._values[slot] = term.gain() if isinstance(term, External) and term in terms else 0.0
        return self._free_rows(self._matrix, self._value_vector)

    def mass_times(self, change: Floats) -> Floats:
        """The part of the last Jacobian that the shift multiplies, times a vector."""
        if self._storage_matrix is None:
            first = self._value_vector.getOwnershipRange()[0]
            rows = PETSc.IS().createStride(self.unknowns.count, self.unknowns.start, 1, self.comm)
            columns = PETSc.IS().createStride(len(self._volumes), first, 1, self.comm)
            self._storage_matrix = self._matrix.createSubMatrix(rows, columns)
            self._enthalpies = self._storage_matrix.createVecRight()
            rows.destroy()
            columns.destroy()
        values = self._enthalpies.array_w
        for (term, slot), capacity in zip(self._storage, self._capacities, strict=True):
            values[slot] = capacity * change[term.inputs[0]]
        return self._free_rows(self._storage_matrix, self._enthalpies)

    def _free_rows(self, matrix: Any, vector: Any) -> Floats:
        matrix.mult(vector, self.scratch[1])
        product = self.scratch[1].array_r.copy()
        product[self.held] = 0.0
        return product

    def times(self, matrix: Any, vector: Floats) -> Floats:
        self.scratch[0].array_w[:] = vector
        matrix.mult(*self.scratch)
        return self.scratch[1].array_r.copy()

    def hold(self, state: Floats, time: float) -> None:
        """Give held walls their temperature."""
        for wall in self._held:
            state[wall.unknowns] = wall.temperature.at(time, wall.points) - self.problem.initial_temperature

    def enthalpy(self, state: Floats) -> Floats:
        """At the nodes of each region in turn, in J/m^3 above the start."""
        return self.locally(lambda: np.concatenate([term.value(state, 0.0) for term, _ in self._storage]))

    def energy(self, enthalpy: Floats) -> float:
        return float(self.comm.allreduce(self._volumes @ enthalpy))

    def residual(self, state: Floats, time: float, shift: float, offset: Floats) -> Any:
        """With the rate of the enthalpy H taken as shift H + offset. The vector is reused by the next call."""
        values = self._values
        for clear in self._clear:
            clear.level = largest(self.comm, state[clear.inputs[0]].max(initial=-math.inf))

        def evaluate() -> list[Any]:
            for term, slot in self._slots:
                values[slot] = term.value(state, time)
            return [operator.nodal(state) for operator in self.operators]

        arguments = self.locally(evaluate)
        rates = values[: len(offset)]
        rates *= shift
        rates += offset
        self._matrix.mult(self._value_vector, self._residual)
        for operator, nodal in zip(self.operators, arguments, strict=True):
            operator.add_residual(nodal, self._residual)
        return self._residual

    def jacobian(self, state: Floats, time: float, shift: float) -> Any:
        """At a state whose residual could be taken. Dirichlet unknowns get rows and columns of the identity."""
        end, self._capacities = 0, []
        for term in self.terms:
            for slope in term.slopes(state, time):
                start, end = end, end + len(term.block.nodes)
                if isinstance(term, Storage):
                    self._capacities.append(slope)
                    slope = shift * slope
                self._slope_values[start:end] = slope
        self._slopes.setValuesCOO(self._slope_values, PETSc.InsertMode.INSERT_VALUES)
        is_large = self.unknowns.total > _LARGEST_WHOLE and self.comm.size > 1
        multiply = sliced_product if is_large else PETSc.Mat.matMult
        jacobian = self._product = multiply(self._matrix, self._slopes, self._product)
        matrices = [operator.jacobian(state, time, shift) for operator in self.operators]
        if matrices := [matrix for matrix in matrices if matrix is not None]:
            jacobian = self._sum(matrices)
        if self._held:
            jacobian.zeroRowsColumns((self.unknowns.start + self.held).astype(PETSc.IntType), 1.0)
        return jacobian

    def _sum(self, matrices: list[Any]) -> Any:
        """The terms' Jacobian plus the operators' `matrices`, which are destroyed."""
        if self._jacobian is None:
            pattern = self._product.copy()
            for matrix in matrices:
                pattern.axpy(1.0, matrix, PETSc.Mat.Structure.DIFFERENT)
            self._jacobian = pattern.duplicate()  # PETSc may crash on factorising a matrix whose pattern grew.
            pattern.destroy()
        self._jacobian.zeroEntries()
        for matrix in (self._product, *matrices):
            self._jacobian.axpy(1.0, matrix, PETSc.Mat.Structure.SUBSET)
        for matrix in matrices:
            matrix.destroy()
        return self._jacobian

    def heat_flows(self, state: Floats, time: float, shift: float, offset: Floats) -> tuple[Floats, float]:
        """This rank's part of the power that enters through each wall of the mesh and, last, from the sources; and
        of the gross power, which counts what leaves as well as what enters."""
        parts = [(term.wall_name, -term.block.row_sums * term.value(state, time)) for term in self._external]
        if self._held:
            reactions = self.residual(state, time, shift, offset).array_r
            walls = zip(self._held, self._held_shares, strict=True)
            parts += [(wall.wall_name, share * reactions[wall.unknowns]) for wall, share in walls]
        flows, gross = np.zeros(len(self._flow_numbers)), 0.0
        for name, part in parts:
            flows[self._flow_numbers[name]] += part.sum()
            gross += np.abs(part).sum()
        return flows, gross

    def destroy(self) -> None:
        vectors, matrices = (
            (self._value_vector, self._residual, *self.scratch),
            (self._matrix, self._slopes, self._product),
        )
        for held in (*vectors, *matrices, self._jacobian, self._storage_matrix, self._enthalpies, *self.operators):
            if held is not None:
                held.destroy()


def _shares(walls: list[Dirichlet], count: int) -> list[Floats]:
    """Each wall's share of the heat at its nodes: where walls meet, by area, or equally if the node has none."""
    weights = [np.abs(wall.areas) + _LEAST_AREA * np.abs(wall.areas).max(initial=0.0) + 1e-300 for wall in walls]
    totals = np.zeros(count)
    for wall, weight in zip(walls, weights, strict=True):
        totals[wall.unknowns] += weight
    return [weight / totals[wall.unknowns] for wall, weight in zip(walls, weights, strict=True)]
