"""Finding each probe in exactly one cell of one rank."""

from collections.abc import Mapping

import numpy as np

from condrad.arrays import Floats
from condrad.cases.problem import Probe
from condrad.errors import KeyedError
from condrad.fem_solver.space import Space
from condrad.geometries.cell_maps import pull_back

_SLACK = 1e-6
"""How far outside a cell a probe may be, in the cell's own coordinates."""


def locate(space: Space, probes: Mapping[str, Probe]) -> list[tuple[int, Floats] | None]:
    """Collective. For each probe its cell and the values of the basis there, or None if another rank has it."""
    geometry = space.domain.geometry
    nodes = geometry.x[:, : space.mesh.dimension][geometry.dofmaps[0]]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    margin = 0.2 * (high - low)
    candidates, offsets = [], []
    for probe in probes.values():
        position = np.array(probe.position)
        near = ((low - margin <= position) & (position <= high + margin)).all(axis=1)
        if probe.region is not None:
            near &= space.cell_regions == space.region_names.index(probe.region)
        candidates.append(np.flatnonzero(near))
        offsets.append(nodes[near] - position)
    ends = np.cumsum([len(cells) for cells in candidates])[:-1]
    pulled = (np.split(part, ends) for part in pull_back(space.mesh, np.concatenate(offsets)))
    found = []
    for cells, reference, outside in zip(candidates, *pulled, strict=True):
        best = (np.inf, -1, -1, np.zeros(space.mesh.dimension))
        if len(cells):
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
