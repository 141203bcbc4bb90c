"""Spreading a campaign's simulations over ranks. The first rank leads, and the others do what it hands out."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from mpi4py import MPI

from condrad.errors import CondradError
from condrad.fem_solver.parallel import on_first_rank
from condrad.studies.dispatch import share_out


class Team:
    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm

    def lead[T](self, work: Callable[[], T]) -> T:
        """Collective. The first rank does the `work`, which may call `spread`; every rank gets its result."""

        def leading() -> T:
            try:
                return work()
            finally:
                self._comm.bcast(None)

        while self._comm.rank and (packed := self._comm.bcast(None)) is not None:
            with suppress(CondradError):  # The first rank gets it too, and decides.
                self._share(packed, lambda done: None)
        return on_first_rank(self._comm, leading)

    def spread[T](self, jobs: Sequence[Callable[[], T]], tell: Callable[[int], None] = lambda done: None) -> list[T]:
        """On the first rank alone. Jobs that cannot be sent, as a property that is a lambda cannot, stay there."""
        packed = None
        if self._comm.size > 1 and len(jobs) > 1:
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                packed = [pickle.dumps(job) for job in jobs]
        if packed is None:
            return share_out(MPI.COMM_SELF, MPI.COMM_SELF, len(jobs), lambda number: jobs[number](), tell)
        return self._share(self._comm.bcast(packed), tell)

    def _share(self, packed: list[bytes], tell: Callable[[int], None]) -> list[Any]:
        return share_out(self._comm, MPI.COMM_SELF, len(packed), lambda number: pickle.loads(packed[number])(), tell)
