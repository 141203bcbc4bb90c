"""The steps of a linear problem, M dT/dt + K T = sum of b q(t), in a basis of a few dozen vectors.

After a Laplace transform the answer to each load is (K + s M)^-1 b. The basis grows by the preconditioned residual of
that equation until it is solved at both ends of the range of s that the outputs can see. With one factorisation this
is a shift-and-invert Krylov space. Each step is then a Galerkin solve, and costs no sparse product. A uniform
temperature is in the basis, so energy is conserved exactly.
"""

import math
from itertools import pairwise

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.algebra.columns import Columns, norm
from condrad.fem_solver.algebra.linear import LinearSolver, solution
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.terms import External, Load, SurfaceLoss, Term
from condrad.fem_solver.system import System

_MOST_VECTORS = 120
"""Each costs a solve, and a full run takes about as many."""
_MOST_BYTES = 1.5e9
"""Of the basis and its two images, on all ranks together."""
_WIDEST_RANGE = 3e4
"""Of s, for one factorisation. The vectors needed grow as its fourth root, and would cost more than a second one."""
_FASTEST = 1.0
"""The largest s, over the shortest time from a switch to an output."""
_INDEPENDENT = 1e-9
"""A vector of which less than this share lies outside the basis is in it."""


def is_linear(system: System) -> bool:
    """Whether M and K are constant and symmetric, and each load is one history times a fixed vector."""

    def is_fixed(term: Term) -> bool:
        if isinstance(term, SurfaceLoss):
            film = term.wall.heat_transfer_coefficient
            return term.wall.surroundings is None and film is not None and len(set(film.values)) == 1
        return True

    is_held = any(wall.temperature for wall in system.problem.walls.values())
    return system.is_symmetric and system.has_uniform_loads and not is_held and all(map(is_fixed, system.terms))


class Projection:
    """Of a system that `is_linear`. Every method is collective."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self._system, self._linear, self._comm = system, linear, system.comm
        most = min(_MOST_VECTORS, int(_MOST_BYTES / (3 * 8 * system.unknowns.total)))
        self._basis, self._masses, self._stiffnesses = (
            Columns(self._comm, system.unknowns.count, most) for _ in range(3)
        )
        self._mass, self._stiffness = np.zeros((2, most, most))
        self._drives = _drives(system)
        self._loads = [system.unit_load(terms) for terms in self._drives]
        self._reduced_loads = np.zeros((0, len(self._loads)))
        self.factorisations = 0

    @property
    def vectors(self) -> int:
        return len(self._basis)

    def build(self, shortest: float, duration: float, tolerance: float, floor: float) -> bool:
        """Whether a basis was found for times from the `shortest` to the `duration`. Errors are measured against the
        response at each node, plus `floor` times the largest."""
        slowest, fastest = 1 / duration, _FASTEST / shortest
        edges = np.geomspace(fastest, slowest, 1 + math.ceil(math.log(fastest / slowest, _WIDEST_RANGE)))
        rest = np.zeros(self._system.unknowns.count)
        for high, low in pairwise(edges.tolist()):
            pole = math.sqrt(high * low)
            jacobian = self._system.jacobian(rest, 0.0, pole)
            self._linear.update(jacobian)
            self.factorisations += 1
            for load in self._loads:
                for shift in (high, low):
                    if not self._resolve(load, shift, jacobian, pole, tolerance * min(1.0, shift / pole), floor):
                        return False
        # Added first, the uniform temperature would mix into every residual, and spoil the Krylov space.
        if self._outside(uniform := rest + 1) is not None and not self._add(uniform, jacobian, pole):
            return False
        self._reduced_loads = np.array([self._basis.products(load) for load in self._loads]).reshape(-1, self.vectors).T
        return True

    def _resolve(self, load: Floats, shift: float, jacobian: object, pole: float, allowed: float, floor: float) -> bool:
        while True:
            weights = self._galerkin(shift, self._basis.products(load))
            residual = load - self._stiffnesses.combination(weights) - self._masses.combination(shift * weights)
            if (error := solution(self._linear, self._system, residual)) is None:
                return False
            sizes = np.abs(self._basis.combination(weights))
            sizes += floor * largest(self._comm, sizes.max(initial=0.0))
            is_resolved = largest(self._comm, (np.abs(error) - allowed * sizes).max(initial=0.0)) == 0
            if not self._add(error, jacobian, pole) or is_resolved:
                return is_resolved

    def _galerkin(self, shift: float, loads: Floats) -> Floats:
        count = self.vectors
        return np.linalg.solve(self._stiffness[:count, :count] + shift * self._mass[:count, :count], loads)

    def _outside(self, vector: Floats) -> Floats | None:
        """The part of a vector that lies outside the basis, as a unit vector, if it has one."""
        whole = norm(self._comm, vector)
        for _ in range(2):
            vector = vector - self._basis.combination(self._basis.products(vector))
        return vector / part if (part := norm(self._comm, vector)) > _INDEPENDENT * whole else None

    def _add(self, vector: Floats, jacobian: object, pole: float) -> bool:
        if (count := self.vectors) == len(self._mass) or (unit := self._outside(vector)) is None:
            return False
        mass = self._system.mass_times(unit)
        stiffness = self._system.times(jacobian, unit) - pole * mass
        self._basis.append(unit)
        for image, images, matrix in (
            (mass, self._masses, self._mass),
            (stiffness, self._stiffnesses, self._stiffness),
        ):
            images.append(image)
            matrix[count, : count + 1] = matrix[: count + 1, count] = self._basis.products(image)
        return True

    def holds(self, states: Floats) -> bool:
        """Whether these lie in the basis, as those of a checkpoint may not."""
        return all(self._outside(state) is None for state in states)

    def solve(self, time: float, shift: float, offset: Floats) -> Floats:
        """The state whose rate of change is `shift` times itself plus `offset`."""
        levels = [terms[0].level(time) for terms in self._drives]
        loads = self._reduced_loads @ levels - self._masses.products(offset)
        return self._basis.combination(self._galerkin(shift, loads))


def _drives(system: System) -> list[list[External]]:
    """The terms that follow each history that drives anything."""
    groups: dict[int, list[External]] = {}
    for term in system.terms:
        if isinstance(term, Load) and any(term.history.values):
            groups.setdefault(id(term.history), []).append(term)
        elif isinstance(term, SurfaceLoss) and term.wall.ambient and set(term.wall.ambient.values) != {term.initial}:
            groups.setdefault(-id(term.wall.ambient), []).append(term)
    return list(groups.values())
