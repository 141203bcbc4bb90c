"""How much of the noise in a measured power or flux the steps may pass over.

The energy of a load is delivered exactly whatever the steps, so passing over its noise only misplaces a small energy
dQ in time. Over times near 1/s a point feels that as s H(s) dQ, where H is its transfer function. Near the heater this
is far more than at a probe, and errors of that size are allowed there, as long as no probe would feel them.
"""

import math
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.cases.histories import History
from condrad.fem_solver.algebra.linear import LinearSolver, solution
from condrad.fem_solver.output.recorder import Recorder
from condrad.fem_solver.stepping.breakpoints import noise_of
from condrad.fem_solver.system import System

_SAFETY = 2
"""A response rises and falls again, and a dQ of the worst shape is felt on both flanks."""
_DEVIATIONS = 4
"""The largest dQ that noise is taken to explain, in standard deviations."""


@dataclass(frozen=True, eq=False)
class DriveNoise:
    """`errors` is what is allowed on top at each temperature, in kelvin. Steps need not meet each point of the
    histories that are `unfelt`."""

    errors: Floats
    unfelt: list[History]


def drive_noise(
    system: System, linear: LinearSolver, recorder: Recorder, duration: float, tolerance: float
) -> DriveNoise | None:
    """Collective. None if no load is noisy. H is that of the problem linearised at the start, at one s a decade."""
    histories = {id(load.history): load.history for load in system.loads}.values()
    if not (noisy := [history for history in histories if noise_of(history) > _least_noise(history, tolerance)]):
        return None
    errors, unfelt = np.zeros(len(system.unknowns.temperatures)), []
    for history in noisy:
        times = np.unique(np.clip([0.0, *history.times, duration], 0.0, duration))
        gaps, middles = np.diff(times), (times[1:] + times[:-1]) / 2
        gap, energies = float(np.median(gaps)), gaps * np.interp(middles, history.times, history.values)
        shifts = np.geomspace(1 / duration, 1 / gap, 1 + math.ceil(math.log10(duration / gap)))
        fields, probes = _responses(system, linear, recorder, history, shifts)
        # The Laplace transform of a rise, times s, is a mean of it, and so is below its peak.
        rises = (probes * np.abs(np.exp(-shifts[:, None] * middles) @ energies)[:, None]).max(axis=0)
        if np.isfinite(rises).all() and rises.any():
            allowed = tolerance / (_SAFETY * len(noisy) * (probes[:, rises > 0] / rises[rises > 0]).max(axis=1))
            typical = noise_of(history) * np.sqrt(gap / shifts)
            errors += (fields * np.minimum(allowed, _DEVIATIONS * typical)[:, None]).max(axis=0)
            if typical[-1] < _SAFETY * allowed[-1]:
                unfelt.append(history)
    return DriveNoise(errors, unfelt)


def _least_noise(history: History, tolerance: float) -> float:
    """Less does not trouble the error estimate, which magnifies it about ten times."""
    return 0.1 * tolerance * max(map(abs, history.values))


def _responses(
    system: System, linear: LinearSolver, recorder: Recorder, history: History, shifts: Floats
) -> tuple[Floats, Floats]:
    """|s H(s)| at this rank's temperatures and at the probes, with a row for each s. NaN where a solve fails."""
    load, rest = system.unit_load([t for t in system.loads if t.history is history]), np.zeros(system.unknowns.count)
    fields, probes = [], []
    for shift in shifts:
        linear.update(system.jacobian(rest, 0.0, shift))
        response = solution(linear, system, shift * load)
        response = rest + math.nan if response is None else response
        fields.append(response[system.unknowns.temperatures])
        probes.append(recorder.at_probes(response))
    return np.abs(fields), np.abs(probes)
