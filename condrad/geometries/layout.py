"""A mesh before it is made: small, comparable, and able to say how large it will be."""

import math
from dataclasses import dataclass, replace

from condrad.geometries.mesh import Mesh, at_level, at_radius
from condrad.geometries.shapes.grading import Span, count
from condrad.geometries.shapes.lines import line
from condrad.geometries.shapes.sections import Section
from condrad.geometries.shapes.sweep import swept

ANY = ""
"""The region of a span that takes the name of whatever it is swept with."""


@dataclass(frozen=True)
class Side:
    """A part of a wall: where the coordinate `axis` has the value `level`; with no axis, at that radius."""

    wall: str
    axis: int | None
    level: float


@dataclass(frozen=True)
class Layout:
    """A line or a section, swept along further axes.

    A swept cell takes its span's region, if that is not ANY, unless its base's region is `dominant`.
    `renamed` then gives the exceptions, as (base, span, result). `bare` lists (wall, region) where a wall stops short.
    """

    base: tuple[Span, ...] | Section
    sides: tuple[Side, ...]
    sweeps: tuple[tuple[Span, ...], ...] = ()
    dominant: str | None = None
    renamed: tuple[tuple[str, str, str], ...] = ()
    bare: tuple[tuple[str, str], ...] = ()
    fraction: float = 1.0

    @property
    def cell_count(self) -> float:
        cells, dimension = (self.base.cell_count, 2) if isinstance(self.base, Section) else (count(self.base), 1)
        return cells * math.prod(count(spans) * (dimension + n) for n, spans in enumerate(self.sweeps, start=1))

    def mesh(self) -> Mesh:
        mesh = self.base.mesh() if isinstance(self.base, Section) else line(self.base)
        for spans in self.sweeps:
            mesh = swept(mesh, spans, self._region)
        scale = float(abs(mesh.points).max())
        tests = [
            (side.wall, at_radius(side.level, 2) if side.axis is None else at_level(side.axis, side.level, scale))
            for side in self.sides
        ]
        walls = dict(mesh.with_walls(tests).walls)
        for wall, region in self.bare:
            (start, end), cells = mesh.regions[region], walls[wall][:, 0]
            walls[wall] = walls[wall][(cells < start) | (cells >= end)]
        return replace(mesh, walls=walls, fraction=self.fraction)

    def _region(self, base: str, span: str) -> str:
        exceptions = (result for *pair, result in self.renamed if pair == [base, span])
        return next(exceptions, base if span == ANY or base == self.dominant else span)
