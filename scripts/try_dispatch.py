"""Tries the dispatcher on any MPI, with only mpi4py and NumPy: mpirun -n N python try_dispatch.py EMPTY_DIR [GROUP]"""

import sys
import time
from pathlib import Path

from condrad.errors import ComputationError
from condrad.studies.dispatch import MPI, groups_of, share_out

COUNT = 12
comm, flag = MPI.COMM_WORLD, Path(sys.argv[1], "last")


def job(number: int) -> tuple[int, int]:
    """The first rank computes, outside MPI, until another has reached the last job."""
    if number == COUNT - 1:
        flag.touch()
    while comm.rank == 0 and not flag.exists():
        sum(range(10_000))
    return number, comm.rank


def failing(number: int) -> None:
    started.append(number)
    if number == 3:
        raise ComputationError("disk full")
    time.sleep(0.001)


with groups_of(comm, int(sys.argv[2]) if sys.argv[2:] else 1) as group:
    told: list[int] = []
    numbers, ranks = zip(*share_out(comm, group, COUNT, job, told.append), strict=True)
    assert numbers == tuple(range(COUNT)) and ranks.count(0) == 1
    assert comm.rank or told[-1] == COUNT
    for count in (0, 1, 2, 40):
        calls: list[int] = []
        share_out(comm, group, count, calls.append)
        assert sorted(comm.allreduce(calls)) == sorted([*range(count)] * group.size)
    started: list[int] = []
    try:
        share_out(comm, group, 100_000, failing)
    except ComputationError:
        assert len(comm.allreduce(started)) < 50_000
    else:
        comm.Abort(1)
if comm.rank == 0:
    vendor, version = MPI.get_vendor()
    level = ("single", "funneled", "serialized", "multiple")[MPI.Query_thread()]
    print(f"{vendor} {'.'.join(map(str, version))}, {comm.size} ranks, thread level {level}: passed")
