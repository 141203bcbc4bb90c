"""The finite-element model as a function of a case's values, for fits."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.uncertainty import quantities
from condrad.errors import ComputationError
from condrad.fem_solver.control import Schedule
from condrad.fem_solver.solve import solve
from condrad.simulation.discretise import discretise
from condrad.simulation.run import thermogram_of
from condrad.thermograms.thermogram import Thermogram


def forward_model(case: Case, times: Floats) -> Callable[[Case], Thermogram]:
    """A function from a variant of `case` to its thermogram at `times`, which increase from zero. It uses one rank.

    It keeps the mesh of `case` and the steps of its first call, so its results are smooth in the properties and
    can be differenced. A variant of another geometry or timing gets a mesh and steps of its own.
    """
    times = np.asarray(times, dtype=float)
    space = discretise(case, case.problem(), MPI.COMM_SELF)
    schedules: dict[tuple[float, ...], Schedule] = {}

    def model(variant: Case) -> Thermogram:
        problem = variant.problem()
        own_space = space if _same_shape(variant, case) else discretise(variant, problem, MPI.COMM_SELF)
        jumps = tuple(time for history in problem.histories() for time in history.jumps)
        if jumps not in schedules:
            first = solve(own_space, problem, variant.solver, times)
            if not first.failure:
                schedules[jumps] = first.schedule
        solution = solve(own_space, problem, variant.solver, times, schedules[jumps]) if jumps in schedules else first
        if solution.failure:
            raise ComputationError(f"the model stopped at t = {solution.reached:.6g} s: {solution.failure}")
        return thermogram_of(solution, problem, times)

    return model


def _same_shape(variant: Case, case: Case) -> bool:
    """Whether the variant's bodies have the case's sizes. Probes may move within a mesh."""
    return _lengths(variant) == _lengths(case)


def _lengths(case: Case) -> object:
    bodies = [(name, x) for name, (x, _) in getattr(case.rig, "bodies", {}).items()]
    sizes = [(key, value) for key, value, unit in quantities(case.rig) if unit == "m"]
    sizes = [(key, value) for key, value in sizes if not key.startswith("sensors.") or key.endswith(".radius")]
    return bodies, sizes, case.rig.dimension, getattr(case.rig, "sample_size", None)
