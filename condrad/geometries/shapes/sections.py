"""Cross-sections drawn in Gmsh: rings of curved cells round each rod and along the wall, free triangles between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.geometries.gmsh_model import cells_of, gmsh_model, points_by_tag
from condrad.geometries.mesh import Mesh, coordinate_element
from condrad.geometries.shapes.grading import Span, count, flattened

_OPTIONS = {"Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeFromPoints": 0, "Mesh.LcIntegrationPrecision": 1e-3}


@dataclass(frozen=True)
class Rings:
    """Circles about a point of the x axis, at the radii of `spans`, with `sectors` cells to a quarter turn."""

    centre: float
    spans: tuple[Span, ...]
    sectors: int

    @property
    def reach(self) -> float:
        return self.spans[-1].edges[-1]


@dataclass(frozen=True)
class Frame:
    """Rectangles inside a block of half sizes (x, y), at the offsets of `spans`, which rise to zero.

    `sectors` are the numbers of cells along the two half sizes.
    """

    half_sizes: tuple[float, float]
    spans: tuple[Span, ...]
    sectors: tuple[int, int]


@dataclass(frozen=True)
class Section:
    """`quarters` (1 or 2) of a section: `rods` by increasing x, and if they do not fill it, sample out to a `rim`.

    There the cells are at most `growth` times their distance from a rod, and follow `radial_size`, which is rows
    of a distance from the origin and a size.
    """

    rods: tuple[Rings, ...]
    order: int
    quarters: int = 1
    rim: Rings | Frame | None = None
    growth: float = 1.0
    radial_size: tuple[tuple[float, float], ...] = ()

    def size_at(self, x: Any, y: Any) -> Any:
        distances, sizes = zip(*self.radial_size, strict=True)
        size = np.interp(np.hypot(x, y), distances, sizes)
        for rod in self.rods:
            size = np.minimum(size, self.growth * np.maximum(np.hypot(x - rod.centre, y), rod.reach))
        return size

    @property
    def cell_count(self) -> float:
        """An estimate that needs no meshing."""
        rings = [*self.rods, *([self.rim] if self.rim else [])]
        total: float = sum(2 * count(part.spans) * self.quarters * int(np.sum(part.sectors)) for part in rings)
        for (inner, size), (outer, _) in pairwise(self.radial_size):
            total += 1.8 * self.quarters * (outer**2 - inner**2) / size**2
        return total + (len(self.rods) - 1) * 30 / self.growth**2

    def mesh(self) -> Mesh:
        # Gmsh's tolerances suit a model of size one.
        scale = max(self.rim.half_sizes) if isinstance(self.rim, Frame) else (self.rim or self.rods[0]).reach
        with gmsh_model(_OPTIONS) as gmsh:
            drawing = _Drawing(gmsh.model.geo, self.quarters, scale)
            outlines = [drawing.rings(rod)[-1] for rod in self.rods]
            if self.rim is not None:
                rim = drawing.frame(self.rim) if isinstance(self.rim, Frame) else drawing.rings(self.rim)
                drawing.fill(rim[0], outlines)
                gmsh.model.mesh.setSizeCallback(lambda *at: float(self.size_at(at[2] * scale, at[3] * scale)) / scale)
            gmsh.model.geo.synchronize()
            gmsh.model.mesh.generate(2)
            gmsh.model.mesh.removeSizeCallback()
            gmsh.model.mesh.setOrder(self.order)
            points = points_by_tag(gmsh)[:, :2] * scale
            cells = {surface: cells_of(gmsh, 2, surface) for surface in drawing.regions}
        for centre in set(drawing.centres.values()):
            rings = np.concatenate([cells[surface] for surface, other in drawing.centres.items() if other == centre])
            _bend(points, rings, centre, self.order)
        blocks = [(region, cells[surface]) for surface, region in drawing.regions.items()]
        return Mesh.sorted_by_region(points, "triangle", self.order, blocks)


def _bend(points: Floats, cells: Integers, centre: float, order: int) -> None:
    """Make cells straight in polar coordinates. Gmsh leaves a ring's diagonals straight, which folds thin rings."""
    polar = points[cells[:, :3], 0] - centre + 1j * np.abs(points[cells[:, :3], 1])
    reference = coordinate_element("triangle", order).points
    weights = np.column_stack([1 - reference.sum(axis=1), reference]).T
    bent = np.abs(polar) @ weights * np.exp(1j * np.angle(polar) @ weights)
    points[cells] = np.stack([bent.real + centre, bent.imag], axis=-1)


@dataclass(frozen=True)
class _Outline:
    """Curves that run anticlockwise from the x axis, and the points at their ends."""

    points: list[int]
    curves: list[int]


class _Drawing:
    def __init__(self, geo: Any, quarters: int, scale: float) -> None:
        self._geo, self._quarters, self._scale = geo, quarters, scale
        self.regions: dict[int, str] = {}
        self.centres: dict[int, float] = {}

    def rings(self, rings: Rings) -> list[_Outline]:
        centre = self._point(rings.centre, 0)

        def circle(radius: float) -> _Outline:
            corners = [(radius, 0.0), (0.0, radius), (-radius, 0.0)][: self._quarters + 1]
            points = [self._point(rings.centre + x, y) for x, y in corners]
            arcs = [self._geo.addCircleArc(start, centre, end) for start, end in pairwise(points)]
            return _Outline(points, [self._divided(arc, rings.sectors) for arc in arcs])

        radii, regions = flattened(rings.spans)
        outlines = [circle(radius) for radius in radii if radius > 0]
        if radii[0] == 0:
            first, last = (self._divided(self._geo.addLine(centre, outlines[0].points[end]), 1) for end in (0, -1))
            self._surface(regions.pop(0), [first, *outlines[0].curves, -last])
        self.centres |= dict.fromkeys(self._strips(outlines, regions), rings.centre)
        return outlines

    def frame(self, frame: Frame) -> list[_Outline]:
        across, up = frame.sectors

        def rectangle(offset: float) -> _Outline:
            x, y = (half + offset for half in frame.half_sizes)
            points = [self._point(*at) for at in [(x, 0), (x, y), (0, y), (-x, y), (-x, 0)][: 2 * self._quarters + 1]]
            sides = [self._geo.addLine(*pair) for pair in pairwise(points)]
            return _Outline(points, list(map(self._divided, sides, [up, across, across, up])))

        offsets, regions = flattened(frame.spans)
        outlines = [rectangle(offset) for offset in offsets]
        self._strips(outlines, regions)
        return outlines

    def fill(self, rim: _Outline, rods: Sequence[_Outline]) -> None:
        """The sample between the rim and the rods, closed along the mirror planes."""
        loop, here = list(rim.curves), rim.points[-1]
        for rod in rods:
            loop += [self._geo.addLine(here, rod.points[-1]), *(-curve for curve in reversed(rod.curves))]
            here = rod.points[0]
        self._surface("sample", [*loop, self._geo.addLine(here, rim.points[0])])

    def _strips(self, outlines: Sequence[_Outline], regions: Sequence[str]) -> list[int]:
        surfaces = []
        for (inner, outer), region in zip(pairwise(outlines), regions, strict=True):
            spokes = [
                self._divided(self._geo.addLine(*ends), 1) for ends in zip(inner.points, outer.points, strict=True)
            ]
            for (first, second), inside, outside in zip(pairwise(spokes), inner.curves, outer.curves, strict=True):
                surfaces.append(self._surface(region, [first, outside, -second, -inside]))
                self._geo.mesh.setTransfiniteSurface(surfaces[-1])
        return surfaces

    def _surface(self, region: str, curves: list[int]) -> int:
        surface = int(self._geo.addPlaneSurface([self._geo.addCurveLoop(curves)]))
        self.regions[surface] = region
        return surface

    def _point(self, x: float, y: float) -> int:
        return int(self._geo.addPoint(x / self._scale, y / self._scale, 0))

    def _divided(self, curve: int, cells: int) -> int:
        self._geo.mesh.setTransfiniteCurve(curve, cells + 1)
        return curve


def sectors_for(radius: float, size: float, fewest: int) -> int:
    return max(fewest, math.ceil(math.pi / 2 * radius / size))
