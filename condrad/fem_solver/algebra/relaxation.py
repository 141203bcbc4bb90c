"""Gauss-Seidel that solves for all unknowns of a node at once.

One unknown at a time, it diverges in a thick medium where radiation carries more heat than conduction.
A sweep solves with the nodes' diagonal blocks and the entries below them. The LU factors of that triangle fill in
next to nothing, and are read from end to end: several times as fast as picking half of each row of the whole matrix.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Booleans, Integers
from condrad.fem_solver.stack import PETSc

_PREFIX = "node_relaxation_"
_ROWS_AT_ONCE = 10_000
"""All at once, the index arrays would take more memory than the matrix."""


class NodeRelaxation:
    """The context of a PETSc preconditioner of type "python". `node` has that of each of this rank's unknowns.

    It sweeps forwards, and back again if `symmetric`. A sweep sees only this rank's columns.
    """

    def __init__(self, node: Integers, symmetric: bool) -> None:
        self._node = node.astype(PETSc.IntType)
        self._rules = (np.greater_equal, np.equal, np.less_equal) if symmetric else (np.greater_equal,)
        self._parts: list[Any] = []
        self._factors: list[Any] = []
        self._vectors: tuple[Any, ...] = ()

    def setUp(self, pc: Any) -> None:
        matrix = pc.getOperators()[1]
        matrix.setOption(PETSc.Mat.Option.USE_INODES, False)  # The plain product is the faster one.
        own = matrix.getDiagonalBlock()
        if not self._parts:
            _return_free_memory()
            self._parts = [_pattern(own, self._node, rule) for rule in self._rules]
            self._factors = [
                _factors(in_place=bool(np.bincount(self._node).max(initial=0) <= 2)) for _ in self._rules[::2]
            ]
            self._vectors = own.createVecs()
        for part in self._parts:
            part.setUnfactored()
            part.zeroEntries()
            part.axpy(1.0, own, PETSc.Mat.Structure.SUBSET)
        for triangle, factors in zip(self._parts[::2], self._factors, strict=False):
            factors.setOperators(triangle)
            factors.setUp()
        own.destroy()

    def apply(self, pc: Any, residual: Any, correction: Any) -> None:
        given, found = self._vectors
        given.array[:] = residual.array_r
        self._factors[0].apply(given, found)
        if len(self._parts) > 1:
            self._parts[1].mult(found, given)
            self._factors[1].apply(given, found)
        correction.array[:] = found.array_r

    def destroy(self, pc: Any) -> None:
        for held in (*self._parts, *self._factors, *self._vectors):
            held.destroy()


def _return_free_memory() -> None:
    """The finest smoother is a run's last large matrix. It cannot use the gaps that the set-up left in glibc's heap."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))


def _kept_entries(
    pointers: Integers, columns: Integers, node: Integers, rule: Callable[[Integers, Integers], Booleans]
) -> tuple[Integers, Integers]:
    lengths, end = [pointers[:1]], 0
    for first in range(0, len(node), _ROWS_AT_ONCE):
        edges = pointers[first : first + _ROWS_AT_ONCE + 1]
        own = columns[edges[0] : edges[-1]]
        kept = rule(np.repeat(node[first : first + _ROWS_AT_ONCE], np.diff(edges)), node[own])
        lengths.append(np.diff(np.flatnonzero(kept).searchsorted(edges - edges[0])))
        start, end = end, end + int(kept.sum())
        columns[start:end] = own[kept]
    return np.cumsum(np.concatenate(lengths)), columns[:end].copy()


def _pattern(matrix: Any, node: Integers, rule: Callable[[Integers, Integers], Booleans]) -> Any:
    """A matrix that takes only those entries of `matrix` whose nodes of row and column pass the `rule`."""
    pointers, columns = matrix.getRowIJ()
    pointers, columns = _kept_entries(pointers, columns, node, rule)
    _return_free_memory()
    rows = pointers.astype(PETSc.IntType), columns, np.zeros(len(columns))
    part = PETSc.Mat().createAIJWithArrays((len(node), len(node)), rows, comm=MPI.COMM_SELF)  # It makes no copy.
    part.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
    part.setOption(PETSc.Mat.Option.USE_INODES, False)
    return part


def _factors(in_place: bool) -> Any:
    """With at most two unknowns a node nothing fills in, so the factors may overwrite the triangle."""
    factors, options = PETSc.PC().create(MPI.COMM_SELF), PETSc.Options(_PREFIX)
    factors.setOptionsPrefix(_PREFIX)
    factors.setType("ilu" if in_place else "lu")
    factors.setFactorOrdering("natural")
    factors.setFactorPivot(zeropivot=1e-300)
    options["pc_factor_in_place"] = in_place
    factors.setFromOptions()
    del options["pc_factor_in_place"]
    return factors
