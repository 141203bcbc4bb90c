"""`condrad doctor`."""

import argparse
import importlib.metadata
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

from condrad.cli.console import abort_other_ranks, is_first_rank
from condrad.environment import launched_ranks
from condrad.errors import ComputationError, CondradError

_SECONDS_FOR_LAUNCH = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--launcher", metavar="PROGRAM", help="the mpirun to try (default: the one beside condrad)")


def main(arguments: argparse.Namespace) -> int:
    checks: dict[str, Callable[[], str]] = {"MPI": _mpi, "versions": _versions, "compiler": _compiler}
    checks |= {"form cache": _form_cache, "solve": _solve}
    if not launched_ranks()[1]:
        checks["launcher"] = lambda: _launcher(arguments.launcher)
    failed = []
    for name, check in checks.items():
        try:
            verdict = f"ok      {name:11} {check()}"
        except (CondradError, ImportError, OSError, RuntimeError) as error:
            verdict = f"FAILED  {name:11} {error}"
            failed.append(name)
            if name == "solve" and launched_ranks()[0] > 1 and not isinstance(error, CondradError):
                print(verdict, flush=True)
                abort_other_ranks(1)
        if is_first_rank():
            print(verdict, flush=True)
        if failed == ["MPI"]:
            break
    if failed:
        raise ComputationError(f"these checks failed: {', '.join(failed)}")
    return 0


def _mpi() -> str:
    from condrad.simulation.ranks import mpi_library, world

    return f"{mpi_library()}; {world().size} rank(s)"


def _versions() -> str:
    from condrad.simulation.run import versions

    found = {name: version for name, version in versions().items() if name != "mpi"}
    for package in ("mpi4py", "gmsh", "scipy", "matplotlib", "pyvista"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "unknown"
    return ", ".join(f"{name} {version}" for name, version in found.items())


def _compiler() -> str:
    name = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (path := shutil.which(name)):
        raise ComputationError(f"{name} is not on the PATH. Install a C compiler, or name one in CC.")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise ComputationError(f"Python's headers are missing. Install python{sysconfig.get_python_version()}-dev.")
    return path


def _form_cache() -> str:
    from condrad.fem_solver.form_cache import cache_directory

    directory = cache_directory()
    nearest = next(path for path in (directory, *directory.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ComputationError(f"cannot write {directory}. Set CONDRAD_CACHE_DIR to a directory that you can write.")
    return f"{directory}, {len(list(directory.glob('form-*')))} form(s)"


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
    return f"{launcher} solved it on 2 ranks" + (f"; the mpirun on your PATH is another, {on_path}" if other else "")
