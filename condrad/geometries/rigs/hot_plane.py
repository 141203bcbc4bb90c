"""The hot plane's mesh: the stack along z, alone or swept from a radius, a quarter disc or a quarter rectangle."""

import math

import numpy as np

from condrad.cases.case import Case
from condrad.cases.drives import peak
from condrad.cases.problem import Problem
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.geometries.layout import Layout, Side
from condrad.geometries.resolution import Resolution
from condrad.geometries.shapes.grading import ANY, Span, graded
from condrad.geometries.shapes.grids import Disc, Grid
from condrad.materials.laws import value_at

_INSULATION = "side_insulation"
_FULL_WEIGHT = 15.0
"""Of a corner that all the heat passes. Random stacks need it, and more for thin plates or a conducting insulation."""


def layout(case: Case, rig: HotPlane, problem: Problem) -> Layout:
    resistance = rig.thickness / value_at(problem.regions["sample"].conductivity_along(2), case.initial_temperature)
    resolution = Resolution(case, problem, rise=peak(rig.flux or 0.0) * resistance)
    weight = _corner_weight(case, rig, problem, resolution) if rig.dimension == 3 else 1.0
    stack = _stack(rig, resolution, weight)
    z = rig.dimension - 1
    faces = Side("front", z, stack[0].edges[0]), Side("back", z, stack[-1].edges[-1])
    if rig.dimension == 1:
        return Layout(stack, faces)
    spread = _fin_length(case, rig, resolution, resistance) if rig.dimension == 3 else math.inf
    if rig.dimension == 3 and rig.sample_size:
        x, y = (_outwards(rig, resolution, size / 2, weight, spread) for size in rig.sample_size)
        sides = Side("side", 0, x[-1].edges[-1]), Side("side", 1, y[-1].edges[-1])
        return Layout(Grid(x, y), (*faces, *sides), sweep=stack, dominant=_INSULATION, fraction=0.25, bare=_bare(rig))
    radius = _outwards(rig, resolution, rig.equivalent_radius, weight, spread)
    side = Side("side", 0 if rig.dimension == 2 else None, radius[-1].edges[-1])
    base = radius if rig.dimension == 2 else Disc(radius, resolution.sectors, resolution.order)
    fraction = 1.0 if rig.dimension == 2 else 0.25
    return Layout(base, (*faces, side), sweep=stack, dominant=_INSULATION, fraction=fraction, bare=_bare(rig))


def _bare(rig: HotPlane) -> tuple[tuple[str, str], ...]:
    """The heater does not reach over the insulation."""
    return (("front", _INSULATION),) if rig.side_insulation else ()


def _fin_length(case: Case, rig: HotPlane, resolution: Resolution, resistance: float) -> float:
    """The plates are fins on the sample, and smooth what the side does over this length."""
    conductance = value_at(rig.plates.conductivity_along(0), case.initial_temperature) * rig.plates.thickness
    length = min(math.sqrt(conductance * resistance), resolution.lengths("rear_plate").late)
    length = min(length, rig.thickness) if _is_held(rig) else length
    return length / math.sqrt(1 + resolution.lengths("sample").radiation_ratio)


def _corner_weight(case: Case, rig: HotPlane, problem: Problem, resolution: Resolution) -> float:
    """How much the rims of the plates matter. Heat that leaves them for the insulation meets a singularity.

    A side that is held, or that absorbs radiation from deep in the sample, has a weaker one.
    """
    insulation, lengths, start = rig.side_insulation, resolution.lengths("sample"), case.initial_temperature
    lit = min(lengths.radiation_ratio, _FULL_WEIGHT) if lengths.layer > rig.thickness / 30 else 0.0
    if insulation is None:
        return max(lit, _FULL_WEIGHT / 4 if rig.front_temperature or _is_held(rig) else 1.0)
    sample, plates = problem.regions["sample"], rig.plates
    conductivity = value_at(insulation.conductivity_along(0), start)
    if insulation.spectrum and problem.radiation != "none":
        with np.errstate(divide="ignore"):
            conductivity += min(value_at(insulation.radiative_conductivity, start), _FULL_WEIGHT * conductivity)
    contrast = conductivity / value_at(sample.conductivity_along(2), start)
    radius = min(rig.sample_size) / 2 if rig.sample_size else rig.equivalent_radius
    depths = {"front_plate": plates.thickness, "sample": min(rig.thickness, lengths.late)}
    passing = math.exp(-min((rig.thickness / (2 * lengths.late)) ** 2, 20))
    depths |= {
        name: passing * min(rig.stack[name], resolution.lengths(name).late) for name in ("rear_plate", "backing")
    }
    stored = sum(depths[name] * value_at(problem.regions[name].volumetric_heat_capacity, start) for name in rig.stack)
    path = min(insulation.thickness, resolution.lengths(_INSULATION).late)
    # What the insulation carries, against what the stack stores and against what crosses the sample.
    lost = conductivity * (3 + rig.thickness / path) / radius * case.duration / stored
    bypassing = contrast * rig.thickness / radius / passing
    share = 1.0 if resolution.drives("side") else (lost + bypassing) / (1 + lost + bypassing)
    sharpness = min(max(contrast, 1.0), _FULL_WEIGHT) * math.sqrt(max(rig.thickness / (10 * plates.thickness), 1.0))
    return max(lit, _FULL_WEIGHT * share**2 * sharpness)


def _is_held(rig: HotPlane) -> bool:
    return "side" in rig.walls and rig.walls["side"].temperature is not None


def _stack(rig: HotPlane, resolution: Resolution, weight: float) -> tuple[Span, ...]:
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
            sizes += [resolution.corner(face, rig.thickness / 3, weight) for face in (0.0, rig.thickness)]
        if weight > _FULL_WEIGHT:
            rims = -rig.plates.thickness, rig.thickness + rig.plates.thickness
            sizes += [resolution.corner(face, rig.thickness / 3, weight) for face in rims]
        spans.append(graded(name, start, end, sizes))
        start = end
    return tuple(spans)


def _outwards(rig: HotPlane, resolution: Resolution, edge: float, weight: float, spread: float) -> tuple[Span, ...]:
    """From the axis to the side of the stack, and through its insulation."""
    sizes = [resolution.at_most(edge / 1.5)]
    if rig.has_side_effects:
        corner = min(rig.thickness, 2 * resolution.lengths("sample").late) / 4
        sizes += [resolution.corner(edge, corner, weight), *resolution.wall("sample", edge, edge)]
        # What the side does must not leak along a wide cell to the sensors on the axis.
        sizes += [resolution.near(edge, 0.3 * spread), resolution.at_most(max(0.5 * spread, 0.15 * edge))]
    spans = [graded(ANY, 0.0, edge, sizes)]
    if rig.side_insulation:
        thickness = rig.side_insulation.thickness
        corner = min(rig.thickness, 2 * resolution.lengths(_INSULATION).late) / 4
        sizes = [
            resolution.at_most(thickness),
            resolution.corner(edge, corner, weight),
            *resolution.wall(_INSULATION, edge, thickness),
        ]
        spans.append(graded(_INSULATION, edge, edge + thickness, sizes))
    return tuple(spans)
