"""The cylinder's mesh: a radius, alone or swept from the middle to one end, or a quarter disc swept likewise."""

from collections.abc import Sequence

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.geometries.layout import Layout, Side
from condrad.geometries.resolution import Resolution
from condrad.geometries.shapes.grading import ANY, Size, Span, finer, graded
from condrad.geometries.shapes.grids import Disc

_CORNER = 12
"""A cooled end acts on the rim within about the radius over this."""


def layout(case: Case, rig: MonotonicHeating, problem: Problem) -> Layout:
    resolution = Resolution(case, problem)
    radius = _to_the_wall(rig, resolution, "sample", rig.sample_radius, [s.distance for s in rig.sensors.values()])
    outer = radius[-1].edges[-1]
    if rig.dimension == 1:
        return Layout(radius, (Side("outer", 0, outer),))
    heights = [abs(sensor.height) for sensor in rig.sensors.values()]
    # The deeper the axis lies in the tail of the front, the more long cells spoil its reading.
    late = resolution.lengths("sample").late
    levels = [resolution.level(height, late * min(1.0, 0.3 * late / rig.sample_radius)) for height in heights]
    if rig.has_end_effects:
        axis = _to_the_wall(rig, resolution, ANY, rig.height / 2, heights, levels)
        axis = axis if rig.ends == "leaking" else axis[:1]
    else:
        axis = (graded(ANY, 0.0, rig.height / 2, [resolution.at_most(rig.height / 2), *levels]),)
    ends = Side("ends", rig.dimension - 1, axis[-1].edges[-1])
    if rig.dimension == 2:
        return Layout(radius, (Side("outer", 0, outer), ends), sweep=axis, fraction=0.5)
    section = Disc(radius, resolution.sectors, resolution.order)
    return Layout(section, (Side("outer", None, outer), ends), sweep=axis, fraction=0.125)


def _to_the_wall(
    rig: MonotonicHeating,
    resolution: Resolution,
    region: str,
    face: float,
    sensors: list[float],
    more: Sequence[Size] = (),
) -> tuple[Span, ...]:
    """The sample from the middle to a face, and the shell on that face."""
    lengths, outer = resolution.lengths("sample"), face + rig.shell.thickness
    # A ramp starts gently: what a front this thin carries is a small part of the final rise.
    front = max(lengths.early, 0.03 * lengths.late)
    sizes: list[Size] = [
        resolution.at_most(face / 2.5),
        resolution.near(face, 2 * min(front, rig.sample_radius / 4)),
        *resolution.wall("sample", face, rig.sample_radius),
        *(resolution.reaching("sample", face, place) for place in sensors),
        *more,
    ]
    if rig.dimension == 3 and "ends" in rig.walls:  # The heated shell meets an end that is cooled.
        sizes.append(finer(resolution.near(face, min(lengths.late, rig.sample_radius) / _CORNER), 0.65))
    shell = [resolution.at_most(2 * rig.shell.thickness), resolution.heated("shell", outer)]
    shell += [size for side in (face, outer) for size in resolution.wall("shell", side, rig.shell.thickness)]
    return resolution.line(region, 0.0, face, sizes, sensors), graded("shell", face, outer, shell)
