"""Newton's method for one implicit step, on a Jacobian that is kept for as long as it converges well."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.algebra.linear import LinearSolver
from condrad.fem_solver.algebra.shifts import ShiftedSolver
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.stepping.peaks import held_back
from condrad.fem_solver.system import System

_MOST_JACOBIANS, _MOST_ITERATIONS = 8, 32
"""In one step. Past these a shorter step is the cheaper cure; fixed steps have no other, so they are generous."""
_CYCLING = 2
"""Once a second Jacobian is needed in one step, latent heat is suspected."""
_ON_A_PEAK = 0.03
"""The tolerance is tightened by this from then on, since a node on the peak hides much heat in a small error."""
_STEADY_SHIFT = 1e-20
"""In 1/s. A step with a smaller shift seeks a steady state, which stores no heat."""
_SHIFT_DRIFT = 0.1
"""The relative change of the shift that an old Jacobian is used for. It adds about as much to the rate."""
_SLOW_RATE, _STALLED_RATE = 0.15, 0.25
"""The rates of convergence at which the Jacobian is renewed for the next step, and at once. CVODE's is 0.3."""
_FRESH_RATE = 0.1
"""What is assumed of a renewed Jacobian until its rate is measured."""
_RATE_MEMORY = 0.2
"""The estimate of the rate falls by at most this factor an iteration, against a lucky one. CVODE's is 0.3."""
_DOUBT_FACTOR, _DOUBT_STEP = 1.3, 1e-4
"""A rate that is not measured grows so with each step, until a second iteration measures it again."""
_LINEAR_RANGE = 0.03
"""A larger correction may have leapt across a peak in a property. Its ratio to the next would promise too much."""
_MOST_TO_COME = 10.0
"""The remaining error is rate/(1 - rate) times the last correction, but is never taken as more than this."""
_NEGLIGIBLE = 0.01
"""A correction under this share of the tolerance ends the iteration, whatever the rate."""
_ROUND_OFF, _NO_PROGRESS = 1e-7, 0.5
"""Corrections that are this small and no longer halve are round-off, which large ka or D lift far above 1e-16."""
_LEAP = 0.1
"""Of the absolute temperature. Over such a change the slope of T^4 grows by a third."""
_LEAST_SCALE = 1e-12
"""Of the temperature: the scale of errors while nothing has warmed yet."""


class StepError(Exception):
    """A step could not be taken, for the reason given. A shorter one may succeed."""


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """What the error of each temperature is measured against: its largest rise so far, which is its entry of `peaks`
    or its present rise, plus `floor` times the largest of all, plus its entry of `extra`."""

    system: System
    peaks: Floats
    floor: float
    extra: Floats | float = 0.0

    def at(self, state: Floats) -> Floats:
        """Collective."""
        system = self.system
        sizes = np.maximum(self.peaks, np.abs(system.unknowns.temperatures_of(state)))
        least = _LEAST_SCALE * system.integral.scale
        sizes += self.floor * largest(system.comm, sizes.max(initial=0.0)) + least + self.extra
        return sizes

    def size(self, error: Floats, state: Floats) -> float:
        """Collective. The largest of an error's temperatures, each over its scale."""
        shares = np.abs(self.system.unknowns.temperatures_of(error)) / self.at(state)
        return largest(self.system.comm, shares.max(initial=0.0))


class Newton:
    """Every method is collective."""

    def __init__(self, system: System, linear: LinearSolver, shifted: ShiftedSolver | None) -> None:
        self._system, self._linear, self.shifted = system, linear, shifted
        self._shift = math.inf
        self._rate = self._strictness = 1.0
        self.jacobians = self.iterations = 0
        regions, initial = system.problem.regions.values(), system.problem.initial_temperature
        has_cavity = bool(system.bands) and any(material.is_cavity(initial) for material in regions)
        self._is_limited = has_cavity or system.problem.is_traced

    def discard_jacobian(self) -> None:
        self._shift = math.inf

    def solve(
        self, state: Floats, time: float, shift: float, offset: Floats, tolerance: float, scale: ErrorScale
    ) -> Floats:
        """Corrects `state` until the rate of convergence seen so far puts the remaining error under the tolerance."""
        system = self._system
        is_near = abs(shift / self._shift - 1) <= _SHIFT_DRIFT
        is_reached = self.shifted is not None and self._shift < math.inf and self.shifted.reaches(shift)
        renew = self._rate > _SLOW_RATE or not (is_near or is_reached)
        previous, renewals = math.inf, 0
        for _ in range(_MOST_ITERATIONS):
            residual = system.residual(state, time, shift, offset)
            if len(system.held):
                residual.array[system.held] = 0.0
            if renew:
                if (renewals := renewals + 1) > _MOST_JACOBIANS or not math.isfinite(residual.norm()):
                    break
                self._renew(state, time, shift)
                previous, is_near = math.inf, True
            self.iterations += 1
            if not self._linear.solve(residual, system.scratch[1]):
                raise StepError("the linear solver did not converge")
            change = system.scratch[1].array_r.copy()
            if self.shifted and not is_near:
                change = self.shifted.correct(change, shift, partial(_excess, state, tolerance, scale))
                if renew := change is None:
                    continue
            if self._is_limited and self._limit(state, change):
                state -= change
                renew, renewals = True, 0
                continue
            if cycles := renewals >= _CYCLING and shift > _STEADY_SHIFT:
                self._strictness = _ON_A_PEAK
            state -= system.locally(partial(held_back, system, state, change)) if cycles else change
            if not math.isfinite(size := scale.size(change, state)):
                break
            if self._converged(size, previous, is_near * abs(shift / self._shift - 1), self._strictness * tolerance):
                return state
            renew, previous = size > _STALLED_RATE * previous, size
        raise StepError("Newton's method did not converge")

    def _limit(self, state: Floats, change: Floats) -> bool:
        """Whether a `change` leaps beyond the range in which T^4 is near its tangent. It is then cut back, in place.

        The walls of a nearly clear region store no heat, so no shorter step would keep them in that range.
        """
        own, hottest = self._system.unknowns.temperatures, self._system.integral.scale
        temperatures = self._system.problem.initial_temperature + state[own]
        sizes = np.maximum(temperatures, _LEAP * hottest)
        if not _LEAP < largest(self._system.comm, (np.abs(change[own]) / sizes).max(initial=0.0)) < math.inf:
            return False
        change[own] = change[own].clip(-np.maximum(sizes / 2, hottest - temperatures), sizes / 2)
        return True

    def _renew(self, state: Floats, time: float, shift: float) -> None:
        self._linear.update(self._system.jacobian(state, time, shift))
        self._shift, self._rate = shift, min(self._rate, _FRESH_RATE) if self.jacobians else 1.0
        self.jacobians += 1
        if self.shifted:
            self.shifted.start(shift)

    def _converged(self, size: float, previous: float, drift: float, tolerance: float) -> bool:
        """From the sizes of the last two corrections. The first of a step has only the rate of earlier steps to go by,
        to which the nonlinearity adds about its own size."""
        is_first = previous == math.inf
        if is_first:
            self._rate = _DOUBT_FACTOR * self._rate + _DOUBT_STEP
        else:
            self._rate = min(1.0, max(_RATE_MEMORY * self._rate, size / min(previous, _LINEAR_RANGE)))
        rate = min(1.0, self._rate + drift + is_first * size)
        to_come = rate / max(1 - rate, 1 / _MOST_TO_COME)
        if size * to_come <= tolerance or size < _NEGLIGIBLE * tolerance:
            return True
        return _NO_PROGRESS * previous < size < _ROUND_OFF


def _excess(state: Floats, tolerance: float, scale: ErrorScale, change: Floats, error: Floats) -> float:
    return scale.size(error, state - change) / tolerance
