"""GMRES with one multigrid cycle on temperature and radiation together. docs/linear-solvers.md has the method."""

from collections.abc import Mapping
from typing import Any

from condrad.fem_solver.aggregation import prolongators
from condrad.fem_solver.linear import PREFIX, petsc_options
from condrad.fem_solver.node_graph import finest_graph
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System

_COARSEST = 1500
_KRYLOV = {"ksp_type": "gmres", "ksp_rtol": 1e-3, "ksp_max_it": 300, "ksp_gmres_restart": 50, "pc_type": "mg"}
_MULTIGRID = {
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "mg_coarse_ksp_type": "preonly",
    "mg_coarse_pc_type": "lu",
    "mg_coarse_pc_factor_mat_solver_type": "mumps",
}


class Krylov:
    """The coarse levels are chosen once; a new Jacobian renews only their matrices and the smoothers."""

    def __init__(self, system: System, options: Mapping[str, Any]) -> None:
        self.iterations: list[int] = []
        self._options = options
        self._ksp = PETSc.KSP().create(system.comm)
        self._ksp.setOptionsPrefix(PREFIX)
        self._configured = False
        levels = list(prolongators(finest_graph(system), _COARSEST, system.comm))
        pc = self._ksp.getPC()
        pc.setType("mg")
        pc.setMGLevels(len(levels) + 1)
        for level, prolongator in enumerate(reversed(levels), start=1):
            pc.setMGInterpolation(level, prolongator)
            prolongator.destroy()
        self._defaults = _KRYLOV | (_MULTIGRID if levels else {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"})

    def update(self, jacobian: Any) -> None:
        self._ksp.setOperators(jacobian)
        if not self._configured:
            with petsc_options(self._defaults, self._options):
                self._ksp.setFromOptions()
                self._ksp.setUp()
            self._configured = True

    def solve(self, residual: Any, update: Any) -> bool:
        self._ksp.solve(residual, update)
        self.iterations.append(self._ksp.getIterationNumber())
        return bool(self._ksp.getConvergedReason() > 0)

    def destroy(self) -> None:
        self._ksp.destroy()
