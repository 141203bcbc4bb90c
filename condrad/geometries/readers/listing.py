"""The groups of a user's file, each with its size and place, so that a case can name them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import basix
import numpy as np

from condrad.arrays import Floats
from condrad.geometries.readers.cells import Drawing, Elements, shape_functions

_MEASURES = {1: "length", 2: "area", 3: "volume"}
_RESOLUTION = 1e-5
"""Of a printed position, as a share of the farthest. OpenCASCADE pads its boxes."""
_STEP = 1e-5
"""Of the central differences of an element's map, in the reference cell."""


@dataclass(frozen=True)
class Group:
    """A `dimension` of None is a set of nodes. `measure` is a volume, area or length, if it is known without meshing.

    Lengths are in the listing's unit. `corners` are the lowest and the highest of the box round it.
    """

    name: str
    dimension: int | None
    measure: float
    corners: Floats
    note: str = ""


@dataclass(frozen=True)
class Listing:
    """`metres` is the unit of its lengths, if the file or the case states one."""

    dimension: int
    groups: list[Group]
    metres: float | None

    def lines(self, file: str) -> list[str]:
        """In millimetres, if the unit is known."""
        scale, unit = (1e3 * self.metres, "mm") if self.metres else (1.0, "the file's unit")
        whole = "the whole body is the region sample, and the rest of its boundary is the wall outer"
        if not self.groups:
            return [f"{file} has no groups: {whole}"]
        smallest = _RESOLUTION * max(float(np.abs(group.corners).max()) for group in self.groups)
        rows = [["use", "name", "size", *"xyz"[: self.dimension], ""]]
        for group in self.groups:
            use = "region" if group.dimension == self.dimension else "wall"
            size = "nodes" if group.dimension is None else ""
            if group.dimension and not math.isnan(group.measure):
                size = f"{_MEASURES[group.dimension]} {group.measure * scale**group.dimension:.5g}"
            ends = np.round(group.corners[:, : self.dimension], -math.ceil(math.log10(smallest or 1))) * scale + 0.0
            spans = [" to ".join(dict.fromkeys(f"{end:.4g}" for end in pair)) for pair in ends.T]
            spans += [""] * (self.dimension - len(spans))
            rows.append(["inner" if "between" in group.note else use, group.name, size, *spans, group.note])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if all(group.dimension != self.dimension for group in self.groups):
            table.append(f"  {whole}")
        return [f"groups of {file}, with lengths in {unit}", *table]


def _box(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _in_order(groups: Iterable[Group]) -> list[Group]:
    def key(group: Group) -> tuple[int, list[str]]:
        words = re.split(r"(\d+)", group.name)
        return -(-1 if group.dimension is None else group.dimension), [
            w.zfill(20) if w.isdecimal() else w for w in words
        ]

    return sorted(groups, key=key)


def _measure(block: Elements, points: Floats) -> float:
    if block.dimension == 0:
        return math.nan
    places, weights = basix.make_quadrature(basix.CellType[block.shape], 2 * block.order + 1)
    centres, steps = np.asarray(places)[:, None], _STEP * np.eye(block.dimension)
    values = shape_functions(block, np.array([centres + steps, centres - steps]).reshape(-1, block.dimension))
    ahead, behind = values.reshape(2, len(centres), block.dimension, -1)
    total, nodes = 0.0, points[block.nodes]
    for differences, weight in zip((ahead - behind) / (2 * _STEP), np.asarray(weights), strict=True):
        slopes = differences @ nodes
        total += weight * np.sqrt(np.abs(np.linalg.det(slopes @ slopes.transpose(0, 2, 1)))).sum()
    return total


def of_drawing(drawing: Drawing, metres: float | None) -> Listing:
    top = max((block.dimension for block in drawing.elements), default=0)
    members = defaultdict(list)
    for block in drawing.elements:
        if block.dimension >= top - 1 and block.groups:
            facts = _measure(block, drawing.points), _box(drawing.points[block.nodes.ravel()])
            for name in block.groups:
                members[name, block.dimension].append(facts)
    groups = [
        Group(name, dimension, sum(measure for measure, _ in parts), _box(np.vstack([box for _, box in parts])))
        for (name, dimension), parts in members.items()
    ]
    groups += [
        Group(name, None, math.nan, _box(drawing.points[nodes]))
        for name, nodes in drawing.node_sets.items()
        if len(nodes) and (name, top - 1) not in members
    ]
    return Listing(top, _in_order(groups), metres)


def of_model(model: Any, metres: float | None) -> Listing:
    """Of a Gmsh model that need not be meshed. Only OpenCASCADE knows the size of its shapes."""
    top = max((dimension for dimension, _ in model.getEntities()), default=0)
    known, groups = set(model.occ.getEntities()), []
    for dimension, tag in model.getPhysicalGroups():
        entities = [(dimension, abs(int(n))) for n in model.getEntitiesForPhysicalGroup(dimension, tag)]
        if dimension < top - 1 or not entities:
            continue
        measure = sum(
            abs(model.occ.getMass(*entity)) if dimension and entity in known else math.nan for entity in entities
        )
        corners = _box(np.reshape([model.getBoundingBox(*entity) for entity in entities], (-1, 3)))
        note = _neighbours(model, *entities[0]) if dimension < top and len(entities) == 1 else ""
        groups.append(Group(model.getPhysicalName(dimension, tag) or str(tag), dimension, measure, corners, note))
    return Listing(top, _in_order(groups), metres)


def _neighbours(model: Any, dimension: int, side: int) -> str:
    """Such as "cylinder, of 1", or "plane, between 1 and 2"."""
    above = [model.getPhysicalGroupsForEntity(dimension + 1, body) for body in model.getAdjacencies(dimension, side)[0]]
    names = [model.getPhysicalName(dimension + 1, tags[0]) or str(tags[0]) for tags in above if len(tags)]
    place = f"{'between' if len(above) > 1 else 'of'} {' and '.join(names)}" if len(names) == len(above) > 0 else ""
    return ", ".join(filter(None, [model.getType(dimension, side).lower() if dimension else "", place]))
