"""Finding each probe in exactly one cell of one rank."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.problem import Probe
from condrad.cases.schema import KeyedError
from condrad.fem_solver.space import Space
from condrad.geometries.mesh import SIMPLICES, coordinate_element

_SLACK = 1e-6
"""How far outside a cell a probe may be, in the cell's own coordinates."""


def locate(space: Space, probes: Mapping[str, Probe]) -> list[tuple[int, Floats] | None]:
    """Collective. For each probe its cell and the values of the basis there, or None if another rank has it."""
    geometry = space.domain.geometry
    nodes = geometry.x[:, : space.mesh.dimension][geometry.dofmaps[0]]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    margin = 0.2 * (high - low)
    element = coordinate_element(space.mesh.shape, space.mesh.order)
    found = []
    for probe in probes.values():
        position = np.array(probe.position)
        near = ((low - margin <= position) & (position <= high + margin)).all(axis=1)
        if probe.region is not None:
            near &= space.cell_regions == space.region_names.index(probe.region)
        cells = np.flatnonzero(near)
        best = (np.inf, -1, -1, position)
        if len(cells):
            reference, outside = _pull_back(element, nodes[cells], position, space.mesh.shape in SIMPLICES)
            # On a border, the same cell must win whatever the number of ranks.
            ranking = np.where(outside < 1e-9, 0.0, outside), space.original_cells[cells]
            n = np.lexsort(ranking[::-1])[0]
            best = (float(ranking[0][n]), int(ranking[1][n]), int(cells[n]), reference[n])
        found.append(best)
    winners = [min(bids) for bids in zip(*space.comm.allgather([bid[:2] for bid in found]), strict=True)]
    places: list[tuple[int, Floats] | None] = []
    for (name, probe), (*bid, cell, reference), winner in zip(probes.items(), found, winners, strict=True):
        if winner[0] > _SLACK:
            raise KeyedError(f"rig.probes.{name}", _outside(space, probe))
        basis = space.functions.element.basix_element.tabulate(0, reference[None])[0, 0, :, 0]
        places.append((cell, basis) if tuple(bid) == winner else None)
    return places


def _outside(space: Space, probe: Probe) -> str:
    points = space.mesh.points
    extent = " by ".join(f"{low:g} to {high:g}" for low, high in zip(points.min(0), points.max(0), strict=True))
    where = "the mesh" if probe.region is None else f"the region '{probe.region}' of the mesh"
    return f"{list(probe.position)} is outside {where}, which spans {extent} m; move it in"


def _pull_back(element: Any, nodes: Floats, position: Floats, simplex: bool) -> tuple[Floats, Floats]:
    """By Newton's method: a point in the coordinates of each cell, and how far outside the cell it is."""
    reference = np.tile(element.points.mean(axis=0), (len(nodes), 1))
    nodes = nodes - position
    for _ in range(25):
        mapped = np.einsum("dcn,cnx->cxd", element.tabulate(1, reference)[..., 0], nodes)
        jacobians = mapped[..., 1:]
        jacobians[np.linalg.det(jacobians) == 0] = np.eye(len(position))
        step = np.linalg.solve(jacobians, mapped[..., :1])[..., 0]
        earlier, reference = reference, np.clip(reference - step, -0.25, 1.25)
        if np.abs(reference - earlier).max() < 1e-10:
            break
    beyond = reference.sum(axis=1) - 1 if simplex else reference.max(axis=1) - 1
    return reference, np.maximum(np.maximum(-reference.min(axis=1), beyond), np.abs(step).max(axis=1))
