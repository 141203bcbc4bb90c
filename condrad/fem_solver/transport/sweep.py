"""Follow the radiation of every source at once to its first collision, by upwind discontinuous Galerkin.

    sine (cosine dI/dr + (1 - cosine^2)/r dI/dcosine) = extinction (S - I)

The second term is absent in a slab. I is scaled so that its mean over all directions is G. The unknown is
I - S rather than I: in a thick cell the two agree to many digits, and the heat lies in their difference.
"""

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.transport.cells import Cells
from condrad.fem_solver.transport.directions import Directions, Fan
from condrad.fem_solver.transport.polynomials import differentiation


def excess_irradiation(cells: Cells, extinction: Floats, directions: Directions) -> Floats:
    """The square matrix that takes what leaves each place to what arrives there less what leaves.

    The places are the nodes, which send out S and receive G, and then the two walls, which send out and receive
    four times their radiosity and their irradiation.
    """
    per_cell = cells.degree + 1
    size = cells.count * per_cell + 2
    sines = directions.sines
    excess = np.zeros((size, size))
    turned = np.zeros((cells.count, len(sines), per_cell, size))
    mass, plain_mass = cells.mass(), cells.mass(by_volume=False)

    for fan in directions.fans:
        count = len(fan.cosines)
        from_turned, from_upwind, from_source = _cell_solutions(cells, extinction, fan, sines, mass, plain_mass)
        weights = np.outer(directions.sine_weights, fan.weights)
        step, inlet, outlet = (1, 0, per_cell - 1) if fan.outward else (-1, per_cell - 1, 0)
        behind, ahead = (size - 2, size - 1)[::step]
        upwind = np.zeros((len(sines), count, size))
        for cell in range(cells.count)[::step]:
            first = cell * per_cell
            upwind[..., behind] += 1
            upwind[..., first + inlet] -= 1
            departure = from_upwind[cell] @ upwind
            departure[..., first : first + per_cell] += from_source[cell]
            if cells.cylindrical:
                departure += from_turned[cell] @ turned[cell]
                turned[cell] = (fan.leaving @ departure.reshape(len(sines), count, -1)).reshape(turned[cell].shape)
            excess[first : first + per_cell] += (weights.ravel() @ departure.reshape(weights.size, -1)).reshape(
                -1, size
            )
            upwind, behind = departure[:, outlet::per_cell].copy(), first + outlet
        upwind[..., behind] += 1
        upwind[..., ahead] -= 1
        excess[ahead] += 4 * np.tensordot(weights * np.outer(sines, np.abs(fan.cosines)), upwind)
    return excess


def _cell_solutions(
    cells: Cells, extinction: Floats, fan: Fan, sines: Floats, mass: Floats, plain_mass: Floats
) -> list[Floats]:
    """I - S as [cell, sine, cosine and node, cause], for three sets of unit causes.

    They are I - S of the fan before at each node, the upwind I less this cell's S for each cosine, and S at each node.
    """
    count, per_cell = len(fan.cosines), cells.degree + 1
    streaming, causes = streaming_of(cells, fan, mass, plain_mass)
    collisions = np.kron(np.eye(count), extinction[:, None, None] * mass)
    matrices = streaming[:, None] + collisions[:, None] / sines[:, None, None]
    solutions = np.linalg.solve(matrices, np.concatenate(causes, axis=-1)[:, None])
    return np.split(solutions, [per_cell, per_cell + count], axis=-1)


def streaming_of(cells: Cells, fan: Fan, mass: Floats, plain_mass: Floats) -> tuple[Floats, list[Floats]]:
    """The left side of a fan's equations over the sine, in each cell, and their right sides for the three causes."""
    per_cell = cells.degree + 1
    inlet = np.eye(per_cell)[0 if fan.outward else -1]
    inlet_area = cells.area(cells.edges[:-1] if fan.outward else cells.edges[1:])[:, None, None]
    slope = mass @ differentiation(cells.nodes) / cells.widths[:, None, None]
    crossing = np.diag(np.abs(fan.cosines))
    streaming = (
        np.kron(np.diag(fan.cosines), slope)
        + np.kron(crossing, inlet_area * np.outer(inlet, inlet))
        + np.kron(fan.turning, 2 * np.pi * plain_mass)
    )
    causes = [
        np.kron(fan.entering[:, None], 2 * np.pi * plain_mass),
        np.kron(crossing, inlet_area * inlet[:, None]),
        np.kron(-fan.cosines[:, None], slope),
    ]
    return streaming, causes
