"""The coarse levels of smoothed-aggregation multigrid (Vanek, Mandel and Brezina 1996), chosen on a `Graph`.

Nodes merge along strong edges only, so long cells coarsen in planes and flat ones along lines. All unknowns of a node
go to the same aggregate: temperature and radiation then stay side by side on every level, however tightly coupled.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Booleans, Floats, Integers
from condrad.fem_solver.algebra.matrices import compressed
from condrad.fem_solver.algebra.node_graph import Graph

_STRONG = 0.25
"""An edge is strong if it has this share of the heaviest one's weight."""
_DAMPING = 2 / 3
_LEAST_COARSENING = 1.3
_NONE = -1


def prolongators(graph: Graph, coarsest: int, comm: MPI.Comm) -> Iterator[tuple[Any, Integers]]:
    """Collective. The prolongator to each level and the node of each of its unknowns, from the finest level until
    at most `coarsest` unknowns are left. It destroys the graph."""
    try:
        while (total := graph.weights.getSize()[0]) > coarsest:
            prolongator, coarse = _coarsened(graph, comm)
            graph.weights.destroy()
            node, graph = graph.node, coarse
            if not 0 < graph.weights.getSize()[0] < total / _LEAST_COARSENING:
                prolongator.destroy()
                return
            yield prolongator, node
    finally:
        graph.weights.destroy()


def _coarsened(graph: Graph, comm: MPI.Comm) -> tuple[Any, Graph]:
    count, start = len(graph.node), graph.weights.getOwnershipRange()[0]
    pointers, columns, weights = graph.weights.getValuesCSR()
    rows = np.repeat(np.arange(count, dtype=columns.dtype), np.diff(pointers))
    weights[columns == start + rows] = 0.0
    heaviest = _largest(count, rows, weights, 0.0)
    strong = (weights > _STRONG * heaviest[rows]) & graph.free[rows]
    rows, columns, weights = rows[strong], columns[strong], weights[strong]

    own = np.flatnonzero((columns >= start) & (columns < start + count) & (graph.kind[rows] >= 0))
    own = own[graph.free[columns[own] - start]]
    mutual = weights[own] > _STRONG * heaviest[columns[own] - start]
    nodes = int(graph.node.max(initial=-1)) + 1
    aggregate = _aggregates(nodes, graph.node[rows[own]], graph.node[columns[own] - start], weights[own], mutual)

    lowest, kinds = graph.kind.min(initial=0), np.ptp(np.append(graph.kind, 0)) + 1
    keys, parent = np.unique((aggregate[graph.node] * kinds + graph.kind - lowest)[graph.free], return_inverse=True)
    first = sum(comm.allgather(len(keys))[: comm.rank])
    merging = compressed(comm, len(keys), np.append(0, np.cumsum(graph.free)), first + parent, np.ones(len(parent)))
    # Smoothed apart, the two sides of a contact would get a jump, which a small resistance punishes.
    smoothed = (np.bincount(graph.node[graph.kind >= 0], minlength=nodes) < 2)[graph.node] | (graph.kind < 0)
    smoothing = _averaging(comm, count, start, *(part[smoothed[rows]] for part in (rows, columns, weights)))
    products = smoothing.matMult(merging), graph.weights.ptap(merging)
    prolongator, coarse = (product.copy() for product in products)  # A product keeps its factors alive.
    for matrix in (merging, smoothing, *products):
        matrix.destroy()
    node = np.unique(keys // kinds, return_inverse=True)[1]
    return prolongator, Graph(coarse, node, keys % kinds + lowest, np.ones(len(keys), dtype=bool))


def _averaging(comm: MPI.Comm, count: int, start: int, rows: Integers, columns: Integers, weights: Floats) -> Any:
    """A damped Jacobi step on the Laplacian of these edges. It keeps constants."""
    sums = np.bincount(rows, weights, count)
    places = rows.searchsorted(np.arange(count + 1))
    values = np.insert(_DAMPING * weights / sums[rows], places[:-1], np.where(sums > 0, 1 - _DAMPING, 1.0))
    columns = np.insert(columns, places[:-1], start + np.arange(count))
    return compressed(comm, count, places + np.arange(count + 1), columns, values)


def _aggregates(count: int, nodes: Integers, neighbours: Integers, weights: Floats, mutual: Booleans) -> Integers:
    """The root of each node's aggregate. Roots lie three `mutual` edges apart, and are found by Luby's method."""
    here, there = nodes[mutual], neighbours[mutual]

    def within_two(values: Integers) -> Integers:
        for _ in range(2):
            values = np.maximum(values, _largest(count, here, values[there], _NONE))
        return values

    priority = np.random.default_rng(0).permutation(count)
    undecided = np.bincount(here, minlength=count) > 0
    root = np.full(count, _NONE)
    while undecided.any():
        chosen = undecided & (within_two(np.where(undecided, priority, _NONE)) == priority)
        root[chosen] = np.flatnonzero(chosen)
        undecided &= within_two(root) == _NONE
    for usable in (mutual, mutual, True):  # The others follow their heaviest edge into an aggregate.
        edges = np.flatnonzero(usable & (root[nodes] == _NONE) & (root[neighbours] != _NONE))
        edges = edges[weights[edges] == _largest(count, nodes[edges], weights[edges], 0.0)[nodes[edges]]]
        root[nodes[edges]] = root[neighbours[edges]]
    return np.where(root == _NONE, np.arange(count), root)


def _largest(count: int, groups: Integers, values: Any, least: float) -> Any:
    result = np.full(count, least, dtype=values.dtype)
    np.maximum.at(result, groups, values)
    return result
