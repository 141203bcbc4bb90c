"""The steady state: Newton's method, which falls back on backward Euler steps of growing length."""

import math
import time as clock
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.nodal import HOTTEST
from condrad.fem_solver.solve import Integration, Solution
from condrad.fem_solver.stepping.bdf import StepHistory
from condrad.fem_solver.stepping.newton import ErrorScale, StepError
from condrad.materials.laws import value_at

_ENDLESS = 1e30
"""Seconds. A step so long that the heat stored is lost in round-off."""
_TOLERANCE = 1e-5
"""Of Newton's method, as a share of the accuracy. A heat flow is a difference of temperatures, and needs the digits."""
_GROWTH = 8.0
_MOST_ATTEMPTS = 200


def settle(run: Integration, duration: float, between: Callable[[int], str | None]) -> Solution:
    """Collective. The steady state, recorded as one step to the nominal time `duration`. The histories are constant.

    `between(attempts)` is called before each attempt at a step, and may stop the search by giving a reason.
    """
    started, system = clock.perf_counter(), run.system
    with np.errstate(all="ignore"):
        last, failure = _search(run, between)
    balance = 0.0
    if failure is None:
        state, start = run.state, run.state.past
        state.past = StepHistory(
            [duration, 0.0],
            np.array([last.states[0], start.states[0]]),
            np.array([last.enthalpies[0], start.enthalpies[0]]),
            np.zeros(2),
        )
        state.schedule.append((duration, 1))
        state.flows.append(last.flows)
        state.extremes[:] = last.states[0]
        run.recorder.record(state.past, 1)
        net, gross = system.comm.allreduce(np.array([last.heats[0], last.gross_heat]))
        # Where nothing flows in the end, the flows are round-off, and are measured against those on the way there.
        idle = 1e-6 * abs(system.energy(last.enthalpies[0])) / _diffusion_time(run) * _ENDLESS
        balance = float(abs(net) / (max(gross, idle) or math.inf))
    run.timings["stepping"] = clock.perf_counter() - started
    solution = replace(run.solution(run.recorder.rises(), failure), energy_balance_error=balance)
    return solution if failure else replace(solution, ranges=_ranges(run, last.states[0]))


def _ranges(run: Integration, state: Floats) -> dict[str, tuple[float, float]]:
    """Of the steady temperatures alone: the initial one was only a guess."""
    system, ranges = run.system, {}
    for name, own in system.unknowns.temperature.items():
        values = system.problem.initial_temperature + state[own[own >= 0]]
        low, high = values.min(initial=math.inf), values.max(initial=-math.inf)
        ranges[name] = -largest(system.comm, -low), largest(system.comm, high)
    return ranges


def _search(run: Integration, between: Callable[[int], str | None]) -> tuple[StepHistory, str | None]:
    """An endless step, taken twice so that its first guess is the answer. Where it fails, shorter steps lead up."""
    last, step, arrived, cause = run.state.past, _ENDLESS, False, "the temperatures kept changing"
    slowest, temperatures = _diffusion_time(run), run.system.unknowns.temperatures
    for attempt in range(_MOST_ATTEMPTS):
        if reason := between(attempt):
            return last, reason
        start = StepHistory([0.0], last.states[:1], last.enthalpies[:1], np.zeros(1))
        tolerance = _TOLERANCE * run.settings.target if step == _ENDLESS else 1e-3
        try:
            advanced = run.stepper.step(
                start, step, 1, tolerance, ErrorScale(run.system, np.zeros(len(temperatures)), 1.0)
            )
            _require_physical(run, advanced.states[0][temperatures])
        except StepError as error:
            cause, arrived = str(error), False
            step = min(step / _GROWTH**1.5, slowest)
            if step < 1e-12 * slowest:
                break
            continue
        if arrived:
            return advanced, None
        last, arrived = advanced, step == _ENDLESS
        step = _ENDLESS if step > 1e6 * slowest else step * _GROWTH
    return last, f"no steady state was found: {cause}. Check the sources, and the walls that carry their heat away"


def _require_physical(run: Integration, rises: Floats) -> None:
    temperatures = run.system.problem.initial_temperature + rises
    # Nodes beside a jump in a wall's temperature may undershoot it by a part of the jump.
    slack = 0.3 * np.ptp(run.system.problem.imposed_temperatures)
    excess = max(temperatures.max(initial=0.0) - HOTTEST, -slack - temperatures.min(initial=HOTTEST))
    if largest(run.system.comm, excess) > 0:
        raise StepError(f"the temperature left the range of 0 to {HOTTEST:g} K")


def _diffusion_time(run: Integration) -> float:
    """Across the mesh, in its slowest material."""
    problem, size = run.system.problem, float(np.ptp(run.system.space.mesh.points, axis=0).max())
    at = problem.initial_temperature
    laws = [(m.volumetric_heat_capacity, m.conductivity_along(0)) for m in problem.regions.values()]
    rates = [value_at(conductivity, at) / value_at(capacity, at) for capacity, conductivity in laws]
    return size**2 / min(filter(None, rates), default=1.0)
