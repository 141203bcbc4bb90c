"""Compiled forms, cached without locks.

FFCx marks a form that it is compiling with a file, waits only seconds for another's, and trusts a mark that a killed
job left. Here each job compiles in a directory of its own and publishes it by renaming, which is atomic on shared
file systems too. Whoever comes second discards its copy.
"""

import hashlib
import os
import shutil
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

import basix
import ffcx
import ufl
from mpi4py import MPI

from condrad.errors import ComputationError
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.fem_solver.stack import dolfinx


def cache_directory() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    return Path(os.environ.get("CONDRAD_CACHE_DIR") or home / "condrad").absolute()


def compiled(form: Any, comm: MPI.Comm) -> Any:
    """Collective. Rank 0 compiles if nobody has; a rank that cannot see its directory compiles for itself."""
    build = (dolfinx.__version__, ffcx.__version__, ufl.__version__, basix.__version__, ffcx.get_options())
    system = [sysconfig.get_config_var(name) for name in ("EXT_SUFFIX", "CFLAGS")]
    key = hashlib.sha256(repr((form.signature(), build, system, dolfinx.jit.get_options())).encode()).hexdigest()
    directory = cache_directory() / f"form-{key[:32]}"
    on_first_rank(comm, lambda: _publish(form, directory))
    return on_every_rank(comm, lambda: _load(form, directory))


def _compile(form: Any, directory: Path) -> Any:
    return dolfinx.fem.compile_form(MPI.COMM_SELF, form, jit_options={"cache_dir": directory, "timeout": 1})


def _is_whole(directory: Path) -> bool:
    return all(any(directory.glob(pattern)) for pattern in ("*.c", "*.c.cached", "*.so"))


def _load(form: Any, directory: Path) -> Any:
    _publish(form, directory)
    try:
        return _compile(form, directory)
    except (ImportError, TimeoutError):
        _discard(directory)
        _publish(form, directory)
        return _compile(form, directory)


def _discard(directory: Path) -> None:
    """A published form that was damaged later, by a purge of old files for one."""
    aside = directory.with_name(f"discarded-{os.urandom(8).hex()}")
    try:
        directory.rename(aside)
    except OSError:
        return
    shutil.rmtree(aside, ignore_errors=True)


def _publish(form: Any, directory: Path) -> None:
    if directory.exists():
        if _is_whole(directory):
            return
        _discard(directory)
    try:
        directory.parent.mkdir(parents=True, exist_ok=True)
        private = Path(tempfile.mkdtemp(prefix="compiling-", dir=directory.parent))
    except OSError as error:
        cure = "Set CONDRAD_CACHE_DIR to a directory that you can write"
        raise ComputationError(f"cannot write the form cache {directory.parent}: {error.strerror}. {cure}.") from None
    try:
        _compile(form, private)
        private.chmod(directory.parent.stat().st_mode)
        private.rename(directory)
    except Exception as error:
        if not _is_whole(directory):
            cure = "This needs a C compiler and Python's headers; run `condrad doctor`"
            raise ComputationError(f"a form could not be compiled: {error}. {cure}.") from None
    finally:
        shutil.rmtree(private, ignore_errors=True)
