"""One step of a backward differentiation formula with a fixed leading coefficient.

With P the polynomial through the last order + 1 enthalpies, the rate at the new time is P' + lead (H - P), where
lead = (1 + 1/2 + ... + 1/order)/step. For equal steps this is the classical formula. The Jacobian depends on `lead`
alone, so its factors serve until the step or the order changes.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.algebra.linear import LinearSolver
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.nodal import OutOfRangeError
from condrad.fem_solver.system import System

HIGHEST_ORDER = 5
HARMONIC = [sum(1 / n for n in range(1, order + 1)) for order in range(HIGHEST_ORDER + 2)]
_MOST_ITERATIONS = 8
_ROUND_OFF = 1e-7


def lagrange_weights(nodes: list[float], time: Any) -> list[Any]:
    """The weight of each node in the polynomial through them all, at one time or at an array of times."""
    weights = []
    for node in nodes:
        weight = 1.0
        for other in nodes:
            if other != node:
                weight = weight * ((time - other) / (node - other))
        weights.append(weight)
    return weights


@dataclass(frozen=True, eq=False)
class Past:
    """The last few times, newest first, with a row of the unknowns, of the enthalpy and of the heat taken in for each.

    The heats are this rank's part, and `turnover` is its part of all heat that was moved in either direction.
    """

    times: list[float]
    states: Floats
    enthalpies: Floats
    heats: Floats
    turnover: float = 0.0

    def newest(self, count: int) -> "Past":
        rows = slice(count)
        parts = {"states": self.states[rows], "enthalpies": self.enthalpies[rows], "heats": self.heats[rows]}
        return replace(self, times=self.times[rows], **parts)  # type: ignore[arg-type]


class StepError(Exception):
    """A step could not be taken, for the reason given. A shorter one may succeed."""


class Stepper:
    """Every method is collective."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self.system, self._linear = system, linear
        self._update = None
        self._lead = math.inf
        self._rate = 1.0
        self.factorisations = self.iterations = 0

    def step(self, past: Past, time: float, order: int, tolerance: float, peaks: Floats, floor: float) -> Past:
        """The past with one more time. Each temperature converges to `tolerance` times its size: its entry of
        `peaks`, or itself if that is larger, plus `floor` times the largest of all."""
        nodes = past.times[: order + 1]
        lead = HARMONIC[order] / (time - nodes[0])
        weights = lagrange_weights(nodes, time)
        slope = sum(1 / (time - node) for node in nodes) - lead
        memory_weights = np.array([w * (slope - 1 / (time - node)) for w, node in zip(weights, nodes, strict=True)])
        memory = memory_weights @ past.enthalpies[: len(nodes)]
        guess = np.array(weights) @ past.states[: len(nodes)]
        self.system.hold(guess, time)
        try:
            state = self._converge(guess, time, lead, memory, tolerance, peaks, floor)
            enthalpy = self.system.enthalpy(state)
            power, gross = self.system.heat_flows(state, time, lead, memory)
        except OutOfRangeError as error:
            self._lead = math.inf
            raise StepError(str(error)) from None
        heat = (power - memory_weights @ past.heats[: len(nodes)]) / lead
        kept = HIGHEST_ORDER + 1
        return Past(
            [time, *past.times[:kept]],
            np.concatenate([state[None], past.states[:kept]]),
            np.concatenate([enthalpy[None], past.enthalpies[:kept]]),
            np.concatenate([[heat], past.heats[:kept]]),
            past.turnover + gross * (time - nodes[0]),
        )

    def _converge(
        self, state: Floats, time: float, lead: float, memory: Floats, tolerance: float, peaks: Floats, floor: float
    ) -> Floats:
        """Newton's method on an old Jacobian, renewed when it is slow. It stops when the rate of convergence seen
        so far puts the remaining error under the tolerance."""
        system, comm, temperatures = self.system, self.system.comm, self.system.unknowns.temperatures
        renew = abs(lead / self._lead - 1) > 0.1 or self._rate > 0.15
        previous, renewals = math.inf, 0
        for _ in range(4 * _MOST_ITERATIONS):
            residual = system.residual(state, time, lead, memory)
            if len(system.held):
                residual.array[system.held] = 0.0
            if renew:
                if (renewals := renewals + 1) > _MOST_ITERATIONS or not math.isfinite(residual.norm()):
                    break
                self._linear.update(system.jacobian(state, time, lead))
                self._lead, self._rate, previous = lead, min(self._rate, 0.1) if self.factorisations else 1.0, math.inf
                self.factorisations += 1
            self._update = update = self._update or residual.duplicate()
            self.iterations += 1
            if not self._linear.solve(residual, update):
                self._lead = math.inf
                raise StepError("the linear solver did not converge")
            change = update.array_r
            state -= change
            sizes = error_scale(system, state, peaks, floor)
            size = largest(comm, (np.abs(change[temperatures]) / sizes).max(initial=0.0))
            if not math.isfinite(size):
                break
            if previous < math.inf:
                self._rate = max(0.2 * self._rate, size / previous)
            else:  # Doubt an old rate a little more with every step, so that it is measured again.
                self._rate = 1.3 * self._rate + 1e-4
            rate = min(1.0, self._rate + abs(lead / self._lead - 1) + (size if previous == math.inf else 0.0))
            if size * min(rate / max(1 - rate, 0.1), 1.0 if size < 0.01 * tolerance else 10.0) <= tolerance:
                return state
            if size < _ROUND_OFF and size > 0.5 * previous:
                return state
            renew, previous = previous < math.inf and size > 0.25 * previous, size
        self._lead = math.inf
        raise StepError("Newton's method did not converge")

    def destroy(self) -> None:
        if self._update is not None:
            self._update.destroy()


def error_scale(system: System, state: Floats, peaks: Floats, floor: float) -> Floats:
    """Collective. What the error of each temperature is measured against."""
    sizes = np.maximum(peaks, np.abs(state[system.unknowns.temperatures]))
    return sizes + (floor * largest(system.comm, sizes.max(initial=0.0)) + 1e-12 * system.integral.scale)
