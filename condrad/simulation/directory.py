"""A run's output directory."""

import shutil
from contextlib import suppress
from pathlib import Path

from condrad.errors import InputError
from condrad.fem_solver.output.checkpoint import MANIFEST
from condrad.files import prepare_directory
from condrad.simulation.result import CHECKPOINT, FIELDS, HEAT_FLOWS, PASS, REPORT, SUMMARY, THERMOGRAM, Result

_RESULTS = (THERMOGRAM, HEAT_FLOWS, SUMMARY, REPORT, FIELDS)


def claim(directory: Path, overwrite: bool, restart: bool) -> bool:
    """Make the directory ready, and say whether the run goes on from a checkpoint.

    Earlier results stay until new ones replace them.
    """
    has_checkpoint = (directory / CHECKPOINT / MANIFEST).exists()
    if restart and has_checkpoint:
        prepare_directory(directory, (), overwrite)
        return True
    if has_checkpoint and not overwrite:
        raise InputError(f"{directory} holds a checkpoint. Go on with --restart, or start again with --overwrite.")
    # A run that was killed before its first checkpoint may have left fields, which a restart makes again.
    prepare_directory(directory, (THERMOGRAM, SUMMARY) if restart else _RESULTS, overwrite)
    _remove(directory / CHECKPOINT, "mesh*", "state-*", MANIFEST, f"{PASS}*")
    _remove(directory / FIELDS, "*.vtu", "*.pvtu", "*.pvd")
    return False


def store(result: Result, directory: Path) -> None:
    result.write(directory)
    (directory / REPORT).unlink(missing_ok=True)  # It would describe the run before.
    if not result.failure:
        _remove(directory / CHECKPOINT, MANIFEST, "mesh*", "state-*", f"{PASS}*")


def _remove(directory: Path, *patterns: str) -> None:
    """Our files alone, with those that a killed run left half written."""
    for pattern in (*patterns, ".*.part"):
        for path in directory.glob(pattern):
            with suppress(OSError):
                shutil.rmtree(path) if pattern.startswith(PASS) else path.unlink()
    with suppress(OSError):
        directory.rmdir()
