"""Nodes, Lagrange bases and Gauss rules."""

import numpy as np
from numpy.polynomial import legendre

from condrad.arrays import Floats


def lobatto_nodes(degree: int) -> Floats:
    """The degree + 1 Gauss-Lobatto nodes of [0, 1], in increasing order."""
    inner = legendre.Legendre.basis(degree).deriv().roots().real
    return np.concatenate([[0.0], (1 + inner) / 2, [1.0]])


def lagrange(nodes: Floats, points: Floats | float) -> Floats:
    """The Lagrange basis of `nodes` at `points`, along a new last axis."""
    same = np.eye(len(nodes), dtype=bool)
    factors = (np.asarray(points)[..., None, None] - nodes) / np.where(same, 1.0, nodes[:, None] - nodes)
    return np.where(same, 1.0, factors).prod(axis=-1)


def differentiation(nodes: Floats) -> Floats:
    """The matrix that takes a polynomial's values at `nodes` to its slopes there."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix = products[:, None] / products / gaps
    return matrix - np.diag(matrix.sum(axis=1))


def gauss_legendre(count: int, start: float = 0.0, end: float = 1.0) -> tuple[Floats, Floats]:
    """Points and weights on [start, end]."""
    points, weights = legendre.leggauss(count)
    return start + (end - start) * (1 + points) / 2, abs(end - start) * weights / 2


def gauss_rule(count: int, samples: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The rule of `count` points with the same first 2 count moments as the `masses` at the `samples`.

    Its points are the eigenvalues of multiplication by x among the orthonormal polynomials (Golub and Welsch).
    """
    scaled = 2 * (samples - samples.min()) / np.ptp(samples) - 1
    orthonormal, _ = np.linalg.qr(np.sqrt(masses)[:, None] * legendre.legvander(scaled, count - 1))
    points, vectors = np.linalg.eigh(orthonormal.T @ (samples[:, None] * orthonormal))
    return points, masses.sum() * vectors[0] ** 2
