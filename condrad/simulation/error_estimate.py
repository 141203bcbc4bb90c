"""The error of a pass, from its distance to a companion: the same mesh with the next lower degree and looser steps."""

import math
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.schema import Quantity, entry, fields
from condrad.cases.settings import Solver
from condrad.fem_solver.solve import QUIETEST
from condrad.simulation.passes import Pass

TOLERANCE_RATIO = 3.0
"""Between a companion's tolerances and its pass's. A fixed step is doubled instead."""
_SMOOTH_SHARE = 0.4
"""Of the distance, on a built-in mesh with smooth properties, where one degree more cuts the error to well under it."""
_ROUGH_SHARES = {2: 0.8, 3: 1.3, 4: 1.5, 5: 1.9}
"""The same by degree elsewhere. Where a held wall meets an insulated one the error falls only as 1/degree^2."""
_FINER_SHARE = 1.5
"""Where the companion is the finer of the two, the distance lacks the companion's own error."""
_UNRESOLVED, _UNRESOLVED_SHARE = 0.02, 0.5
"""Runs that are this far apart may both miss a front or a layer, so their distance counts for this much more."""
_ERRATIC_SHARE = 0.15
"""Of a pass's tolerance: the usual error of adaptive steps and of directions, which a companion may share by chance."""
_UNSEEN_SHARE = 0.03
"""Of the accuracy: what a companion cannot show, such as a curved face's departure from its polynomial."""
_NEARBY_SHARE = 0.6
"""Of the largest distance within a sensor's cell. Beside a layer or a corner a smaller share lets errors through."""
_SMOOTH_NEARBY_SHARE = 0.3
_FEWEST_STEPS = 8
"""Fewer fixed steps than this are halved for the companion, since doubled ones may not fit."""


@dataclass(frozen=True, kw_only=True)
class ScaledSolver(Solver):
    """Settings whose tolerances are `scale` times those of their accuracy."""

    scale: float = entry(Quantity("1"), 1.0)

    @property
    def target(self) -> float:
        return self.scale * super().target


def scaled_settings(solver: Solver, scale: float) -> Solver:
    keys = {key.name: getattr(solver, key.name) for key in fields(solver)}
    keys["time_tolerance"] = solver.time_tolerance and float(np.clip(scale * solver.time_tolerance, 1e-10, 0.1))
    return ScaledSolver(**keys, scale=scale)


@dataclass(frozen=True)
class Companion:
    """Its degree and settings, and the `share` of its distance from the pass that is the pass's error.

    `tolerance` is the accuracy for which the pass chose its steps.
    """

    degree: int
    settings: Solver
    share: float
    tolerance: float
    smooth: bool


def companion_of(main: Pass, solver: Solver, scale: float, smooth: bool) -> Companion:
    """For a pass whose tolerances were scaled by `scale`. Nothing is cheaper than degree 1, so it gets a finer one."""
    degree, step = main.space.degree, solver.time_step
    tolerance = scale * max(solver.target, 3 * (solver.time_tolerance or 0))
    if degree == 1 or (step and len(main.solution.schedule) < _FEWEST_STEPS):
        step = step and max(min(step, main.solution.reached) / 2, 1e-9)
        finer = replace(scaled_settings(solver, scale / TOLERANCE_RATIO), time_step=step)
        return Companion(min(degree + 1, 6), finer, _FINER_SHARE * (1.4 if step else 1.0), tolerance, smooth)
    looser = replace(scaled_settings(solver, scale * TOLERANCE_RATIO), time_step=step and 2 * step)
    share = _SMOOTH_SHARE if smooth else _ROUGH_SHARES[degree]
    return Companion(degree - 1, looser, max(share, 1.0) if step else share, tolerance, smooth)


@dataclass(frozen=True, eq=False)
class Errors:
    """At each sensor, over its peak rise; and through each wall at the end, over the largest flow.

    The accuracy is `assured` at the sensors, but for one that barely responds; at the walls, if they are `steady`.
    """

    sensors: dict[str, float]
    walls: dict[str, float]
    assured: frozenset[str]
    steady: bool

    def times(self, factor: float) -> "Errors":
        sensors, walls = ({name: factor * e for name, e in part.items()} for part in (self.sensors, self.walls))
        return replace(self, sensors=sensors, walls=walls)

    @property
    def worst(self) -> tuple[float, str]:
        """The error, and a phrase for where it is."""
        sensors = [(error, f"at sensor {name}") for name, error in self.sensors.items() if name in self.assured]
        walls = [(error, f"in the heat flow through {name}") for name, error in self.walls.items() if self.steady]
        return max([*sensors, *walls], default=(0.0, "at any sensor"))


def distances(case: Case, problem: Problem, main: Pass, other: Pass, nearby: float = 0.0) -> Errors:
    """The largest differences over all output times, or the share `nearby` of the last over a sensor's cell.

    A steady state has forgotten its start, so it is measured against the span of its own and its walls' temperatures.
    """
    reached = np.ravel(list(main.solution.ranges.values()))
    swing = np.abs(reached - problem.initial_temperature).max()
    peaks, largest = np.abs(main.solution.rises).max(axis=0), np.nanmax(np.abs(main.flows), initial=0.0)
    if case.steady:
        span = np.ptp([*reached, *problem.imposed_temperatures[1:]])
        uniform = span <= QUIETEST * swing  # Then the flows are round-off.
        peaks = np.full(len(peaks), swing if uniform else span)
        largest = 0.0 if uniform else largest
    walls = dict(zip(main.space.mesh.walls, _over(np.abs(main.flows[-1] - other.flows[-1]), largest), strict=True))
    gaps = np.abs(main.solution.rises - other.solution.rises).max(axis=0)
    if nearby:  # The difference may happen to vanish at the sensor itself.
        assert main.around is not None and other.around is not None
        reach = peaks if case.steady else np.maximum(peaks, np.abs(main.around).max(axis=1))
        gaps = np.maximum(gaps, nearby * np.abs(main.around - other.around).max(axis=1) * _over(peaks, reach))
    assured = frozenset(name for name, peak in zip(problem.probes, peaks, strict=True) if peak > QUIETEST * swing)
    return Errors(dict(zip(problem.probes, _over(gaps, peaks), strict=True)), walls, assured, case.steady)


def estimated_errors(case: Case, problem: Problem, main: Pass, other: Pass, companion: Companion) -> Errors:
    found = distances(case, problem, main, other, _SMOOTH_NEARBY_SHARE if companion.smooth else _NEARBY_SHARE)
    errors = found.times(companion.share * (1 + _UNRESOLVED_SHARE * min(found.worst[0] / _UNRESOLVED, 1.0)))
    least = _UNSEEN_SHARE * case.solver.target
    if problem.radiation == "discrete-ordinates" or not (case.steady or case.solver.time_step):
        least = math.hypot(least, _ERRATIC_SHARE * companion.tolerance)
    parts = errors.sensors, errors.walls
    sensors, walls = ({name: error and math.hypot(error, least) for name, error in part.items()} for part in parts)
    return replace(errors, sensors=sensors, walls=walls)


def _over(gaps: Floats, scales: Floats | float) -> list[float]:
    return list((gaps / np.where(np.asarray(scales) > 0, scales, np.inf)).tolist())
