"""One step of a backward differentiation formula with a fixed leading coefficient.

With P the polynomial through the last order + 1 enthalpies, the rate at the new time is P' + shift (H - P), where
shift = (1 + 1/2 + ... + 1/order)/step. For equal steps this is the classical formula. The Jacobian depends on `shift`
alone, so its factors serve until the step or the order changes.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.histories import History
from condrad.fem_solver.physics.nodal import OutOfRangeError
from condrad.fem_solver.stepping.newton import ErrorScale, Newton, StepError
from condrad.fem_solver.stepping.projection import Projection
from condrad.fem_solver.system import System

HIGHEST_ORDER = 5
"""The formula of order 6 is stable in too narrow a sector, and those above it in none."""
_LEAK, _CLOSER = 3, 0.01
"""Heat flows that miss the heat stored by so many of Newton's tolerances are solved for again, this much closer."""
HARMONIC = [sum(1 / n for n in range(1, order + 1)) for order in range(HIGHEST_ORDER + 2)]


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
class StepHistory:
    """The last few times, newest first, with a row of the unknowns, of the enthalpy and of the heat taken in for each.

    The heats are this rank's part. So are the `gross_heat`, which was moved in either direction, and the newest of the
    system's heat `flows`.
    """

    times: list[float]
    states: Floats
    enthalpies: Floats
    heats: Floats
    gross_heat: float = 0.0
    flows: Floats = field(default_factory=lambda: np.zeros(0))

    def newest(self, count: int) -> "StepHistory":
        rows = slice(count)
        parts = {"states": self.states[rows], "enthalpies": self.enthalpies[rows], "heats": self.heats[rows]}
        return replace(self, times=self.times[rows], **parts)  # type: ignore[arg-type]


def _energies(history: History, starts: list[float], end: float) -> list[float]:
    """The integral of a history up to `end`, from each of the `starts`, which decrease."""
    times, energies, total = history.times, [], 0.0
    for start in starts:
        edges = [start, *times[bisect_right(times, start) : bisect_left(times, end)], end]
        for early, late in pairwise(edges):
            total += (late - early) * float(history.at((early + late) / 2))
        energies.append(total)
        end = start
    return energies


class Stepper:
    """Every method is collective."""

    def __init__(self, system: System, newton: Newton) -> None:
        self.system, self.newton = system, newton
        self.projection: Projection | None = None
        """If it is set, it takes the steps in place of Newton's method."""

    def step(self, past: StepHistory, time: float, order: int, tolerance: float, scale: ErrorScale) -> StepHistory:
        """The past with one more time, at which each temperature has converged to `tolerance` times its `scale`."""
        nodes = past.times[: order + 1]
        shift = HARMONIC[order] / (time - nodes[0])
        weights = lagrange_weights(nodes, time)
        slope = sum(1 / (time - node) for node in nodes) - shift
        offset_weights = np.array([w * (slope - 1 / (time - node)) for w, node in zip(weights, nodes, strict=True)])
        offset = offset_weights @ past.enthalpies[: len(nodes)]
        for load in self.system.loads:
            # Differenced as the enthalpy is, the energy that a history delivers is exact, whatever steps pass over.
            times = load.history.times
            is_straight = len(nodes) > 2 and bisect_right(times, nodes[-1]) >= bisect_left(times, time)
            load.delivered = None if is_straight else -float(offset_weights @ _energies(load.history, nodes, time))
        try:
            if self.projection:
                state = self.projection.solve(time, shift, offset_weights @ past.states[: len(nodes)])
            else:
                guess = np.array(weights) @ past.states[: len(nodes)]
                self.system.hold(guess, time)
                state = self.newton.solve(guess, time, shift, offset, tolerance, scale)
            enthalpy = self.system.enthalpy(state)
            flows, gross = self.system.heat_flows(state, time, shift, offset)
            if self.system.has_held_walls and self._leaks(flows, gross, shift * enthalpy + offset, tolerance):
                state = self.newton.solve(state, time, shift, offset, _CLOSER * tolerance, scale)
                enthalpy = self.system.enthalpy(state)
                flows, gross = self.system.heat_flows(state, time, shift, offset)
        except (OutOfRangeError, StepError) as error:
            self.newton.discard_jacobian()
            raise StepError(str(error)) from None
        heat = (flows.sum() - offset_weights @ past.heats[: len(nodes)]) / shift
        kept = HIGHEST_ORDER + 1
        return StepHistory(
            [time, *past.times[:kept]],
            np.concatenate([state[None], past.states[:kept]]),
            np.concatenate([enthalpy[None], past.enthalpies[:kept]]),
            np.concatenate([[heat], past.heats[:kept]]),
            past.gross_heat + gross * (time - nodes[0]),
            flows,
        )

    def _leaks(self, flows: Floats, gross: float, rates: Floats, tolerance: float) -> bool:
        """The flow through a held wall is a difference of temperatures, which in a good conductor needs more digits."""
        net, whole = self.system.comm.allreduce(np.array([flows.sum(), gross]))
        return bool(abs(net - self.system.energy(rates)) > _LEAK * tolerance * whole)
