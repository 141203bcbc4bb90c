"""Choosing each step and its order: from the error, or as prescribed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import mul
from typing import Protocol

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.fem_solver.stepping.bdf import HARMONIC, HIGHEST_ORDER, StepHistory, lagrange_weights
from condrad.fem_solver.stepping.breakpoints import Breakpoints
from condrad.fem_solver.stepping.newton import ErrorScale
from condrad.fem_solver.system import System

type Schedule = Sequence[tuple[float, int]]
"""The end time and the order of every step."""

_STEP_RATIOS = (0.2, 0.35, 0.5, 0.7, 1.5, 2.0, 2.5, 4.0, 10.0)
"""Steps change by these alone, so that round-off, and with it the number of ranks, seldom changes them."""
_LEAST_CUT, _LEAST_GROWTH = 0.7, 1.5
"""A smaller change is not worth a new Jacobian. CVODE too waits for a growth of 1.5."""
_MOST_GROWTH = (10, 4, 2.5, 2, 2)
"""At each order: the higher it is, the less unevenness its formula bears before it turns unstable."""
_SAFETY = 2.5
"""A new step aims at the tolerance over this, so that few are rejected. IDA takes 2."""
_CUT_BELOW = 0.87
"""An accepted step is cut if its ideal is under this share of it, since the next one would probably fail."""
_SAME_ORDER_BIAS = 1.1
"""Another order must promise a step this much longer, or the order would flicker."""
_RETRY_CUT = 4
"""After Newton's method has failed, as in CVODE and IDA."""
_STRETCH, _EVEN_STEPS = 0.05, 4
"""A step stretches by this share to meet a stop, and so many before a stop are made equal, to leave no sliver."""
_NEAR_SHORTEST = 1.06
"""A step that was stretched from the shortest still counts as the shortest."""
_SOONEST_OUTPUT = 1e-4
"""Of the output interval: an output closer than this behind a jump is taken as that far."""
_FIRST_STEP = 0.3
"""A run that is only heated starts with this share of the step whose error would decay to the tolerance."""
_AFTERMATH = 100
"""A brief pulse leaves a hot skin that radiates for about so many times its length, however late the first output."""
_LOOSEST = 0.1
"""The tolerance is never eased further, since the error estimate itself fails there."""
_NEWTON_SHARE, _LOOSEST_NEWTON = 0.02, 3e-4
"""Newton's tolerance is this share of the step's, which counts as no looser than that of `normal`: the predictor of
order 5 magnifies what the iteration leaves about 60 times, and that must not pass for the error of the step."""
_RESOLUTION = 1e-13
"""Of the time: a shorter step has under three digits."""
_HOPELESS, _HOPELESS_OF_TIME = 1e-6, 1e-9
"""Of a negligible step, and of the time: if a step this short fails, the fault is not its length."""
_STABLE_RATIO = 1 + math.sqrt(2)
"""BDF2 is zero-stable only while no step is this many times the one before."""
_ROUND_OFF = 1e-9
"""An interval that is a whole number of fixed steps but for this share gets no further one."""


class Control(Protocol):
    def propose(self, past: StepHistory) -> tuple[float, int, float]:
        """The next time, the order, and the tolerance of Newton's method."""

    def accepts(self, past: StepHistory, scale: ErrorScale) -> bool:
        """Collective. Judges the newest step."""

    def can_retry(self, past: StepHistory) -> bool:
        """After a step that could not be taken."""


class Prescribed:
    def __init__(self, schedule: Schedule, tolerance: float) -> None:
        self._tolerance = tolerance
        self._times, self._orders = (np.array(column) for column in zip(*schedule, strict=True))

    def propose(self, past: StepHistory) -> tuple[float, int, float]:
        step = int(self._times.searchsorted(past.times[0], side="right"))
        return float(self._times[step]), min(int(self._orders[step]), max(1, len(past.times) - 1)), self._tolerance

    def accepts(self, past: StepHistory, scale: ErrorScale) -> bool:
        return True

    def can_retry(self, past: StepHistory) -> bool:
        return False


def fixed_steps(breakpoints: Breakpoints, step: float, order: int) -> Iterator[tuple[float, int]]:
    """Equal steps, shortened where need be to meet each corner and the end."""
    previous = math.inf
    for start, end in pairwise(breakpoints.stops):
        count = math.ceil((end - start) / step * (1 - _ROUND_OFF))
        first, *others = np.linspace(start, end, count + 1)[1:].tolist()
        yield first, 1 if first - start > _STABLE_RATIO * previous else order
        yield from ((time, order) for time in others)
        previous = first - start


@dataclass
class ControllerState:
    """What adaptive control remembers: the `step` and `order` to try, for how many steps they have `held`, and the
    time of the last `restart`."""

    step: float = 0.0
    order: int = 1
    held: int = 0
    restart: float = 0.0

    def change(self, step: float, order: int) -> None:
        self.step, self.order, self.held = step, order, 0


def _step_ratio(ideal: float) -> float:
    return max((ratio for ratio in _STEP_RATIOS if ratio <= ideal), default=_STEP_RATIOS[0])


class Adaptive:
    """Keeps each step's error under `tolerance` times the local rise, at orders 1 to 5.

    The step changes only by a large factor, since each change may cost a factorisation. At a time t before the first
    output t1 after a jump the tolerance is eased by t1/t: energy is conserved regardless, and other errors decay by
    then. If loads alone drive a body from rest it is eased by the square, since only t/t1 of the energy has come, and
    is misplaced by t/t1 at most. The order rises to the `lowest` as soon as it can, and stays there or above.
    """

    def __init__(
        self,
        system: System,
        breakpoints: Breakpoints,
        outputs: Floats,
        tolerance: float,
        state: ControllerState,
        lowest: int = 1,
    ) -> None:
        self._system, self._breakpoints, self._outputs, self._tolerance = system, breakpoints, outputs, tolerance
        self._gap = float(np.diff(outputs).min())
        self.state, self._lowest = state, lowest
        self._is_only_heated = system.has_uniform_loads and len(set(system.problem.imposed_temperatures)) == 1

    def _time_to_first_output(self) -> float:
        """How long after the last restart anything is recorded, or the next stop comes."""
        restart = self.state.restart
        output = self._outputs[min(int(self._outputs.searchsorted(restart, side="right")), len(self._outputs) - 1)]
        return min(
            max(float(output) - restart, _SOONEST_OUTPUT * self._gap), self._breakpoints.around(restart)[1] - restart
        )

    def _negligible(self, time: float) -> float:
        """A step too short to matter, whatever its error: at a jump the estimate never falls."""
        start, end = self._breakpoints.around(time)
        return max(self._tolerance * min(self._gap, end - start, _AFTERMATH * start or math.inf), _RESOLUTION * end)

    def propose(self, past: StepHistory) -> tuple[float, int, float]:
        now, state = past.times[0], self.state
        if len(past.times) == 1 and (state.step == 0 or state.restart != now):
            state.restart, state.order, state.held = now, 1, 0
            state.step = max(
                min(self._negligible(now), self._tolerance * self._time_to_first_output()), _RESOLUTION * now
            )
            if self._is_only_heated and now == 0:
                state.step = _FIRST_STEP * math.sqrt(self._tolerance) * self._time_to_first_output()
        stop = self._breakpoints.around(now)[1]
        steps = math.ceil((stop - now) / state.step - _STRETCH)
        time = stop if steps <= 1 else now + ((stop - now) / steps if steps <= _EVEN_STEPS else state.step)
        self._step, self._now = time - now, now
        decay = 2 if self._is_only_heated and state.restart == 0 else 1
        eases = state.restart == 0 or state.restart in self._breakpoints.jumps
        eased = self._tolerance * max(1.0, eases * self._time_to_first_output() / (time - state.restart)) ** decay
        self._eased = min(eased, max(_LOOSEST, self._tolerance))
        return time, state.order, _NEWTON_SHARE * self._eased * min(1.0, _LOOSEST_NEWTON / self._tolerance)

    def accepts(self, past: StepHistory, scale: ErrorScale) -> bool:
        state, step = self.state, self._step
        if len(past.times) < 3:
            return True
        errors = self._errors(past, scale)
        gaps = [past.times[0] - time for time in past.times[1:]]
        shares = [step / gap for gap in gaps[: state.order + 1]]
        constant = max(abs(sum(shares) - HARMONIC[state.order]), shares[-1])
        shortest = self._negligible(self._now)
        accepted = constant * errors[state.order] <= 1 or step <= _NEAR_SHORTEST * shortest

        state.held += 1
        spacings = list(accumulate((n * step / gap for n, gap in enumerate(gaps, start=1)), mul))
        growths = {
            order: (_SAFETY * error * spacings[order] / (order + 1) + 1e-12) ** (-1 / (order + 1))
            for order, error in errors.items()
            if order <= state.order or (accepted and state.held > 1)
        }
        order = max(growths, key=lambda order: growths[order] * (_SAME_ORDER_BIAS if order == state.order else 1.0))
        order = max(order, min(self._lowest, max(growths)))
        factor = growths[order]
        if not accepted:
            state.change(max(step * _step_ratio(min(factor, _LEAST_CUT)), min(shortest, step)), order)
        elif factor < _CUT_BELOW and step > _NEAR_SHORTEST * shortest:
            state.change(max(step * _LEAST_CUT, shortest), order)
        elif factor >= _LEAST_GROWTH and state.held > (order > 2):
            state.change(step * _step_ratio(min(factor, _MOST_GROWTH[order - 1])), order)
        elif order != state.order and state.held > state.order:
            state.change(state.step, order)
        return accepted

    def _errors(self, past: StepHistory, scale: ErrorScale) -> dict[int, float]:
        """For the present order and its neighbours: how far its prediction missed, over what is allowed."""
        highest = min(self.state.order + 1, HIGHEST_ORDER, len(past.times) - 2)
        orders = range(max(self.state.order - 1, min(self._lowest, self.state.order)), highest + 1)
        weights, (now, *nodes) = [], past.times[: highest + 2]
        row = lagrange_weights(nodes[: orders[0]], now)
        for order in orders:  # Each polynomial has one node more than the last.
            row = [
                weight * (now - nodes[order]) / (node - nodes[order]) for weight, node in zip(row, nodes, strict=False)
            ]
            row.append(1 - sum(row))
            weights.append([-1.0, *row, *[0.0] * (highest - order)])
        system = self._system
        misses = np.abs(system.unknowns.temperatures_of(np.dot(weights, past.states[: highest + 2])))
        errors = (misses / scale.at(past.states[0])).max(axis=1, initial=0.0)
        if system.comm.size > 1:
            system.comm.Allreduce(MPI.IN_PLACE, errors, op=MPI.MAX)
        return dict(zip(orders, (errors / self._eased).tolist(), strict=True))

    def can_retry(self, past: StepHistory) -> bool:
        self.state.change(self._step / _RETRY_CUT, max(1, self.state.order - 1))
        return self.state.step > max(_HOPELESS * self._negligible(self._now), _HOPELESS_OF_TIME * self._now)
