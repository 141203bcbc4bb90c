"""Handing out numbered jobs to groups of ranks as they fall free. No rank is a mere dispatcher."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpi4py import MPI
from mpi4py.util.sync import Counter

from condrad.errors import CondradError, InputError

_POLL_SECONDS = 0.002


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
    """MPICH answers a one-sided request only while its target is inside MPI, so a thread keeps stepping in."""
    if comm.rank > 0 or MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    stop = threading.Event()

    def answer() -> None:
        while not stop.wait(_POLL_SECONDS):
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
    taken, done = Counter(comm=comm), Counter(comm=comm)
    leads = group.rank == 0

    def take() -> int:
        number = taken.next() if leads else 0
        _wait_for_all(group)
        return int(group.bcast(number))

    def report() -> None:
        if comm.rank == 0:
            tell(done.next(0))

    failure = None
    try:
        with _answering(comm):
            while (number := take()) < count:
                job(number)
                done.next(int(leads))
                report()
    except CondradError as error:
        failure = error
        taken.next(count)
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
