"""The hot plane's mesh: the stack along z, alone or swept from a radius, a quarter disc or a quarter rectangle."""

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.geometries.layout import ANY, Layout, Side
from condrad.geometries.resolution import Resolution
from condrad.geometries.shapes.grading import Span, graded
from condrad.geometries.shapes.sections import Rings, Section
from condrad.materials.laws import value_at

_INSULATION = "side_insulation"


def layout(case: Case, rig: HotPlane, problem: Problem) -> Layout:
    resistance = rig.thickness / value_at(problem.regions["sample"].conductivity_along(2), case.initial_temperature)
    resolution = Resolution(case, problem, rise=(rig.flux or 0.0) * resistance)
    stack = _stack(rig, resolution)
    z = rig.dimension - 1
    faces = Side("front", z, stack[0].edges[0]), Side("back", z, stack[-1].edges[-1])
    if rig.dimension == 1:
        return Layout(stack, faces)
    if rig.dimension == 3 and rig.sample_size:
        x, y = (_outwards(rig, resolution, size / 2) for size in rig.sample_size)
        sides = Side("side", 0, x[-1].edges[-1]), Side("side", 1, y[-1].edges[-1])
        return Layout(x, (*faces, *sides), sweeps=(y, stack), dominant=_INSULATION, fraction=0.25, bare=_bare(rig))
    radius = _outwards(rig, resolution, rig.equivalent_radius)
    side = Side("side", 0 if rig.dimension == 2 else None, radius[-1].edges[-1])
    base = radius if rig.dimension == 2 else Section((Rings(0.0, radius, resolution.sectors),), resolution.order)
    fraction = 1.0 if rig.dimension == 2 else 0.25
    return Layout(base, (*faces, side), sweeps=(stack,), dominant=_INSULATION, fraction=fraction, bare=_bare(rig))


def _bare(rig: HotPlane) -> tuple[tuple[str, str], ...]:
    """The heater does not reach over the insulation."""
    return (("front", _INSULATION),) if rig.side_insulation else ()


def _stack(rig: HotPlane, resolution: Resolution) -> tuple[Span, ...]:
    spans = []
    start = -rig.stack.get("front_plate", 0.0)
    for name, thickness in rig.stack.items():
        end = start + thickness
        sizes = [resolution.at_most(thickness * (0.6 if name == "sample" else 2))]
        sizes += [*resolution.wall(name, start, thickness), *resolution.wall(name, end, thickness)]
        if name == "backing":
            # The sample has smoothed the front before it gets here.
            delayed = rig.thickness / resolution.lengths("sample").late * resolution.lengths(name).late / 4
            smooth = resolution.lengths("sample").radiation_ratio < 0.01
            length = min(delayed, resolution.lengths(name).late / 4) if smooth else 0.0
            sizes.append(resolution.near(start, max(length, 2 * resolution.lengths(name).early)))
            sizes += [resolution.heated(name, end)] if "back" in rig.walls else []
        else:
            sizes += [resolution.heated(name, start), resolution.reaching(name, start, end)]
        if name == "sample" and resolution.lengths(name).radiation_ratio > 0:
            sizes.append(resolution.near(end, 2 * resolution.lengths(name).late))
        if rig.has_side_effects and rig.dimension > 1:
            sizes += [resolution.corner(face, rig.thickness / 3) for face in (0.0, rig.thickness)]
        spans.append(graded(name, start, end, sizes))
        start = end
    return tuple(spans)


def _outwards(rig: HotPlane, resolution: Resolution, edge: float) -> tuple[Span, ...]:
    """From the axis to the side of the stack, and through its insulation."""
    sizes = [resolution.at_most(edge / 1.5)]
    if rig.has_side_effects:
        corner = min(rig.thickness, 2 * resolution.lengths("sample").late) / 4
        sizes += [resolution.corner(edge, corner), *resolution.wall("sample", edge, edge)]
    spans = [graded(ANY, 0.0, edge, sizes)]
    if rig.side_insulation:
        thickness = rig.side_insulation.thickness
        corner = min(rig.thickness, 2 * resolution.lengths(_INSULATION).late) / 4
        sizes = [
            resolution.at_most(thickness),
            resolution.corner(edge, corner),
            *resolution.wall(_INSULATION, edge, thickness),
        ]
        spans.append(graded(_INSULATION, edge, edge + thickness, sizes))
    return tuple(spans)
