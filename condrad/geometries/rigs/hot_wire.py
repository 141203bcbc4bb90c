"""The hot wire's mesh: a radius, a quarter or half of the section, or that swept from the middle to one end."""

import math
from dataclasses import replace

import numpy as np

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.rigs.hot_wire import HotWire
from condrad.geometries.layout import ANY, Layout, Side
from condrad.geometries.resolution import Resolution
from condrad.geometries.shapes.grading import Size, Span, finer, graded
from condrad.geometries.shapes.sections import Frame, Rings, Section, sectors_for
from condrad.materials.laws import value_at

_BEYOND = "beyond the wire"


def layout(case: Case, rig: HotWire, problem: Problem) -> Layout:
    sample = problem.regions["sample"]
    conductivity = value_at(sample.conductivity_along(0), case.initial_temperature)
    resolution = Resolution(case, problem, rise=0.5 * rig.line_power / conductivity)
    plan = _Plan(rig, resolution, sample.conductivity_along(0) == sample.conductivity_along(1))
    if rig.dimension == 1:
        return Layout(plan.radius(), (Side("outer", 0, rig.equivalent_radius),))
    section = plan.section()
    if rig.sample_size:
        x, y = (size / 2 for size in rig.sample_size[:2])
        sides = [Side("outer", 0, x), Side("outer", 0, -x), Side("outer", 1, y)]
    else:
        sides = [Side("outer", None, rig.equivalent_radius)]
    if rig.dimension == 2:
        return Layout(section, tuple(sides), fraction=section.quarters / 4)
    return Layout(
        section,
        (*sides, Side("ends", 2, rig.full_length / 2)),
        sweeps=(plan.axis(),),
        renamed=tuple((name, _BEYOND, "sample" if name == "wire" else name) for name in problem.regions),
        fraction=section.quarters / 8,
    )


class _Plan:
    def __init__(self, rig: HotWire, resolution: Resolution, isotropic: bool) -> None:
        self._rig, self._resolution, self._isotropic = rig, resolution, isotropic
        self._wall = rig.wall_distance or math.inf
        # Without isotropy the isotherms are ellipses, which rings follow less well.
        farthest = max(sensor.distance for sensor in rig.sensors.values())
        self._sectors = resolution.sectors_reaching("sample", farthest) * (1 if isotropic else 2)
        radius = rig.wire.radius
        self._from_wire: list[Size] = [
            resolution.near(radius, radius),
            resolution.heated("sample", radius),
            *(resolution.reaching("sample", radius, s.distance) for s in rig.sensors.values() if s.distance > radius),
        ]
        if rig.dimension == 3:
            distances = [sensor.distance for sensor in rig.sensors.values() if sensor.distance]
            # The heat arrives along the radius, so cells are shorter in that direction than along the wire.
            self._from_wire += [finer(resolution.around(distance, distance), 0.7) for distance in distances]

    def _inside(self, name: str, radius: float) -> Span:
        resolution = self._resolution
        sizes = [
            resolution.at_most(2 * radius),
            resolution.heated(name, radius),
            *resolution.wall(name, radius, radius),
        ]
        return graded(name, 0.0, radius, sizes)

    def _outer_sizes(self, face: float) -> list[Size]:
        driven = "outer" in self._rig.walls
        lit = self._resolution.shines_through("sample", self._wall)
        sizes = self._resolution.wall("sample", face, self._wall, insulated=not (driven or lit))
        if driven or lit:
            lengths = self._resolution.lengths("sample")
            front = lengths.early if driven else max(lengths.early, lengths.late / 4)
            sizes.append(self._resolution.near(face, min(2 * front, self._wall)))
            for sensor in self._rig.sensors.values():
                sizes.append(self._resolution.reaching("sample", face, face - self._wall + sensor.distance))
        return sizes

    def radius(self) -> tuple[Span, ...]:
        inner, outer = self._rig.wire.radius, self._rig.equivalent_radius
        sizes = [*self._from_wire, *self._resolution.wall("sample", inner, inner), *self._outer_sizes(outer)]
        return self._inside("wire", inner), graded("sample", inner, outer, sizes)

    def section(self) -> Section:
        rig, resolution = self._rig, self._resolution
        if len(rig.bodies) == 1 and not rig.sample_size and self._isotropic:
            return Section((Rings(0.0, self.radius(), self._sectors),), resolution.order)
        rods = tuple(sorted(map(self._rod, rig.bodies), key=lambda rod: rod.centre))
        start = next(rod.reach for rod in rods if rod.centre == 0)
        farthest = math.hypot(*rig.sample_size[:2]) / 2 if rig.sample_size else self._wall
        distances = np.geomspace(start, farthest, 40).tolist()
        section = Section(
            rods,
            resolution.order,
            quarters=1 if len(rods) == 1 else 2,
            growth=resolution.growth * (1.0 if self._isotropic else 0.7),
            radial_size=tuple((distance, self._free_size(distance)) for distance in distances),
        )
        return replace(section, rim=self._rim(section))

    def _free_size(self, distance: float) -> float:
        return min(size(distance) for size in self._from_wire)

    def _clearance(self, centre: float, radius: float) -> float:
        """From a circle on the x axis to the nearest wall."""
        size = self._rig.sample_size
        return (min(size[0] / 2 - abs(centre), size[1] / 2) if size else self._wall - abs(centre)) - radius

    def _rod(self, name: str) -> Rings:
        resolution, (centre, rod) = self._resolution, self._rig.bodies[name]
        others = [
            abs(x - centre) - rod.radius - other.radius for key, (x, other) in self._rig.bodies.items() if key != name
        ]
        gap = min([self._clearance(centre, rod.radius), *others])
        sizes = [resolution.near(rod.radius, rod.radius)]
        if name == "wire":
            reach = rod.radius + 0.35 * gap
            sizes += [*self._from_wire, *resolution.wall("sample", rod.radius, rod.radius)]
        else:  # A body only bends the field, so its layers weigh less.
            around = self._free_size(abs(centre))
            reach = rod.radius + min(0.35 * gap, max(around / resolution.growth / 2, 0.2 * rod.radius))
            sizes += [lambda _: around, *resolution.wall("sample", rod.radius, abs(centre))]
        # A cell's bulge must fit in the gap to the next outline.
        size = min(self._free_size(max(abs(centre), reach)) * 1.5, math.sqrt(0.6 * reach * gap))
        spans = self._inside(name, rod.radius), graded("sample", rod.radius, reach, sizes)
        return Rings(centre, spans, sectors_for(reach, size, self._sectors))

    def _rim(self, section: Section) -> Rings | Frame:
        rig = self._rig
        gap = min(self._clearance(rod.centre, rod.reach) for rod in section.rods)
        half_sizes = [size / 2 for size in rig.sample_size[:2]] if rig.sample_size else [self._wall] * 2
        along_x = np.linspace(-half_sizes[0], half_sizes[0], 41) if rig.sample_size else 0.0
        side = float(section.size_at(np.array([-1, 1]) * half_sizes[0], 0.0).min())
        top = float(section.size_at(along_x, half_sizes[1]).min())
        depth = min(0.4 * gap, 0.7 * side, 0.7 * top)
        if not rig.sample_size:
            span = graded("sample", self._wall - depth, self._wall, [lambda _: depth, *self._outer_sizes(self._wall)])
            return Rings(0.0, (span,), sectors_for(self._wall, min(side, top), self._sectors))
        span = graded("sample", -depth, 0.0, [lambda _: depth, *self._outer_sizes(0.0)])
        sectors = math.ceil(half_sizes[0] / top), math.ceil(half_sizes[1] / side)
        return Frame((half_sizes[0], half_sizes[1]), (span,), sectors)

    def axis(self) -> tuple[Span, ...]:
        """From the middle to the tip of the wire, and on to the end of the sample."""
        rig, resolution = self._rig, self._resolution
        end = rig.full_length / 2
        tip = min((rig.length or math.inf) / 2, end)
        sizes = [resolution.at_most(end)]
        places = {tip, end} if "ends" in rig.walls else {tip} - {end}
        share = 1.0 if places else 0.65  # With no end to resolve, nothing else shortens the cells beside a sensor.
        for sensor in rig.sensors.values():
            sizes.append(finer(resolution.level(abs(sensor.height), max(sensor.distance, rig.wire.radius)), share))
        for place in places:
            nearest = min(math.hypot(sensor.distance, abs(sensor.height) - place) for sensor in rig.sensors.values())
            length = max(min(nearest, 2 * resolution.lengths("sample").late) / 8, rig.wire.radius)
            sizes.append(resolution.near(place, length))
            sizes += [resolution.around(abs(s.height), s.distance) for s in rig.sensors.values() if s.distance]
        sizes += [
            resolution.reaching("sample", tip, tip + math.hypot(sensor.distance, abs(sensor.height) - tip))
            for sensor in rig.sensors.values()
            if abs(sensor.height) > tip
        ]
        if "ends" in rig.walls:
            sizes += resolution.wall("sample", end, end)
        return graded(ANY, 0.0, tip, sizes), *([graded(_BEYOND, tip, end, sizes)] if tip < end else [])
