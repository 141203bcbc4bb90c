"""Discontinuous polynomials on a row of cells, and the finer row that the intensity needs."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.transport.polynomials import gauss_legendre, lagrange, lobatto_nodes

THINNEST = 1e-11  # Of a cell, over its distance from the origin: round-off blurs thinner ones.


@dataclass(frozen=True)
class Cells:
    """A function is its values at the Gauss-Lobatto nodes, cell after cell."""

    edges: Floats
    degree: int
    cylindrical: bool

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def nodes(self) -> Floats:
        """Those of the unit cell."""
        return lobatto_nodes(self.degree)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    def positions(self, fractions: Floats) -> Floats:
        """[cell, point], for points given on the unit cell."""
        return self.edges[:-1, None] + self.widths[:, None] * fractions

    def area(self, positions: Floats) -> Floats:
        """Of the surface through each position: 1 for a slab, 2 pi r for a metre of cylinder."""
        return 2 * np.pi * positions if self.cylindrical else np.ones_like(positions)

    def mass(self, by_volume: bool = True) -> Floats:
        """[cell, i, j]: the integral of two basis functions over the volume, or else over the width."""
        points, weights = gauss_legendre(self.degree + 1)
        basis = lagrange(self.nodes, points)
        measure = self.widths[:, None] * weights * (self.area(self.positions(points)) if by_volume else 1)
        return np.einsum("cq,qi,qj->cij", measure, basis, basis)

    def values_on(self, other: "Cells") -> Floats:
        """The matrix that evaluates a function at the nodes of `other`, each as seen from inside its own cell."""
        starts, ends = other.edges[:-1, None], other.edges[1:, None]
        owners = np.clip(
            np.searchsorted(self.edges, other.positions(other.nodes)) - 1,
            np.searchsorted(self.edges, starts, side="right") - 1,
            np.searchsorted(self.edges, ends) - 1,
        )
        local = (starts - self.edges[owners] + other.widths[:, None] * other.nodes) / self.widths[owners]
        matrix = np.zeros((owners.size, self.count, self.degree + 1))
        matrix[np.arange(owners.size), owners.ravel()] = lagrange(self.nodes, local.ravel())
        return matrix.reshape(owners.size, -1)

    def integrals_to(self, ends: Floats) -> Floats:
        """The matrix that integrates a function over the volume, from the first edge to each of the `ends`."""
        points, weights = gauss_legendre(self.degree + 1)
        covered = np.clip((ends[:, None] - self.edges[:-1]) / self.widths, 0, 1)[..., None]
        fractions = covered * points
        measure = covered * self.widths[:, None] * weights * self.area(self.positions(fractions))
        # The basis at any point follows from its Legendre series, far cheaper here than its product form.
        series = np.polynomial.legendre.legvander(2 * fractions - 1, self.degree)
        to_series = np.linalg.inv(np.polynomial.legendre.legvander(2 * self.nodes - 1, self.degree))
        return (np.einsum("ecq,ecqi->eci", measure, series) @ to_series).reshape(len(ends), -1)


def graded_edges(cells: Cells, absorption: Floats, scattering: Floats, finest: float, growth: float) -> Floats:
    """The edges of `cells`, and more toward each wall and each change of optics, where the intensity is singular.

    Cells there are `finest` mean free paths thick, and each reaches at most `growth` times as far as the one before.
    Next to an inner cylinder they are also small beside its radius, since the angle that it fills falls steeply.
    """
    edges = cells.edges
    on_axis = cells.cylindrical and edges[0] == 0
    changes = (np.diff(absorption) != 0) | (np.diff(scattering) != 0)
    singular = edges[np.concatenate([[not on_axis], changes, [True]])]

    def divide(start: float, end: float, extinction: float) -> list[float]:
        below = start - singular[singular <= start].max(initial=-np.inf)
        above = singular[singular >= end].min() - end
        width = end - start
        bent = cells.cylindrical and start > 0
        thick = extinction * width > finest
        distance = min(below, above) if thick else below
        resolved = not thick and not (bent and width > finest * start)
        if resolved or width <= (growth - 1) * distance * 1.001 or width < THINNEST * max(abs(start), abs(end), span):
            return [end]
        reach = distance + width
        step = max(reach / growth, np.sqrt(distance * reach)) - distance
        middle = start + step if distance == below else end - step
        return divide(start, middle, extinction) + divide(middle, end, extinction)

    span = edges[-1] - edges[0]
    parts = (
        divide(*ends, extinction) for ends, extinction in zip(pairwise(edges), absorption + scattering, strict=True)
    )
    return np.concatenate([edges[:1], *parts])
