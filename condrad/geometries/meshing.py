"""From a case to its mesh."""

import math
from functools import lru_cache

from condrad.cases.case import Case
from condrad.cases.hot_plane import HotPlane
from condrad.cases.hot_wire import HotWire
from condrad.cases.monotonic_heating import MonotonicHeating
from condrad.cases.own_geometry import OwnGeometry
from condrad.cases.problem import Problem
from condrad.geometries.hot_plane import hot_plane_layout
from condrad.geometries.hot_wire import hot_wire_layout
from condrad.geometries.layout import Layout
from condrad.geometries.mesh import Mesh
from condrad.geometries.monotonic_heating import monotonic_heating_layout
from condrad.geometries.size_limit import check_size

LARGEST_KEPT = 20_000


def planned_layout(case: Case, problem: Problem) -> Layout | None:
    """The layout of a built-in rig, refused if it is too large; None for the user's own geometry."""
    match case.rig:
        case HotWire() as rig:
            layout = hot_wire_layout(case, rig, problem)
        case HotPlane() as rig:
            layout = hot_plane_layout(case, rig, problem)
        case MonotonicHeating() as rig:
            layout = monotonic_heating_layout(case, rig, problem)
        case _:
            return None
    check_size(case, problem, layout.cell_count / math.factorial(case.rig.dimension))
    return layout


def build_mesh(case: Case, problem: Problem) -> Mesh:
    """Cases with the same small layout get the very same mesh."""
    layout = planned_layout(case, problem)
    if layout is None:
        from condrad.geometries.own_mesh import own_mesh

        assert isinstance(case.rig, OwnGeometry)
        return own_mesh(case, case.rig, problem)
    return _kept_mesh(layout) if layout.cell_count < LARGEST_KEPT else layout.mesh()


@lru_cache(maxsize=4)
def _kept_mesh(layout: Layout) -> Mesh:
    return layout.mesh()
