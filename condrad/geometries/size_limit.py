"""Refusing a mesh that is too large, before it is made."""

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.errors import KeyedError
from condrad.geometries.resolution import element_degree

MOST_CELLS_FOR_ORDINATES = 400
_MOST_TRACED = 300_000
"""Unknowns, with transport in 2D or 3D. The memory that it needs is checked exactly once there is a mesh."""


def estimated_unknowns(case: Case, problem: Problem, vertices: float) -> float:
    return float(vertices * element_degree(case) ** case.rig.dimension * (1 + problem.radiation_fields))


def check_size(case: Case, problem: Problem, vertices: float, key: str = "solver.refinement") -> None:
    """Refuse a mesh of about so many `vertices`, naming the `key` that made it so."""
    unknowns = estimated_unknowns(case, problem, vertices)
    if unknowns > case.solver.max_unknowns:
        limit = f"the limit of {case.solver.max_unknowns:,} (solver.max_unknowns)"
        raise KeyedError(key, f"the mesh would have about {unknowns:.2g} unknowns, past {limit}; coarsen it")
    if problem.radiation == "discrete-ordinates" and len(problem.axes) == 1 and vertices > MOST_CELLS_FOR_ORDINATES:
        limit = f"the limit of {MOST_CELLS_FOR_ORDINATES} for discrete ordinates"
        raise KeyedError(key, f"the mesh would have {vertices:.0f} cells, past {limit}; coarsen it")
    if problem.radiation == "discrete-ordinates" and unknowns > _MOST_TRACED:
        limit = f"the limit of {_MOST_TRACED:,} for discrete ordinates"
        raise KeyedError(
            key, f'the mesh would have about {unknowns:.2g} unknowns, past {limit}; coarsen it, or choose "p1"'
        )
