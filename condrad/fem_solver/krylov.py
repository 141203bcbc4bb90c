"""GMRES with one multigrid cycle on temperature and radiation together. docs/linear-solvers.md has the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from condrad.fem_solver.aggregation import prolongators
from condrad.fem_solver.linear import PREFIX, petsc_options
from condrad.fem_solver.node_graph import finest_graph
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.relaxation import NodeRelaxation
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System

_COARSEST = 800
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


class Krylov:
    """The coarse levels are chosen once; a new Jacobian renews only their matrices and the smoothers."""

    def __init__(self, system: System, options: Mapping[str, Any]) -> None:
        self.iterations: list[int] = []
        self._options, self._comm = options, system.comm
        self._ksp = PETSc.KSP().create(system.comm)
        self._ksp.setOptionsPrefix(PREFIX)
        self._configured = False
        replaced = any(key.lstrip("-") == "pc_type" and value != "mg" for key, value in options.items())
        self._defaults = _KRYLOV | ({} if replaced else self._multigrid(system))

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
                smoother.setPythonContext(NodeRelaxation(node, symmetric=level < len(levels)))
            else:
                smoother.setType("sor")
        return _MULTIGRID if levels else _FACTORS

    def update(self, jacobian: Any) -> None:
        self._ksp.setOperators(jacobian)
        if not self._configured:
            with petsc_options(self._defaults, self._options, self._comm):
                self._ksp.setFromOptions()
                self._ksp.setUp()
                if self._options:
                    self._apply_once(jacobian)
            self._configured = True

    def _apply_once(self, jacobian: Any) -> None:
        """Nested solvers read their options only when they are first applied."""
        vectors = jacobian.createVecs()
        try:
            self._ksp.getPC().apply(*vectors)
        finally:
            for vector in vectors:
                vector.destroy()

    def solve(self, residual: Any, update: Any) -> bool:
        self._ksp.solve(residual, update)
        self.iterations.append(self._ksp.getIterationNumber())
        return bool(self._ksp.getConvergedReason() > 0)

    def destroy(self) -> None:
        self._ksp.destroy()
