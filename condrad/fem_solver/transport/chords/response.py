"""Radiation in one band, in two or three dimensions, as a linear map from emission to the heat lost.

With E = 4 n^2 sigma T^4 and A the exchange matrix, the places lose A S. S is what they send out, which is E where
nothing scatters or reflects. Elsewhere A S = D (E - S), with D the mass matrix times ka beta/ks in a cell, and times
eps/(4 (1 - eps)) on a face. That is solved directly, so nothing iterates however little is absorbed.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats, Integers
from condrad.errors import ComputationError
from condrad.fem_solver.parallel import on_every_rank
from condrad.fem_solver.transport.chords.anisotropy import (
    LEAST_SCATTERED,
    BandOptics,
    directed_elements,
    eliminate,
    with_directions,
)
from condrad.fem_solver.transport.chords.enclosure import Enclosure
from condrad.fem_solver.transport.chords.launches import THINNING, Launcher
from condrad.fem_solver.transport.chords.resolution import ChordResolution
from condrad.fem_solver.transport.chords.room import padded
from condrad.fem_solver.transport.chords.shared_matrix import SharedMatrix, add_up
from condrad.fem_solver.transport.chords.thick_cells import corrections, opaque_shares
from condrad.fem_solver.transport.chords.tracer import Tracer
from condrad.fem_solver.transport.chords.viewpoints import thin_widths, viewpoints
from condrad.fem_solver.transport.chords.watched import attention, scale_to_areas

_ANCHOR = 1e-12
"""Of A's diagonal, added to D: with nothing that absorbs, S would be undetermined."""
_OPAQUE_DEPTHS = (120, 180)
"""The optical length of the mean chord at which chords begin to be thinned, and at which they all are."""
_IN_A_CAVITY = 6
"""With no medium to integrate, so many times more chords cost no more."""
_PATCH_ERROR = 0.02
"""Of the accuracy: the doubt in one patch of a node's directions. Simpson's rule is far better than that doubt."""
_CHUNK = 256
"""Thick cells that are corrected together, which bounds the memory of their quadrature."""


class BandResponse:
    """Making one is collective, and so is every method. Vectors run over the `places`, and are whole on every rank."""

    def __init__(self, enclosure: Enclosure, optics: BandOptics, resolution: ChordResolution, comm: MPI.Comm) -> None:
        self._enclosure, self._optics, self._resolution, self._comm = enclosure, optics, resolution, comm
        regions, emissivities = enclosure.regions[: len(enclosure.cells)], enclosure.faces.emissivities
        albedos = np.append(optics.albedos[regions, 0], 1 - emissivities)
        scatters, masses = albedos > LEAST_SCATTERED, enclosure.masses()
        self.places = enclosure.places(optics.extinction == 0, scatters)
        self.size = padded(len(self.places.nodes))
        self._table = with_directions(enclosure, optics, self.places.table, self.size)
        extinction = np.append(optics.extinction[regions], np.zeros(len(emissivities)))
        self._cut, walls = enclosure.cut(resolution.bend)
        self._kind = 2 * (self._cut.dimension - 2) + self._cut.cylindrical
        count = resolution.counts[self._kind] * (enclosure.basis.degree + 1) ** 2
        count *= 1 if optics.extinction.any() else _IN_A_CAVITY
        per_cell = resolution.per_node * enclosure.basis.dim
        free = np.append(np.zeros(len(regions), dtype=bool), (enclosure.faces.walls >= 0) & ~enclosure.held)
        density, watched = attention(self._cut, walls, free, enclosure.problem)
        self.launcher = Launcher(self._cut, walls >= 0, density, optics.extinction[regions] == 0, count, per_cell)
        medium = walls, self.launcher.density, masses.sum(axis=(1, 2)), extinction
        self._tracer = on_every_rank(
            comm, lambda: Tracer(self._cut, enclosure.basis, *medium, resolution.polars, optics.order)
        )
        (matrix, sampled), self._directed = self._exchange(masses), np.zeros((0, self.size))
        if optics.order:
            matrix, self._directed = on_every_rank(comm, lambda: eliminate(matrix, self.size))
        table, faces = self.places.table, slice(len(regions), None)
        scale_to_areas(matrix, table[watched], table[faces], masses[faces], sampled[faces])
        # Each chord conserves energy, but for round-off and for the little that is dropped in the dark.
        diagonal = matrix.diagonal() - matrix.sum(axis=1)
        np.fill_diagonal(matrix, diagonal)
        self._leading = int(self.places.table[scatters].max(initial=-1)) + 1
        self._matrix = SharedMatrix(matrix, self._leading, comm)
        self._anchors = np.where(diagonal > 0, _ANCHOR * diagonal, 1e-100)[: self._leading]
        uptakes = np.append(optics.absorption[regions], emissivities / 4)[scatters] / albedos[scatters]
        self._factorise(self.places.table[scatters], uptakes[:, None, None] * masses[scatters])

    def _exchange(self, masses: Floats) -> tuple[Floats, Floats]:
        """A, with the places of every function; and what the chords sampled in each element."""
        enclosure, optics, comm = self._enclosure, self._optics, self._comm
        shares, directed = opaque_shares(enclosure, optics, self.launcher), directed_elements(enclosure, optics)
        albedos = np.ascontiguousarray(np.where(directed[:, None], optics.albedos[enclosure.regions, 1:], 1.0))
        matrix, limits = on_every_rank(
            comm, lambda: self._tracer.exchange(self._batches(), self._table, shares, albedos)
        )
        limits, thick = add_up(comm, limits), np.flatnonzero(shares)[comm.rank :: comm.size]
        for start in range(0, len(thick), _CHUNK):
            cells = thick[start : start + _CHUNK]
            blocks = corrections(enclosure, optics, cells, shares[cells], limits[cells], masses[cells])
            np.add.at(matrix, (self.places.table[cells, :, None], self.places.table[cells, None]), blocks)
        return add_up(comm, matrix), limits

    def _batches(self) -> Iterator[np.ndarray]:
        """An opaque enclosure needs fewer chords. The two sets are blended, so results are continuous in the optics."""
        launcher, regions = self.launcher, self._enclosure.regions[: len(self.launcher.volumes)]
        depths = np.bincount(regions, self._optics.transport_extinction[regions] * launcher.volumes)[np.unique(regions)]
        depth = 4 * depths.min() / (launcher.wall_area or launcher.surfaces.sum())
        thinned = float(np.interp(depth, _OPAQUE_DEPTHS, (0, 1)))
        for share, weight in ((1, 1 - thinned), (1 / THINNING, thinned)):
            if weight:
                yield from launcher.batches(self._comm.rank, self._comm.size, share, weight)

    def _factorise(self, table: Integers, blocks: Floats) -> None:
        """D has these `blocks` at the places of the `table`. Each rank keeps some of them, to multiply by."""
        present, leading, own = table >= 0, np.arange(self._leading), slice(self._comm.rank, None, self._comm.size)
        pairs = present[:, :, None] & present[:, None]
        rows, columns = (
            np.append(side[pairs], leading) for side in np.broadcast_arrays(table[..., None], table[:, None])
        )
        if not self._matrix.factorise(rows, columns, np.append(blocks[pairs], self._anchors)):
            raise ComputationError("too few rays cross some cells for scattering to be solved; raise solver.accuracy")
        self._uptake = table.clip(0)[own], (blocks * pairs)[own]

    def loss(self, emission: Floats) -> Floats:
        loss = self._matrix.times(emission)
        if leading := self._leading:
            departure, (table, blocks) = self._matrix.solve(loss[:leading]), self._uptake
            taken = np.bincount(table.ravel(), (blocks @ departure[table][..., None]).ravel(), leading).astype(float)
            parts = add_up(self._comm, np.append(taken, self._matrix.trailing(departure)))
            loss[:leading] = parts[:leading] + self._anchors * departure
            loss[leading:] -= parts[leading:]
        return loss

    @cached_property
    def _views(self) -> tuple[np.ndarray, Integers, Floats]:
        widths = thin_widths(self._enclosure, self.launcher.volumes, self.launcher.surfaces)
        return *viewpoints(self._enclosure, self._cut), widths

    def fields(self, emission: Floats) -> Floats:
        """[cell, node]: G and then the flux along each axis, in the enclosure's cells."""
        comm, resolution, sources = self._comm, self._resolution, emission.copy()
        sources[: self._leading] -= self._matrix.solve(self._matrix.times(emission)[: self._leading])
        contrast = np.ptp(sources[: len(self.places.nodes)])
        sources = np.concatenate([sources, self._directed @ sources, [0]])[self._table]
        tolerance = _PATCH_ERROR * resolution.accuracy
        effort = np.array([resolution.patches[self._kind], resolution.halvings[self._kind], tolerance, contrast])
        (points, numbers, widths), own = self._views, slice(comm.rank, None, comm.size)
        fields = np.zeros((len(points), 1 + self._cut.dimension))
        fields[own] = on_every_rank(comm, lambda: self._tracer.gather(points[own].copy(), effort, sources, widths))
        return add_up(comm, fields)[numbers]
