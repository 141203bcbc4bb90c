"""A growing set of long vectors, divided among the ranks as the unknowns are."""

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats


class Columns:
    """Room for `most` vectors, of which this rank has `length` entries. Memory is touched only as they are added."""

    def __init__(self, comm: MPI.Comm, length: int, most: int) -> None:
        self._comm, self._room = comm, np.empty((most, length))
        self.rows = self._room[:0]

    def __len__(self) -> int:
        return len(self.rows)

    def append(self, vector: Floats) -> None:
        self._room[len(self.rows)] = vector
        self.rows = self._room[: len(self.rows) + 1]

    def clear(self) -> None:
        self.rows = self._room[:0]

    def products(self, vector: Floats) -> Floats:
        """Collective. The inner product of each with a vector."""
        return summed(self._comm, self.rows @ vector)

    def combination(self, weights: Floats) -> Floats:
        return weights @ self.rows


def summed(comm: MPI.Comm, parts: Floats) -> Floats:
    """Collective. Overwrites this rank's `parts` with their sums over the ranks."""
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, parts)
    return parts


def norm(comm: MPI.Comm, vector: Floats) -> float:
    """Collective."""
    return float(np.sqrt(summed(comm, np.array([vector @ vector]))[0]))
