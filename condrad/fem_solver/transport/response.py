"""Radiation in a slab or a cylinder as a linear map from emission to heat, with scattering solved directly."""

from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.transport.anisotropy import anisotropic_excess
from condrad.fem_solver.transport.cells import Cells, graded_edges
from condrad.fem_solver.transport.directions import Directions, cylinder_directions, slab_directions
from condrad.fem_solver.transport.sweep import excess_irradiation


@dataclass(frozen=True)
class Response:
    """Matrices that act on E = 4 n^2 sigma T^4 at each cell's Gauss-Lobatto nodes, then at the first and last wall.

    `heat` gives the integral of absorption (G - E) times each node's basis function, then the net heat that each wall
    receives: W/m^2 in a slab, W/m in a cylinder. It is symmetric, and its rows and columns sum to zero.
    `incident` gives G at the nodes and `flux` the radiative flux toward the last wall, both in W/m^2.
    """

    heat: Floats
    incident: Floats
    flux: Floats


@dataclass(frozen=True)
class TransportResolution:
    """The arguments of `graded_edges` and of the directions, and the least degree of the intensity in space."""

    degree: int
    finest: float
    growth: float
    slab_borders: tuple[float, ...]
    cylinder_borders: tuple[float, ...]
    per_fan: int
    sines: int

    def directions(self, cylindrical: bool) -> Directions:
        if cylindrical:
            return cylinder_directions(self.cylinder_borders, self.per_fan, self.sines)
        return slab_directions(self.slab_borders, self.per_fan)


RESOLUTIONS = {
    1e-2: TransportResolution(2, 0.3, 4, (0, 0.2, 1), (0, 0.4, 1), 3, 3),
    1e-3: TransportResolution(3, 0.05, 3, (0, 0.03, 0.2, 1), (0, 0.15, 0.55, 1), 4, 4),
    1e-4: TransportResolution(4, 0.005, 2.5, (0, 0.01, 0.06, 0.3, 1), (0, 0.06, 0.25, 0.6, 0.88, 1), 4, 6),
}


def radiative_response(
    edges: Floats,
    degree: int,
    absorption: Floats,
    scattering: Floats,
    emissivities: tuple[float, float],
    cylindrical: bool,
    accuracy: float,
    asymmetry: Floats | float = 0.0,
) -> Response:
    """Grey transport with Henyey-Greenstein scattering between diffuse walls, for an emission of `degree` in a cell.

    `edges` are in metres; a cylinder's first edge at 0 is the axis, and no wall. `absorption` and `scattering` are
    in 1/m, one value a cell, as is the `asymmetry`. The intensity has finer cells of its own, so `edges` need only
    resolve the emission.
    Where nothing absorbs, neither cell nor wall, G is undetermined, and is given as the last wall's E.
    """
    resolution = RESOLUTIONS[max((level for level in RESOLUTIONS if level <= accuracy), default=min(RESOLUTIONS))]
    given = Cells(np.asarray(edges, dtype=float), degree, cylindrical)
    absorption, scattering = np.asarray(absorption, dtype=float), np.asarray(scattering, dtype=float)
    fine_edges = graded_edges(given, absorption, scattering, resolution.finest, resolution.growth)
    cells = Cells(fine_edges, max(degree, resolution.degree), cylindrical)
    parents = np.searchsorted(given.edges, fine_edges[:-1], side="right") - 1
    absorption, scattering, asymmetry = (
        np.broadcast_to(values, given.count)[parents] for values in (absorption, scattering, asymmetry)
    )
    extinction = absorption + scattering * (1 - asymmetry)

    # A wall is treated like a node: it absorbs the share `emissivity` of what reaches it, and scatters the rest.
    absorbed = np.divide(absorption, extinction, out=np.ones(cells.count), where=extinction > 0)
    absorbed = np.concatenate([np.repeat(absorbed, cells.degree + 1), emissivities])
    wall_uptake = cells.area(fine_edges[[0, -1]]) * emissivities / 4
    uptake = _with_walls(_block_diagonal(absorption[:, None, None] * cells.mass()), wall_uptake)
    emission = _with_walls(given.values_on(cells), np.ones(2))
    directions = resolution.directions(cylindrical)
    if (scattering * asymmetry).any():
        excess = anisotropic_excess(cells, extinction, scattering, asymmetry, directions)
    else:
        excess = excess_irradiation(cells, extinction, directions)
    imbalance = _imbalance(excess, absorbed, uptake.sum(axis=0), emission)

    heat = emission.T @ (uptake @ imbalance)
    heat = (heat + heat.T) / 2  # Reciprocity holds for the scheme, so these two lines remove only round-off.
    heat -= np.diag(heat.sum(axis=1))

    positions = given.positions(given.nodes).ravel()
    deposited = cells.integrals_to(positions) * np.repeat(absorption, cells.degree + 1) @ imbalance[:-2]
    areas = given.area(positions)
    flux = -(heat[-2] + deposited) / np.where(areas > 0, areas, 1)[:, None]
    return Response(heat, cells.values_on(given) @ (emission + imbalance)[:-2], flux)


def _imbalance(excess: Floats, absorbed: Floats, uptake: Floats, emission: Floats) -> Floats:
    """G - E, for each column of `emission`, from S = E + (1 - absorbed) (G - E) and G - S = excess S."""
    matrix = np.diag(absorbed) - excess * (1 - absorbed)
    known = excess @ emission
    # The equations sum to the balance of energy. Put in place of the last, it fixes G however little is absorbed.
    matrix[-1] = uptake if uptake.any() else np.eye(len(uptake))[-1]
    known[-1] = 0
    scale = np.abs(matrix).max(axis=1, keepdims=True)
    return np.linalg.solve(matrix / scale, known / scale)


def _block_diagonal(blocks: Floats) -> Floats:
    count, size, _ = blocks.shape
    return np.einsum("cd,cij->cidj", np.eye(count), blocks).reshape(count * size, -1)


def _with_walls(matrix: Floats, walls: Floats) -> Floats:
    """`matrix` with two more rows and columns, whose diagonal is `walls`."""
    padded = np.pad(matrix, (0, 2))
    padded[-2:, -2:] = np.diag(walls)
    return padded
