"""Sharing results and errors between ranks, so that one rank's failure never leaves the others waiting."""

import pickle
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

from condrad.errors import ComputationError, CondradError


def _attempt[T](work: Callable[[], T], alone: bool) -> tuple[T | None, Exception | None]:
    try:
        return work(), None
    except CondradError as error:
        return None, error
    except MemoryError:
        return None, ComputationError("out of memory; coarsen the mesh, or use more nodes")
    except Exception as error:
        if alone:
            raise
        return None, ComputationError(f"{type(error).__name__}: {error}")


def on_first_rank[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Collective. Rank 0 does the `work`; every rank gets its result, or raises its error."""
    outcome: Any = _attempt(work, comm.size == 1) if comm.rank == 0 else None
    if comm.size > 1:
        packed: Any = _attempt(lambda: pickle.dumps(outcome), alone=False)  # It may hold a function, and fail.
        content, unsent = comm.bcast(packed)
        outcome = (None, unsent) if unsent else pickle.loads(content)
    result, error = outcome
    if error is not None:
        raise error
    return result


def on_every_rank[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Collective. Each rank does its own `work`, which must not communicate; if one fails, all raise its error."""
    outcome: Any = _attempt(work, comm.size == 1)
    for error in comm.allgather(outcome[1]) if comm.size > 1 else outcome[1:]:
        if error is not None:
            raise error
    return outcome[0]


def largest(comm: MPI.Comm, value: float) -> float:
    """Collective. The largest of the ranks' values, with NaN as infinity."""
    value = float(value) if value == value else float("inf")
    return comm.allreduce(value, op=MPI.MAX) if comm.size > 1 else value
