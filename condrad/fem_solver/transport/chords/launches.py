"""Which chords are traced.

Chords start on facets, evenly over their area and by Lambert's law in direction, at quasi-random points. Walls
launch them. So does the outline of each patch of smaller cells, more densely, so a thin body and the cells round it
are crossed by as many chords as a large one. A chord's weight is one over the sum of the densities of all the facets
that could have launched it (Veach and Guibas's balance heuristic), which makes any choice of densities fair.

A probe on a wall adds a family. Where that is the denser, its density counts for more in the sum (their power
heuristic), since the few chords of the others would otherwise bring most of the error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.fem_solver.transport.chords.sobol import sobol
from condrad.fem_solver.transport.chords.tessellation import Tessellation, nearby_order, others

LAUNCH = np.dtype(
    [("position", float, 3), ("direction", float, 3), ("weight", float), ("simplex", np.int32), ("facet", np.int32)]
)
_STEP = {2: 4.0, 3: 6.0}
"""A patch launches for itself when its cells have so many times less surface. Fewer, larger families are more even."""
_FEWEST_WALLS = 0.05
"""Mirrors launch too where walls are less than this share of the boundary, since chords from walls are then cut."""
_SMALLEST = 0.4
"""Every family has this share of the chords asked for, since a small body may give all the heat."""
_MOST_FAMILIES = 3
"""All families together have at most so many times the chords asked for."""
_WATCHED = {2: 4.0, 3: 2.0}
"""Of the chords asked for, which are more in 3D: those of a probe on a wall. Its first rise then scatters by a third of
the accuracy at the most."""
_MOST_FAVOUR = 16
"""A larger one would draw the weight from the chords of a thin body near the probe."""
_ANGLES = 0.6
"""Parallel chords take so many directions, over the root of their number."""
_BATCH, _PARTS_EACH, _ROUNDING = 100_000, 2, 3
THINNING = 4
"""Each family can be thinned to one chord in so many."""
_SPREAD = 2.0
"""Moving along a whole family of facets changes a chord about this many times as much as turning it right round."""
_GOLDEN = (1 + 5**0.5) / 2
"""Its multiples fill one dimension more evenly than any other sequence."""


@dataclass(frozen=True, eq=False)
class Family:
    """Facets in an order that keeps neighbours together, and how many chords they launch.

    The chords across a plane mesh's largest cells are `parallel`: close together in each of fewer directions. Cells
    show finer detail across a chord than along the turn, and whatever is small has its own family. Each facet launches
    by its share of the `sizes`, and its density counts for its `favours` times as much.
    """

    simplices: Integers
    facets: Integers
    sizes: Floats
    favours: Floats
    count: int
    parallel: bool


class Launcher:
    """`count` chords from the largest family, or more if fewer than `per_cell` would cross a typical cell.

    `walls` marks facets, and `clear` cells. `attention` is the density of the probes' family on each facet. `density`
    is what a chord gains by leaving a simplex through each facet.
    """

    def __init__(
        self, cut: Tessellation, walls: Booleans, attention: Floats, clear: Booleans, count: float, per_cell: float
    ) -> None:
        self._cut, self._cylindrical = cut, cut.cylindrical
        volumes, areas = cut.measures
        self.wall_area = float(areas[walls].sum())
        self.volumes = np.bincount(cut.cells, volumes)
        self.surfaces = np.bincount(cut.cells, (areas * (cut.on_facet >= 0)).sum(axis=1))
        order = self.surfaces.argsort()
        typical = self.surfaces[order[np.searchsorted(self.volumes[order].cumsum(), self.volumes.sum() / 2)]]
        step = _STEP[cut.dimension]
        levels = np.floor(np.log(typical / self.surfaces) / np.log(step) + 1e-6).clip(0).astype(int)[cut.cells]

        inner = np.where(clear[cut.cells], 0, levels)
        mirrors = (cut.beyond < 0) & ~walls
        launching = walls | ((cut.beyond >= 0) & (inner[:, None] > inner[cut.beyond]))
        if areas[walls].sum() < _FEWEST_WALLS * areas[mirrors].sum():
            launching |= mirrors
        simplices, facets = np.nonzero(launching & (areas > 1e-12 * areas.max(axis=1, keepdims=True)))
        areas, levels, attention = areas[simplices, facets], levels[simplices], attention[simplices, facets]
        # The chords that leave an area to one side have the measure of a quarter of it.
        shares = np.bincount(levels, areas * step**levels)
        watched = _WATCHED[cut.dimension] * count * min(float(attention @ areas), _MOST_FAMILIES)
        count *= min(1, _MOST_FAMILIES / (shares[shares > 0] / shares.max()).clip(_SMALLEST).sum())
        base = max(4 * count / shares.max(), 2 * per_cell / typical)

        self.families: list[Family] = []
        self.density = np.zeros(cut.vertices.shape)
        for level in np.unique(levels):
            self._add(simplices, facets, levels == level, max(base * shares[level] / 4, _SMALLEST * count))
        if watched:
            self._add(simplices, facets, attention, watched)
        self.density += np.where(cut.beyond >= 0, self.density[cut.beyond, cut.facing], self.density * mirrors)

    def _add(self, simplices: Integers, facets: Integers, relative: Floats | Booleans, count: float) -> None:
        """A family of about `count` chords, with a `relative` density on each of these facets."""
        own = np.flatnonzero(relative)
        own = own[self._order(simplices[own], facets[own])]
        chosen = simplices[own], facets[own]
        # A coarse rounding keeps the chords of a mesh that a fit stretches a little.
        chords = THINNING * int(np.ceil(2 ** (np.round(_ROUNDING * np.log2(count)) / _ROUNDING) / THINNING))
        sizes, before = relative[own] * self._cut.measures[1][chosen], self.density[chosen]
        density = 4 * chords * relative[own] / sizes.sum()
        favours = (density / np.where(before > 0, before, density)).clip(1, _MOST_FAVOUR)
        parallel = self._cut.is_plane and not self.families
        self.families.append(Family(*chosen, sizes, favours, chords, parallel))
        self.density[chosen] += favours * density

    def _corners(self, simplices: Integers, facets: Integers) -> Integers:
        """The vertices of facets. An edge has its simplex on the left."""
        cut = self._cut
        vertices = cut.vertices[simplices[:, None], others(cut.dimension)[facets]]
        if cut.dimension == 3:
            return vertices
        along, inward = np.diff(cut.points[vertices], axis=1)[:, 0], cut.planes[simplices, facets]
        return np.where((along[:, :1] * inward[:, 1:2] > along[:, 1:] * inward[:, :1]), vertices, vertices[:, ::-1])

    def _order(self, simplices: Integers, facets: Integers) -> Integers:
        vertices = self._corners(simplices, facets)
        if self._cut.dimension == 2:
            return _chained(vertices)
        return nearby_order(self._cut.points[vertices].mean(axis=1))

    def batches(self, rank: int, ranks: int, share: float = 1.0, weight: float = 1.0) -> Iterator[np.ndarray]:
        """One rank's part of a set of launches that has a `share` of the chords, and counts with a `weight`.

        Like chords follow each other, since they need the same memory.
        """
        for family in self.families:
            count = round(share * family.count)
            parts = ranks * (_PARTS_EACH + count // (ranks * _BATCH))
            ends = np.linspace(0, count, parts + 1).astype(int)
            for part in range(rank, parts, ranks):
                if ends[part] < ends[part + 1]:
                    launches = self._launches(replace(family, count=count), np.arange(ends[part], ends[part + 1]))
                    launches["weight"] *= weight / share
                    yield launches

    def _launches(self, family: Family, numbers: Integers) -> np.ndarray:
        cut = self._cut
        places = cut.points[self._corners(family.simplices, family.facets)]
        normals = cut.planes[family.simplices, family.facets, :-1]
        if cut.dimension == 2:
            places, normals = places @ cut.lift, normals @ cut.lift
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        launches, fractions = np.empty(len(numbers), LAUNCH), (numbers + 0.5) / family.count

        if family.parallel:
            count = int(_ANGLES * np.sqrt(family.count)) | 1
            angles = 2 * np.pi * (np.arange(count) + 0.37) / count  # None retraces another or lies along an axis.
            directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
            chosen, along = _located(((directions @ normals.T).clip(0) * family.sizes).ravel(), fractions)
            launches["direction"], among = directions[chosen // len(normals)], chosen % len(normals)
        else:
            free = 3 if cut.dimension == 3 else 1 + self._cylindrical
            draws = sobol(numbers, free) if free > 1 else (0.5 + (numbers[None] + 0.5) / _GOLDEN) % 1
            order = nearby_order(np.vstack([fractions * _SPREAD, *draws[:2]]).T)
            draws, (among, along) = draws[:, order], _located(family.sizes, fractions[order])
            launches["direction"] = self._lambertian(normals[among], draws)

        places, launches["weight"] = places[among], family.favours[among]
        start, span = places[:, 0], places[:, 1] - places[:, 0]
        if cut.dimension == 3:
            along, span = np.sqrt(along), span + draws[-1, :, None] * (places[:, 2] - places[:, 1])
        elif self._cylindrical:  # Even steps of the area would leave few chords beside the axis.
            launches["weight"] *= (start[:, 0] + along * span[:, 0]) / (start[:, 0] + span[:, 0] / 2)
        launches["position"] = start + along[:, None] * span
        launches["simplex"], launches["facet"] = family.simplices[among], family.facets[among]
        return launches

    def _lambertian(self, normals: Floats, draws: Floats) -> Floats:
        """Directions from even `draws`. Parallel facets share their tangents, so the sequence goes on across them."""
        if len(draws) == 1:
            fixed, sideways, across = [0.0, 0.0, 1.0], 2 * draws[0] - 1, np.zeros(len(normals))
        else:  # An axisymmetric body is its own mirror image, so half the turn is enough.
            fixed, turn = ([0.0, 1.0, 0.0], np.pi) if self._cylindrical else ([0.31, 0.53, 0.79], 2 * np.pi)
            sideways, across = np.sqrt(draws[0]) * [np.cos(turn * draws[1]), np.sin(turn * draws[1])]
        tangents = np.cross(normals, fixed)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        upward = np.sqrt((1 - sideways**2 - across**2).clip(1e-18))
        return np.einsum("an,anx->nx", [sideways, across, upward], [tangents, np.cross(normals, tangents), normals])


def _located(sizes: Floats, fractions: Floats) -> tuple[Integers, Floats]:
    """Of pieces laid end to end, the one at each of the `fractions` of the whole, and how far along it that is."""
    reached = np.append(0, sizes.cumsum())
    among = np.searchsorted(reached[1:-1], fractions * reached[-1])
    return among, ((fractions * reached[-1] - reached[among]) / sizes[among]).clip(1e-9, 1 - 1e-9)


def _chained(edges: Integers) -> Integers:
    """An order in which each directed edge starts where the one before ends, wherever that can be."""
    starting = {start: number for number, start in enumerate(edges[:, 0].tolist())}
    ends, order = edges[:, 1].tolist(), dict[int, None]()
    for number in np.argsort(np.isin(edges[:, 0], edges[:, 1]), kind="stable").tolist():
        while number >= 0 and number not in order:
            order[number] = None
            number = starting.get(ends[number], -1)
    return np.array(list(order))
