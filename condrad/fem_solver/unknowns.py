"""Which unknowns each node carries.

A node has one temperature, or one for each side of a contact, and one incident radiation for each band if a
participating region touches it. All are numbered node by node, so a rank's unknowns follow each other.
"""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.problem import Problem
from condrad.fem_solver.space import Space

ABSENT = -1


class Unknowns:
    """Making one is collective. Its arrays give this rank's number of an unknown at each node, or ABSENT."""

    def __init__(self, space: Space, problem: Problem) -> None:
        names, in_region = space.region_names, space.in_region
        apart = {frozenset(map(names.index, contact.between)) for contact in problem.contacts if contact.resistance > 0}
        sides = np.where(in_region, 0, ABSENT).astype(np.int16)
        shared = np.flatnonzero(in_region.sum(axis=0) > 1)
        if apart and len(shared):
            patterns, pattern_of = np.unique(in_region[:, shared], axis=1, return_inverse=True)
            sides[:, shared] = np.array([_sides(pattern, apart) for pattern in patterns.T]).T[:, pattern_of.ravel()]
        radiating = in_region[
            [names.index(name) for name, material in problem.regions.items() if material.spectrum]
        ].any(axis=0)
        bands = problem.radiation_fields
        temperatures = sides.max(axis=0).astype(int) + 1
        counts = temperatures + bands * radiating
        self.first: Integers = np.cumsum(counts) - counts
        self.count = int(counts.sum())
        self.starts: Integers = np.cumsum([0, *space.comm.allgather(self.count)])
        self.start, self.total = int(self.starts[space.comm.rank]), int(self.starts[-1])
        self.temperature = {
            name: np.where(side == ABSENT, ABSENT, self.first + side) for name, side in zip(names, sides, strict=True)
        }
        self.radiation = [np.where(radiating, self.first + temperatures + band, ABSENT) for band in range(bands)]
        self.node: Integers = np.repeat(np.arange(space.node_count), counts)
        self.temperatures: Integers = np.flatnonzero(np.arange(self.count) < (self.first + temperatures)[self.node])

    def temperatures_of(self, values: Floats) -> Floats:
        """Along the last axis, and without a copy if there are no other unknowns."""
        return values if len(self.temperatures) == self.count else values.take(self.temperatures, axis=-1)


def _sides(touching: np.ndarray, apart: Collection[frozenset[int]]) -> Integers:
    """Group the regions that meet at a node: those with no resistance between them share a temperature."""
    groups = np.arange(len(touching))
    for first, second in combinations(np.flatnonzero(touching).tolist(), 2):
        if frozenset((first, second)) not in apart:
            groups[groups == groups[second]] = groups[first]
    sides = np.full(len(touching), ABSENT)
    sides[touching] = np.unique(groups[touching], return_inverse=True)[1]
    return sides
