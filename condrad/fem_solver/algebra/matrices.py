"""PETSc matrices from blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats, Integers
from condrad.fem_solver.physics.terms import Rows
from condrad.fem_solver.space import Block
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.unknowns import ABSENT


def compressed(comm: MPI.Comm, width: int, pointers: Integers, columns: Integers, values: Floats) -> Any:
    """Collective. From this rank's rows, with global column numbers; `width` is its share of the columns."""
    rows = pointers.astype(PETSc.IntType, copy=False), columns.astype(PETSc.IntType, copy=False), values
    return PETSc.Mat().createAIJ(((len(pointers) - 1, None), (width, None)), csr=rows, comm=comm)


def scattered(comm: MPI.Comm, height: int, width: int, rows: Integers, columns: Integers) -> Any:
    """Collective. A matrix whose `setValuesCOO` takes a value for each pair of global numbers, and adds up repeats."""
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((height, None), (width, None)))
    matrix.setType("aij")
    matrix.setPreallocationCOO(rows.astype(PETSc.IntType, copy=False), columns.astype(PETSc.IntType, copy=False))
    return matrix


def side_by_side(comm: MPI.Comm, height: int, blocks: Sequence[tuple[Block, Rows]]) -> Any:
    """Collective. A matrix of `height` rows here that gives each block columns of its own, and adds it to its rows."""
    widths = np.array([np.diff(block.starts) for block, _ in blocks])
    first_columns = (np.cumsum(widths.T) - widths.T.ravel()).reshape(widths.T.shape).T
    lengths = np.zeros(height, dtype=int)
    for block, rows in blocks:
        for numbers, _ in rows:
            lengths[numbers[numbers != ABSENT]] += np.diff(block.pointers)[numbers != ABSENT]
    pointers = np.append(0, np.cumsum(lengths))
    columns, values = np.empty(pointers[-1], dtype=PETSc.IntType), np.empty(pointers[-1])
    filled = pointers[:-1].copy()
    for (block, rows), first in zip(blocks, first_columns, strict=True):
        owners = np.searchsorted(block.starts, block.columns, side="right") - 1 if comm.size > 1 else 0
        shifted = block.columns + (first - block.starts[:-1])[owners]
        lengths = np.diff(block.pointers)
        for numbers, sign in rows:
            if (present := numbers != ABSENT).any():
                kept = np.repeat(present, lengths)
                places = np.repeat(filled[numbers] - block.pointers[:-1], lengths)[kept] + np.flatnonzero(kept)
                columns[places], values[places] = shifted[kept], sign * block.values[kept]
                filled[numbers[present]] += lengths[present]
    return compressed(comm, int(widths[:, comm.rank].sum()), pointers, columns, values)
