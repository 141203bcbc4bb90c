"""Transport in two and three dimensions, as a term of the heat equation."""

from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats, Integers
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Tabulator
from condrad.fem_solver.physics.spectrum import SharedBand, emission_scale
from condrad.fem_solver.physics.terms import Operator
from condrad.fem_solver.space import Space
from condrad.fem_solver.transport.chords.response import BandResponse, chord_resolution
from condrad.fem_solver.transport.chords.room import checked_enclosure
from condrad.fem_solver.unknowns import Unknowns
from condrad.materials.laws import value_at


class TracedBand:
    """One band's `response`. This rank has the temperature of its places `own`, in the unknowns `rows`."""

    def __init__(
        self, band: SharedBand, response: BandResponse, unknowns: Integers, count: int, scales: Floats
    ) -> None:
        self.emission, self.response = band.emission, response
        self.own = np.flatnonzero((unknowns >= 0) & (unknowns < count))
        self.rows, self._scales = unknowns[self.own], scales[self.own]

    def gathered(self, values: Floats, comm: MPI.Comm) -> Floats:
        """Collective. At all places and in W/m^2, an emission that each rank gives at its own in kelvin."""
        whole = np.zeros(self.response.size)
        whole[self.own] = values * self._scales
        if comm.size > 1:
            comm.Allreduce(MPI.IN_PLACE, whole)
        return whole


class TracedRadiation(Operator):
    """Its Jacobian is dense, so `jacobian` only notes where it is taken, in `linearised_at`, for `add_product`."""

    def __init__(
        self,
        space: Space,
        unknowns: Unknowns,
        problem: Problem,
        bands: list[SharedBand],
        integral: Tabulator,
        accuracy: float,
    ) -> None:
        self._space, self._comm = space, (comm := space.comm)
        self.enclosure = checked_enclosure(space, problem)
        resolution = chord_resolution(accuracy)
        own = np.array([unknowns.temperature[name] for name in space.region_names])
        temperatures = np.hstack(comm.allgather(own + unknowns.start)) - unknowns.start
        scales = np.array([emission_scale(material, integral.scale) for material in self.enclosure.materials])
        self.bands = []
        for number, band in enumerate(bands):
            absorption, scattering = np.zeros((2, len(scales)))
            for name, optics in band.optics.items():
                region = space.region_names.index(name)
                absorption[region] = value_at(optics.absorption, integral.initial)
                scattering[region] = value_at(optics.scattering, integral.initial) * (1 - optics.asymmetry)
            response = BandResponse(self.enclosure, absorption, scattering, resolution, comm, number % comm.size)
            places = response.places
            numbers = temperatures[places.owners, places.nodes]
            self.bands.append(TracedBand(band, response, numbers, unknowns.count, scales[places.regions]))
        self.linearised_at: tuple[Floats, float, float] | None = None
        self._slopes: list[Floats] = []
        self._last_fields = np.zeros(0), np.zeros(0)

    def nodal(self, state: Floats) -> list[Floats]:
        return [band.emission(state[band.rows]) for band in self.bands]

    def add_residual(self, nodal: list[Floats], residual: Any) -> None:
        comm, heat = self._comm, residual.array
        emissions = [band.gathered(values, comm) for band, values in zip(self.bands, nodal, strict=True)]
        losses = [
            band.response.loss(emission) if band.response.root == comm.rank else emission
            for band, emission in zip(self.bands, emissions, strict=True)
        ]
        for band, loss in zip(self.bands, losses, strict=True):
            comm.Bcast(loss, root=band.response.root)
            heat += np.bincount(band.rows, loss[band.own], len(heat))

    def jacobian(self, state: Floats, time: float, shift: float) -> None:
        self.linearised_at = state.copy(), time, shift
        self._slopes = [band.emission.slope(state[band.rows]) for band in self.bands]

    def add_product(self, change: Floats, product: Any) -> None:
        """Add the last Jacobian times a `change` of the unknowns to a PETSc vector."""
        self.add_residual([slope * change[b.rows] for b, slope in zip(self.bands, self._slopes, strict=True)], product)

    def fields(self, state: Floats, cells: Integers) -> Floats:
        """Collective. [cell, node]: G less its initial value, then the flux along each axis, in this rank's `cells`."""
        if not all(self._comm.allgather(np.array_equal(state, self._last_fields[0]))):  # Each region asks in turn.
            emissions = zip(self.bands, self.nodal(state), strict=True)
            parts = [band.response.fields(band.gathered(values, self._comm)) for band, values in emissions]
            self._last_fields = state.copy(), np.sum(parts, axis=0)
        return self._last_fields[1][np.searchsorted(self.enclosure.cells, self._space.original_cells[cells])]
