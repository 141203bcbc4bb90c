"""A probe on a wall reads the irradiation of one small spot, until conduction has had time to even it out.

Few of the wall's chords end there, so the faces round the probe launch more: the nearer they are, the more densely.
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


def attention(cut: Tessellation, walls: Integers, watchable: Booleans, problem: Problem) -> Floats:
    """[simplex, facet]: the density of the further chords. Its integral is the number of probes on walls.

    `walls` gives the element on each facet, or -1, and `watchable` says of each element whether a probe on it counts.
    """
    density, on_walls = np.zeros(walls.shape), np.nonzero(walls >= 0)
    if not len(on_walls[0]) or (cut.dimension == 2 and not cut.cylindrical):  # There enough chords meet every face.
        return density
    faces, planes, areas = walls[on_walls], cut.planes[on_walls], cut.measures[1][on_walls]
    vertices = cut.points[cut.vertices[on_walls[0][:, None], others(cut.dimension)[on_walls[1]]]]
    sizes = _size(vertices)
    for position, radius in _spots(problem):
        distances = np.linalg.norm(vertices.mean(axis=1) - position, axis=1)
        heights = np.abs(planes @ [*position, 1]) / np.linalg.norm(planes[:, :-1], axis=1)
        if (under := watchable[faces] & (distances < sizes) & (heights < _ON_WALL * sizes)).any():
            face = faces[np.where(under, distances, np.inf).argmin()]
            level = max(radius, _SPOT * float(_size(np.vstack(vertices[faces == face]))))
            falling = np.hypot(distances, level) ** -_FALL
            density[on_walls] += falling / (falling @ areas)
    return density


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
