"""Compile the kernel for one kind of element, once for each kind of processor.

Each job compiles to a name of its own and publishes it by renaming, which is atomic on shared file systems too, so
there are no locks that a killed job could leave behind.
"""

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from condrad.errors import ComputationError

_SOURCES = [Path(__file__).with_name(name) for name in ("exchange.c", "trace.h", "functions.h", "gather.h", "bundle.h")]
_FLAGS = ("-O3", "-std=gnu11", "-shared", "-fPIC", "-fno-math-errno", "-fno-trapping-math")


def cache_directory() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    return Path(os.environ.get("CONDRAD_CACHE_DIR") or home / "condrad").absolute()


def _processor() -> str:
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.node()


@cache
def kernel(**sizes: int) -> ctypes.CDLL:
    """`sizes` are the macros that trace.h lists. Without a cache that can be written, each run compiles anew."""
    macros = [f"-D{name}={int(value)}" for name, value in sizes.items()]
    key = hashlib.sha256(repr(([path.read_bytes() for path in _SOURCES], macros, _FLAGS, _processor())).encode())
    published = cache_directory() / f"chords-{key.hexdigest()[:32]}.so"
    with suppress(OSError):
        if published.with_suffix(".sha256").read_text() == _digest(published):  # A damaged library would crash.
            return ctypes.CDLL(str(published))
    try:
        published.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix="compiling-", dir=published.parent)
    except OSError:
        scratch = tempfile.TemporaryDirectory(prefix="condrad-")
    with scratch as directory:
        private = Path(directory) / published.name
        _compile(macros, private)
        try:
            library = ctypes.CDLL(str(private))
        except OSError as error:
            raise ComputationError(f"{error}. Set CONDRAD_CACHE_DIR to a directory where programs may run.") from None
        with suppress(OSError):
            private.with_suffix(".sha256").write_text(_digest(private))
            for suffix in (".so", ".sha256"):
                private.with_suffix(suffix).replace(published.with_suffix(suffix))
    return library


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _compile(macros: list[str], output: Path) -> None:
    compiler = shlex.split(os.environ.get("CC") or "cc")
    for tuning in (["-march=native"], []):
        command = [*compiler, *_FLAGS, *tuning, *macros, str(_SOURCES[0]), "-o", str(output), "-lm"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        except OSError as error:
            cause = f"{compiler[0]}: {error.strerror}"
            continue
        if not done.returncode:
            return
        cause = done.stderr.strip()[-400:]
    need = "discrete ordinates in 2D and 3D need a C compiler"
    raise ComputationError(f"{need}, and it failed ({cause}). Install gcc or clang, or name one in the variable CC.")
