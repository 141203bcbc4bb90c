"""Writing snapshots of the fields for ParaView, each rank its own piece."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.fem_solver.output import vtk_files
from condrad.fem_solver.output.field_values import region_fields
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.fem_solver.solve import IntegratorState
from condrad.fem_solver.stack import dolfinx
from condrad.fem_solver.system import System
from condrad.files import make_directory, write_atomically
from condrad.geometries.mesh import coordinate_element


class FieldWriter:
    """Making one is collective, and so is `catch_up`. It remembers nothing of the run, which may be restarted.

    Cells keep their degree, with the evenly spaced nodes that VTK wants. Each region has points of its own, so the
    temperature jumps at a contact, and the flux wherever the material changes.
    """

    def __init__(self, system: System, directory: Path, times: Floats) -> None:
        self._system, self._directory, self._times = system, directory, times
        space, mesh, geometry = system.space, system.space.mesh, system.space.domain.geometry
        even = coordinate_element(mesh.shape, space.degree).points
        self._to_even = space.functions.element.basix_element.tabulate(0, even)[0, :, :, 0]
        keys = space.cell_regions[:, None] * (space.cell_nodes.max(initial=0) + np.int64(1)) + space.cell_nodes
        _, self._firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(dolfinx.cpp.io.perm_vtk(space.domain.topology.cell_type, len(even)))
        self._cells: Integers = numbers.reshape(keys.shape)[:, order]
        placing = coordinate_element(mesh.shape, mesh.order).tabulate(0, even)[0, :, :, 0]
        self._points = (placing @ geometry.x[geometry.dofmaps[0]]).reshape(-1, 3)[self._firsts]
        self._writers = [rank for rank, count in enumerate(space.comm.allgather(len(keys))) if count]

    def catch_up(self, integrator: IntegratorState) -> None:
        """Write each snapshot whose time falls within the last step."""
        first, last = self._times.searchsorted([integrator.past.times[1], integrator.time], side="right")
        for number in range(first, last):
            time = float(self._times[number])
            self._write(f"snapshot-{number + 1:04}", time, self._fields(integrator.state_at(time)))

    def _fields(self, state: Floats) -> dict[str, Floats]:
        space = self._system.space
        in_cells: dict[str, Floats] = {}
        for region in space.region_names:
            cells = space.cells_in(region)
            for name, values in region_fields(self._system, state, region).items():
                if name not in in_cells:
                    in_cells[name] = np.empty((*space.cell_nodes.shape, *values.shape[1:]))
                in_cells[name][cells] = np.einsum("pn,cn...->cp...", self._to_even, values[space.cell_nodes[cells]])
        return {name: values.reshape(-1, *values.shape[2:])[self._firsts] for name, values in in_cells.items()}

    def _write(self, name: str, time: float, fields: dict[str, Floats]) -> None:
        """Pieces, then their list, then the index: whatever a file names is whole."""
        space, comm, directory = self._system.space, self._system.comm, self._directory
        pieces = {rank: f"{name}-{rank + 1}of{comm.size}.vtu" for rank in self._writers}

        def write_piece() -> None:
            make_directory(directory)
            if comm.rank in pieces:
                content = vtk_files.piece(space.mesh.shape, self._points, self._cells, space.cell_regions, fields)
                write_atomically(directory / pieces[comm.rank], content)

        def write_lists() -> None:
            listing, index = directory / f"{name}.pvtu", directory / vtk_files.INDEX
            stale = [path for path in directory.glob(f"{name}-*of*.vtu") if path.name not in pieces.values()]
            write_atomically(listing, vtk_files.snapshot(list(pieces.values()), fields))
            earlier = {file: at for file, at in vtk_files.indexed(index).items() if at < time and file < listing.name}
            write_atomically(index, vtk_files.index(earlier | {listing.name: time}))
            for path in stale:
                with suppress(OSError):
                    path.unlink()

        on_every_rank(comm, write_piece)
        on_first_rank(comm, write_lists)
