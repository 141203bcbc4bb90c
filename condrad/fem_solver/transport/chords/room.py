"""The enclosure of a space, refused before any chord is traced if its matrices would not fit in memory."""

import numpy as np

from condrad.cases.problem import Problem
from condrad.errors import KeyedError
from condrad.fem_solver.parallel import on_every_rank
from condrad.fem_solver.physics.spectrum import regions_in_band
from condrad.fem_solver.space import Space
from condrad.fem_solver.transport.chords.enclosure import Enclosure
from condrad.materials.laws import value_at

MOST_BYTES = 4e9
"""Of all bands' exchange matrices together."""
LANES = 8
"""The numbers in a cache line, which the kernel handles together."""


def padded(places: int) -> int:
    """The size of an exchange matrix, whose rows are whole cache lines. An odd number spreads over the cache."""
    return LANES * (places // LANES + 1 | 1)


def checked_enclosure(space: Space, problem: Problem) -> Enclosure:
    """Collective. Every rank gets the whole of it, with the nodes numbered rank after rank.

    In 1D only the refractive indices are checked.
    """
    numbers = space.with_ghosts(space.node_map.local_range[0] + np.arange(space.node_count, dtype=np.int64))
    cell_nodes = np.empty((len(space.mesh.cells), space.cell_nodes.shape[1]), dtype=np.int64)
    for cells, nodes in space.comm.allgather((space.original_cells, numbers[space.cell_nodes])):
        cell_nodes[cells] = nodes
    counts = dict(zip(space.region_names, space.comm.allreduce(space.in_region.sum(axis=1)).tolist(), strict=True))

    def make() -> Enclosure:
        check_exchange([sum(counts[name] for name in names) for names in _radiating(problem)])
        enclosure = Enclosure(space.mesh, problem, space.functions.element.basix_element, cell_nodes)
        if not problem.is_traced:
            return enclosure
        clear = [tuple(name not in names for name in space.region_names) for names in _radiating(problem)]
        sizes = {pattern: enclosure.count(np.array(pattern)) for pattern in set(clear)}
        check_exchange([sizes[pattern] for pattern in clear])
        return enclosure

    return on_every_rank(space.comm, make)


def check_exchange(places: list[int]) -> None:
    """Each band has a dense matrix over its `places`."""
    if (size := sum(8.0 * count**2 for count in places)) > MOST_BYTES:
        bands = f" in each of {len(places)} bands" if len(places) > 1 else ""
        need = f"discrete ordinates need {size / 1e9:.3g} GB for {max(places):,} radiating nodes{bands}"
        cure = 'coarsen the mesh, lower solver.degree or solver.accuracy, or choose "p1"'
        raise KeyedError("radiation.model", f"{need}, past the limit of {MOST_BYTES / 1e9:g} GB; {cure}")


def _radiating(problem: Problem) -> list[list[str]]:
    """For each band, the regions that absorb or scatter in it."""
    start = problem.initial_temperature
    return [
        [name for name, band in regions_in_band(problem, edge).items() if value_at(band.extinction, start)]
        for edge in problem.band_edges[1:]
    ]
