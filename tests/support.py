"""What many tests share: the reference cases, and the command as a user runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from condrad.cases.case import load_case

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def launch(*command, ranks=None, cwd=None, timeout=120, env=None):
    """Run a program of this environment, under a real mpirun if `ranks` is given."""
    launcher = [shutil.which("mpirun", path=PATH), "-n", str(ranks)] if ranks else []
    return subprocess.run(
        [*launcher, *map(str, command)],
        cwd=cwd,
        env=os.environ | {"PATH": PATH} | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def reference_thermogram(name):
    """Times and {sensor: temperatures} of a reference case."""
    table = np.genfromtxt(REFERENCE / f"{name}.csv", delimiter=",", names=True)
    return table["time_s"], {column.removesuffix("_K"): table[column] for column in table.dtype.names[1:]}


def worst_error(temperatures, truth):
    """The largest difference at any sensor of `truth`, over that sensor's peak rise."""
    return max(
        np.abs(temperatures[name] - exact).max() / np.abs(exact - exact[0]).max() for name, exact in truth.items()
    )


def reference_case(name, overrides=None):
    return load_case(REFERENCE / f"{name}.toml", overrides)
