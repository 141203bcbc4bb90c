"""The terms of discrete ordinates: for each band and each run of participating cells, one dense block."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from condrad.arrays import Integers
from condrad.cases.problem import Problem
from condrad.cases.schema import KeyedError
from condrad.fem_solver.nodal import Tabulator
from condrad.fem_solver.space import Block, Space
from condrad.fem_solver.spectrum import SharedBand, emission_scale
from condrad.fem_solver.terms import Potential, Term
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
) -> Iterator[Term]:
    """For a space that lies on one rank."""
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

    in_order = x[nodes[:, 0]].argsort()
    pieces = np.cumsum(np.append(False, nodes[in_order[1:], 0] != nodes[in_order[:-1], -1]))
    for band in bands:
        runs = groupby(zip(in_order, pieces, strict=True), lambda at: (regions[at[0]] in band.optics, at[1]))
        for cells in (np.array([cell for cell, _ in run]) for (participates, _), run in runs if participates):
            _require_one_index(problem, [regions[cell] for cell in cells])
            optics = [band.optics[regions[cell]] for cell in cells]
            first, last = wall_beyond(cells[0], 0), wall_beyond(cells[-1], -1)
            response = radiative_response(
                np.append(x[nodes[cells, 0]], x[nodes[cells[-1], -1]]),
                space.degree,
                np.array([value_at(own.absorption, integral.initial) for own in optics]),
                np.array([value_at(own.scattering, integral.initial) for own in optics]),
                (first[1], last[1]),
                problem.cylindrical,
                accuracy,
            )
            emitters = np.append(rises[cells], [first[0], last[0]])
            distinct, place = np.unique(emitters, return_inverse=True)
            gather = np.eye(len(distinct))[place]
            scale = emission_scale(problem.regions[regions[cells[0]]], integral.scale)
            count = len(distinct)
            values = -scale * (gather.T @ response.heat @ gather).ravel()
            pointers, columns = np.arange(count + 1) * count, np.tile(np.arange(count), count)
            block = Block(unknowns.node[distinct], pointers, columns, values, np.array([0, count]))
            yield Transport(block, [(distinct, 1)], [distinct], band.emission, response, cells, emitters, scale)


def _require_one_index(problem: Problem, regions: list[str]) -> None:
    """Rays go straight: they are neither refracted nor reflected between participating regions."""
    for first, second in pairwise(regions):
        if problem.regions[first].refractive_index != problem.regions[second].refractive_index:
            cause = f"discrete ordinates do not refract, and {first} and {second} touch but differ in refractive_index"
            raise KeyedError("radiation.model", f'{cause}; give both the same, or choose "p1"')
