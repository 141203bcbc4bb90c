"""A tagged mesh as plain arrays, in the node order of Basix."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import basix
import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.files import make_directory, replacing, write_atomically

SIMPLICES = ("interval", "triangle", "tetrahedron")


@cache
def coordinate_element(shape: str, order: int) -> Any:
    return basix.create_element(basix.ElementFamily.P, basix.CellType[shape], order, basix.LagrangeVariant.equispaced)


def node_steps(shape: str, order: int) -> Integers:
    """Where each node of a cell lies along its axes, in steps from 0 to `order`."""
    return np.rint(order * coordinate_element(shape, order).points).astype(int)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of one `shape`, with nodes of polynomial `order`, sorted by region.

    `regions` gives the range of cells of each name, and `walls` rows of (cell, local facet).
    `fraction` is the share of the whole body that mirror planes leave.
    `subsets` lists the cells of each group that has a source but is no region. They may overlap and span regions.
    """

    points: Floats
    cells: Integers
    shape: str
    order: int
    regions: Mapping[str, tuple[int, int]]
    walls: Mapping[str, Integers] = field(default_factory=dict)
    fraction: float = 1.0
    subsets: Mapping[str, Integers] = field(default_factory=dict)

    @classmethod
    def sorted_by_region(cls, points: Floats, shape: str, order: int, blocks: Sequence[tuple[str, Integers]]) -> "Mesh":
        """From blocks of cells, each with its region's name. Points that no cell uses are dropped."""
        regions, start = {}, 0
        for name in dict.fromkeys(name for name, cells in blocks if len(cells)):
            count = sum(len(cells) for other, cells in blocks if other == name)
            regions[name], start = (start, start + count), start + count
        cells = np.concatenate([cells for name in regions for other, cells in blocks if other == name])
        used = np.zeros(len(points), dtype=bool)
        used[cells] = True
        return cls(points[used], (np.cumsum(used) - 1)[cells], shape, order, regions)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def facet_vertices(self) -> Integers:
        """The local vertices of each local facet."""
        return np.array(basix.topology(basix.CellType[self.shape])[self.dimension - 1])

    def with_walls(self, sides: Sequence[tuple[str, Callable[[Floats], Booleans]]]) -> "Mesh":
        """Name the facets whose vertices all pass a test. A wall may be made of several sides."""
        walls: dict[str, list[Integers]] = {}
        for name, test in sides:
            on_side = test(self.points)[self.cells[:, : self.facet_vertices.max() + 1]]
            walls.setdefault(name, []).append(np.argwhere(on_side[:, self.facet_vertices].all(axis=2)))
        return replace(self, walls={name: np.concatenate(parts) for name, parts in walls.items()})

    def save(self, directory: Path) -> None:
        """Write files that every rank can map, so that each reads only its share."""
        make_directory(directory)
        arrays = {"points": self.points, "cells": self.cells}
        arrays |= {f"subset-{n}": cells for n, cells in enumerate(self.subsets.values())}
        for name, array in (arrays | {f"wall-{n}": wall for n, wall in enumerate(self.walls.values())}).items():
            with replacing(directory / f"mesh-{name}.npy") as scratch, scratch.open("wb") as file:
                np.save(file, array)
        header = {"shape": self.shape, "order": self.order, "regions": self.regions, "fraction": self.fraction}
        names = {"walls": list(self.walls), "subsets": list(self.subsets)}
        write_atomically(directory / "mesh.json", json.dumps(header | names))

    @staticmethod
    def is_saved_in(directory: Path) -> bool:
        return (directory / "mesh.json").exists()

    @classmethod
    def load(cls, directory: Path) -> "Mesh":
        def array(name: str) -> Any:
            return np.load(directory / f"mesh-{name}.npy", mmap_mode="r")

        header = json.loads((directory / "mesh.json").read_text())
        header["walls"] = {name: array(f"wall-{n}") for n, name in enumerate(header["walls"])}
        header["subsets"] = {name: array(f"subset-{n}") for n, name in enumerate(header.get("subsets", ()))}
        header["regions"] = {name: tuple(cells) for name, cells in header["regions"].items()}
        return cls(array("points"), array("cells"), **header)


def at_level(axis: int, level: float, scale: float) -> Callable[[Floats], Booleans]:
    """A test for the points of a flat side."""
    return lambda points: np.abs(points[:, axis] - level) <= 1e-12 * scale


def at_radius(radius: float, axes: int) -> Callable[[Floats], Booleans]:
    """A test for the points at a distance from the origin of the first `axes` coordinates."""
    return lambda points: np.abs(np.linalg.norm(points[:, :axes], axis=1) - radius) <= 1e-11 * radius
