"""A probe on a wall reads the irradiation of one small spot, until conduction has had time to even it out.

Few of the wall's chords end there, so the faces round the probe launch more: the nearer they are, the more densely.
Their flat pieces also stretch them unevenly, which a probe at a corner would magnify many times. So the exchange of
each of their nodes is scaled to its true area, as view factors are to a sum of one.
"""

import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.cases.problem import Detector, Problem
from condrad.fem_solver.transport.chords.tessellation import Tessellation, others

_ON_WALL = 0.05
"""Of a flat piece's size: how far off it a probe may lie. A curved face bulges less than this."""
_FALL = 3
"""The power of the distance by which the density falls. Heat that has spread over a radius is weaker as that radius,
and this power leaves about the same error at every time."""
_SPOT = 0.3
"""Of a face's size: the radius within which the density is level. A face's polynomials show nothing finer."""
_LEAST_AREA = 0.5
"""Of a node's entry in the mass matrix. The corners of a quadratic triangle have no area to be scaled to."""
_MOST_FACTOR = 1.25
"""A larger change could let heat run from cold to hot."""


def attention(cut: Tessellation, walls: Integers, watchable: Booleans, problem: Problem) -> tuple[Floats, Integers]:
    """The density of the further chords on each [simplex, facet], and the faces that touch a point probe's face.

    The density's integral is the number of probes on walls. `walls` gives the element on each facet, or -1, and
    `watchable` says of each element whether a probe on it counts.
    """
    if cut.is_plane:  # There enough chords meet every face.
        return np.zeros(walls.shape), np.zeros(0, dtype=int)
    density, on_walls = np.zeros(walls.shape), np.nonzero(walls >= 0)
    faces, planes, areas = walls[on_walls], cut.planes[on_walls], cut.measures[1][on_walls]
    numbers = cut.vertices[on_walls[0][:, None], others(cut.dimension)[on_walls[1]]]
    vertices = cut.points[numbers]
    sizes, near = _size(vertices), np.zeros(len(faces), dtype=bool)
    for position, radius in _spots(problem):
        distances = np.linalg.norm(vertices.mean(axis=1) - position, axis=1)
        heights = np.abs(planes @ [*position, 1]) / np.linalg.norm(planes[:, :-1], axis=1)
        if (under := watchable[faces] & (distances < sizes) & (heights < _ON_WALL * sizes)).any():
            read = numbers[faces == faces[under][distances[under].argmin()]].ravel()
            size = float(_size(cut.points[read]))
            falling = np.hypot(distances, max(radius, _SPOT * size)) ** -_FALL
            density[on_walls] += falling / (falling @ areas)
            near |= np.isin(numbers, read).any(axis=1) & (radius < size)
    return density, np.unique(faces[near])


def scale_to_areas(matrix: Floats, chosen: Integers, table: Integers, masses: Floats, sampled: Floats) -> None:
    """Changes the rows and columns of the `chosen` places. The diagonal is then stale.

    The `table` has the places of all faces. `masses` are their true matrices, and `sampled` the chords' sums, which
    should be a quarter of them.
    """
    present = table >= 0
    areas, met, squares = (
        np.bincount(table[present], part[present], len(matrix))
        for part in (masses.sum(axis=2), 4 * sampled.sum(axis=2), masses.diagonal(axis1=1, axis2=2))
    )
    places = np.intersect1d(chosen, np.flatnonzero(areas > _LEAST_AREA * squares))
    factors = 1 / (met[places] / areas[places]).clip(1 / _MOST_FACTOR, _MOST_FACTOR)
    matrix[places] *= factors[:, None]
    matrix[:, places] *= factors


def _size(vertices: Floats) -> Floats:
    return np.linalg.norm(np.ptp(vertices, axis=-2), axis=-1)


def _spots(problem: Problem) -> list[tuple[tuple[float, ...], float]]:
    """The centre and the radius of all that the probes read."""
    spots = []
    for probe in problem.probes.values():
        if isinstance(probe, Detector):
            spots += [(view.position, view.radius or 0.0) for view in probe.views]
        else:
            spots.append((probe.position, 0.0))
    return spots
