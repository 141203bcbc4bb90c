"""Handing out numbered jobs to groups of ranks as they fall free. No rank is a mere dispatcher."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from mpi4py import MPI

from condrad.errors import CondradError, InputError

_POLL_SECONDS, _ANSWER_SECONDS = 0.002, 0.02


class _Counter:
    """A number on the first rank. Making and freeing it are collective.

    Unlike mpi4py's `Counter` it takes no lock for each use, for which a rank would have to wait on the first one.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._window = MPI.Win.Allocate(8 if comm.rank == 0 else 0, 8, comm=comm)
        self._window.Lock_all(MPI.MODE_NOCHECK)
        if comm.rank == 0:
            self._window.Put(np.zeros(1, np.int64), 0)
            self._window.Flush(0)
        comm.Barrier()

    def add(self, amount: int) -> int:
        """Atomically. Returns the number before."""
        change, before = np.array([amount], np.int64), np.zeros(1, np.int64)
        self._window.Fetch_and_op(change, before, 0)
        self._window.Flush(0)
        return int(before[0])

    def free(self) -> None:
        self._window.Unlock_all()
        self._window.Free()


def _wait_for_all(comm: MPI.Intracomm, meanwhile: Callable[[], None] = lambda: None) -> None:
    """A barrier that sleeps, where MPI's own would spin and slow the ranks that still work."""
    request = comm.Ibarrier()
    while not request.Test():
        meanwhile()
        time.sleep(_POLL_SECONDS)


@contextmanager
def groups_of(comm: MPI.Intracomm, size: int) -> Iterator[MPI.Intracomm]:
    """Collective. The group of this rank."""
    if size < 1 or comm.size % size:
        raise InputError(f"{comm.size} ranks cannot form groups of {size}. Start a multiple of --ranks-per-case.")
    if size == 1:
        yield MPI.COMM_SELF
        return
    group = comm.Split(comm.rank // size)
    try:
        yield group  # type: ignore[misc]
    finally:
        group.Free()


@contextmanager
def _answering(comm: MPI.Intracomm) -> Iterator[None]:
    """Between nodes a one-sided request may wait until its target is inside MPI, so a thread keeps stepping in."""
    if comm.rank > 0 or MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    stop = threading.Event()

    def answer() -> None:
        while not stop.wait(_ANSWER_SECONDS):
            comm.Iprobe()

    thread = threading.Thread(target=answer, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def share_out(
    comm: MPI.Intracomm, group: MPI.Intracomm, count: int, job: Callable[[int], None], tell: Callable[[int], None]
) -> None:
    """Collective. Each number below `count` goes to one group, all of whose ranks call `job` with it.

    The first rank is told now and then how many jobs are done. A job that raises, which it must do on every rank
    of its group, stops the handing out; all ranks then raise its error.
    """
    if comm.size == 1:
        for number in range(count):
            job(number)
            tell(number + 1)
        return
    taken, done = _Counter(comm), _Counter(comm)
    leads = group.rank == 0

    def take() -> int:
        number = taken.add(1) if leads else 0
        _wait_for_all(group)
        return int(group.bcast(number))

    def report() -> None:
        if comm.rank == 0:
            tell(done.add(0))

    failure = None
    try:
        with _answering(comm):
            while (number := take()) < count:
                job(number)
                done.add(int(leads))
                report()
    except CondradError as error:
        failure = error
        taken.add(count)
    except Exception:  # The other ranks know nothing of it, and would wait for ever.
        traceback.print_exc()
        comm.Abort(1)
    _wait_for_all(comm, report)
    report()
    failures = comm.allgather(failure)
    taken.free()
    done.free()
    for shared in filter(None, failures):
        raise shared
