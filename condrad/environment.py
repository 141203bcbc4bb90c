"""The process and its launcher: what must be known, set or kept as MPI and PETSc load."""

import importlib.util
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def _number(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0


def launched_ranks() -> tuple[int, str]:
    """How many processes the innermost launcher says it started, and the variable that says so."""
    return next(((_number(name), name) for name in _SIZE_VARIABLES if _number(name)), (1, ""))


def use_one_thread() -> None:
    """Ranks are the parallelism; BLAS threads would fight them for cores."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def keeping_signal_handlers() -> Iterator[None]:
    """PETSc, and the copy of it in Gmsh, take over or reset the handlers when they start."""
    numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGPIPE)
    handlers = {number: signal.getsignal(number) for number in numbers}
    yield
    for number, handler in handlers.items():
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(number, handler)


def set_defaults() -> None:
    """Whatever the user has set stays."""
    ranks, _ = launched_ranks()
    if ranks > 1:
        use_one_thread()
    # On one machine the wheel's MPICH needs no RDMA, and its UCX aborts on a device that it cannot use.
    if ranks in (1, _number("MPI_LOCALNRANKS")) and importlib.util.find_spec("dolfinx_solver"):
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")
