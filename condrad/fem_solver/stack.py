"""DOLFINx and PETSc, from the wheel if it is installed, and otherwise from conda, Spack or a container."""

import importlib
import importlib.util

import numpy as np

from condrad.environment import keeping_signal_handlers
from condrad.errors import ComputationError

try:
    with keeping_signal_handlers():
        if importlib.util.find_spec("dolfinx_solver") is not None:
            importlib.import_module("dolfinx_solver")  # The wheel must load its libraries first.
        import dolfinx
        from petsc4py import PETSc
except ImportError as error:
    raise ComputationError(f"DOLFINx does not load: {error}. See docs/installing.md.") from None

if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
    raise ComputationError(
        f"PETSc was built for {scalar} numbers, and condrad needs real ones in double precision. "
        "Install dolfinx-solver-real with pip, petsc=*=real* with conda, or petsc~complex with Spack."
    )

__all__ = ["PETSc", "dolfinx"]
