"""Simulating a case."""

import dataclasses
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.fem_solver.output import checkpoint
from condrad.fem_solver.parallel import on_first_rank
from condrad.fem_solver.solve import Solution, integration
from condrad.fem_solver.stack import PETSc, dolfinx
from condrad.geometries.meshing import planned_layout
from condrad.simulation.clarity import clarity_warnings
from condrad.simulation.directory import claim, store
from condrad.simulation.discretise import discretise, solving_ranks, stored_space
from condrad.simulation.ranks import mpi_library, world
from condrad.simulation.reservations import reservations
from condrad.simulation.result import CHECKPOINT, Result, StoppedError
from condrad.simulation.supervisor import Progress, Supervisor
from condrad.thermograms.thermogram import Thermogram
from condrad.version import __version__


def preflight(case: Case) -> Problem:
    """Refuse a case that cannot be simulated, as far as that shows without meshing it."""
    problem = case.problem()
    planned_layout(case, problem)
    return problem


def simulate(
    case: Case,
    comm: MPI.Comm | None = None,
    *,
    progress: Progress | None = None,
    directory: str | Path | None = None,
    overwrite: bool = False,
    restart: bool = False,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Collective over `comm`, which is all ranks unless given. Every rank gets the result.

    A `directory` receives thermogram.csv, summary.json, the fields and the checkpoints; results that are there are
    kept unless `overwrite`. With `restart` the run goes on from the checkpoint there, if there is one.
    `progress(fraction, detail)` is called after each step, and `stop()` is asked whether to save and stop.
    A run that does not reach its end raises a ComputationError whose `result` is partial.
    """
    comm = world() if comm is None else comm
    output = None if directory is None else Path(directory)
    problem = case.problem() if output is None else preflight(case)  # A bad case must not claim the directory.
    resumes = output is not None and on_first_rank(comm, lambda: claim(output, overwrite, restart))
    solvers = solving_ranks(problem, comm)

    def compute() -> Result:
        return _compute(case, problem, solvers, output, resumes, progress, stop)

    result = dataclasses.replace(compute() if solvers is comm else on_first_rank(comm, compute), ranks=comm.size)
    if output is not None:
        on_first_rank(comm, lambda: store(result, output))
    if result.failure:
        raise StoppedError(result.failure, result)
    return result


def _compute(
    case: Case,
    problem: Problem,
    comm: MPI.Comm,
    output: Path | None,
    resumes: bool,
    progress: Progress | None,
    stop: Callable[[], bool] | None,
) -> Result:
    started = time.perf_counter()
    saved = output and output / CHECKPOINT
    if saved and resumes:
        manifest = checkpoint.verified(saved, on_first_rank(comm, case.fingerprint), comm)
        space = stored_space(saved, manifest["degree"], problem, comm)
    else:
        space = discretise(case, problem, comm, saved)
    meshed = time.perf_counter()
    with integration(space, problem, case.solver, case.output_times) as run:
        if saved and resumes:
            checkpoint.restore(run, saved, manifest)
        solution = run.run(case.duration, Supervisor(run, case, output, progress, stop))
    failure = solution.failure and f"the solve stopped at t = {solution.reached:.6g} s: {solution.failure}"
    remarks = (*reservations(case, problem, solution), *clarity_warnings(space, problem, solution.ranges))
    return Result(
        thermogram=thermogram_of(solution, problem, case.output_times),
        case=case,
        mesh=space.mesh,
        ranks=comm.size,
        degree=space.degree,
        unknowns=solution.unknowns,
        steps=len(solution.schedule),
        work=solution.work,
        timings={"mesh": meshed - started, **solution.timings, "total": time.perf_counter() - started},
        energy_balance_error=solution.energy_balance_error,
        warnings=(f"The thermogram is partial: {failure}.", *remarks) if failure else remarks,
        versions=versions(),
        failure=failure,
    )


def thermogram_of(solution: Solution, problem: Problem, times: Floats) -> Thermogram:
    temperatures = dict(zip(problem.probes, problem.initial_temperature + solution.rises.T, strict=True))
    return Thermogram(times[: len(solution.rises)], temperatures, partial=solution.failure is not None)


def versions() -> dict[str, str]:
    known = {
        "condrad": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": mpi_library(),
    }
    return known | ({"gmsh": gmsh.__version__} if (gmsh := sys.modules.get("gmsh")) else {})
