"""The steps of a linear problem, M dT/dt + K T = sum of b q(t), in a basis of a few dozen vectors.

The basis is the Krylov space of (K + p M)^-1 M from the loads, which takes one factorisation at a pole p. In it the
response to switching each load on is known in closed form, and the basis grows until that has stopped changing, at
each probe and in the field as a whole. A step is then a Galerkin solve, and costs no sparse product. A uniform
temperature is in the basis, so energy is conserved exactly.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.algebra.columns import Columns, norm
from condrad.fem_solver.algebra.linear import LinearSolver, solution
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.terms import External, Load, SurfaceLoss, Term
from condrad.fem_solver.system import System

_MOST_VECTORS = 150
"""Each costs a solve, and a run without a basis takes about as many."""
_MOST_BYTES = 1.5e9
"""Of the basis and its product with M, on all ranks together."""
_WIDEST_RANGE = 3e4
"""Of times, for one pole. The vectors needed grow as its fourth root, and would cost more than a second pole."""
_POLE = 2.5
"""Over the geometric mean of the times. The fewest vectors were needed near this."""
_TIMES_A_DECADE = 6
_LEAST_LAG, _LAG_SHARE = 3, 0.2
"""The responses are compared with those of so many rounds before, or of this share of all if they converge slowly."""
_FIELD_SHARE = 30
"""The field may change this much more than a probe: nothing is promised of it, and its error is a mean square's."""
_ROUND_OFF = 1e-11
"""Of the largest rise: what any probe may change by."""
_INDEPENDENT = 1e-9
"""A vector of which less than this share lies outside the basis is in it."""


def is_linear(system: System) -> bool:
    """Whether M and K are constant and symmetric, and each load is one history times a fixed vector."""

    def is_fixed(term: Term) -> bool:
        if isinstance(term, SurfaceLoss):
            film = term.wall.heat_transfer_coefficient
            return term.wall.surroundings is None and film is not None and len(set(film.values)) == 1
        return True

    is_loaded = system.has_uniform_loads and not system.has_held_walls
    return system.is_symmetric and is_loaded and all(map(is_fixed, system.terms))


class Projection:
    """Of a system that `is_linear`. Every method is collective."""

    def __init__(self, system: System, linear: LinearSolver, at_probes: Callable[[Floats], Floats]) -> None:
        self._system, self._linear, self._at_probes, self._comm = system, linear, at_probes, system.comm
        most = min(_MOST_VECTORS, int(_MOST_BYTES / (2 * 8 * system.unknowns.total)))
        self._basis, self._masses = (Columns(self._comm, system.unknowns.count, most) for _ in range(2))
        self._mass, self._stiffness = np.zeros((2, most, most))
        self._drives = _drives(system)
        self._loads = Columns(self._comm, system.unknowns.count, len(self._drives))
        for terms in self._drives:
            self._loads.append(system.unit_load(terms))
        self._reduced_loads = np.zeros((most, len(self._drives)))
        self._probes = np.zeros((most, len(system.problem.probes)))
        self.factorisations = 0

    @property
    def vectors(self) -> int:
        return len(self._basis)

    def build(self, soonest: float, briefest: float, duration: float, tolerance: float) -> bool:
        """Whether a basis was found for times from the `soonest` after a switch to the `duration`, and for pulses as
        short as the `briefest`. The `tolerance` is a share of each probe's peak response."""
        bands = max(1, math.ceil(math.log(duration / soonest, _WIDEST_RANGE)))
        rest, seeds = np.zeros(self._system.unknowns.count), list[Floats]()
        for late, early in pairwise(np.geomspace(duration, soonest, bands + 1).tolist()):
            pole = _POLE / math.sqrt(early * late)
            jacobian = self._system.jacobian(rest, 0.0, pole)
            self._linear.update(jacobian)
            self.factorisations += 1
            times = np.geomspace(early, duration, 2 + int(_TIMES_A_DECADE * math.log10(duration / early)))
            earlier: list[Floats] = []
            seeds = seeds or list(self._loads.rows)
            while seeds:
                first = self.vectors
                for seed in seeds:
                    vector = solution(self._linear, self._system, seed)
                    if vector is None or not self._add(vector, jacobian, pole):
                        return False
                seeds = list(self._masses.rows[first:])
                earlier.append(self._responses(pole, times, briefest))
                lag = max(_LEAST_LAG, int(_LAG_SHARE * len(earlier)))
                if len(earlier) > lag and self._agree(earlier[-1], earlier[-1 - lag], tolerance):
                    break
        return self._add(rest + 1, jacobian, pole)

    def _responses(self, pole: float, times: Floats, briefest: float) -> Floats:
        """To a step and to a pulse of each load at each time, as weights of the basis along the last axis."""
        count = self.vectors
        mass, loads = self._mass[:count, :count], self._reduced_loads[:count]
        inverse = np.linalg.inv(np.linalg.cholesky(self._stiffness[:count, :count] + pole * mass))
        values, modes = np.linalg.eigh(inverse @ mass @ inverse.T)
        modes, values = inverse.T @ modes, values.clip(1e-30 / pole)
        rates = (1 / values - pole).clip(1e-30 * pole)
        decays = np.exp(-rates * times[:, None]) * (times + briefest <= times[-1])[:, None]
        rises = np.array([-np.expm1(-rates * times[:, None]), -np.expm1(-rates * briefest) * decays]) / (rates * values)
        return (rises[:, None] * (loads.T @ modes)[:, None]) @ modes.T

    def _agree(self, now: Floats, before: Floats, tolerance: float) -> bool:
        count, change = self.vectors, now.copy()
        change[..., : before.shape[-1]] -= before
        mass, probes = self._mass[:count, :count], self._probes[:count]
        field, field_change = (((part @ mass) * part).sum(axis=-1).max(axis=-1) for part in (now, change))
        if (field_change > (_FIELD_SHARE * tolerance) ** 2 * field).any():
            return False
        peaks = [largest(self._comm, np.abs(self._basis.combination(last)).max(initial=0.0)) for last in now[0, :, -1]]
        allowed = tolerance * np.abs(now @ probes).max(axis=-2) + _ROUND_OFF * np.array(peaks)[:, None]
        return bool((np.abs(change @ probes).max(axis=-2) <= allowed).all())

    def _galerkin(self, shift: float, loads: Floats) -> Floats:
        count = self.vectors
        return np.linalg.solve(self._stiffness[:count, :count] + shift * self._mass[:count, :count], loads)

    def _outside(self, vector: Floats) -> Floats | None:
        """The part of a vector that lies outside the basis, as a unit vector, if it has one."""
        whole = norm(self._comm, vector)
        for _ in range(2):
            vector = vector - self._basis.combination(self._basis.products(vector))
        return vector / part if (part := norm(self._comm, vector)) > _INDEPENDENT * whole else None

    def _add(self, vector: Floats, jacobian: Any, pole: float) -> bool:
        """Whether it is in the basis now."""
        if (unit := self._outside(vector)) is None:
            return True
        if (count := self.vectors) == len(self._mass):
            return False
        mass = self._system.mass_times(unit)
        self._basis.append(unit)
        self._masses.append(mass)
        for matrix, image in ((self._mass, mass), (self._stiffness, self._system.times(jacobian, unit) - pole * mass)):
            matrix[count, : count + 1] = matrix[: count + 1, count] = self._basis.products(image)
        self._reduced_loads[count], self._probes[count] = self._loads.products(unit), self._at_probes(unit)
        return True

    def holds(self, states: Floats) -> bool:
        """Whether these lie in the basis, as those of a checkpoint may not."""
        return all(self._outside(state) is None for state in states)

    def solve(self, time: float, shift: float, offset: Floats) -> Floats:
        """The state whose rate of change is `shift` times itself plus `offset`."""
        levels = [terms[0].level(time) for terms in self._drives]
        loads = self._reduced_loads[: self.vectors] @ levels - self._masses.products(offset)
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
