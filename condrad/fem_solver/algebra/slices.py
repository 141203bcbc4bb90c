"""A product of two large matrices, a slice of rows at a time.

On several ranks PETSc keeps a second copy of a product's column numbers, which is a third as large as the product.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.fem_solver.stack import PETSc

type _Slice = tuple[Integers, Integers, Integers, Floats]
"""The global numbers of some of this rank's rows, and those rows of the product in compressed form."""

_SLICES = 50
"""So many take a hundredth of a run's memory each, and their set-up still costs little."""


def sliced_product(left: Any, right: Any, result: Any = None) -> Any:
    """Collective. As `left.matMult(right, result)`, where `result` is None or what an earlier call gave."""
    slices: Iterable[_Slice] = _slices(left, right)
    if result is None:
        slices = list(slices)  # The first time, the solver's matrices do not yet take up room.
        first, last = right.getOwnershipRangeColumn()
        own, others = [], []
        for _, pointers, columns, _ in slices:
            own.append(np.diff(np.flatnonzero((first <= columns) & (columns < last)).searchsorted(pointers)))
            others.append(np.diff(pointers) - own[-1])
        room = [np.concatenate(counts).astype(PETSc.IntType) for counts in (own, others)]
        sizes = left.getSizes()[0], right.getSizes()[1]
        result = PETSc.Mat().createAIJ(sizes, nnz=room if len(room[0]) else (0, 0), comm=left.comm)
    for rows, pointers, columns, values in slices:
        result.setValuesIJV(pointers, columns, values, PETSc.InsertMode.INSERT_VALUES, rows)
    result.assemble()
    return result


def _slices(left: Any, right: Any) -> Iterator[_Slice]:
    """Collective."""
    first, last = left.getOwnershipRange()
    for start, end in pairwise(first + (last - first) * number // _SLICES for number in range(_SLICES + 1)):
        rows = PETSc.IS().createStride(end - start, start, 1, left.comm)
        columns = PETSc.IS().createStride(left.getLocalSize()[1], left.getOwnershipRangeColumn()[0], 1, left.comm)
        part = left.createSubMatrix(rows, columns)
        product = part.matMult(right)
        pointers, numbers, values = product.getValuesCSR()
        for held in (product, part, rows, columns):
            held.destroy()
        yield np.arange(start, end, dtype=PETSc.IntType), pointers, numbers, values
