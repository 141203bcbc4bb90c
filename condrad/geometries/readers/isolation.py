"""Calling a function in a process of its own, for libraries that may crash, hang or keep state: Gmsh and VTK."""

import math
import os
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from condrad.errors import ComputationError, CondradError

_LAUNCHER = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "MPI_", "MPIR_", "MV2_", "I_MPI_", "SLURM_")


class CrashError(CondradError):
    """The process gave no answer. The message says how it ended."""


class OvertimeError(CrashError):
    """The process was stopped at its time limit."""


def isolated[T](seconds: float, function: Callable[..., T], *arguments: Any) -> T:
    """The result of a module's function, or its CondradError. What it prints is dropped, and so are its scratch files.

    The process is no rank of an MPI job, and may take three quarters of the machine's memory.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER)}
    search = filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])])
    try:
        with tempfile.TemporaryDirectory(prefix="condrad-") as scratch:
            call, answer, log = (Path(scratch, name) for name in ("call", "answer", "log"))
            call.write_bytes(pickle.dumps((function, arguments)))
            with log.open("wb") as output:
                status = subprocess.run(
                    [sys.executable, "-P", "-m", __name__, str(call), str(answer), str(math.ceil(seconds))],
                    env=environment | {"PYTHONPATH": os.pathsep.join(search), "TMPDIR": scratch},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=output,
                ).returncode
            if not answer.exists():
                raise _ending(status, seconds, log)
            result, error = pickle.loads(answer.read_bytes())
    except OSError as failure:
        raise ComputationError(f"cannot work in the temporary directory: {failure}. Set TMPDIR to another.") from None
    if error is not None:
        raise error
    return result


def _ending(status: int, seconds: float, log: Path) -> CrashError:
    if status == -signal.SIGALRM:
        return OvertimeError(f"it was not done after {seconds:g} s")
    if status < 0:
        return CrashError(f"it crashed: {signal.strsignal(-status)}")
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 2000, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
    return CrashError(lines[-1][:200] if lines and status else "it quit before it was done")


def _serve(call: str, answer: str, seconds: str) -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(int(seconds))  # Its own clock, so that it ends even if the caller has been killed.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if resource.getrlimit(resource.RLIMIT_DATA)[0] == resource.RLIM_INFINITY:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4
        resource.setrlimit(resource.RLIMIT_DATA, (memory, resource.RLIM_INFINITY))
    outcome: tuple[Any, CondradError | None]
    try:
        function, arguments = pickle.loads(Path(call).read_bytes())
        outcome = function(*arguments), None
    except CondradError as error:
        outcome = None, error
    part = Path(answer).with_suffix(".part")
    part.write_bytes(pickle.dumps(outcome))
    part.replace(answer)
    os._exit(0)  # A library that has failed may not survive its own clean-up.


if __name__ == "__main__":
    _serve(*sys.argv[1:])
