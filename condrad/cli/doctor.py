"""`condrad doctor`."""

import argparse
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from condrad.cli.console import abort_other_ranks, is_first_rank
from condrad.environment import launched_ranks
from condrad.errors import ComputationError, CondradError

_OLDEST_NUMPY = (2, 3, 2)
"""As in pyproject.toml, which an installation on conda's or Spack's packages does not consult."""
_SECONDS_FOR_LAUNCH = 120
_SECONDS_BUSY = (0.3, 6.0)
"""The second try is for a machine under load."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--launcher", metavar="PROGRAM", help="the mpirun to try (default: the one beside condrad)")


def main(arguments: argparse.Namespace) -> int:
    checks: dict[str, Callable[[], str]] = {"MPI": _mpi, "PETSc": _petsc, "dispatch": _dispatch}
    checks |= {"versions": _versions, "compiler": _compiler, "solve": _solve}
    if not launched_ranks()[1]:
        checks["launcher"] = lambda: _launcher(arguments.launcher)
    failed = []
    for name, check in checks.items():
        try:
            verdict = f"ok      {name:11} {check()}"
        except Exception as error:  # A broken installation may raise anything.
            verdict = f"FAILED  {name:11} {error}"
            failed.append(name)
            if name in ("dispatch", "solve") and launched_ranks()[0] > 1 and not isinstance(error, CondradError):
                print(verdict, flush=True)
                abort_other_ranks(1)
        if is_first_rank():
            print(verdict, flush=True)
        if "MPI" in failed or ("PETSc" in failed and name == "dispatch"):  # The rest would only repeat it.
            break
    if failed:
        raise ComputationError(f"these checks failed: {', '.join(failed)}")
    return 0


def _mpi() -> str:
    from condrad.simulation.ranks import mpi_library, slurm_plugin, world

    return f"{mpi_library()}; {world().size} rank(s); under Slurm, use srun --mpi={slurm_plugin()}"


def _dispatch() -> str:
    """The other ranks must be handed jobs while the first is busy with its own."""
    from condrad.simulation.ranks import world
    from condrad.studies.dispatch import groups_of, share_out

    if (comm := world()).size == 1:
        return "one rank needs none"

    def job(number: int, seconds: float, start: float) -> float:
        while number == 0 and time.monotonic() - start < seconds:
            time.sleep(0.001)
        return time.monotonic() - start

    for seconds in _SECONDS_BUSY:
        with groups_of(comm, 1) as group:
            comm.Barrier()
            ends = share_out(comm, group, comm.size + 2, partial(job, seconds=seconds, start=time.monotonic()))
        if max(ends[1:]) < seconds / 2:
            return f"{comm.size - 1} rank(s) took jobs while the first was busy"
    raise ComputationError("ranks wait for jobs while the first is busy. Run studies as job arrays, with --share.")


def _petsc() -> str:
    from condrad.fem_solver.stack import PETSc

    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise ComputationError(
            "it was built without MUMPS, which direct solves need when large or on several ranks. "
            "Install petsc+mumps with Spack, or configure it with --download-mumps."
        )
    return "real numbers, with MUMPS"


def _versions() -> str:
    from condrad.simulation.run import versions

    found = {name: version for name, version in versions().items() if name != "mpi"}
    for package in ("mpi4py", "gmsh", "scipy", "matplotlib", "pyvista"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "unknown"
    if tuple(map(int, re.findall(r"\d+", found["numpy"])[:3])) < _OLDEST_NUMPY:
        raise ComputationError(f"NumPy {found['numpy']} can mix up the rows of a record. Upgrade it.")
    return ", ".join(f"{name} {version}" for name, version in found.items())


def _compiler() -> str:
    name = (os.environ.get("CC") or "cc").split()[0]
    return shutil.which(name) or f"no {name} on the PATH; only discrete ordinates in 2D and 3D need one"


def _solve() -> str:
    """An insulated hot wire, once its start has died out, warms at its power over its heat capacity."""
    import math

    from condrad.cases.case import Case
    from condrad.simulation.run import simulate

    solid, radius, power = {"conductivity": 2.0, "volumetric_heat_capacity": 1.5e6}, 0.01, 5.0
    rig = {"kind": "hot-wire", "dimension": 2, "sample_radius": radius, "power": power, "sensors": {"tc": radius / 2}}
    table = {"initial_temperature": "1000 K", "duration": 200, "output_interval": 50, "radiation": {"model": "p1"}}
    table |= {"rig": rig | {"wire": solid | {"radius": 5e-4}}, "sample": solid | {"absorption": 300}}
    result = simulate(Case.from_table(table))
    record = result.thermogram["tc"]
    error = abs((record[-1] - record[-2]) / 50 * solid["volumetric_heat_capacity"] * math.pi * radius**2 / power - 1)
    if not error < 1e-3:
        raise ComputationError(
            f"a tiny case is {error:.1g} off its exact answer. Reinstall, and report it if it stays."
        )
    return f"{result.unknowns} unknowns on {result.ranks} rank(s), {error:.0e} off the exact answer"


def _launcher(chosen: str | None) -> str:
    """Repeats the checks on two ranks."""
    on_path = shutil.which(chosen or "mpirun")
    launcher = on_path if chosen else shutil.which("mpirun", path=Path(sys.executable).parent) or on_path
    if launcher is None:
        raise ComputationError(f"{chosen or 'mpirun'} was not found. Load your MPI's module, or give --launcher.")
    command = [launcher, "-n", "2", sys.executable, "-m", "condrad", "doctor"]
    try:
        run = subprocess.run(
            command, capture_output=True, text=True, timeout=_SECONDS_FOR_LAUNCH, stdin=subprocess.DEVNULL, check=False
        )
    except subprocess.TimeoutExpired:
        raise ComputationError(f"{launcher} -n 2 gave no answer in {_SECONDS_FOR_LAUNCH} s.") from None
    if run.returncode or "on 2 rank(s)" not in run.stdout:
        complaints = [line for line in run.stdout.splitlines() if line.startswith("FAILED")] or run.stderr.splitlines()
        cause = (
            complaints[0] if run.returncode and complaints else "its ranks do not see each other: it is of another MPI"
        )
        raise ComputationError(f"{launcher} -n 2: {cause}")
    other = on_path and Path(on_path).resolve() != Path(launcher).resolve()
    return f"{launcher} dispatched jobs and solved it on 2 ranks" + (
        f"; the mpirun on your PATH is another, {on_path}" if other else ""
    )
