"""Saving a run between steps, and taking it up again on any number of ranks.

Each rank writes its own unknowns under keys that do not depend on the division of the mesh. The manifest, which
names and checksums every file, is replaced last: a checkpoint is either whole or not there.
"""

import dataclasses
import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Integers
from condrad.errors import CondradError, InputError
from condrad.fem_solver.output.heat_flows import flows_by_step
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.fem_solver.solve import Integration, IntegratorState
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.stepping.bdf import StepHistory
from condrad.fem_solver.stepping.control import ControllerState
from condrad.fem_solver.system import System
from condrad.files import digest, replacing, sync_directory, write_atomically

FORMAT = 1
MANIFEST = "checkpoint.json"
_KEYS_PER_NODE = 2**14
_START_AGAIN = "Start again with --overwrite"


def _keys(system: System) -> Integers:
    """Collective. For each unknown: the last place of its node in the mesh's list of cells, and its place there."""
    space, unknowns = system.space, system.unknowns
    width = space.cell_nodes.shape[1]
    places = PETSc.Vec().createGhost(
        space.node_map.ghosts.astype(PETSc.IntType), (space.node_count, None), comm=space.comm
    )
    with places.localForm() as local:
        local.set(0.0)
        np.maximum.at(local.array, space.cell_nodes, space.original_cells[:, None] * width + np.arange(width))
    places.ghostUpdate(PETSc.InsertMode.MAX_VALUES, PETSc.ScatterMode.REVERSE)
    nodes = places.array.astype(np.int64)
    places.destroy()
    return nodes[unknowns.node] * _KEYS_PER_NODE + np.arange(unknowns.count) - unknowns.first[unknowns.node]


def _seal(manifest: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()


def _write(directory: Path, arrays: dict[str, Any]) -> dict[str, str]:
    for name, array in arrays.items():
        with replacing(directory / name) as scratch, scratch.open("wb") as file:
            np.save(file, array)
    return {name: digest(directory / name) for name in arrays}


def save(run: Integration, directory: Path, fingerprint: str) -> None:
    """Collective. The mesh must be in the directory already. If writing fails, the last checkpoint stands."""
    integrator, comm = run.state, run.system.comm
    prefix = on_first_rank(comm, lambda: f"state-{os.urandom(4).hex()}")
    keys, rises, flows = _keys(run.system), run.recorder.rises(), flows_by_step(run)
    order = keys.argsort()
    arrays = {
        f"{prefix}-keys-{comm.rank}.npy": keys[order],
        f"{prefix}-values-{comm.rank}.npy": np.concatenate([integrator.extremes, integrator.past.states]).T[order],
    }
    if comm.rank == 0:
        arrays |= {f"{prefix}-rises.npy": rises, f"{prefix}-schedule.npy": np.array(integrator.schedule)}
        arrays[f"{prefix}-flows.npy"] = flows
    manifest = {
        "format": FORMAT,
        "case": fingerprint,
        "prefix": prefix,
        "ranks": comm.size,
        "degree": run.system.space.degree,
        "times": integrator.past.times,
        "heats": comm.allreduce(integrator.past.heats.copy()).tolist(),
        "turnover": comm.allreduce(integrator.past.gross_heat),
        "floor": integrator.floor,
        "pace": dataclasses.asdict(integrator.controller),
    }

    def commit(parts: list[dict[str, str]]) -> None:
        files = {path.name: digest(path) for path in directory.glob("mesh*")}
        whole = manifest | {"files": files | {name: checksum for part in parts for name, checksum in part.items()}}
        sync_directory(directory)  # The files before the manifest that names them, and that before the old ones go.
        write_atomically(directory / MANIFEST, json.dumps(whole | {"seal": _seal(whole)}, indent=1))
        sync_directory(directory)

    def sweep(unwanted: bool) -> None:
        for path in [*directory.glob("state-*"), *directory.glob(".state-*")]:
            if path.name.lstrip(".").startswith(prefix) == unwanted:
                path.unlink(missing_ok=True)

    try:
        parts = comm.gather(on_every_rank(comm, lambda: _write(directory, arrays)))
        on_first_rank(comm, lambda: commit(parts or []))
    except CondradError:
        on_first_rank(comm, lambda: sweep(unwanted=True))
        raise
    on_first_rank(comm, lambda: sweep(unwanted=False))


def verified(directory: Path, fingerprint: str, comm: MPI.Comm) -> dict[str, Any]:
    """Collective. The manifest of a checkpoint that is whole and of this case. The ranks share the checking."""

    def read() -> dict[str, Any]:
        path = directory / MANIFEST
        try:
            manifest = json.loads(path.read_text())
            if manifest["format"] > FORMAT:
                raise InputError(f"the checkpoint {path} has format {manifest['format']}; upgrade condrad to read it")
            intact = manifest.pop("seal") == _seal(manifest)
        except (OSError, ValueError, KeyError, TypeError) as error:
            if isinstance(error, InputError):
                raise
            intact = False
        if not intact:
            raise InputError(f"the checkpoint {path} is damaged. {_START_AGAIN}.")
        if manifest["case"] != fingerprint:
            raise InputError(
                f"the checkpoint {path} is of another case. Restart with that case, or start again with --overwrite."
            )
        return dict(manifest)

    def check(files: list[tuple[str, str]]) -> None:
        for name, checksum in files:
            if not (directory / name).is_file() or digest(directory / name) != checksum:
                raise InputError(
                    f"the checkpoint is damaged: {directory / name} is missing or changed. {_START_AGAIN}."
                )

    manifest = on_first_rank(comm, read)
    on_every_rank(comm, lambda: check(list(manifest["files"].items())[comm.rank :: comm.size]))
    return manifest


def restore(run: Integration, directory: Path, manifest: dict[str, Any]) -> None:
    """Collective. Put a run, made on the checkpoint's mesh, where the checkpoint was."""
    system, keys = run.system, _keys(run.system)

    def array(name: str) -> Any:
        return np.load(directory / f"{manifest['prefix']}-{name}.npy", mmap_mode="r")

    def gather() -> Any:
        values = np.full((len(keys), 2 + len(manifest["times"])), np.nan)
        for rank in range(manifest["ranks"]):
            if len(stored := array(f"keys-{rank}")):
                places = stored.searchsorted(keys).clip(max=len(stored) - 1)
                found = stored[places] == keys
                values[found] = array(f"values-{rank}")[places[found]]
        if np.isnan(values).any():
            raise InputError(f"the checkpoint {directory} does not cover this case's unknowns. {_START_AGAIN}.")
        return np.ascontiguousarray(values.T)

    extremes, states = np.split(on_every_rank(system.comm, gather), [2])
    share = float(system.comm.rank == 0)
    enthalpies = np.array([system.enthalpy(state) for state in states])
    past = StepHistory(
        manifest["times"], states, enthalpies, share * np.array(manifest["heats"]), share * manifest["turnover"]
    )
    schedule = [(float(time), int(order)) for time, order in array("schedule")]
    run.state = IntegratorState(past, extremes, manifest["floor"], ControllerState(**manifest["pace"]), schedule)
    if f"{manifest['prefix']}-flows.npy" in manifest["files"]:
        run.state.flows = list(share * np.array(array("flows")))
    run.recorder.restore(array("rises"))
