"""Radiation in one band, in two or three dimensions, as a linear map from emission to the heat lost.

With E = 4 n^2 sigma T^4 and A the exchange matrix, the places lose A S. S is what they send out, which is E where
nothing scatters or reflects. Elsewhere A S = D (E - S), with D the mass matrix times ka beta/ks in a cell, and times
eps/(4 (1 - eps)) on a face. That is solved directly, so nothing iterates however little is absorbed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy import sparse
from scipy.linalg import blas, lapack

from condrad.arrays import Floats
from condrad.errors import ComputationError
from condrad.fem_solver.parallel import on_every_rank
from condrad.fem_solver.transport.chords.enclosure import Enclosure
from condrad.fem_solver.transport.chords.launches import THINNING, Launcher
from condrad.fem_solver.transport.chords.room import padded
from condrad.fem_solver.transport.chords.tracer import Tracer

_ANCHOR = 1e-12
"""Of A's diagonal, added to D: with nothing that absorbs, S would be undetermined."""
_OPAQUE_DEPTHS = (120, 180)
"""The optical length of the mean chord at which chords begin to be thinned, and at which they all are."""
_IN_A_CAVITY = 6
"""With no medium to integrate, so many times more chords cost no more."""
_LEAST_SCATTERED = 1e-9
_CHUNK = 256


@dataclass(frozen=True)
class ChordResolution:
    """`counts` are the chords of a family over (degree + 1)^2, on a plane, an axisymmetric and a 3D mesh. At least
    `per_node` cross a cell for each of its nodes. A plane mesh has `polars` angles, and `bend` is the tessellation's.

    More chords come with a higher degree, so comparing two degrees shows their error too.
    """

    counts: tuple[float, float, float]
    per_node: float
    polars: int
    bend: float


_RESOLUTIONS = {
    1e-4: ChordResolution((7_000, 24_000, 48_000), 240, 6, 0.02),
    1e-3: ChordResolution((1_800, 6_000, 12_000), 60, 4, 0.06),
    1e-2: ChordResolution((600, 1_200, 3_000), 15, 3, 0.25),
}


def chord_resolution(accuracy: float) -> ChordResolution:
    """A run that refines itself asks for accuracies between those of the table."""
    table = np.log([[*row.counts, row.per_node, row.polars, row.bend] for row in _RESOLUTIONS.values()])
    values = (float(np.exp(np.interp(np.log(accuracy), np.log(list(_RESOLUTIONS)), column))) for column in table.T)
    plane, axisymmetric, solid, per_node, polars, bend = values
    return ChordResolution((plane, axisymmetric, solid), per_node, round(polars), bend)


class BandResponse:
    """Making one is collective, and the rank `root` keeps the matrix. The optics are those of each region, in 1/m."""

    def __init__(
        self,
        enclosure: Enclosure,
        absorption: Floats,
        scattering: Floats,
        resolution: ChordResolution,
        comm: MPI.Comm,
        root: int,
    ) -> None:
        self._enclosure, self._comm, self.root = enclosure, comm, root
        cells, cylindrical = len(enclosure.cells), enclosure.problem.cylindrical
        extinction = absorption + scattering
        self.places = enclosure.places(extinction == 0)
        self.size = padded(len(self.places.nodes))
        self._extinction = np.where(np.arange(len(enclosure.regions)) < cells, extinction[enclosure.regions], 0.0)
        cut, walls = enclosure.cut(resolution.bend)
        count = (
            resolution.counts[cut.dimension - 2 + (cylindrical or cut.dimension == 3)]
            * (enclosure.basis.degree + 1) ** 2
        )
        count *= 1 if extinction.any() else _IN_A_CAVITY
        per_cell = resolution.per_node * enclosure.basis.dim
        self.launcher = Launcher(cut, cylindrical, walls >= 0, self._extinction[:cells] == 0, count, per_cell)
        masses = enclosure.masses()
        rules = resolution.polars, walls, self.launcher.density, masses.sum(axis=(1, 2))
        self._tracer = on_every_rank(comm, lambda: Tracer(cut, cylindrical, enclosure.basis, *rules))
        opaque = self._opaque_shares()
        blocks = np.zeros((len(opaque), enclosure.basis.dim, enclosure.basis.dim))
        batches = self._batches()
        matrix = on_every_rank(
            comm, lambda: self._tracer.exchange(self.places.table, self._extinction, opaque, batches, blocks)
        )
        for array in (matrix, blocks) if comm.size > 1 else ():
            for rows in np.array_split(array, 1 + array.size // 2**24):
                comm.Reduce(MPI.IN_PLACE if comm.rank == root else rows, rows if comm.rank == root else None, root=root)

        def finish() -> None:
            if comm.rank == root:
                self._complete(matrix, blocks, opaque)
                self._factorise(matrix, masses, absorption, scattering)

        on_every_rank(comm, finish)

    def _batches(self) -> Iterator[np.ndarray]:
        """An opaque enclosure needs fewer chords. The two sets are blended, so results are continuous in the optics."""
        launcher, regions = self.launcher, self._enclosure.regions[: len(self.launcher.volumes)]
        depths = np.bincount(regions, self._extinction[: len(regions)] * launcher.volumes)[np.unique(regions)]
        depth = 4 * depths.min() / (launcher.wall_area or launcher.surfaces.sum())
        thinned = float(np.interp(depth, _OPAQUE_DEPTHS, (0, 1)))
        for share, weight in ((1, 1 - thinned), (1 / THINNING, thinned)):
            if weight:
                yield from launcher.batches(self._comm.rank, self._comm.size, share, weight)

    def _opaque_shares(self) -> Floats:
        """How much of each cell's diffusion limit is integrated exactly instead of along chords.

        The two agree on average, so any share is fair. This one is that which radiation reaches at the shortest
        wavelength that the cell holds, so the chords' unevenness leaves thick cells and stays out of thin ones.
        """
        launcher, shares = self.launcher, np.zeros(len(self._extinction))
        wavenumbers = 2 * self._enclosure.basis.degree * launcher.surfaces / (4 * launcher.volumes)
        depths = self._extinction[: len(wavenumbers)] / wavenumbers
        shares[: len(depths)] = depths**2 / (depths**2 + 1 / 3)
        return shares

    def _assembled(self, blocks: Floats) -> sparse.csr_array:
        table, size = self.places.table, self.size
        rows, columns = np.broadcast_arrays(table[:, :, None], table[:, None])
        kept = (rows >= 0) & (columns >= 0)
        return sparse.csr_array((blocks[kept], (rows[kept], columns[kept])), shape=(size, size))

    def _complete(self, matrix: Floats, blocks: Floats, opaque: Floats) -> None:
        thick = np.flatnonzero(opaque)
        for start in range(0, len(thick), _CHUNK):
            cells = thick[start : start + _CHUNK]
            diffusion = opaque[cells] / (3 * self._extinction[cells])
            blocks[cells] += diffusion[:, None, None] * self._enclosure.stiffnesses(cells)
        local = self._assembled(blocks).tocoo()
        matrix[local.row, local.col] += local.data / 2
        self._tracer.add_transpose(matrix)
        # Each chord conserves energy, but for round-off and for the little that is dropped in the dark.
        self._diagonal = matrix.diagonal() - matrix.sum(axis=1)
        np.fill_diagonal(matrix, self._diagonal)

    def _factorise(self, matrix: Floats, masses: Floats, absorption: Floats, scattering: Floats) -> None:
        """The factor of A + D takes the place of one triangle of A. Places that do not scatter get the identity."""
        enclosure, table = self._enclosure, self.places.table
        regions, extinction = enclosure.regions[: len(enclosure.cells)], absorption + scattering
        albedos = np.append(
            (scattering / np.where(extinction > 0, extinction, 1))[regions], 1 - enclosure.faces.emissivities
        )
        uptakes = np.append(absorption[regions], enclosure.faces.emissivities / 4)
        scatters = albedos > _LEAST_SCATTERED
        self._scatters = np.isin(np.arange(len(matrix)), table[scatters])
        self._matrix, self._shift = matrix.T, np.zeros(len(matrix))
        if not self._scatters.any():
            return
        factors = np.divide(uptakes, albedos, out=np.zeros(len(albedos)), where=scatters)
        anchors = np.where(self._diagonal > 0, _ANCHOR * self._diagonal, 1e-100) * self._scatters
        self._uptake = self._assembled(factors[:, None, None] * masses) + sparse.diags_array(anchors)
        lower = sparse.tril(self._uptake).tocoo()
        self._matrix[lower.row, lower.col] += lower.data
        for place in np.flatnonzero(~self._scatters):
            self._matrix[place, :place] = self._matrix[place:, place] = 0
            self._matrix[place, place] = 1
        self._matrix, failed = lapack.dpotrf(self._matrix, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise ComputationError("too few rays cross some cells for scattering to be solved; raise solver.accuracy")
        self._shift = self._diagonal - self._matrix.diagonal()

    def _exchanged(self, sources: Floats) -> Floats:
        return blas.dsymv(1.0, self._matrix, sources) + self._shift * sources

    def _departure(self, exchanged: Floats) -> Floats:
        """E - S, from A E."""
        halfway = blas.dtrsv(self._matrix, exchanged * self._scatters, lower=True)
        return blas.dtrsv(self._matrix, halfway, lower=True, trans=1)

    def loss(self, emission: Floats) -> Floats:
        """On the root alone."""
        exchanged = self._exchanged(emission)
        if not self._scatters.any():
            return exchanged
        departure = self._departure(exchanged)
        if self._scatters[: len(self.places.nodes)].all():
            return self._uptake @ departure
        return np.where(self._scatters, self._uptake @ departure, exchanged - self._exchanged(departure))

    def fields(self, emission: Floats) -> Floats:
        """Collective. [cell, node]: G and then the flux along each axis, in the enclosure's cells.

        They are fitted to the intensity along the chords.
        """
        comm, sources, count = self._comm, emission, len(self._enclosure.cells)
        if comm.rank == self.root and self._scatters.any():
            sources = emission - self._departure(self._exchanged(emission))
        arguments = self.places.table, self._extinction, comm.bcast(sources, root=self.root), self._batches()
        tallies = on_every_rank(comm, lambda: self._tracer.tallies(*arguments))[:count]
        comm.Allreduce(MPI.IN_PLACE, tallies.view(float))
        fitted = np.linalg.pinv(tallies["mass"], hermitian=True) @ tallies["loads"]
        # Over all directions the mean square of each component is a third. The chords' is made so too.
        fitted[..., 1:] = (
            fitted[..., 1:] @ np.linalg.pinv(tallies["spread"]) * tallies["mass"].sum(axis=(1, 2))[:, None, None] / 3
        )
        return fitted
