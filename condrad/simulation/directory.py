"""A run's output directory."""

import gc
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.cases.fingerprint import incomparables
from condrad.errors import InputError, KeyedError
from condrad.fem_solver.output.checkpoint import MANIFEST
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.files import occupying, prepare_directory, sync_directory
from condrad.simulation.result import CHECKPOINT, FIELDS, HEAT_FLOWS, PASS, REPORT, SUMMARY, THERMOGRAM, Result

_RESULTS = (THERMOGRAM, HEAT_FLOWS, SUMMARY, REPORT, FIELDS)


@contextmanager
def occupied(comm: MPI.Comm, directory: Path, part: str = "") -> Iterator[None]:
    """Collective. `files.occupying`, for a job of several ranks."""
    with ExitStack() as held:
        on_first_rank(comm, lambda: held.enter_context(occupying(directory, part)))
        yield


@contextmanager
def claimed(directory: Path | None, case: Case, comm: MPI.Comm, overwrite: bool, restart: bool) -> Iterator[None]:
    """Collective. Holds the directory, if there is one. It has a checkpoint only if the run is to go on from that."""
    if directory is None:
        yield
        return

    def ready() -> None:
        function = next((key for key, _ in incomparables(case.to_table())), None)
        if function and restart and not overwrite and any((directory / n).exists() for n in (THERMOGRAM, CHECKPOINT)):
            raise KeyedError(
                function,
                f"a Python function cannot be compared with that of the run in {directory}, so there is no restart. "
                "Start again with overwrite=True, or give the property as a table.",
            )
        claim(directory, overwrite, restart and not function)

    with occupied(comm, directory):
        on_first_rank(comm, ready)
        yield


def claim(directory: Path, overwrite: bool, restart: bool) -> None:
    """Make the directory ready. Earlier results stay until new ones replace them."""
    has_checkpoint = (directory / CHECKPOINT / MANIFEST).exists()
    if restart and has_checkpoint:
        prepare_directory(directory, (), overwrite)
        return
    if has_checkpoint and not overwrite:
        raise InputError(f"{directory} holds a checkpoint. Go on with --restart, or start again with --overwrite.")
    # A run that was killed before its first checkpoint may have left fields, which a restart makes again.
    prepare_directory(directory, (THERMOGRAM, SUMMARY) if restart else _RESULTS, overwrite)
    _remove(directory / CHECKPOINT, "mesh*", "state-*", MANIFEST, f"{PASS}*")
    _remove(directory / FIELDS, "*.vtu", "*.pvtu", "*.pvd")


def keep(result: Result, directory: Path, comm: MPI.Comm) -> None:
    """Collective. Write the result, and remove the checkpoint of a run that is complete."""
    # NFS leaves litter for a deleted file that is still mapped, and kills a reader on another node. The mesh is
    # changed in place, since the solver's objects may outlive the run and hold it too.
    parts = vars(result.mesh)
    on_every_rank(comm, lambda: parts.update(_in_memory(parts)))
    if on_first_rank(comm, (directory / CHECKPOINT).exists):
        on_every_rank(comm, gc.collect)  # The meshes of the other passes.
    on_first_rank(comm, lambda: store(result, directory))


def _in_memory(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _in_memory(item) for name, item in value.items()}
    return np.array(value) if isinstance(value, np.memmap) else value


def store(result: Result, directory: Path) -> None:
    result.write(directory)
    (directory / REPORT).unlink(missing_ok=True)  # It would describe the run before.
    if not result.failure:
        sync_directory(directory)
        _remove(directory / CHECKPOINT, MANIFEST, "mesh*", "state-*", f"{PASS}*")


def _remove(directory: Path, *patterns: str) -> None:
    """Our files alone, with those that a killed run left half written."""
    for pattern in (*patterns, ".*.part"):
        for path in directory.glob(pattern):
            with suppress(OSError):
                shutil.rmtree(path) if pattern.startswith(PASS) else path.unlink()
    with suppress(OSError):
        directory.rmdir()
