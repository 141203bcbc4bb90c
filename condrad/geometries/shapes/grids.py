"""Sections of quadrilaterals: a disc, or a grid in which boxes of cells give way to rings round a rod.

Every node follows from the sizes by a formula, so a small change of a length moves the nodes a little and no more.
Points of the plane are complex numbers here, and a patch is an array of nodes with `order` steps to a cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.arrays import Integers
from condrad.geometries.mesh import Mesh, node_steps
from condrad.geometries.shapes.grading import Span, count, flattened

MOST_SQUEEZE = math.sqrt(0.5)
"""What is left of a row's height at the side of a grid, at the least, when a rim draws its corners in."""
_STEEPEST = 0.75
"""The logarithm of the largest ratio between the steps of a cell's nodes. At 1.1 a quadratic cell would fold."""
_ROUND_RINGS = 0.45
"""Up to this share of the way to their box, rings are circles."""
_CORE_SIDE, _CORE_CORNER = 0.5, 0.62
"""How far the block in the middle of a disc reaches along its axes and its diagonals, over the disc's radius."""


@dataclass(frozen=True)
class Inset:
    """Rings about a point of the x axis, at the radii of `spans`, in place of a box of the grid.

    The box lies between two edges of the `columns`, by number, and takes so many `rows`. The rings are round inside
    the rod, which is the first span, and take the shape of the box on the way to it.
    """

    centre: float
    spans: tuple[Span, ...]
    columns: tuple[int, int]
    rows: int


@dataclass(frozen=True)
class Disc:
    """A quarter of a disc, in rings at the radii of `spans` that have so many `sectors` (two or more)."""

    spans: tuple[Span, ...]
    sectors: int
    order: int

    @property
    def cell_count(self) -> int:
        return count(self.spans) * self.sectors + self.sectors**2 // 4

    def mesh(self) -> Mesh:
        patches, (radii, (middle, *regions)) = _Patches(self.order), flattened(self.spans)
        circle = np.exp(1j * np.linspace(0, math.pi / 2, self.order * self.sectors + 1))
        nodes = patches.nodes(_radii(radii[1:], self.order)[:, None] * circle)
        patches.disc(nodes[0], 0.0, self.sectors // 2, middle)
        patches.cells(nodes, np.array(regions)[:, None])
        return patches.mesh()


@dataclass(frozen=True)
class Grid:
    """Columns along x, and rows along y from zero. A cell has its row's region, or its column's if that is ANY.

    A square grid may have a `rim`: rings from its half width out to a circle. Its corners are then drawn in to fit.
    """

    columns: tuple[Span, ...]
    rows: tuple[Span, ...]
    order: int = 1
    insets: tuple[Inset, ...] = ()
    rim: Span | None = None

    @property
    def cell_count(self) -> int:
        across, up = count(self.columns), count(self.rows)
        total = across * up + (count([self.rim]) * (across + up * self._sides(0.0)) if self.rim else 0)
        for inset in self.insets:
            total += count(inset.spans) * (inset.columns[1] - inset.columns[0] + inset.rows * self._sides(inset.centre))
        return total

    def _sides(self, centre: float) -> int:
        """A box whose centre is on the mirror plane has no left side."""
        return 1 if centre == self.columns[0].edges[0] else 2

    def mesh(self) -> Mesh:
        order, patches = self.order, _Patches(self.order)
        (columns, across), (rows, up) = flattened(self.columns), flattened(self.rows)
        x, y = _steps(columns, order)[:, None], _steps(rows, order)
        if self.rim:
            half, radius = self.rim.edges[0], self.rim.edges[-1]
            bend = max(1 - ((half + radius) / half) ** 2 / 8, 0.0) / half**2  # The corners end half way to the circle.
            x, y = x * np.sqrt(1 - bend * y**2), y * np.sqrt(1 - bend * x**2)
        nodes = patches.nodes(x + 1j * y)
        regions = np.array([[row or column for row in up] for column in across], dtype=object)
        for inset in self.insets:
            left, right = inset.columns
            regions[left:right, : inset.rows] = None
            box = nodes[order * left : order * right + 1, : order * inset.rows + 1]
            patches.inset(_outline(box, self._sides(inset.centre)), inset)
        patches.cells(nodes, regions)
        if self.rim:
            patches.rim(_outline(nodes, self._sides(0.0)), self.rim)
        return patches.mesh()


class _Patches:
    def __init__(self, order: int) -> None:
        self._order = order
        self._points: Any = np.zeros(0, dtype=complex)
        self._blocks: list[tuple[str, Integers]] = []

    def mesh(self) -> Mesh:
        points = np.column_stack([self._points.real, self._points.imag])
        return Mesh.sorted_by_region(points, "quadrilateral", self._order, self._blocks)

    def nodes(self, places: Any) -> Integers:
        self._points = np.append(self._points, places)
        return np.arange(len(self._points) - places.size, len(self._points)).reshape(places.shape)

    def cells(self, nodes: Integers, regions: Any) -> None:
        """The `regions` are broadcast over the patch's cells. None leaves a cell out."""
        regions = np.broadcast_to(np.array(regions, dtype=object), (np.array(nodes.shape) - 1) // self._order)
        for name in dict.fromkeys(name for name in regions.flat if name is not None):
            steps = self._order * np.argwhere(regions == name)[:, None] + node_steps("quadrilateral", self._order)
            self._blocks.append((name, nodes[steps[..., 0], steps[..., 1]]))

    def inset(self, outline: Integers, inset: Inset) -> None:
        order, box = self._order, self._points[outline] - inset.centre
        edges, (middle, *regions) = flattened(inset.spans)
        rod, reach = inset.spans[0].edges[-1], min(edges[-1], np.abs(box).min())  # A rim may have lowered the box.
        edges = np.interp(edges, [0, rod, edges[-1]], [0, rod, reach]).tolist()
        radii = _radii(edges[1:], order)[:, None]
        circle = np.exp(1j * _steps(_angles(box[::order]), order))
        round_to = max(rod, _ROUND_RINGS * reach)
        squareness = _steps(np.maximum(np.array(edges[1:]) - round_to, 0) / (reach - round_to), order)[:, None]
        nodes = self.nodes(inset.centre + radii * circle + squareness * (box - reach * circle))
        nodes[-1] = outline
        self.disc(nodes[0], inset.centre, inset.rows, middle)
        self.cells(nodes, np.array(regions)[:, None])

    def rim(self, outline: Integers, span: Span) -> None:
        square, radii = self._points[outline], _steps(span.edges, self._order)[:, None]
        # Even angles draw a circle best, but a thin rim would fold unless its nodes lie on the same rays.
        thinness = (span.edges[0] / span.edges[-1]) ** 4
        even = _steps(_angles(square[:: self._order]), self._order)
        circle = np.exp(1j * ((1 - thinness) * even + thinness * _angles(square)))
        roundness = (radii - radii[0]) / (radii[-1] - radii[0])
        nodes = self.nodes((1 - roundness) * square + roundness * radii[-1] * circle)
        nodes[0] = outline
        self.cells(nodes, span.region)

    def disc(self, rim: Integers, centre: float, rows: int, region: str) -> None:
        """Fill a quarter or half of a circle: a block of so many `rows`, and one ring of cells round that."""
        order, circle = self._order, self._points[rim] - centre
        rays, sides = circle[::order], 2 if _angles(circle)[-1] > 0.75 * math.pi else 1
        bends = [0, rows, *([len(rays) - 1 - rows] if sides == 2 else []), len(rays) - 1]
        corners = rays[bends] * [_CORE_SIDE, *[_CORE_CORNER] * sides, _CORE_SIDE]
        right, top, *rest = (
            _meeting(rays[bends[n] : bends[n + 1] + 1], *corners[n : n + 2]) for n in range(len(bends) - 1)
        )
        top = top[::-1]
        left = rest[0][::-1] if rest else top[0] * _shares(right)
        across, up = _shares(top)[:, None], (_shares(left) + _shares(right)) / 2
        vertices = (1 - across) * left + across * right
        vertices += up * (top[:, None] - vertices[:, -1:])
        block = self.nodes(centre + _steps(_steps(vertices, order).T, order).T)
        inner = _outline(block, sides)
        ring = self.nodes(_steps(np.array([self._points[inner], self._points[rim]]), order))
        ring[0], ring[-1] = inner, rim
        self.cells(block, region)
        self.cells(ring, region)


def _steps(vertices: Any, order: int) -> Any:
    """With `order` even steps from each to the next, along the first axis."""
    vertices = np.asarray(vertices)
    between = np.linspace(vertices[:-1], vertices[1:], order, endpoint=False, axis=1)
    return np.concatenate([between.reshape(-1, *vertices.shape[1:]), vertices[-1:]])


def _radii(edges: Sequence[float], order: int) -> Any:
    """In even ratios. The logarithm, which is the field round a rod, is then nearly linear in each cell."""
    inner, outer = np.array(edges[:-1])[:, None], np.array(edges[1:])[:, None]
    logarithms = np.minimum(np.log(outer / inner), _STEEPEST * order)
    shares = np.expm1(logarithms * np.arange(order) / order) / np.expm1(logarithms)
    return np.append(inner + shares * (outer - inner), edges[-1])


def _outline(box: Integers, sides: int) -> Integers:
    """Anticlockwise from the x axis: up the right side, along the top, and with two `sides` down the left."""
    return np.concatenate([box[-1], box[-2::-1, -1], box[0, -2::-1][: box.shape[1] * (sides - 1)]])


def _angles(points: Any) -> Any:
    return np.abs(np.angle(points))


def _shares(points: Any) -> Any:
    """Of the way from the first to the last, along a straight line."""
    return np.abs((points - points[0]) / (points[-1] - points[0]))


def _meeting(rays: Any, start: complex, end: complex) -> Any:
    """Where rays from the origin meet the line through two points."""
    return rays * (start.conjugate() * end).imag / (rays.conjugate() * (end - start)).imag
