"""The process and its launcher: what must be known, set or kept as MPI and PETSc load."""

import importlib.util
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LOCAL_SIZE_VARIABLES = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE")
_NODES_VARIABLES = ("SLURM_STEP_NUM_NODES", "SLURM_JOB_NUM_NODES", "SLURM_NNODES")


def _number(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0


def _first(variables: tuple[str, ...]) -> tuple[int, str]:
    return next(((_number(name), name) for name in variables if _number(name)), (0, ""))


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return os.isatty(0)
    return True


def _typed_in_a_slurm_shell() -> bool:
    """In `srun -n 2 --pty bash` a command inherits the variables of a step whose other tasks do not run it."""
    under_mpirun = _first((*_LOCAL_SIZE_VARIABLES, "OMPI_COMM_WORLD_SIZE"))[0]
    is_task = _number("SLURM_TASK_PID") == os.getpid() or _number("SLURM_PROCID") > 0
    if under_mpirun or is_task or not _number("SLURM_STEP_NUM_TASKS"):
        return False
    return any(name.startswith("SLURM_PTY_") for name in os.environ) or _has_terminal()


def launched_ranks() -> tuple[int, str]:
    """How many processes the innermost launcher says it started, and the variable that says so."""
    ranks, variable = _first(_SIZE_VARIABLES)
    return (ranks, variable) if ranks and not _typed_in_a_slurm_shell() else (1, "")


def _on_one_machine() -> bool:
    ranks, local = launched_ranks()[0], _first(_LOCAL_SIZE_VARIABLES)[0]
    return ranks == 1 or (local == ranks if local else _first(_NODES_VARIABLES)[0] == 1)


def _mpich_beside_python() -> bool:
    """Whether mpi4py will load the MPICH that pip or conda has put into this environment."""
    chosen = any(map(os.environ.get, ("MPI4PY_LIBMPI", "MPI4PY_MPIABI"))) or "libmpi" in os.getenv("LD_PRELOAD", "")
    return not chosen and Path(sys.prefix, "lib", "libmpi.so.12").exists()


def use_one_thread() -> None:
    """Ranks are the parallelism; BLAS threads would fight them for cores."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def keeping_signal_handlers() -> Iterator[None]:
    """PETSc, and the copy of it in Gmsh, take over or reset the handlers when they start. Signals wait meanwhile."""
    numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGPIPE)
    handlers = {number: signal.getsignal(number) for number in numbers}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _forget(*beginnings: str) -> None:
    for variable in [name for name in os.environ if name.startswith(beginnings)]:
        del os.environ[variable]


def set_defaults() -> None:
    """Whatever the user has set stays. A launcher's variables go only where MPI would abort or hang on them."""
    if launched_ranks()[0] > 1:
        use_one_thread()
    if "mpi4py.MPI" in sys.modules:
        return
    if _typed_in_a_slurm_shell() and _has_terminal():
        _forget("PMI_FD", "PMI_RANK", "PMI_SIZE", "PMIX_")
    from_wheel = importlib.util.find_spec("dolfinx_solver") is not None
    # On one machine the wheel's MPICH needs no RDMA, and its UCX aborts on a device that it cannot use.
    if from_wheel and _on_one_machine():
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    # It aborts at the sight of PMIx, as conda's does under Open MPI's launcher. Without that sight each rank starts
    # alone, and `world` can say what is wrong.
    if (from_wheel or _number("OMPI_COMM_WORLD_SIZE")) and _mpich_beside_python():
        if _number("PMIX_RANK") and not launched_ranks()[1]:
            os.environ["PMIX_SIZE"] = str(_number("PMIX_RANK") + 1)
        _forget("PMIX_RANK", "PMIX_NAMESPACE", "PMIX_VERSION", "PRTE_LAUNCHED")
