"""Integrating a problem in time."""

import math
import time as clock
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

import numpy as np

from condrad.arrays import Floats
from condrad.cases.problem import Problem
from condrad.cases.settings import Solver
from condrad.fem_solver.algebra.linear import Direct, LinearSolver
from condrad.fem_solver.output.recorder import Recorder
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.nodal import HOTTEST
from condrad.fem_solver.space import Space
from condrad.fem_solver.stepping.bdf import Past, StepError, Stepper, lagrange_weights
from condrad.fem_solver.stepping.control import Adaptive, Control, Pace, Prescribed, Schedule, fixed_steps
from condrad.fem_solver.stepping.timetable import Timetable
from condrad.fem_solver.system import System

_FIRST_FLOOR = 0.03
QUIETEST = 1e-6
"""A probe whose rise stays under this share of the largest one is accurate only against that share."""
_LARGEST_KEPT = 200_000


@dataclass(frozen=True, eq=False)
class Solution:
    """`rises` has a row for each output time that was reached, and a column for each probe. If the end was not
    reached, `failure` says why. `ranges` are each region's lowest and highest temperatures."""

    rises: Floats
    reached: float
    failure: str | None
    unknowns: int
    schedule: Schedule
    energy_balance_error: float
    ranges: dict[str, tuple[float, float]]
    work: dict[str, int]
    timings: dict[str, float]


@dataclass(eq=False)
class IntegratorState:
    """All that a run has to remember between steps. Errors are measured against `peaks` plus `floor` times their
    largest; `extremes` are the lowest and the highest of each unknown."""

    past: Past
    extremes: Floats
    floor: float
    pace: Pace = field(default_factory=Pace)
    schedule: list[tuple[float, int]] = field(default_factory=list)

    @property
    def time(self) -> float:
        return self.past.times[0]

    def state_at(self, time: float) -> Floats:
        """The unknowns at a time within the last step."""
        nodes = self.past.times[: self.schedule[-1][1] + 1]
        return np.array(lagrange_weights(nodes, time)) @ self.past.states[: len(nodes)]


class Integration:
    """One run, from a `System` to its `Solution`. Every method is collective."""

    def __init__(self, system: System, linear: LinearSolver, stepper: Stepper, settings: Solver, times: Floats) -> None:
        self.system, self._linear, self._stepper, self._settings, self._times = system, linear, stepper, settings, times
        self.recorder = Recorder(system, times)
        self.timings: dict[str, float] = {}
        self._rejected = 0
        self._begin(_FIRST_FLOOR)

    def _begin(self, floor: float) -> None:
        state = np.zeros(self.system.unknowns.count)
        past = Past([0.0], state[None], self.system.enthalpy(state)[None], np.zeros(1))
        self.march = IntegratorState(past, np.zeros((2, len(state))), floor)
        self.recorder.count = 0
        self.recorder.record(past, 0)

    def run(
        self,
        duration: float,
        after_step: Callable[["Integration"], str | None] = lambda _: None,
        schedule: Schedule | None = None,
    ) -> Solution:
        """`after_step` may stop the run by giving a reason, on every rank. A `schedule` repeats earlier steps."""
        started = clock.perf_counter()
        settings = self._settings
        timetable = Timetable(self.system.problem.histories(), duration, settings.target)
        newton = 1e-3 * settings.target if schedule else 1e-9  # Steps that are repeated have a known error.
        if schedule is None and settings.time_step is not None:
            schedule = list(fixed_steps(timetable, settings.time_step, int(settings.time_stepping[-1])))
        tolerance = settings.time_tolerance or 0.3 * settings.target
        while True:
            pace = self.march.pace
            control = (
                Prescribed(schedule, newton)
                if schedule
                else Adaptive(self.system, timetable, self._times, tolerance, pace)
            )
            with np.errstate(all="ignore"):
                failure = self._advance(control, timetable, after_step)
            rises = self.recorder.rises()
            # A probe that barely warms needs errors that are small beside its own rise: go again, with that known.
            peak = largest(self.system.comm, self._peaks().max(initial=0.0))
            quietest = max(np.abs(rises).max(axis=0).min() / peak, QUIETEST) if peak else 1.0
            if failure or schedule or quietest > self.march.floor / 4:
                break
            self._begin(quietest)
        self.timings["stepping"] = clock.perf_counter() - started
        return self._solution(rises, failure)

    def _peaks(self) -> Floats:
        return np.abs(self.march.extremes.take(self.system.unknowns.temperatures, axis=1)).max(axis=0)

    def _advance(
        self, control: Control, timetable: Timetable, after_step: Callable[["Integration"], str | None]
    ) -> str | None:
        march, initial = self.march, self.system.problem.initial_temperature
        while march.time < timetable.duration:
            if len(march.schedule) >= self._settings.max_steps:
                return f"it took the {self._settings.max_steps:,} steps that solver.max_steps allows"
            past = march.past.newest(1) if march.time in timetable.restarts else march.past
            time, order, tolerance = control.propose(past)
            peaks = self._peaks()
            try:
                advanced = self._stepper.step(past, time, order, tolerance, peaks, march.floor)
            except StepError as error:
                self._rejected += 1
                if control.can_retry(past):
                    continue
                return str(error)
            if not control.accepts(advanced, peaks, march.floor):
                self._rejected += 1
                continue
            state = advanced.states[0]
            march.past = advanced
            march.schedule.append((time, order))
            np.minimum(march.extremes[0], state, out=march.extremes[0])
            np.maximum(march.extremes[1], state, out=march.extremes[1])
            self.recorder.record(advanced, order)
            if reason := self._unphysical(state, initial) or after_step(self):
                return reason
        return None

    def _unphysical(self, state: Floats, initial: float) -> str | None:
        rises = state[self.system.unknowns.temperatures]
        # Just after a jump, nodes beside a held wall undershoot by a part of it.
        excess = max(
            rises.max(initial=0.0) + initial - HOTTEST, -initial - self.system.integral.scale - rises.min(initial=0.0)
        )
        return (
            f"the temperature left the range of 0 to {HOTTEST:g} K" if largest(self.system.comm, excess) > 0 else None
        )

    def _solution(self, rises: Floats, failure: str | None) -> Solution:
        system, march, comm = self.system, self.march, self.system.comm
        stored = system.energy(march.past.enthalpies[0])
        taken_in, turnover = comm.allreduce(np.array([march.past.heats[0], march.past.turnover]))
        ranges = {}
        for name, own in system.unknowns.temperature.items():
            low, high = march.extremes[:, own[own >= 0]]
            extremes = -largest(comm, -low.min(initial=0.0)), largest(comm, high.max(initial=0.0))
            ranges[name] = (
                system.problem.initial_temperature + extremes[0],
                system.problem.initial_temperature + extremes[1],
            )
        work = {"rejected_steps": self._rejected, "newton_iterations": self._stepper.iterations}
        work["jacobians"] = self._stepper.factorisations
        if counts := self._linear.iterations:
            work |= {"krylov_iterations": sum(counts), "most_krylov_iterations": max(counts)}
        balance = abs(stored - taken_in) / (max(abs(stored), turnover) or math.inf)
        total = system.unknowns.total
        return Solution(rises, march.time, failure, total, march.schedule, float(balance), ranges, work, self.timings)


@contextmanager
def integration(space: Space, problem: Problem, settings: Solver, times: Floats) -> Iterator[Integration]:
    """Collective. A run that is ready to start, whose PETSc objects are destroyed on leaving."""
    started = clock.perf_counter()
    with ExitStack() as cleanup:
        system = System(space, problem, settings.target)
        cleanup.callback(system.destroy)
        if system.unknowns.total > _LARGEST_KEPT:
            system.forget_blocks()
        linear = _linear_solver(system, settings)
        cleanup.callback(linear.destroy)
        stepper = Stepper(system, linear)
        cleanup.callback(stepper.destroy)
        run = Integration(system, linear, stepper, settings, times)
        run.timings["assembly"] = clock.perf_counter() - started
        yield run


def _linear_solver(system: System, settings: Solver) -> LinearSolver:
    if (settings.linear_solver or ("krylov" if system.space.mesh.dimension == 3 else "direct")) == "direct":
        return Direct(system, settings.petsc_options)
    from condrad.fem_solver.algebra.krylov import Krylov

    return Krylov(system, settings.petsc_options)


def solve(
    space: Space, problem: Problem, settings: Solver, times: Floats, schedule: Schedule | None = None
) -> Solution:
    """Collective. The probes' rises at `times`, which increase from zero."""
    with integration(space, problem, settings, times) as run:
        return run.run(float(times[-1]), schedule=schedule)
