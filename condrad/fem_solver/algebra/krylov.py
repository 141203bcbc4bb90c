"""GMRES with one multigrid cycle on temperature and radiation together. docs/linear-solvers.md has the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from condrad.fem_solver.algebra.aggregation import prolongators
from condrad.fem_solver.algebra.linear import Configured
from condrad.fem_solver.algebra.node_graph import finest_graph
from condrad.fem_solver.algebra.relaxation import NodeRelaxation
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System

_COARSEST = 800
"""Unknowns that are solved directly, in about the time of one sweep of a small case."""
_LARGEST_QUICK, _PRODUCT = 500_000, "matptap_via"
"""Above so many unknowns, memory matters more than a third of the set-up time."""
_KRYLOV = {"ksp_type": "gmres", "ksp_rtol": 1e-6, "ksp_max_it": 500}
"""Preconditioned from the left, the residual is close to the error in kelvin, however the equations are scaled.
Accuracy needs only 1e-3, but that much noise changes the choice of steps, and so the result, with the ranks."""
_FACTORS = {"pc_type": "redundant", "redundant_pc_factor_zeropivot": 1e-300}
_MULTIGRID = {
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    **{f"mg_coarse_{key}": value for key, value in _FACTORS.items()},
}


class Krylov(Configured):
    """The coarse levels are chosen once; a new Jacobian renews only their matrices and the smoothers."""

    def __init__(self, system: System, options: Mapping[str, Any]) -> None:
        super().__init__(system.comm, _KRYLOV, options)
        if all(value == "mg" for key, value in options.items() if key.lstrip("-") == "pc_type"):
            self._defaults |= self._multigrid(system)

    def _multigrid(self, system: System) -> dict[str, Any]:
        """Give the preconditioner its levels, and return the options that go with them."""
        levels = list(prolongators(finest_graph(system), _COARSEST, system.comm))
        pc = self._ksp.getPC()
        pc.setType("mg")
        pc.setMGLevels(len(levels) + 1)
        for level, (prolongator, node) in enumerate(reversed(levels), start=1):
            pc.setMGInterpolation(level, prolongator)
            prolongator.destroy()
            smoother = pc.getMGSmoother(level).getPC()
            if largest(system.comm, int(np.bincount(node).max(initial=0))) > 1:
                smoother.setType("python")
                # On the finest level a backward sweep costs more than it gains.
                # On the others it keeps the iterations from growing with the ranks.
                smoother.setPythonContext(NodeRelaxation(node, symmetric=level < len(levels)))
            else:
                smoother.setType("sor")
        return _MULTIGRID if levels else _FACTORS

    def update(self, jacobian: Any) -> None:
        """PETSc's usual Galerkin product keeps an intermediate as large as half the Jacobian."""
        database = PETSc.Options()
        if is_large := jacobian.getSize()[0] > _LARGEST_QUICK and self._comm.size > 1 and _PRODUCT not in database:
            database[_PRODUCT] = "allatonce_merged"
        try:
            super().update(jacobian)
        finally:
            if is_large:
                del database[_PRODUCT]

    def solve(self, residual: Any, update: Any) -> bool:
        converged = super().solve(residual, update)
        self.iterations.append(self._ksp.getIterationNumber())
        return converged
