"""The finite-element model as a function of a case's values, for fits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.uncertainty import quantities
from condrad.errors import ComputationError
from condrad.fem_solver.solve import solve
from condrad.fem_solver.stepping.control import Schedule
from condrad.geometries.meshing import build_mesh
from condrad.simulation.discretise import discretise, space_on
from condrad.simulation.reservations import reservations
from condrad.simulation.run import thermogram_of
from condrad.thermograms.thermogram import Thermogram


def forward_model(case: Case, times: Floats) -> Callable[[Case], Thermogram]:
    """A function from a variant of `case` to its thermogram at `times`, which increase from zero. It uses one rank.

    It keeps the mesh of `case` and the steps of its first call, so its results are smooth in the properties and
    can be differenced. Bodies of other sizes stretch that mesh, and the steps follow a jump that moves.
    The first thermogram has the run's warnings as its notes. It may differ from later ones by 1e-5 of the rise, since
    a reduced basis grows differently while the steps are being chosen.
    """
    times = np.asarray(times, dtype=float)
    space = discretise(case, case.problem(), MPI.COMM_SELF)
    first: list[tuple[Schedule, list[float]]] = []

    def model(variant: Case) -> Thermogram:
        problem, own_space, solution = variant.problem(), space, None
        if _lengths(variant) != _lengths(case):
            like = replace(variant, sample=case.sample)
            own_space = space_on(build_mesh(like, like.problem(), like=case), space.degree, problem, MPI.COMM_SELF)
        jumps = {time for history in problem.histories() for time in history.jumps if 0 < time < times[-1]}
        stops = [0.0, *sorted(jumps), float(times[-1])]
        if first and len(first[0][1]) == len(stops):
            solution = solve(own_space, problem, variant.solver, times, _stretched(*first[0], stops))
        if solution is None or solution.failure:
            solution = solve(own_space, problem, variant.solver, times)
        if solution.failure:
            raise ComputationError(f"the model stopped at t = {solution.reached:.6g} s: {solution.failure}")
        thermogram = thermogram_of(solution, problem, times)
        if first:
            return thermogram
        first.append((solution.schedule, stops))
        return replace(thermogram, notes=reservations(variant, problem, solution))

    return model


def _stretched(schedule: Schedule, stops: list[float], moved: list[float]) -> Schedule:
    if stops == moved:
        return schedule
    ends, orders = zip(*schedule, strict=True)
    return list(zip(np.interp(ends, stops, moved).tolist(), orders, strict=True))


def _lengths(case: Case) -> object:
    """The sizes that shape a mesh. Probes may move within one."""
    sizes = [(key, value) for key, value, unit in quantities(case.rig) if unit == "m"]
    sizes = [(key, value) for key, value in sizes if not key.startswith("sensors.") or key.endswith(".radius")]
    return sizes, case.rig.dimension, case.rig.mesh_sizes()
