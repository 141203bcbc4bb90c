"""Henyey-Greenstein scattering in a slab or a cylinder.

The phase function multiplies the spherical harmonics of degree l by g^l. With the transport extinction
beta = ka + ks (1 - g), and S the source of the isotropic medium that has it, the equation is exactly

    direction . grad I + (beta + ks Q) (I - S) = 0,

where Q multiplies degree l > 0 by g - g^l. Q couples all ordinates in a cell, so no sweep can solve this. Each cell's
reflection and transmission are added to those of the cells before it instead.
"""

import numpy as np
from numpy.polynomial.legendre import Legendre

from condrad.arrays import Floats
from condrad.fem_solver.transport.cells import Cells
from condrad.fem_solver.transport.directions import Directions
from condrad.fem_solver.transport.sweep import streaming_of


def anisotropic_excess(
    cells: Cells, extinction: Floats, scattering: Floats, asymmetry: Floats, directions: Directions
) -> Floats:
    """What `excess_irradiation` gives, for a medium whose transport `extinction` has anisotropic `scattering` in it.

    Ordinates are numbered by cosine and then by sine, so the first half travel inward.
    """
    per_cell = cells.degree + 1
    size = cells.count * per_cell + 2
    along = np.outer(np.concatenate([fan.cosines for fan in directions.fans]), directions.sines).ravel()
    weights = np.outer(np.concatenate([fan.weights for fan in directions.fans]), directions.sine_weights).ravel()
    half = len(along) // 2
    inward, outward = slice(half), slice(half, 2 * half)
    redistribution = {g: _redistribution(g, along, weights, directions) for g in set(asymmetry.tolist())}
    collisions = [
        beta * np.eye(len(along)) + ks * redistribution[g]
        for beta, ks, g in zip(extinction, scattering, asymmetry.tolist(), strict=True)
    ]
    solutions = _solutions(cells, collisions, directions)

    # S before each face less S after it, which is what the upwind I - S gains on its way outward.
    jumps = np.zeros((cells.count + 1, size))
    firsts = np.arange(cells.count) * per_cell
    jumps[np.arange(cells.count + 1), np.append(size - 2, firsts + per_cell - 1)] = 1
    jumps[np.arange(cells.count + 1), np.append(firsts, size - 1)] = -1

    # What enters a cell outward is `reflection` times what leaves it inward, plus `arriving`.
    reflection, arriving = np.zeros((half, half)), np.tile(jumps[0], (half, 1))
    added = []
    for cell, solution in enumerate(solutions):
        back, on = solution[inward, 0], solution[outward, -1]
        own = slice(firsts[cell], firsts[cell] + per_cell)
        known = back[:, outward] @ arriving
        known[:, own] += back[:, 2 * half :]
        both = np.linalg.solve(np.eye(half) - back[:, outward] @ reflection, np.hstack([back[:, inward], known]))
        passed, known = both[:, :half], both[:, half:]
        added.append((reflection, arriving, passed, known))
        arriving = on[:, outward] @ (reflection @ known + arriving)
        arriving[:, own] += on[:, 2 * half :]
        reflection = on[:, outward] @ reflection @ passed + on[:, inward]
        arriving += jumps[cell + 1] - np.outer(reflection.sum(axis=1), jumps[cell + 1])

    excess = np.zeros((size, size))
    crossing = 4 * weights * np.abs(along)
    excess[-1] = crossing[outward] @ arriving
    leaving = np.zeros((half, size))
    for cell in range(cells.count)[::-1]:
        reflection, arriving, passed, known = added[cell]
        own = slice(firsts[cell], firsts[cell] + per_cell)
        entering = leaving - jumps[cell + 1]
        leaving = passed @ entering + known
        mean = np.tensordot(weights, solutions[cell], 1)
        excess[own] = mean[:, inward] @ entering + mean[:, outward] @ (reflection @ leaving + arriving)
        excess[own, own] += mean[:, 2 * half :]
    excess[-2] = crossing[inward] @ (leaving - jumps[0])
    return excess


def _solutions(cells: Cells, collisions: list[Floats], directions: Directions) -> list[Floats]:
    """For each cell I - S as [ordinate, node, cause]: each ordinate's upwind I less this cell's S, then S at nodes."""
    mass, plain_mass = cells.mass(), cells.mass(by_volume=False)
    fans, sines, per_cell = directions.fans, directions.sines, cells.degree + 1
    parts = [streaming_of(cells, fan, mass, plain_mass) for fan in fans]
    shape = (len(fans), len(fans[0].cosines), len(sines), per_cell)
    count, diagonal, solutions = len(collisions[0]), np.diag(sines), []
    for cell, collision in enumerate(collisions):
        matrix = np.kron(collision, mass[cell]).reshape(shape + shape)
        from_upwind, from_source = np.zeros(shape + shape[:3]), np.zeros((*shape, per_cell))
        for number, (streaming, causes) in enumerate(parts):
            own = streaming[cell].reshape(shape[1], per_cell, shape[1], per_cell)
            turned, upwind, source = (cause[cell].reshape(shape[1], per_cell, -1) for cause in causes)
            matrix[number, :, :, :, number] += np.einsum("aibj,st->asibtj", own, diagonal)
            if number:
                before = fans[number - 1].leaving
                matrix[number, :, :, :, number - 1] -= np.einsum("aij,b,st->asibtj", turned, before, diagonal)
            from_upwind[number, :, :, :, number] = np.einsum("aib,st->asibt", upwind, diagonal)
            from_source[number] = np.einsum("aij,s->asij", source, sines)
        known = np.hstack([from_upwind.reshape(-1, count), from_source.reshape(-1, per_cell)])
        solutions.append(np.linalg.solve(matrix.reshape(len(known), -1), known).reshape(count, per_cell, -1))
    return solutions


def _redistribution(asymmetry: float, along: Floats, weights: Floats, directions: Directions) -> Floats:
    """Q at the ordinates, whose components `along` x or r are given.

    The harmonics are made orthonormal under the `weights`, so scattering conserves energy and has the mean cosine g
    exactly. Those beyond what the ordinates resolve count as the first even or odd one that is left out.
    """
    sines = len(directions.sines)
    axial = np.sqrt(1 - np.tile(directions.sines, len(along) // sines) ** 2)
    highest = 2 * sines - 1 if sines > 1 else len(along) // 2 | 1
    orders = [(degree, even) for degree in range(highest + 1) for even in range(0, min(degree + 1, 2 * sines), 2)]
    functions = np.transpose(
        [Legendre.basis(degree - even)(along) * Legendre.basis(even)(axial) for degree, even in orders]
    )
    root = np.sqrt(weights)
    harmonics, _ = np.linalg.qr(root[:, None] * functions)
    identity = np.eye(len(along))
    reversal = identity.reshape(-1, sines, len(along))[::-1].reshape(identity.shape)
    rest = asymmetry ** (highest + 1) * ((1 + asymmetry) * identity + (1 - asymmetry) * reversal) / 2
    phase = rest + harmonics * asymmetry ** np.array([degree for degree, _ in orders]) @ harmonics.T
    phase -= harmonics @ (harmonics.T @ rest)
    symmetric = asymmetry * identity + (1 - asymmetry) * np.outer(root, root) - phase
    return symmetric * root / root[:, None]
