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
from condrad.fem_solver.stepping.bdf import HARMONIC, HIGHEST_ORDER, Past, error_scale, lagrange_weights
from condrad.fem_solver.stepping.timetable import Timetable
from condrad.fem_solver.system import System

type Schedule = Sequence[tuple[float, int]]
"""The end time and the order of every step."""


class Control(Protocol):
    def propose(self, past: Past) -> tuple[float, int, float]:
        """The next time, the order, and the tolerance of Newton's method."""

    def accepts(self, past: Past, peaks: Floats, floor: float) -> bool:
        """Collective. Judges the newest step."""

    def can_retry(self, past: Past) -> bool:
        """After a step that could not be taken."""


class Prescribed:
    def __init__(self, schedule: Schedule, tolerance: float) -> None:
        self._tolerance = tolerance
        self._times, self._orders = (np.array(column) for column in zip(*schedule, strict=True))

    def propose(self, past: Past) -> tuple[float, int, float]:
        step = int(self._times.searchsorted(past.times[0], side="right"))
        return float(self._times[step]), min(int(self._orders[step]), max(1, len(past.times) - 1)), self._tolerance

    def accepts(self, past: Past, peaks: Floats, floor: float) -> bool:
        return True

    def can_retry(self, past: Past) -> bool:
        return False


def fixed_steps(timetable: Timetable, step: float, order: int) -> Iterator[tuple[float, int]]:
    """Equal steps, shortened where need be to meet each jump and the end."""
    for start, end in pairwise(sorted({0.0, timetable.duration} | timetable.jumps)):
        count = math.ceil((end - start) / step * (1 - 1e-9))
        yield from ((time, order) for time in np.linspace(start, end, count + 1)[1:].tolist())


@dataclass
class Pace:
    """What adaptive control remembers: the `step` and `order` to try, for how many steps they have `held`, and the
    time of the last `restart`."""

    step: float = 0.0
    order: int = 1
    held: int = 0
    restart: float = 0.0


def _rung(factor: float) -> float:
    """Steps change by a few set factors, so that round-off, and with it the number of ranks, seldom changes them."""
    return max(rung for rung in (0.2, 0.35, 0.5, 0.7, 1.5, 2.0, 2.5, 4.0, 10.0) if rung <= max(factor, 0.2))


class Adaptive:
    """Keeps each step's error under `tolerance` times the local rise, at orders 1 to 5.

    The step changes only by a large factor, since each change costs a factorisation. Before the first output after
    a jump the tolerance is eased: energy is conserved regardless, and other errors decay by then.
    """

    def __init__(self, system: System, timetable: Timetable, outputs: Floats, tolerance: float, pace: Pace) -> None:
        self._system, self._timetable, self._outputs, self._tolerance = system, timetable, outputs, tolerance
        self._gap = float(np.diff(outputs).min())
        self.pace = pace

    def _first_look(self) -> float:
        """How long after the last restart anything is recorded, or the next stop comes."""
        restart = self.pace.restart
        output = self._outputs[min(int(self._outputs.searchsorted(restart, side="right")), len(self._outputs) - 1)]
        return min(max(float(output) - restart, 1e-4 * self._gap), self._timetable.around(restart)[1] - restart)

    def _negligible(self, time: float) -> float:
        """A step too short to matter, whatever its error: at a jump the estimate never falls."""
        start, end = self._timetable.around(time)
        return max(self._tolerance * min(self._gap, end - start), 1e-13 * end)

    def propose(self, past: Past) -> tuple[float, int, float]:
        now, pace = past.times[0], self.pace
        if len(past.times) == 1 and (pace.step == 0 or pace.restart != now):
            pace.restart, pace.order, pace.held = now, 1, 0
            pace.step = max(min(self._negligible(now), self._tolerance * self._first_look()), 1e-13 * now)
        stop = self._timetable.around(now)[1]
        steps = math.ceil((stop - now) / pace.step - 0.05)
        time = stop if steps <= 1 else now + ((stop - now) / steps if steps <= 4 else pace.step)
        self._step, self._now = time - now, now
        eases = pace.restart == 0 or pace.restart in self._timetable.jumps
        eased = self._tolerance * max(1.0, eases * self._first_look() / (time - pace.restart))
        self._eased = min(eased, max(0.1, self._tolerance))
        return time, pace.order, 0.02 * self._eased * min(1.0, 3e-4 / self._tolerance)

    def accepts(self, past: Past, peaks: Floats, floor: float) -> bool:
        pace, step = self.pace, self._step
        if len(past.times) < 3:
            return True
        errors = self._errors(past, peaks, floor)
        gaps = [past.times[0] - time for time in past.times[1:]]
        shares = [step / gap for gap in gaps[: pace.order + 1]]
        constant = max(abs(sum(shares) - HARMONIC[pace.order]), shares[-1])
        shortest = self._negligible(self._now)
        accepted = constant * errors[pace.order] <= 1 or step <= 1.06 * shortest

        pace.held += 1
        spacings = list(accumulate((n * step / gap for n, gap in enumerate(gaps, start=1)), mul))
        growths = {
            order: (2.5 * error * spacings[order] / (order + 1) + 1e-12) ** (-1 / (order + 1))
            for order, error in errors.items()
            if order <= pace.order or (accepted and pace.held > 1)
        }
        order = max(growths, key=lambda order: growths[order] * (1.1 if order == pace.order else 1.0))
        factor = growths[order]
        if not accepted:
            pace.step, pace.order, pace.held = max(step * _rung(min(factor, 0.7)), min(shortest, step)), order, 0
        elif factor < 0.87 and step > 1.06 * shortest:
            pace.step, pace.order, pace.held = max(step * 0.7, shortest), order, 0
        elif factor >= 1.5 and pace.held > (order > 2):
            pace.step, pace.order, pace.held = step * _rung(min(factor, (10, 4, 2.5, 2, 2)[order - 1])), order, 0
        elif order != pace.order and pace.held > pace.order:
            pace.order, pace.held = order, 0
        return accepted

    def _errors(self, past: Past, peaks: Floats, floor: float) -> dict[int, float]:
        """For the present order and its neighbours: how far its prediction missed, over what is allowed."""
        highest = min(self.pace.order + 1, HIGHEST_ORDER, len(past.times) - 2)
        orders = range(max(1, self.pace.order - 1), highest + 1)
        weights = np.zeros((len(orders), highest + 2))
        weights[:, 0] = -1
        for row, order in zip(weights, orders, strict=True):
            row[1 : order + 2] = lagrange_weights(past.times[1 : order + 2], past.times[0])
        system = self._system
        misses = np.abs((weights @ past.states[: highest + 2]).take(system.unknowns.temperatures, axis=1))
        errors = (misses / error_scale(system, past.states[0], peaks, floor)).max(axis=1, initial=0.0)
        if system.comm.size > 1:
            system.comm.Allreduce(MPI.IN_PLACE, errors, op=MPI.MAX)
        return dict(zip(orders, (errors / self._eased).tolist(), strict=True))

    def can_retry(self, past: Past) -> bool:
        self.pace.step, self.pace.order, self.pace.held = self._step / 4, max(1, self.pace.order - 1), 0
        return self.pace.step > max(1e-6 * self._negligible(self._now), 1e-9 * self._now)
