"""Temperature, incident radiation and radiative flux at the nodes of one region.

    P1:         G = the sum over the bands,  q = -sum of grad G/(3 beta)
    Rosseland:  G = 4 n^2 sigma T^4,         q = -kr grad T

Discrete ordinates give both from the emission. What jumps from cell to cell is averaged over the region's cells at
each node, those of other ranks included.
"""

from collections.abc import Iterator

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.fem_solver.physics.coefficients import CLEAREST
from condrad.fem_solver.physics.ordinates import Transport
from condrad.fem_solver.physics.spectrum import emission_scale
from condrad.fem_solver.space import Space
from condrad.fem_solver.stack import dolfinx
from condrad.fem_solver.system import System
from condrad.geometries.cell_maps import jacobians
from condrad.materials.laws import STEFAN_BOLTZMANN

_CHUNK = 10_000


def region_fields(system: System, state: Floats, region: str) -> dict[str, Floats]:
    """Collective. `T` in K, and with radiation `G` and `radiative_flux` in W/m^2; an opaque region has no G.

    The arrays run over all nodes of this rank's cells, and have a meaning at those of the region.
    """
    space, problem = system.space, system.problem
    material, rise = problem.regions[region], _at_nodes(space, state, system.unknowns.temperature[region])
    fields = {"T": problem.initial_temperature + rise}
    if problem.radiation == "none":
        return fields
    incident, flux = np.full(len(rise), np.nan), np.zeros((len(rise), 3))
    if material.spectrum:
        black = 4 * material.refractive_index**2 * STEFAN_BOLTZMANN
        if problem.radiation == "rosseland":
            incident = black * fields["T"] ** 4
            flux = -material.radiative_conductivity(fields["T"])[:, None] * _gradient(space, region, rise)
        else:
            incident[:] = black * problem.initial_temperature**4
            is_p1, exact = problem.radiation == "p1", _traced if problem.is_traced else _ordinates
            for excess, part in _p1(system, state, region, fields["T"]) if is_p1 else exact(system, state, region):
                incident += excess
                flux += part
    return fields | {"G": incident, "radiative_flux": flux}


def _at_nodes(space: Space, state: Floats, unknowns: Integers) -> Floats:
    values = np.zeros(len(unknowns))
    values[unknowns >= 0] = state[unknowns[unknowns >= 0]]
    return space.with_ghosts(values)


def _p1(system: System, state: Floats, region: str, temperature: Floats) -> Iterator[tuple[Floats, Floats]]:
    """For each band, G less its initial value, and the flux."""
    space, scale = system.space, emission_scale(system.problem.regions[region], system.integral.scale)
    least = CLEAREST / np.ptp(space.mesh.points, axis=0).max()
    for band, unknowns in zip(system.bands, system.unknowns.radiation, strict=True):
        excess = scale * _at_nodes(space, state, unknowns)
        extinction = np.maximum(band.optics[region].transport_extinction(temperature), least)
        yield excess, -_gradient(space, region, excess) / (3 * extinction[:, None])


def _ordinates(system: System, state: Floats, region: str) -> Iterator[tuple[Floats, Floats]]:
    """The same for each band and each run of participating cells. They lie on one rank."""
    space = system.space
    for term in (term for term in system.terms if isinstance(term, Transport)):
        emission = term.scale * term.function(state[term.emitters])
        own = np.repeat(space.cell_regions[term.cells] == space.region_names.index(region), space.degree + 1)
        nodes = system.unknowns.node[term.emitters[:-2]][own]
        counts = np.maximum(np.bincount(nodes, minlength=space.node_count), 1)
        excess, flux = (
            np.bincount(nodes, (matrix @ emission)[own], space.node_count) / counts
            for matrix in (term.response.incident, term.response.flux)
        )
        yield excess, flux[:, None] * [1, 0, 0]


def _traced(system: System, state: Floats, region: str) -> Iterator[tuple[Floats, Floats]]:
    """The same for all bands together."""
    from condrad.fem_solver.transport.chords.term import TracedRadiation

    space, cells = system.space, system.space.cells_in(region)
    values = next(part for part in system.operators if isinstance(part, TracedRadiation)).fields(state, cells)
    sums = dolfinx.la.vector(space.node_map, 5)
    totals = sums.array.reshape(-1, 5)
    np.add.at(totals[:, : values.shape[2]], space.cell_nodes[cells], values)
    np.add.at(totals[:, 4], space.cell_nodes[cells], 1.0)
    sums.scatter_reverse(dolfinx.la.InsertMode.add)
    sums.scatter_forward()
    means = totals / np.maximum(totals[:, 4:], 1)
    yield means[:, 0], means[:, 1:4]


def _gradient(space: Space, region: str, values: Floats) -> Floats:
    """Collective. With three components, whatever the dimension."""
    mesh, geometry, element = space.mesh, space.domain.geometry, space.functions.element.basix_element
    slopes = element.tabulate(1, element.points)[1:, :, :, 0]
    sums = dolfinx.la.vector(space.node_map, 4)
    totals = sums.array.reshape(-1, 4)
    own = space.cells_in(region)
    for cells in np.split(own, range(_CHUNK, len(own), _CHUNK)):
        nodes, places = space.cell_nodes[cells], geometry.x[geometry.dofmaps[0][cells], : mesh.dimension]
        maps = jacobians(mesh.shape, mesh.order, places - places[:, :1], element.points)
        volumes = np.abs(np.linalg.det(maps))
        sound = volumes > 1e-6 * volumes.max(axis=1, keepdims=True)  # A cell may have a corner of 180 degrees.
        reference = np.einsum("dpn,cn->cpd", slopes, values[nodes] - values[nodes[:, :1]])
        np.add.at(
            totals[:, : mesh.dimension], nodes[sound], np.linalg.solve(maps[sound], reference[sound, :, None])[..., 0]
        )
        np.add.at(totals[:, 3], nodes[sound], 1.0)
    sums.scatter_reverse(dolfinx.la.InsertMode.add)
    sums.scatter_forward()
    return totals[:, :3] / np.maximum(totals[:, 3:], 1)
