"""The size of a case, found without solving it."""

import math
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.fem_solver.output.probes import locate
from condrad.fem_solver.transport.chords.room import checked_enclosure
from condrad.fem_solver.unknowns import Unknowns
from condrad.geometries.meshing import LARGEST_KEPT, planned_layout
from condrad.geometries.resolution import element_degree
from condrad.geometries.rigs import GEOMETRIES
from condrad.geometries.size_limit import estimated_unknowns
from condrad.simulation.discretise import discretise


@dataclass(frozen=True)
class Survey:
    """`extent` is the mesh's longest side. A large built-in mesh is not made, and its counts are not `exact`."""

    cells: int
    unknowns: int
    degree: int
    extent: float = math.nan
    exact: bool = True


def survey(case: Case) -> Survey:
    """Refuses what a run would refuse before its first step."""
    problem = case.problem()
    layout = planned_layout(case, problem)
    if layout is not None and layout.cell_count > LARGEST_KEPT and not problem.is_traced:
        unknowns = estimated_unknowns(case, problem, layout.vertex_count)
        return Survey(round(layout.cell_count), round(unknowns), element_degree(case), exact=False)
    space = discretise(case, problem, MPI.COMM_SELF)
    locate(space, problem.probes)
    space.require_contacts(problem.contacts)
    if problem.radiation == "discrete-ordinates":
        checked_enclosure(space, problem)
    extent = float(np.ptp(space.mesh.points, axis=0).max())
    return Survey(len(space.mesh.cells), Unknowns(space, problem).total, space.degree, extent)


def groups_in_file(case: Case) -> list[str]:
    """A table of the groups that a case, which may be partial, can name. A built-in rig has none."""
    if case.rig is None or not case.rig.meshed_from_file:
        return []
    lines: list[str] = import_module(GEOMETRIES[case.rig.kind]).listing(case.rig)
    return lines
