"""The fields and test functions of the weak form, and the faces that it integrates over."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Integers
from condrad.cases.problem import Problem, Source, Wall
from condrad.fem_solver.physics.terms import Rows
from condrad.fem_solver.space import Block, Space
from condrad.fem_solver.unknowns import ABSENT, Unknowns


@dataclass(frozen=True, eq=False)
class Weighting:
    """A test function: a signed sum of those of several fields. Each part numbers an equation at every node."""

    parts: Rows

    def __add__(self, other: "Weighting") -> "Weighting":
        return Weighting([*self.parts, *other.parts])

    def __sub__(self, other: "Weighting") -> "Weighting":
        return Weighting([*self.parts, *((numbers, -sign) for numbers, sign in other.parts)])

    def on(self, block: Block) -> Rows:
        """The equations at the nodes of a block. Parts that cancel are dropped, so they leave no round-off."""
        rows = [(numbers[block.nodes], sign) for numbers, sign in self.parts]
        for place, (numbers, sign) in enumerate(rows):
            for earlier in (earlier for earlier, other in rows[:place] if other == -sign):
                same = numbers == earlier
                numbers[same] = earlier[same] = ABSENT
        return rows


@dataclass(frozen=True, eq=False)
class Field:
    """The number of its unknown at each of this rank's nodes, or ABSENT."""

    numbers: Integers

    @property
    def test(self) -> Weighting:
        return Weighting([(self.numbers, 1.0)])

    def on(self, block: Block) -> Integers:
        return self.numbers[block.nodes]


@dataclass(frozen=True, eq=False)
class Variables:
    space: Space
    unknowns: Unknowns
    problem: Problem

    def temperature(self, region: str) -> tuple[Field, Weighting]:
        """The field and its test function."""
        field = Field(self.unknowns.temperature[region])
        return field, field.test

    @property
    def incident_radiation(self) -> list[Field]:
        """One for each band with P1, and otherwise none."""
        return [Field(numbers) for numbers in self.unknowns.radiation]

    def temperature_test(self, within: Iterable[str], outside: Iterable[str]) -> Weighting:
        """That of the first region `within` that has each node, but none at the nodes of the regions `outside`."""
        numbers = np.full(self.space.node_count, ABSENT)
        for region in within:
            numbers = np.where(numbers == ABSENT, self.unknowns.temperature[region], numbers)
        for region in outside:
            numbers[self.unknowns.temperature[region] != ABSENT] = ABSENT
        return Field(numbers).test

    def heated_parts(self) -> Iterator[tuple[Source, list[tuple[str, Block]]]]:
        """Collective. Each source, with the cells that it heats in each region."""
        for name, source in self.problem.sources.items():
            if name in self.problem.regions:
                yield source, [(name, self.space.mass(name))]
            else:
                parts = [(region, self.space.subset_mass(region, name)) for region in self.problem.regions]
                yield source, [(region, cells) for region, cells in parts if cells]

    def driven_walls(self) -> Iterator[tuple[str, Wall, str, Block]]:
        """Collective. Each wall that is not insulated, with each region that it bounds and their faces."""
        for name, wall in self.problem.walls.items():
            if wall.temperature or wall.flux or wall.heat_transfer_coefficient or wall.surroundings:
                for region in self.problem.regions:
                    if faces := self.space.face_mass(region, wall=name):
                        yield name, wall, region, faces

    def opaque_faces(self, region: str) -> Iterator[tuple[str, float, Block]]:
        """Collective. The emitting faces of a participating region: whose temperature they have, their emissivity."""
        for name, wall in self.problem.walls.items():
            if wall.inward_emissivity > 0 and (faces := self.space.face_mass(region, wall=name)):
                yield region, wall.inward_emissivity, faces
        for name, material in self.problem.regions.items():
            emits = not material.spectrum and material.emissivity > 0
            if emits and (faces := self.space.face_mass(region, across=name)):
                yield name, material.emissivity, faces
