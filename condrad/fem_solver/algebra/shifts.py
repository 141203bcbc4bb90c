"""Solving with K + s M for any s near the pole p at which it was factorised, so that steps may change for free.

With S = (K + p M)^-1 M, the equation (K + s M) d = r is (I + (s - p) S) d = (K + p M)^-1 r. It is solved by Galerkin's
method, in the inner product of M, in a basis that is kept from step to step with its image under S. The residual is
then known without a sparse product, and is in kelvin. Wherever it is too large, it becomes a new vector of the basis.
"""

from collections.abc import Callable

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.algebra.columns import Columns, summed
from condrad.fem_solver.algebra.linear import LinearSolver, solution
from condrad.fem_solver.system import System

_REACH = 5.0
"""How many times above or below the pole a shift may lie. Further off, the vectors cost more than a factorisation."""
_MOST_VECTORS = 60
"""More would cost as much to combine as a solve does."""


class ShiftedSolver:
    """Every method is collective. Only the temperatures have a basis: radiation has no mass, and follows from them."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self._system, self._linear, self._temperatures = system, linear, system.unknowns.temperatures
        count = system.unknowns.count
        self._basis, self._masses, self._images = (Columns(system.comm, count, _MOST_VECTORS) for _ in range(3))
        self._gram, self._reduced = np.zeros((2, _MOST_VECTORS, _MOST_VECTORS))
        self._is_temperature = np.zeros(count)
        self._is_temperature[self._temperatures] = 1.0
        self._pole = np.inf
        self.vectors = 0

    def start(self, pole: float) -> None:
        """After the linear solver was given the Jacobian at this shift."""
        self._pole = pole
        for columns in (self._basis, self._masses, self._images):
            columns.clear()

    def reaches(self, shift: float) -> bool:
        return self._pole / _REACH < shift < self._pole * _REACH and len(self._basis) < _MOST_VECTORS

    def correct(self, given: Floats, shift: float, excess: Callable[[Floats, Floats], float]) -> Floats | None:
        """The solution for `shift`, from that `given` for the pole; or None if the basis is full.

        `excess(solution, error)` is the error over what is allowed.
        """
        distance = shift - self._pole
        while True:
            count = len(self._basis)
            matrix = self._gram[:count, :count] + distance * self._reduced[:count, :count]
            weights = np.linalg.solve(matrix, self._masses.products(given))
            found = given - self._images.combination(distance * weights)
            residual = self._is_temperature * (found - self._basis.combination(weights))
            found -= residual
            if excess(found, residual) * max(1.0, self._pole / shift) <= 1:
                return found
            if count == _MOST_VECTORS or not self._add(residual):
                return None

    def _add(self, vector: Floats) -> bool:
        """A residual, which Galerkin's condition has made orthogonal to the basis."""
        count, mass = len(self._basis), self._system.mass_times(vector)
        if not 0 < (square := summed(self._system.comm, np.array([mass @ vector]))[0]) < np.inf:
            return False
        vector, mass = vector * square**-0.5, mass * square**-0.5
        if (image := solution(self._linear, self._system, mass)) is None:
            return False
        self._basis.append(vector)
        self._masses.append(mass)
        self._images.append(image)
        for matrix, columns in ((self._gram, self._basis), (self._reduced, self._images)):
            matrix[count, : count + 1] = columns.products(mass)
            matrix[: count + 1, count] = self._masses.products(columns.rows[count])
        self.vectors += 1
        return True
