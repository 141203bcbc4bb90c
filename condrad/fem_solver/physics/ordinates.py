"""The terms of discrete ordinates. In 1D, for each band and each run of participating cells, one dense block."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Tabulator
from condrad.fem_solver.physics.spectrum import SharedBand, emission_scale
from condrad.fem_solver.physics.terms import Part, Potential
from condrad.fem_solver.space import Block, Space
from condrad.fem_solver.transport.chords.enclosure import require_one_index
from condrad.fem_solver.transport.response import Response, radiative_response
from condrad.fem_solver.unknowns import Unknowns
from condrad.materials.laws import value_at


@dataclass(eq=False)
class Transport(Potential):
    """Its `response` takes the emission at the unknowns `emitters`: the nodes of its `cells` in order, then the walls.

    The `scale` turns emission in kelvin into W/m^2.
    """

    response: Response
    cells: Integers
    emitters: Integers
    scale: float


def ordinate_terms(
    space: Space, unknowns: Unknowns, problem: Problem, bands: list[SharedBand], integral: Tabulator, accuracy: float
) -> Iterator[Part]:
    """Collective. A 1D space must lie on one rank."""
    if problem.is_traced:
        from condrad.fem_solver.transport.chords.term import TracedRadiation

        yield TracedRadiation(space, unknowns, problem, bands, integral, accuracy)
        return
    x = space.points[:, 0]
    nodes = np.take_along_axis(space.cell_nodes, x[space.cell_nodes].argsort(axis=1), axis=1)
    regions = [space.region_names[number] for number in space.cell_regions]
    rises = np.array([unknowns.temperature[region][row] for region, row in zip(regions, nodes, strict=True)])

    def wall_beyond(cell: int, end: int) -> tuple[int, float]:
        """The unknown and the emissivity of what closes a run at one end of a cell."""
        node = nodes[cell, end]
        for other in np.flatnonzero(nodes[:, -1 - end] == node):
            return rises[other, -1 - end], problem.regions[regions[other]].emissivity
        for name, wall in problem.walls.items():
            if (block := space.face_mass(regions[cell], wall=name)) and node in block.nodes:
                return rises[cell, end], wall.inward_emissivity
        return rises[cell, end], 0.0

    participates = np.array([bool(problem.regions[region].spectrum) for region in regions])
    in_order = np.flatnonzero(participates)[x[nodes[participates, 0]].argsort()]
    breaks = np.flatnonzero(nodes[in_order[1:], 0] != nodes[in_order[:-1], -1]) + 1
    for cells in np.split(in_order, breaks):
        names = [regions[cell] for cell in cells]
        for first, second in pairwise(names):
            require_one_index(problem, first, second)
        scale = emission_scale(problem.regions[names[0]], integral.scale)
        edges = np.append(x[nodes[cells, 0]], x[nodes[cells[-1], -1]])
        walls, emissivities = zip(wall_beyond(cells[0], 0), wall_beyond(cells[-1], -1), strict=True)
        emitters = np.append(rises[cells], walls)
        distinct, place = np.unique(emitters, return_inverse=True)
        for band in bands:
            absorption = np.array([value_at(band.optics[name].absorption, integral.initial) for name in names])
            scattering = np.array([value_at(band.optics[name].scattering, integral.initial) for name in names])
            asymmetry = np.array([band.optics[name].asymmetry for name in names])
            response = radiative_response(
                edges, space.degree, absorption, scattering, emissivities, problem.cylindrical, accuracy, asymmetry
            )
            block = _dense_block(unknowns.node[distinct], place, -scale * response.heat)
            yield Transport(block, [(distinct, 1)], [distinct], band.emission, response, cells, emitters, scale)


def _dense_block(nodes: Integers, place: Integers, matrix: Floats) -> Block:
    """The `matrix` with each of its rows and columns added to that of its `place` among the `nodes`."""
    count = len(nodes)
    values = np.bincount((place[:, None] * count + place).ravel(), matrix.ravel()).astype(float)
    return Block(nodes, np.arange(count + 1) * count, np.tile(np.arange(count), count), values, np.array([0, count]))
